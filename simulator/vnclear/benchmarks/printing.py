"""Chooses among publications, and prints them with or without their explanations."""

import json
from collections.abc import Sequence
from datetime import date
from fnmatch import fnmatchcase
from typing import Any

from vnclear.cli.output import plain, print_rows, print_table
from vnclear.errors import input_error, nearest

Row = dict[str, Any]
_COLUMNS = ["date", "time", "series", "value", "flag"]
# What a holding's value is made of.
_PARTS = ["quantity", "price", "accrued"]


def chosen(
    rows: Sequence[Row], patterns: Sequence[str], first: date | None, last: date | None
) -> list[Row]:
    names, wanted = sorted({row["series"] for row in rows}), set[str]()
    for pattern in patterns or ["*"]:
        found = {
            name for name in names if fnmatchcase(name.rstrip("="), pattern.upper().rstrip("="))
        }
        if patterns and names and not found:
            raise input_error(
                f"no series {pattern!r}; {nearest(pattern.upper(), names)}", key="--series"
            )
        wanted |= found
    low, high = str(first or date.min), str(last or date.max)
    result = [row for row in rows if row["series"] in wanted and low <= row["date"] <= high]
    if not result:
        days = [row["date"] for row in rows]
        span = f"; the values run from {min(days)} to {max(days)}" if days else ""
        raise input_error(f"nothing is published for the days asked for{span}")
    return result


def with_parts(row: Row) -> Row:
    """Adds a holding's quantity, price and accrued interest to its row."""
    detail = json.loads(row["detail"] or "{}")
    if "price" in detail:
        detail.setdefault("accrued", "0")
    return row | {name: detail.get(name) for name in _PARTS}


def print_publications(rows: Sequence[Row], form: str, explain: bool) -> None:
    parts = [name for name in _PARTS if name in rows[0]]
    if not explain:
        print_rows([*_COLUMNS, *parts], rows, form)
    elif form == "csv":
        print_rows([*_COLUMNS, "detail", *parts], rows, form)
    elif form == "json":
        parsed = (row | {"detail": json.loads(row["detail"] or "null")} for row in rows)
        print_rows([*_COLUMNS, "detail", *parts], parsed, form)
    else:
        for row in rows:
            _explain(row)


def _explain(row: Row) -> None:
    value = row["value"] or "no value"
    print(f"{row['time']}  {row['series']} for {row['date']}: {value} ({row['flag']})")
    if not row["detail"]:
        return
    detail = json.loads(row["detail"])
    print(f"  {plain(detail.pop('step'))}")
    inputs = {name: detail.pop(name, []) for name in ("kept", "adjustments", "dropped")}
    for name, value in detail.items():
        if text := ", ".join(value) if isinstance(value, list) else plain(value):
            print(f"  {name.replace('_', ' ')}: {text}")
    for name, entries in inputs.items():
        if entries:
            print(f"  {name}")
        # Entries of one shape, such as deals or quotes, make one table.
        tables: dict[tuple[str, ...], list[Row]] = {}
        for entry in entries:
            tables.setdefault(tuple(entry), []).append(entry)
        for columns, table in tables.items():
            print_table(columns, (list(entry.values()) for entry in table), indent="    ")
    print()
