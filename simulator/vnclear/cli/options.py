"""Options that several commands share."""

import inspect
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, fields
from typing import TYPE_CHECKING, Annotated, Any, Literal

import typer

from vnclear.errors import input_error

if TYPE_CHECKING:
    from vnclear.readers.tables import TableFile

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
Columns = Annotated[
    list[str] | None,
    typer.Option(
        "--column", metavar="[date=]HEADER", help="The header of the closes, or of the dates."
    ),
]


@dataclass(kw_only=True)
class Spelling:
    """The options that settle what is ambiguous in a user's table."""

    encoding: Encoding = ""
    decimal: Annotated[
        str,
        typer.Option("--decimal", metavar="point|comma", help="The decimal mark, if ambiguous."),
    ] = ""
    dates: Annotated[
        str,
        typer.Option(
            "--dates", metavar="day-first|month-first", help="The order in dates, if ambiguous."
        ),
    ] = ""
    sheet: Annotated[str, typer.Option(metavar="NAME", help="The sheet of an xlsx file.")] = ""

    def table_file(self, path: object, columns: Mapping[str, str] | None = None) -> "TableFile":
        """Describes a file that is to be read with these options."""
        from vnclear.readers.tables import TableFile

        known = {field.name for field in fields(Reading)}
        given = {name: value for name, value in vars(self).items() if name in known}
        return TableFile(path=str(path), columns=dict(columns or {}), **given)


@dataclass(kw_only=True)
class Reading(Spelling):
    """The options that say how a user's series is to be read."""

    keep_last: Annotated[
        bool, typer.Option("--keep-last", help="Of rows that differ for one day, keep the last.")
    ] = False
    allow_jumps: Annotated[
        bool, typer.Option("--allow-jumps", help="Accept a step that looks like a slip of unit.")
    ] = False


def with_reading(command: Callable[..., None]) -> Callable[..., None]:
    """Gives a command the options of its first parameter, whose type is or extends `Spelling`."""
    first, *own = inspect.signature(command).parameters.values()
    group = inspect.signature(first.annotation).parameters

    def run(**given: Any) -> None:
        command(first.annotation(**{name: given.pop(name) for name in group}), **given)

    parameters = [*own, *group.values()]
    run.__name__, run.__doc__ = command.__name__, command.__doc__
    run.__annotations__ = {parameter.name: parameter.annotation for parameter in parameters}
    run.__dict__["__signature__"] = inspect.Signature(parameters)
    return run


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


def checked(read: Callable[[str], object], given: str | None, option: str) -> str:
    """Returns an option's value in plain form, or nothing if it is not given."""
    try:
        return "" if given is None else str(read(given))
    except ValueError as error:
        raise input_error(str(error), key=option) from None
