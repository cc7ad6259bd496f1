"""`vnclear reconcile`."""

import sys
from pathlib import Path
from typing import Annotated

import typer

from vnclear.cli import options, sandboxes


@options.with_reading
def reconcile(
    reading: options.Spelling,
    folder: sandboxes.Results,
    file: Annotated[
        Path, typer.Argument(metavar="FILE", help="Your closing figures, as CSV or xlsx.")
    ],
    date: Annotated[
        str | None,
        typer.Option(metavar="YYYY-MM-DD", help="The close to compare. [default: the last]"),
    ] = None,
    column: Annotated[
        list[str] | None,
        typer.Option(metavar="NAME=HEADER", help="The header of a column, such as equity=NAV."),
    ] = None,
    ignore: Annotated[
        list[str] | None, typer.Option(metavar="HEADER", help="A column not to compare.")
    ] = None,
    form: options.Format = "table",
) -> None:
    """Compare your own closing figures with a run's. Exit status 1 means that they differ.

    FILE has `account`, and any of equity, cash (free cash), margin (cash margin), profit, charges
    and positions.
    """
    from vnclear.broker import reconciliation
    from vnclear.cli.output import print_rows
    from vnclear.report.run.results import snapshot
    from vnclear.text.terminal import plain
    from vnclear.text.words import counted
    from vnclear_services.market import value_types

    day = options.checked(value_types.day, date, "--date")
    table = reading.table_file(file, options.pairs(column, "--column"))
    with sandboxes.results(folder) as store, snapshot(store) as results:
        day, breaks, remarks = reconciliation.reconcile(results, table, ignore or (), day)
    if breaks or form != "table":
        print_rows(reconciliation.Break._fields, (each._asdict() for each in breaks), form)
    accounts = counted(len({each.account for each in breaks}), "account")
    verdict = f"{counted(len(breaks), 'break')} in {accounts}" if breaks else "your books agree"
    for sentence in (*remarks, f"At the close of {day}: {verdict}."):
        print(plain(sentence), file=sys.stdout if form == "table" else sys.stderr)
    if breaks:
        raise typer.Exit(1)


def register(app: typer.Typer) -> None:
    app.command()(reconcile)
