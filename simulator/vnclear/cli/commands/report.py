"""`vnclear report`."""

import sys
from contextlib import closing
from pathlib import Path
from typing import Annotated

import typer

from vnclear.errors import input_error

_MOST_MESSAGES = 5000


def report(
    folder: Annotated[
        Path, typer.Argument(metavar="DIR", help="The folder of a run, a sandbox or a stress job.")
    ],
    out: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Where to write. [default: DIR/report.html]")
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
    """Write a report as one HTML file that works offline."""
    from vnclear.cli.output import plain
    from vnclear.report import page
    from vnclear.report.run.report import run_report
    from vnclear.report.run.sequence import Selection
    from vnclear.report.stress import stress_report
    from vnclear.store.folder import holds_run, open_store
    from vnclear.stress_testing.results import holds_job, read_job
    from vnclear_services.market import value_types

    try:
        selection = Selection(max_messages, member, date and str(value_types.day(date)), containing)
    except ValueError as error:
        raise input_error(str(error), key="--date") from None
    if holds_job(folder):
        if selection != Selection(_MOST_MESSAGES):
            raise input_error("holds a stress job, which keeps no messages to choose from", folder)
        html, left_out = stress_report(read_job(folder))
    elif holds_run(folder):
        with closing(open_store(folder)) as store:
            html, left_out = run_report(store, selection)
    else:
        cause = "holds no run or stress job; give the folder of `vnclear run`, `serve` or `stress`"
        raise input_error(cause, folder)
    path = out or folder / "report.html"
    page.write(path, html)
    for sentence in left_out:
        print(plain(f"left out: {sentence}"), file=sys.stderr)
    print(path)


def register(app: typer.Typer) -> None:
    app.command()(report)
