"""`vnclear stress`."""

import shlex
import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, Literal, get_args

import typer

from vnclear.cli import options
from vnclear.errors import input_error

if TYPE_CHECKING:
    from vnclear.studies.stress.answers.results import Job
    from vnclear.studies.stress.ask.questions import Questions
    from vnclear.studies.stress.run.study import Study
    from vnclear.studies.stress.run.workers import Workers

# The standard measure's tables need no replay. They are named here so that --help loads nothing.
StandardTable = Literal[
    "loss_over_margin",
    "cover",
    "accounts",
    "contributions",
    "concentration",
    "largest_members",
    "morning_after",
    "clients",
    "opening",
    "assumptions",
]
ReplayTable = Literal[
    "verdicts",
    "cases",
    "shocks",
    "losses",
    "liquidity",
    "layers",
    "percentiles",
    "exposures",
    "reverse",
    "comparison",
    "who_pays",
]
Table = Literal[ReplayTable, StandardTable]
_ONLY_FROM_THE_REPLAY = ("cases", "shocks", "losses", "liquidity", "layers", "exposures", "reverse")


def _option(name: str, metavar: str, text: str, **limits: Any) -> Any:
    return typer.Option(name, metavar=metavar, help=text, **limits)


@options.with_reading
def stress(
    reading: options.Reading,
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
        _option(
            "--shock",
            "[NAME:]MOVE",
            "-30%, or VN30F=-30%,shares=-20%, or by day: -7%/+3%, or repeated: -7%x3.",
        ),
    ] = None,
    library: Annotated[
        list[str] | None,
        _option("--library", "FILE", "A table of shocks: name, shock, days, history, from, to."),
    ] = None,
    vsd_shocks: Annotated[
        list[str] | None,
        _option(
            "--vsd-shocks",
            "[nearest=|others=]FILE",
            "The largest daily fall and rise in these closes, of the nearest and other months.",
        ),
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
        int,
        _option(
            "--days",
            "N",
            "Days of losses, for shocks without a length of their own.",
            min=1,
            max=20,
        ),
    ] = 1,
    reverse: Annotated[
        bool,
        typer.Option(
            "--reverse", help="Find the smallest move that fails each test, or reaches each layer."
        ),
    ] = False,
    rule: Annotated[
        list[str] | None,
        _option("--rule", "KEY=VALUE", "Change a rule: initial_margin_rate.VN30F=17%."),
    ] = None,
    compare: Annotated[
        list[str] | None,
        _option(
            "--compare",
            "KEY=VALUE,...",
            "Run it all again under each value: of a rule, rulebook=2025, or clearing_fund=DONG.",
        ),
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
    no_replay: Annotated[
        bool, typer.Option("--no-replay", help="Stop after the standard measure, which is quick.")
    ] = False,
    show: Annotated[
        Table | None,
        _option("--show", "TABLE", f"Print one table: {', '.join(get_args(Table))}."),
    ] = None,
    form: options.Format = "table",
    check: Annotated[
        bool, typer.Option("--check", help="Exit with 1 if the replay goes beyond the fund.")
    ] = False,
    check_standard: Annotated[
        bool,
        typer.Option("--check-standard", help="Exit with 1 if the standard measure is above it."),
    ] = False,
    out: Annotated[
        Path | None, _option("--out", "DIR", "The job's folder. [default: runs/NAME-stress-ID]")
    ] = None,
    overwrite: Annotated[bool, typer.Option("--overwrite", help="Replace an earlier job.")] = False,
    workers: Annotated[
        int | None, _option("--workers", "N", "Processes. [default: all cores]", min=1, max=256)
    ] = None,
    cluster: Annotated[str, _option("--cluster", "ADDRESS", "Use this Dask scheduler.")] = "",
    column: options.Columns = None,
) -> None:
    """Run a scenario under many shocks and defaults, and tell whether the fund is enough.

    It is judged twice: by the standard measure (loss over margin), and by replaying the rulebook.
    For a broker it also tells which clients are called, closed or in debt the morning after.
    Without a shock: moves of 7%, 15% and 30% each way, and reverse stress. A job that was
    interrupted resumes when the same command, or its folder, is given again.
    """
    from vnclear.studies.stress.answers.folder import holds_job, read_job
    from vnclear.studies.stress.run.workers import open_workers

    if workers and cluster:
        raise input_error("give this or --workers, not both", key="--cluster")
    if no_replay and (check or reverse):
        raise input_error("--check and --reverse need the replay", key="--no-replay")
    if no_replay and show in _ONLY_FROM_THE_REPLAY:
        raise input_error(f"the table `{show}` needs the replay", key="--no-replay")
    if case is not None and (check or check_standard):
        raise input_error("prints a scenario, and checks nothing; leave one out", key="--case")
    earlier = Path(scenario) if holds_job(Path(scenario)) else None
    job = read_job(earlier) if earlier else None
    replays = check or not (no_replay or show in get_args(StandardTable))
    # Only a job of an earlier release can be worked out again from its folder.
    again = bool(overwrite and job and job.header.is_earlier)
    is_ready = bool(job and not again and (job.complete or (job.standards and not replays)))
    needs_workers = case is None and replays and not is_ready
    with open_workers(*((workers, cluster) if needs_workers else (1, ""))) as pool:
        from vnclear.studies.stress.ask.questions import Questions
        from vnclear.studies.stress.run.job import default_folder, stored_study

        asked = Questions(
            defaulters=defaulters or [],
            cover=cover or [],
            shocks=shock or [],
            library=library or [],
            vsd_shocks=vsd_shocks or [],
            history=history or [],
            reading=reading.table_file("", options.columns(column)),
            worst=worst,
            draws=draws,
            volatility=volatility,
            tails=tails,
            correlation=correlation,
            seed=seed,
            days=days,
            reverse=reverse,
            rules=options.pairs(rule, "--rule"),
            compare=_compared(compare or []),
            keep_margins=keep_margins,
            name_clients=name_clients,
            sale_discount=sale_discount,
        )
        if earlier and (asked != Questions() or out or overwrite != again):
            raise input_error("is a job's folder; to ask more, give the scenario", earlier)
        if job and is_ready and case is None:
            folder = Path(scenario)
        else:
            study = stored_study(earlier) if earlier else _new_study(scenario, asked)
            if case is not None:
                if job and job.header.is_earlier:
                    _tell(
                        f"the case is run again, and may differ from vnclear {job.header.release}'s"
                    )
                print(study.scenario_of(case), end="")
                return
            folder = earlier or out or default_folder(study)
            job = _run(study, folder, overwrite and not again, pool if replays else None)
    failed = _fails(job, check, check_standard)
    _print(job, folder, show, form)
    if check_standard and not failed:
        _require_whole_shocks(job)
    raise typer.Exit(int(failed))


def _compared(given: list[str]) -> dict[str, str | list[str]]:
    """Returns each key's values, from an option that may repeat a key."""
    pairs = [pair for text in given for pair in options.pairs([text], "--compare").items()]
    return {key: [value for other, value in pairs if other == key] for key, _ in pairs}


def _tell(text: str) -> None:
    from vnclear.text.terminal import plain

    print(plain(text), file=sys.stderr)


def _new_study(scenario: str, asked: "Questions") -> "Study":
    from vnclear.scenario.catalogue import find_scenario
    from vnclear.scenario.plan import load_plan
    from vnclear.studies.stress.ask.questions import make_request
    from vnclear.studies.stress.run.study import Study

    return Study(make_request(load_plan(find_scenario(scenario)), asked))


def _run(study: "Study", folder: Path, overwrite: bool, workers: "Workers | None") -> "Job":
    from vnclear.cli.output import progress_bar
    from vnclear.studies.stress.run.job import run_job

    total = study.header.case_count + study.header.threshold_count
    try:
        with progress_bar(total) as update:
            return run_job(
                study, folder, overwrite, workers, _tell, lambda n: update(n, f"{n:,}/{total:,}")
            )
    except KeyboardInterrupt:
        _tell(f"interrupted; resume with: vnclear stress {_quoted(folder)}")
        raise typer.Exit(130) from None


def _fails(job: "Job", check: bool, check_standard: bool) -> bool:
    """A check that has nothing to judge by is refused, and never passes."""
    from vnclear.studies.stress.answers.tables import require_standard
    from vnclear.studies.stress.answers.verdicts import verdicts

    if check and not job.cases:
        raise input_error("needs shocks to judge the fund by", key="--check")
    failed = check and not all(each.fund_holds for each in job.cases)
    if check_standard:
        require_standard(job, "cover")
        if not (measured := [each.standard for each in verdicts(job) if each.standard]):
            raise input_error("needs shocks, and opening positions", key="--check-standard")
        failed |= not all(each.holds for each in measured)
    return failed


def _require_whole_shocks(job: "Job") -> None:
    """A fund that bears part of a shock has neither passed nor failed."""
    from vnclear.studies.stress.answers.verdicts import verdicts

    if gap := verdicts(job)[0].gap:
        raise input_error(
            f"cannot pass a fund that is not fully tested: {gap}", key="--check-standard"
        )


def _quoted(folder: Path) -> str:
    return shlex.quote(str(folder))


def _print(job: "Job", folder: Path, show: str | None, form: str) -> None:
    from vnclear.cli.printing.stress import print_summary
    from vnclear.studies.stress.answers.results import severity
    from vnclear.studies.stress.answers.warnings import warnings

    # The summary has the warnings in it, so a terminal would show them twice.
    if show or form != "table" or not sys.stdout.isatty():
        for warning in warnings(job):
            _tell(f"warning: {warning}")
    if show or form != "table":
        usual = "cases" if job.cases else "reverse" if job.thresholds else "loss_over_margin"
        _print_table(job, show or usual, form)
        _tell(f"the job is in {folder}")
        return
    print_summary(job)
    print(f"\nSee it as a page: vnclear report {_quoted(folder)}")
    if not job.complete:
        print(f"Run the rulebook replay: vnclear stress {_quoted(folder)}")
    elif job.cases:
        worst = max(job.select(), key=severity)
        command = f"vnclear stress {_quoted(folder)} --case {worst.number} > case.yaml"
        print(f"Write out the worst case: {command}")


def _print_table(job: "Job", name: str, form: str) -> None:
    from vnclear.cli.output import print_rows
    from vnclear.studies.stress.answers.tables import require_standard, table, why_empty

    require_standard(job, name)
    columns, rows = table(job, name, form != "json")
    if form != "json":
        rows = (
            {
                key: str(cell).lower() if isinstance(cell, bool) else cell
                for key, cell in row.items()
            }
            for row in rows
        )
    print_rows(columns, rows, form)
    if cause := why_empty(job, name):
        _tell(f"the table is empty: {cause}")
    if name == "contributions" and not job.complete:
        _tell("the replay has not been run in full, and may call for a larger fund")


def register(app: typer.Typer) -> None:
    app.command()(stress)
