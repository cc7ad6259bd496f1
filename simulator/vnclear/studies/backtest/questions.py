"""What a backtest is asked, read alike from the command line and from Python."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from datetime import date
from decimal import Decimal, InvalidOperation
from pathlib import Path
from typing import Any

from vnclear.errors import input_error
from vnclear.readers.notices import warn
from vnclear.readers.tables import TableFile
from vnclear.scenario.closes import read_closes
from vnclear_services.market import value_types
from vnclear_services.market.products import SHEETS
from vnclear_services.market.settings.margin_rate import (
    DECISION_26,
    DECISION_26_WINDOW,
    FORMULAS,
    TOOLS,
    ValueAtRisk,
)

# Given in place of a fixed rate, it stands for the rate that VN30F had on each day.
IN_FORCE = "in-force"
VN30F = next(sheet for sheet in SHEETS if sheet.code == "VN30F")
# In days.
_LONGEST_HOLIDAY = 10


@dataclass(frozen=True)
class Questions:
    """The model to test, and what to set beside it."""

    # The model follows the calendar if these are `scheduled`, and is otherwise reset daily.
    rules: ValueAtRisk
    # The tools that were named, even if at a size that turns them off.
    named_tools: list[str]
    fixed: list[Decimal]
    in_force: bool
    compare: bool
    last: date


def _whole(least: int, most: int) -> Callable[[str], int]:
    def read(text: str) -> int:
        if not least <= (value := value_types.signed(text)) <= most:
            raise ValueError(f"must be from {least:,} to {most:,}, found {text}")
        return value

    return read


def _critical_value(text: str) -> Decimal:
    try:
        if Decimal("0.01") <= (value := Decimal(text)) <= 10:
            return value
    except InvalidOperation:
        pass
    raise ValueError(f"expected a number from 0.01 to 10, found {text[:60]!r}")


def _fixed_rate(text: str) -> Decimal:
    try:
        rate = value_types.share(text)
    except ValueError as error:
        hint = "" if any(map(str.isdigit, text)) else f"; the rate in force is {IN_FORCE}"
        raise ValueError(f"{error}{hint}") from None
    if not rate:
        raise ValueError("must be above zero")
    return rate


_SETTINGS: dict[str, Callable[[str], Any]] = {
    "formula": value_types.choice(*FORMULAS),
    "window": _whole(ValueAtRisk.least_returns, value_types.LARGEST_QUANTITY),
    "critical_value": _critical_value,
    "liquidation_days": _whole(1, 365),
    **dict.fromkeys(TOOLS, value_types.share),
}


def read_questions(
    settings: Mapping[str, object],
    *,
    rates: Sequence[str],
    on: str,
    as_operated: bool,
    compare: bool,
    spell: Callable[[str], str] = str,
) -> Questions:
    """Checks the options. A setting that is None takes its default. Raises InputError.

    `spell` turns an option's name into what the user typed, for an error to name it.
    """

    def read(reader: Callable[[str], Any], given: object, key: str) -> Any:
        try:
            return reader(str(given))
        except ValueError as error:
            raise input_error(str(error), key=spell(key)) from None

    given = {k: read(_SETTINGS[k], value, k) for k, value in settings.items() if value is not None}
    if given.get("formula") == DECISION_26:
        given.setdefault("window", DECISION_26_WINDOW)
    rules = ValueAtRisk(scheduled=as_operated, **given)
    for key, cause in rules.conflicts():
        raise input_error(cause, key=spell(key))
    fixed = [read(_fixed_rate, text, "rate") for text in rates if text != IN_FORCE]
    return Questions(
        rules=rules,
        named_tools=[tool for tool in TOOLS if tool in given],
        fixed=list(dict.fromkeys(fixed)) or [VN30F.margin_rate(date.max)],
        in_force=compare or IN_FORCE in rates,
        compare=compare,
        last=read(value_types.day, on, "on") if on else date.max,
    )


def closes_until(file: TableFile, last: date, most: int | None = None) -> dict[date, Decimal]:
    """Returns a file's closes up to a day, or the `most` last of them."""
    closes = read_closes(file, Path(), last=last, most=most)
    if last != date.max and closes and (last - max(closes)).days > _LONGEST_HOLIDAY:
        warn(f"{file.path} has no close after {max(closes)}, though --on is {last}")
    return {day: Decimal(close) for day, (_, close) in closes.items()}
