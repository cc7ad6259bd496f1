"""`vnclear report`."""

import sys
from pathlib import Path
from typing import Annotated

import typer

from vnclear.cli import sandboxes
from vnclear.errors import input_error

_MOST_MESSAGES = 5000


def report(
    folder: Annotated[
        Path,
        typer.Argument(
            metavar="DIR",
            help="The folder of a run, a sandbox or a stress job. Or a sandbox's HOST:PORT.",
        ),
    ],
    out: Annotated[
        Path | None,
        typer.Option(
            metavar="FILE",
            help="Where to write; FILE.xlsx gets every table instead. [default: DIR/report.html]",
        ),
    ] = None,
    member: Annotated[str, typer.Option(metavar="ID", help="Only this member's messages.")] = "",
    date: Annotated[str, typer.Option(metavar="YYYY-MM-DD", help="Only this day's messages.")] = "",
    containing: Annotated[
        str, typer.Option(metavar="TEXT", help="Only messages with this, such as an account.")
    ] = "",
    max_messages: Annotated[
        int, typer.Option(metavar="N", min=1, max=200_000, help="At most this many messages.")
    ] = _MOST_MESSAGES,
) -> None:
    """Write a report as one HTML file that works offline, or all the tables as a workbook."""
    from vnclear.cli.output import warn_if_misnamed
    from vnclear.report import page
    from vnclear.report.run.report import run_report
    from vnclear.report.run.sequence import Selection
    from vnclear.report.stress import stress_report
    from vnclear.store.folder import holds_run
    from vnclear.studies.stress.answers.folder import holds_job, read_job
    from vnclear.text.terminal import plain
    from vnclear_services.market import value_types

    try:
        selection = Selection(max_messages, member, date and str(value_types.day(date)), containing)
    except ValueError as error:
        raise input_error(str(error), key="--date") from None
    is_job, path = holds_job(folder), out or sandboxes.home(folder) / "report.html"
    if not (is_job or holds_run(folder) or sandboxes.is_address(folder)):
        cause = "holds no run or stress job; give the folder of `vnclear run`, `serve` or `stress`"
        raise input_error(cause, folder)
    chooses = selection != Selection(_MOST_MESSAGES)
    if is_job and chooses:
        raise input_error("holds a stress job, which keeps no messages to choose from", folder)
    if path.suffix.lower() == ".xlsx":
        if chooses:
            raise input_error("a workbook holds every message, so none can be chosen", key="--out")
        remarks = _write_workbook(folder, is_job, path)
    else:
        if is_job:
            html, left_out = stress_report(read_job(folder))
        else:
            with sandboxes.results(folder) as store:
                html, left_out = run_report(store, selection)
        page.write(path, html)
        warn_if_misnamed(path)
        remarks = [f"left out: {sentence}" for sentence in left_out]
    for remark in remarks:
        print(plain(remark), file=sys.stderr)
    print(path)


def _write_workbook(folder: Path, is_job: bool, path: Path) -> list[str]:
    from vnclear.report.run.sheets import write_run_workbook
    from vnclear.store.workbook import write_workbook
    from vnclear.studies.stress.answers import tables
    from vnclear.studies.stress.answers.folder import read_job

    if is_job:
        return write_workbook(path, tables.sheets(read_job(folder)))
    with sandboxes.results(folder) as store:
        return write_run_workbook(store, path)


def register(app: typer.Typer) -> None:
    app.command()(report)
