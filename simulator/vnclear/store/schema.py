"""The result tables as the store and its readers see them. `market/tables.py` defines them.

A column's kind is `text`, `int`, `decimal` (exact, kept as text) or `time`.
"""

from contextlib import suppress
from dataclasses import dataclass
from decimal import Decimal, InvalidOperation
from typing import Any, get_args

from vnclear.errors import nearest
from vnclear_services.market import value_types
from vnclear_services.market.clock import stamp
from vnclear_services.market.tables import DEFINITIONS, Exact, Time


@dataclass(frozen=True)
class Table:
    name: str
    about: str
    # The kind of each column, without `seq`.
    kinds: dict[str, str]
    shows_seq: bool

    @property
    def columns(self) -> list[str]:
        return ["seq"] * self.shows_seq + list(self.kinds)

    def typed(self, column: str, value: object) -> int | Decimal | str | None:
        """Returns a value as this column compares it. Raises ValueError if it cannot hold it."""
        if column not in self.columns:
            raise ValueError(
                f"{self.name} has no column {column!r}; {nearest(column, self.columns)}"
            )
        if value is None:
            return None
        kind, text = (
            self.kinds.get(column, "int"),
            str(int(value) if isinstance(value, bool) else value),
        )
        try:
            if kind == "decimal":
                return Decimal(text.rstrip("%")) / (100 if text.endswith("%") else 1)
            if kind == "int":
                number = int({"true": "1", "false": "0"}.get(text, text))
                return max(-(2**63), min(number, 2**63 - 1))
        except (ValueError, InvalidOperation):
            raise ValueError(f"{column} holds numbers, and {text!r} is not one") from None
        if column == "contract":
            with suppress(ValueError):
                return value_types.contract(text)
        return stamp(value_types.time(text)) if kind == "time" else text


def _kind(hint: Any) -> str:
    if hint in (Time, Exact):
        return str(get_args(hint)[1])
    if optional := get_args(hint):
        return _kind(optional[0])
    return "int" if hint is int else "text"


TABLES = {
    name: Table(name, about, {c: _kind(hint) for c, hint in row.__annotations__.items()}, shows_seq)
    for row, (name, about, shows_seq) in DEFINITIONS.items()
}


def find_table(name: str) -> Table:
    if name not in TABLES:
        raise ValueError(f"no table {name!r}; {nearest(name, list(TABLES))}")
    return TABLES[name]
