"""A scenario's `expect` entries: reading them, and holding a run's tables against them."""

from dataclasses import dataclass
from decimal import Decimal
from itertools import islice
from typing import TYPE_CHECKING, Any

from vnclear.errors import InputError
from vnclear.scenario.schema.source import Location, Source
from vnclear.store.schema import TABLES, find_table
from vnclear_services.market import value_types

if TYPE_CHECKING:
    from vnclear.store.store import Store

_COUNTS = ("count", "at_least")


@dataclass(frozen=True)
class Expectation:
    line: int
    table: str
    where: dict[str, str | None]
    containing: str
    # Under `count` or `at_least`.
    counts: dict[str, int]
    values: dict[str, str | None]

    @property
    def subject(self) -> str:
        filters = [f"{column}={value}" for column, value in self.where.items()]
        filters += [f"containing {self.containing!r}"] * bool(self.containing)
        return f"{self.table} where {', '.join(filters)}" if filters else self.table

    def failure(self, store: "Store") -> str | None:
        found = store.count(self.table, self.where, self.containing)
        if found < self.counts.get("at_least", 0):
            return (
                f"{self.subject}: expected at least {self.counts['at_least']} rows, found {found}"
            )
        wanted = self.counts.get("count", found if self.counts else 1)
        if found != wanted:
            return f"{self.subject}: expected {wanted} row{'s' * (wanted != 1)}, found {found}"
        table = TABLES[self.table]
        wrong = (
            f"{column} expected {_shown(table.typed(column, value))}, found {_shown(row[column])}"
            for row in (store.read(self.table, self.where, self.containing) if self.values else ())
            for column, value in self.values.items()
            if table.typed(column, row[column]) != table.typed(column, value)
        )
        differences = "; ".join(islice(list(wrong), 10))
        return f"{self.subject}: {differences}" if differences else None


def _shown(value: object) -> str:
    return "null" if value is None else str(value)


def _one(value: Any) -> str:
    if isinstance(value, list | dict):
        raise ValueError("expected one value")
    if "\0" in (value or ""):
        raise ValueError("text may hold no NUL")
    return str(value or "")


def read_expectation(source: Source, place: int, entry: dict[str, Any]) -> Expectation:
    location: Location = ("expect", place, "table")
    try:
        if entry.get("table") is None:
            raise ValueError("is required")
        table = find_table(_one(entry["table"]))
        location = ("expect", place, "containing")
        containing = _one(entry.get("containing"))
        location, where = ("expect", place, "where"), entry.get("where") or {}
        if not isinstance(where, dict):
            raise ValueError("expected columns with values")
        values = {
            k: v for k, v in entry.items() if k not in ("table", "where", "containing", *_COUNTS)
        }
        counts = {}
        for key in (key for key in _COUNTS if key in entry):
            location = ("expect", place, key)
            counts[key] = value_types.count(_one(entry[key]))
        for prefix, columns in ((("where",), where), ((), values)):
            for column, value in columns.items():
                location = ("expect", place, *prefix, column)
                _one(value)
                typed = table.typed(column, value)
                if isinstance(typed, Decimal) and not typed.is_finite():
                    raise ValueError(f"expected a number, found {value!r}")
    except ValueError as error:
        raise InputError(source.problem(location, str(error))) from None
    return Expectation(
        source.line(("expect", place)), table.name, where, containing, counts, values
    )
