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


def pairs(given: Iterable[str] | None, option: str) -> dict[str, str]:
    """Reads the values of an option that is written NAME=VALUE."""
    result = {}
    for text in given or ():
        name, equals, value = text.partition("=")
        if not equals:
            raise input_error(f"expected NAME=VALUE, found {text!r}", key=option)
        result[name] = value
    return result
