"""`vnclear statement`."""

import sys
from collections.abc import Iterator
from pathlib import Path
from typing import Annotated, Literal

import typer

from vnclear.cli import options, sandboxes


def statement(
    folder: sandboxes.Results,
    account: Annotated[
        str | None, typer.Option(metavar="ID", help="One account. [default: every client]")
    ] = None,
    first: Annotated[
        str | None,
        typer.Option("--from", metavar="YYYY-MM-DD", help="The first day. [default: the run's]"),
    ] = None,
    last: Annotated[
        str | None,
        typer.Option("--to", metavar="YYYY-MM-DD", help="The last day. [default: the last close]"),
    ] = None,
    language: Annotated[Literal["en", "vi"], typer.Option(help="English or Vietnamese.")] = "en",
    out: Annotated[
        Path | None,
        typer.Option(
            metavar="PATH",
            help="FILE.html, FILE.csv or FILE.xlsx; or a new folder, for a page for each client. "
            "[default: DIR/statement.html]",
        ),
    ] = None,
) -> None:
    """Write clients' statements, as pages to print or as a table."""
    from vnclear.broker.statement_files import StatementWriter
    from vnclear.broker.statements import Statement, Statements
    from vnclear.cli.output import progress_bar
    from vnclear.report.run.results import snapshot
    from vnclear.text.terminal import plain
    from vnclear_services.market import value_types

    wanted = (
        options.checked(value_types.account, account and account.upper(), "--account"),
        options.checked(value_types.day, first, "--from"),
        options.checked(value_types.day, last, "--to"),
    )
    path = out or sandboxes.home(folder) / "statement.html"
    with sandboxes.results(folder) as store, snapshot(store) as results:
        statements = Statements(results, *wanted)
        with progress_bar(statements.count) as show:

            def each() -> Iterator[Statement]:
                for done, one in enumerate(statements):
                    show(done, "statements")
                    yield one

            limits_met = StatementWriter(statements, each(), language).write(path)
        for remark in (*statements.remarks(), *limits_met):
            print(plain(remark), file=sys.stderr)
    print(path)


def register(app: typer.Typer) -> None:
    app.command()(statement)
