"""`vnclear stress`."""

import shlex
import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, Literal

import typer

from vnclear.cli import options
from vnclear.errors import input_error

if TYPE_CHECKING:
    from vnclear.stress_testing.questions import Questions
    from vnclear.stress_testing.results import Job
    from vnclear.stress_testing.study import Study
    from vnclear.stress_testing.workers import Workers

Table = Literal["cases", "shocks", "verdicts", "layers", "exposures", "reverse", "comparison"]


def _option(name: str, metavar: str, text: str, **limits: Any) -> Any:
    return typer.Option(name, metavar=metavar, help=text, **limits)


def stress(
    scenario: Annotated[
        str, typer.Argument(help="A scenario file, a bundled scenario, or an earlier job's folder.")
    ],
    defaulters: Annotated[
        list[int] | None, _option("--defaulters", "N", "Every set of N members fails.", min=1)
    ] = None,
    cover: Annotated[
        list[int] | None,
        _option("--cover", "N", "The same, but affiliates fail as one. [default: 1 and 2]", min=1),
    ] = None,
    shock: Annotated[
        list[str] | None,
        _option("--shock", "MOVE", "-30%, or VN30F=-30%,shares=-20%, or by day: -7%/-7%."),
    ] = None,
    history: Annotated[
        list[str] | None,
        _option("--history", "[SUBJECT=]FILE", "A shock for each window of these daily closes."),
    ] = None,
    worst: Annotated[
        int | None, _option("--worst", "N", "Only the history's N worst falls and rises.", min=1)
    ] = None,
    draws: Annotated[int, _option("--draws", "N", "Monte Carlo shocks.", min=0, max=200_000)] = 0,
    volatility: Annotated[
        str, _option("--volatility", "RATE", "Of the draws, daily: 1.5%, or VN30F=1.5%,shares=2%.")
    ] = "",
    tails: Annotated[
        float, _option("--tails", "N", "Of the draws: degrees of freedom. Fewer are fatter.")
    ] = 4,
    correlation: Annotated[
        float, _option("--correlation", "R", "Of the draws, between subjects.")
    ] = 0.8,
    seed: Annotated[int | None, typer.Option(help="In place of the scenario's.")] = None,
    days: Annotated[
        int, _option("--days", "N", "Days of losses before close-out ends.", min=1, max=20)
    ] = 1,
    reverse: Annotated[
        bool, typer.Option("--reverse", help="Find the smallest move that reaches each layer.")
    ] = False,
    rule: Annotated[
        list[str] | None,
        _option("--rule", "KEY=VALUE", "Change a rule: initial_margin_rate.VN30F=17%."),
    ] = None,
    compare: Annotated[
        list[str] | None, _option("--compare", "KEY=VALUE", "Run it all again under this rule.")
    ] = None,
    keep_margins: Annotated[
        bool, typer.Option("--keep-margins", help="Do not scale cash margin to a changed rate.")
    ] = False,
    name_clients: Annotated[
        bool | None,
        typer.Option(
            "--name-clients/--no-name-clients",
            help="Whether a member that fails in turn names its losing clients. "
            "[default: yes, unless --defaulters is given]",
        ),
    ] = None,
    sale_discount: Annotated[
        str, _option("--sale-discount", "RATE", "At which defaulters' securities are sold.")
    ] = "0%",
    case: Annotated[
        int | None, _option("--case", "N", "Print this case as a scenario, and do no more.")
    ] = None,
    show: Annotated[Table | None, typer.Option(help="Print one table, not the summary.")] = None,
    form: options.Format = "table",
    check: Annotated[
        bool, typer.Option("--check", help="Exit with 1 if a case goes beyond the fund.")
    ] = False,
    out: Annotated[
        Path | None, _option("--out", "DIR", "The job's folder. [default: runs/NAME-stress-ID]")
    ] = None,
    overwrite: Annotated[bool, typer.Option("--overwrite", help="Replace an earlier job.")] = False,
    workers: Annotated[
        int | None, _option("--workers", "N", "Processes. [default: all cores]", min=1, max=256)
    ] = None,
    cluster: Annotated[str, _option("--cluster", "ADDRESS", "Use this Dask scheduler.")] = "",
    encoding: options.Encoding = "",
    decimal: options.DecimalMark = "",
    dates: options.DateOrder = "",
    sheet: options.Sheet = "",
) -> None:
    """Run a scenario under many shocks and defaults, and tell whether the fund is enough.

    Without a shock: moves of 7%, 15% and 30% each way, and reverse stress. A job that was
    interrupted resumes when the same command, or its folder, is given again.
    """
    from vnclear.stress_testing.results import holds_job, read_job
    from vnclear.stress_testing.workers import open_workers

    if workers and cluster:
        raise input_error("give this or --workers, not both", key="--cluster")
    earlier = Path(scenario) if holds_job(Path(scenario)) else None
    job = read_job(earlier) if earlier else None
    needs_workers = case is None and not (job and job.complete)
    with open_workers(*((workers, cluster) if needs_workers else (1, ""))) as pool:
        from vnclear.scenario.readers.tables import TableFile
        from vnclear.stress_testing.job import default_folder, stored_study
        from vnclear.stress_testing.questions import Questions

        asked = Questions(
            defaulters=defaulters or [],
            cover=cover or [],
            shocks=shock or [],
            history=history or [],
            reading=TableFile(
                path="", encoding=encoding, decimal=decimal, dates=dates, sheet=sheet
            ),
            worst=worst,
            draws=draws,
            volatility=volatility,
            tails=tails,
            correlation=correlation,
            seed=seed,
            days=days,
            reverse=reverse,
            rules=options.pairs(rule, "--rule"),
            compare=options.pairs(compare, "--compare"),
            keep_margins=keep_margins,
            name_clients=name_clients,
            sale_discount=sale_discount,
        )
        if earlier and (asked != Questions() or out or overwrite):
            raise input_error("is a job's folder; to ask more, give the scenario", earlier)
        if job and job.complete and case is None:
            folder = Path(scenario)
        else:
            study = stored_study(earlier) if earlier else _new_study(scenario, asked)
            if case is not None:
                print(study.scenario_of(case), end="")
                return
            folder = earlier or out or default_folder(study)
            job = _run(study, folder, overwrite, pool)
    if check and not job.cases:
        raise input_error("needs shocks to judge the fund by", key="--check")
    _print(job, folder, show, form)
    raise typer.Exit(int(check and not all(each.fund_holds for each in job.cases)))


def _new_study(scenario: str, asked: "Questions") -> "Study":
    from vnclear.scenario.catalogue import find_scenario
    from vnclear.scenario.plan import load_plan
    from vnclear.stress_testing.questions import make_request, unshocked
    from vnclear.stress_testing.study import Study

    plan = load_plan(find_scenario(scenario))
    study = Study(make_request(plan, asked))
    for code in unshocked(plan):
        print(f"warning: no shock moves {code}, which has no opening price", file=sys.stderr)
    return study


def _run(study: "Study", folder: Path, overwrite: bool, workers: "Workers") -> "Job":
    from vnclear.cli.output import progress_bar
    from vnclear.stress_testing.job import finish_job, open_job

    done = open_job(study, folder, overwrite)
    total = study.header.case_count + study.header.threshold_count
    if count := len(done.cases) + len(done.thresholds):
        print(f"{folder} already holds {count:,} of {total:,} answers", file=sys.stderr)
    try:
        with progress_bar(total) as update:
            return finish_job(study, done, folder, workers, lambda n: update(n, f"{n:,}/{total:,}"))
    except KeyboardInterrupt:
        print(f"interrupted; resume with: vnclear stress {_quoted(folder)}", file=sys.stderr)
        raise typer.Exit(130) from None


def _quoted(folder: Path) -> str:
    return shlex.quote(str(folder))


def _print(job: "Job", folder: Path, show: str | None, form: str) -> None:
    from vnclear.cli.output import print_rows
    from vnclear.stress_testing.results import severity
    from vnclear.stress_testing.summary import print_summary
    from vnclear.stress_testing.tables import table

    if show or form != "table":
        print_rows(*table(job, show or ("cases" if job.cases else "reverse"), form != "json"), form)
        print(f"the job is in {folder}", file=sys.stderr)
        return
    print_summary(job)
    print(f"\nSee it as a page: vnclear report {_quoted(folder)}")
    if job.cases:
        worst = max(job.select(), key=severity)
        command = f"vnclear stress {_quoted(folder)} --case {worst.number} > case.yaml"
        print(f"Write out the worst case: {command}")


def register(app: typer.Typer) -> None:
    app.command()(stress)
