"""Runs one publisher with no market around it."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import date
from pathlib import Path
from typing import Any

import msgspec

from vnclear.errors import InputError, Problem, input_error
from vnclear.readers.notices import lines_of, warn
from vnclear.readers.tables import TableFile
from vnclear.scenario.benchmarks.checks import check_settings
from vnclear.scenario.benchmarks.files import (
    add_rows,
    name_events_outside,
    name_files_outside,
    purchases,
    read_event,
)
from vnclear.scenario.benchmarks.tables import EVENT_TABLES, Row, read_events
from vnclear.scenario.document import read_document
from vnclear.scenario.holidays import calendar_warnings, public_holidays, whole_calendar
from vnclear.scenario.schema.events import EventReader, kinds
from vnclear.scenario.schema.source import source_from_data
from vnclear.scenario.script import Script
from vnclear.store.schema import TABLES
from vnclear_api.v1 import institution_pb2 as protocol
from vnclear_services.host.host import Host
from vnclear_services.market.clock import DAY, instant
from vnclear_services.market.reference import Market
from vnclear_services.market.settings.benchmark_setup import BenchmarkSetup
from vnclear_services.market.settings.setup import CalendarSetup, Setup

_LONGEST_RUN = 30 * 366


@dataclass
class Results:
    publications: list[dict[str, Any]] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)


def read_settings(role: str, pairs: Mapping[str, str], **more: Any) -> Any:
    """Checks NAME=VALUE pairs as if they stood under a scenario's `benchmarks.ROLE`."""
    tree: dict[str, Any] = dict(more)
    for name, value in pairs.items():
        key, _, inner = name.partition(".")
        if inner:
            earlier = tree.get(key)
            tree[key] = (earlier if isinstance(earlier, dict) else {}) | {inner: value}
        else:
            tree[key] = value.split(",") if key in ("providers", "make_up_days") else value
    frame = {"name": role, "start": "2000-01-01", "end": "2000-01-01", "members": []}
    try:
        document = read_document(source_from_data(frame | {"benchmarks": {role: tree}}, Path()))
    except InputError as error:
        raise InputError(*(_as_option(problem) for problem in error.problems)) from None
    return getattr(document.benchmarks, role)


def _as_option(problem: Problem) -> Problem:
    name = problem.key.split(".", 2)[-1]
    if name.startswith("funds[0]."):
        return Problem(
            "", 0, "--" + name[9:].replace("code", "fund").removesuffix("_providers"), problem.cause
        )
    return Problem("", 0, f"--set {name}", problem.cause)


class PublisherRunner:
    """Collects a publisher's inputs, then plays them to it."""

    def __init__(
        self, role: str, files: Mapping[str, TableFile], calendar: CalendarSetup, until: date | None
    ) -> None:
        self.role, self.files = role, files
        self.script = Script()
        self._until = until
        self.days_given = calendar
        self.calendar = whole_calendar(calendar)
        self.rows = [
            row
            for name, table in EVENT_TABLES.items()
            if name in files
            for row in table.read(files[name], Path())
        ]
        events = read_events(files["events"], Path()) if "events" in files else []
        self.events = [row for row in events if role in kinds()[row.event].to]
        if others := [row.line for row in events if role not in kinds()[row.event].to]:
            warn(f"{files['events'].path}: {lines_of(others)} left out, as for another benchmark")

    def _closed(self, first: date, last: date) -> list[date]:
        return sorted({*public_holidays(first.year - 1, last.year + 1), *self.days_given.closed})

    def next_business_day(self, day: date) -> date:
        return self.calendar.shift(day, 1)

    def last_day(self, *others: date) -> date:
        """Returns the last day that any input, or the user, asks for."""
        rows = [row for row in self.rows + self.events if row.event != "corporate_action"]
        return max(*others, *(row.day for row in rows), self._until or date.min)

    def market(self, start: date, end: date, settings: Any, **market: Any) -> Market:
        if (end - start).days > _LONGEST_RUN or end.year > 2095:
            raise input_error(
                f"the inputs run from {start} to {end}; the limit is 30 years, up to 2095"
            )
        calendar = replace(self.days_given, closed=self._closed(start, end))
        benchmarks = BenchmarkSetup(**{self.role: settings})
        return Market(
            Setup(
                name=self.role,
                start=start,
                end=end,
                members=[],
                calendar=calendar,
                benchmarks=benchmarks,
                **market,
            )
        )

    def add_closes(self, rows: Iterable[Row], market: Market) -> None:
        """Adds share prices. Those before the start are the publisher's history."""
        reader, closes = EventReader(market.setup), market.timetable.market_closes
        for row in rows:
            if row.day <= market.setup.end:
                self.script.add(instant(row.day, closes), read_event(reader, row), row.reference)

    def run(self, market: Market) -> Results:
        """Raises InputError for anything that the publisher refuses."""
        source = source_from_data({}, Path())
        if faults := [_as_option(source.problem(*fault)) for fault in check_settings(market)]:
            raise InputError(*faults)
        for row in self.events:
            if row.day < market.setup.start:
                raise input_error(
                    f"is before the first day, {market.setup.start}", row.path, row.line, "time"
                )
        name_files_outside(self.rows, market)
        name_events_outside(self.events, market)
        add_rows(self.rows + self.events, market, self.script, purchases(self.events))
        self.script.sort()
        return _play(self.role, market.setup, self.script)


def _play(role: str, setup: Setup, script: Script) -> Results:
    """The engine's order for one service: an instant's events, then its timetable."""
    host, results, problems = Host(), Results(), list[Problem]()
    results.notes += calendar_warnings(setup.end, "--closed and --open")
    wake_at = host.open(protocol.OpenRequest(role=role, setup=msgspec.json.encode(setup))).wake_at
    place, end = 0, instant(setup.end, DAY - 1)
    while place < len(script) or wake_at <= end:
        if place < len(script) and script.times[place] <= wake_at:
            request, place = script.request(place, place + 1), place + 1
        else:
            request = protocol.StepRequest(phase=protocol.PHASE_WAKE, time=wake_at)
        response = host.step(request)
        wake_at = response.wake_at
        for batch in response.rows:
            for row in _named(batch.table, msgspec.json.decode(batch.json)):
                if batch.table == "publications":
                    results.publications.append(row)
                elif batch.table == "notes":
                    results.notes.append(f"{row['time']} {row['text']}")
                else:
                    problems.append(Problem(row["reference"], 0, "", row["reason"]))
    if problems:
        raise InputError(*problems)
    return results


def _named(table: str, rows: Sequence[Sequence[Any]]) -> list[dict[str, Any]]:
    return [dict(zip(TABLES[table].kinds, row, strict=True)) for row in rows]
