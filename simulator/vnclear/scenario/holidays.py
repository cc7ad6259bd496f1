"""The days on which Vietnam's markets are shut. `tools/closed_days.py` writes the data."""

import json
from collections.abc import Iterable
from dataclasses import replace
from datetime import date
from functools import cache
from importlib.resources import files
from typing import Any

from vnclear.readers.notices import warn
from vnclear.text.words import some_of
from vnclear_services.market.calendar import Calendar
from vnclear_services.market.settings.setup import CalendarSetup


@cache
def _shipped() -> Any:
    return json.loads(files("vnclear.scenario").joinpath("closed_days.json").read_bytes())


@cache
def public_holidays(first_year: int, last_year: int) -> tuple[date, ...]:
    return tuple(
        date.fromisoformat(f"{year}-{day}")
        for year in range(first_year, last_year + 1)
        for day in _shipped()["closed"].get(str(year), "").split()
    )


def whole_calendar(given: CalendarSetup) -> Calendar:
    """Returns a calendar for a file, whose days may lie far outside the run's."""
    return Calendar((*public_holidays(2000, 2099), *given.closed), given.open)


def make_up_days(given: CalendarSetup) -> list[date]:
    """Returns the Saturdays worked in return for a longer holiday, less those that are closed."""
    days = map(date.fromisoformat, _shipped()["make_up_days"].split())
    return [day for day in days if day not in given.closed]


def banks_calendar(given: CalendarSetup, further: Iterable[date] = ()) -> Calendar:
    """Returns the banks' business days: the market's, the make-up days and any further ones."""
    return whole_calendar(replace(given, open=[*given.open, *make_up_days(given), *further]))


def name_closed_days(file: str, days: Iterable[date]) -> None:
    """Warns that a series' rows for these days are left out. Exports often fill them in."""
    if days := sorted(set(days)):
        warn(
            f"{file}: what is given for {some_of(days, 3)} is left out, as on no business day; "
            "a day that was one belongs under --open, or a scenario's `calendar.open`"
        )


def calendar_source() -> str:
    return f"{_shipped()['source']}, as announced up to {_shipped()['last_announced_year']}"


def calendar_warnings(last_day: date, remedy: str = "`calendar`") -> list[str]:
    """Warns of work that reaches a year whose holidays had not been announced."""
    announced = _shipped()["last_announced_year"]
    if last_day.year <= announced:
        return []
    return [
        f"holidays after {announced} are estimates, since the government announces each year's; "
        f"correct them with {remedy}"
    ]
