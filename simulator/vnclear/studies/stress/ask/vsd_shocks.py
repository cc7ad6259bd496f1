"""VSD's own shocks: the largest daily rise and fall, of the nearest month and of the others apart.

Decision 115/QD-VSD (2022), Appendix 1, sizes the real fund from these, taken since the market
opened. Only that first step is known here; how the fund follows from them is assumed.
"""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from datetime import date
from decimal import Decimal
from itertools import pairwise
from pathlib import Path
from typing import NamedTuple

from vnclear.errors import input_error
from vnclear.readers.notices import collected_warnings, warn
from vnclear.readers.tables import Table, TableFile
from vnclear.scenario.closes import DATE, read_closes
from vnclear.scenario.series import Series, of_contract, of_product, ticker_column
from vnclear.studies.stress.ask.samples import daily_move
from vnclear.studies.stress.shocks import Moves, Shock
from vnclear_services.market.products import Product, product_of
from vnclear_services.market.reference import Market

_NEAREST, _OTHERS = "nearest", "others"
_MONTHS = {_NEAREST: "the nearest month", _OTHERS: "the other months"}


class _Move(NamedTuple):
    size: Decimal
    day: date


def _tickers(file: TableFile) -> list[str]:
    """Returns the series that a file names in its rows; one empty name if it names none."""
    dated = replace(file, columns={k: v for k, v in file.columns.items() if k == DATE.name})
    with collected_warnings():
        rows = [row for _, row in Table(dated, (DATE,), more=ticker_column)]
    return sorted({next(filter(None, tickers), "") for _, *tickers in rows} - {""}) or [""]


def _only(ticker: str, product: Product) -> Series:
    if not ticker:
        return of_product(product.code)
    return Series(ticker, lambda other, day: other == ticker if day else None, is_exact=False)


def _moves(
    text: str, reading: TableFile, product: Product, market: Market
) -> Iterator[tuple[str, _Move]]:
    """Yields each daily move of one file, with the months that it is of.

    `nearest=` or `others=` says which. Otherwise a ticker or the file's name does, day by day.
    """
    said, equals, path = text.partition("=")
    if not equals or said not in _MONTHS:
        said, path = "", text
    file = replace(reading, path=path)
    tickers = _tickers(file)
    for ticker in tickers:
        name = ticker or Path(path).stem.upper()
        if of_product(product.code).judge(name, None) is False:
            warn(f"--vsd-shocks leaves out {name}, which is not of {product.code}")
            continue
        closes = read_closes(file, Path(), series=_only(ticker, product))
        if len(closes) == 1:
            warn(f"{path} has only one close of {name}, which makes no move")
        for before, day in pairwise(closes):
            months = market.listing.months(product, day)
            is_nearest = of_contract(months[0].code, market).judge(name, day) if months else None
            if is_nearest is None and len(tickers) > 1:
                cause = f"cannot tell which month of {product.code} {name} is on {day}"
                raise input_error(cause, path, closes[day][0], "ticker")
            which = said or (_OTHERS if is_nearest is False else _NEAREST)
            yield which, _Move(daily_move(closes, before, day), day)


def vsd_shocks(files: Sequence[str], reading: TableFile, market: Market) -> tuple[list[Shock], str]:
    """Returns the fall and the rise, and a sentence on where they come from.

    They move the scenario's index futures, or without any, its bond futures.
    """
    priced = [market.products[product_of(code)] for code in sorted(market.setup.prices)]
    product = min(priced, key=lambda each: (each.is_bond, each.launch))
    found: dict[str, list[_Move]] = {}
    for text in files:
        for which, move in _moves(text, reading, product, market):
            found.setdefault(which, []).append(move)
    if not found:
        raise input_error(f"needs two closes of one month of {product.code}", key="--vsd-shocks")
    start = market.calendar.roll_forward(market.setup.start)
    nearest = market.listing.months(product, start)[0].code
    held = {
        _NEAREST if c == nearest else _OTHERS
        for c in market.setup.prices
        if product_of(c) == product.code
    }
    for which in held - found.keys():
        warn(f"--vsd-shocks has no prices of {_MONTHS[which]}, so every month moves alike")
    first = min(move.day for moves in found.values() for move in moves)
    if first > market.calendar.shift(product.launch, 1):
        warn(f"--vsd-shocks has moves only from {first}; VSD's go back to {product.launch}")
    shocks, sources = [], []
    for word, pick, sign in (("fall", min, -1), ("rise", max, 1)):
        largest = {which: pick(found[which]) for which in _MONTHS if which in found}
        still = [which for which, move in largest.items() if move.size * sign <= 0]
        largest = {which: move for which, move in largest.items() if which not in still}
        effect = "every month moves alike" if largest else "that shock is left out"
        for which in still:
            warn(f"in --vsd-shocks, the prices of {_MONTHS[which]} never {word}, so {effect}")
        if not largest:
            continue
        sizes = [move.size for move in largest.values()]
        moves: Moves = {product.code: sizes[-1], nearest: sizes[0]}
        shocks.append(Shock(f"largest daily {word}", "given", [moves]))
        sources += [f"{m.size:+.2%} on {m.day} for {_MONTHS[k]}" for k, m in largest.items()]
    return shocks, (
        f"The largest daily moves of {product.code} are taken as in Decision 115/QD-VSD (2022), "
        f"Appendix 1: {'; '.join(sources)}. The rest of the method is assumed."
    )
