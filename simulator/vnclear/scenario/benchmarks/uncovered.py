"""Rows of market data that hold nothing for a publisher. These are noted; a typo is refused."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

from vnclear.readers.cells import folded, is_missing
from vnclear.readers.notices import lines_of, warn
from vnclear.readers.tables import Column, Table

# By event and key: the real things, in folded form, that no method uses.
_OTHERS = {
    ("interbank_quote", "tenor"): re.compile(
        r"[1-9]\d?(d|w|m|y|ngay|tuan|thang|nam|(day|week|month|year)s?)|tn|sn|tomnext|spotnext"
    ),
    ("bond_trade", "type"): re.compile(
        r"primary|auction|forward|swap|buyback|socap|dauthau|kyhan|hoandoi|mualai"
    ),
}
# By event: the key whose zero means that nothing was dealt.
_SIZES = {"bond_trade": "value", "interbank_deal": "amount"}
# By event: a row without any of these is an export's empty line.
_FIGURES = {
    "interbank_deal": ("amount", "rate"),
    "bond_trade": ("value", "ytm", "price"),
    "bond_quote": ("bid", "offer"),
    "share_price": ("price",),
    "provider_quote": ("ytm", "price"),
}


@dataclass(frozen=True)
class _LeftOut:
    """Stands for a cell that takes its row out."""

    why: str


def _is_zero(text: str) -> bool:
    return bool(text) and not text.strip("0.")


def tolerant(event: str, column: Column) -> Column:
    """Returns the column, with a reader that marks such cells and does not refuse them."""
    others, is_figure = _OTHERS.get((event, column.name)), column.name in _FIGURES.get(event, ())

    def read(text: str) -> Any:
        if column.name == _SIZES.get(event) and _is_zero(text):
            return _LeftOut(f"no {column.name}, so no trade")
        if is_figure and (is_missing(text) or (column.name == "price" and _is_zero(text))):
            return None
        if others and not column.takes(text) and others.fullmatch(folded(text)):
            return _LeftOut(f"the {column.name} {text}, which the method does not use")
        return column.read(text)

    return replace(column, read=read) if others or is_figure else column


def covered(event: str, table: Table) -> Iterator[tuple[int, list[Any]]]:
    """Yields the rows that count, of a table with `tolerant` columns. Warns of the others."""
    figures = [n for n, each in enumerate(table.columns) if each.name in _FIGURES.get(event, ())]
    names = [table.columns[n].name for n in figures if table.has(table.columns[n].name)]
    left_out: dict[str, list[int]] = {}
    for line, values in table:
        why = next((value.why for value in values if isinstance(value, _LeftOut)), "")
        if names and not any(values[place] for place in figures):
            why = f"no {' or '.join(names)}"
        if why:
            left_out.setdefault(why, []).append(line)
        else:
            yield line, values
    for why, lines in left_out.items():
        warn(f"{table.file.path}: {lines_of(lines)} left out, with {why}")
