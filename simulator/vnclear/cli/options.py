"""Options that several commands share."""

from collections.abc import Iterable
from typing import Annotated, Literal

import typer

from vnclear.errors import input_error

Scenario = Annotated[str, typer.Argument(help="A scenario file, or a bundled scenario's name.")]
Database = Annotated[
    str | None,
    typer.Option("--db", metavar="URL", envvar="VNCLEAR_DB", help="Store the run in PostgreSQL."),
]
Format = Annotated[Literal["table", "csv", "json"], typer.Option("--format", help="How to print.")]
LogLevel = Annotated[
    Literal["debug", "info", "warning", "error"], typer.Option(help="What to log.")
]
LogFormat = Annotated[Literal["text", "json"], typer.Option(help="How to log, on standard error.")]
Services = Annotated[
    list[str] | None,
    typer.Option(
        "--service",
        metavar="NAME=HOST:PORT",
        help="Join a running service, with the token in VNCLEAR_SERVICE_TOKEN.",
    ),
]
Encoding = Annotated[
    str, typer.Option(metavar="NAME", help="The file's encoding, if it is ambiguous.")
]
DecimalMark = Annotated[
    str, typer.Option("--decimal", metavar="point|comma", help="The decimal mark, if ambiguous.")
]
DateOrder = Annotated[
    str,
    typer.Option(
        "--dates", metavar="day-first|month-first", help="The order in dates, if ambiguous."
    ),
]
Sheet = Annotated[str, typer.Option(metavar="NAME", help="The sheet of an xlsx file.")]
Columns = Annotated[
    list[str] | None,
    typer.Option(
        "--column", metavar="[date=]HEADER", help="The header of the closes, or of the dates."
    ),
]
KeepLast = Annotated[
    bool, typer.Option("--keep-last", help="Of rows that differ for one day, keep the last.")
]
AllowJumps = Annotated[
    bool, typer.Option("--allow-jumps", help="Accept a step in price that looks like a slip.")
]


def columns(given: Iterable[str] | None) -> dict[str, str]:
    """Reads the values of --column, for a file of dates and closes."""
    found = {}
    for text in given or ():
        name, equals, header = text.partition("=")
        if equals and name not in ("date", "close"):
            raise input_error(
                f"expected date=HEADER or close=HEADER, found {text!r}", key="--column"
            )
        found[name if equals else "close"] = header if equals else text
    return found


def pairs(given: Iterable[str] | None, option: str) -> dict[str, str]:
    """Reads the values of an option that is written NAME=VALUE."""
    result: dict[str, str] = {}
    for text in given or ():
        name, equals, value = text.partition("=")
        if not equals:
            raise input_error(f"expected NAME=VALUE, found {text!r}", key=option)
        if result.setdefault(name, value) != value:
            raise input_error(f"{name} is given twice, with different values", key=option)
    return result
