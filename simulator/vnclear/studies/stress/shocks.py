"""Shocks: how users write them, and the prices that they lead to."""

import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import date
from decimal import Decimal
from fractions import Fraction
from math import prod
from typing import Any, Literal

from vnclear.errors import input_error, nearest
from vnclear_services.market import value_types
from vnclear_services.market.bonds import PAR, yield_off_curve
from vnclear_services.market.money import hundredths, price_text, round_half_up
from vnclear_services.market.products import product_of
from vnclear_services.market.reference import Market

FUTURES, SHARES, YIELDS = "futures", "shares", "yields"
MOST_DAYS = 20
_MOST_GROWTH = 10
# The finest rate that a scenario can hold.
_STEP = Decimal("1e-8")
_REPEATED = re.compile(r"(.*%)\s*[x\N{MULTIPLICATION SIGN}]\s*([0-9]{1,6})\s*", re.IGNORECASE)
_LONGEST_NAME = 80

# By subject: a move as a fraction of the day before's price; for yields, a parallel shift.
Moves = dict[str, Decimal]
# In a scenario's own syntax, without its `at`.
Event = dict[str, Any]


@dataclass(frozen=True)
class Shock:
    name: str
    kind: Literal["given", "historical", "simulated"]
    days: list[Moves]
    # As the user wrote it, if `--days` has since drawn it out and so changed its name.
    typed: str = ""


def percent(rate: Decimal, sign: str = "+") -> str:
    return f"{(rate * 100).normalize():{sign}f}%"


def rounded(move: float | Decimal) -> Decimal:
    return Decimal(move).quantize(_STEP)


def read_subject(text: str, market: Market) -> str:
    """Returns what a move applies to, which the scenario must have. Raises ValueError."""
    setup = market.setup
    known = {FUTURES: FUTURES} | {code: code for code in (*setup.prices, *market.securities)}
    for code in setup.prices:
        product = market.listing.contract(code).product
        known |= dict.fromkeys(filter(None, (product.code, product.index)), product.code)
    if market.securities:
        known[SHARES] = SHARES
    if setup.yield_curve:
        known[YIELDS] = YIELDS
    if text in known:
        return known[text]
    needs = {SHARES: "securities", YIELDS: "yield_curve"}
    if text in needs:
        raise ValueError(f"the scenario has no `{needs[text]}` for {text!r} to move")
    raise ValueError(f"the scenario has no price for {text!r}; {nearest(text, list(known))}")


def read_pair(text: str, market: Market) -> tuple[str, str]:
    """Splits SUBJECT=VALUE. A bare value is for all futures. Raises ValueError."""
    subject, equals, value = text.partition("=")
    return (read_subject(subject.strip(), market), value) if equals else (FUTURES, text)


def read_moves(text: str, market: Market) -> Moves:
    """Reads `-30%` or `VN30F=-30%,shares=-20%`. Raises ValueError."""
    moves = {}
    for part in text.split(","):
        subject, value = read_pair(part, market)
        value = value.strip()
        move = value_types.rate(value[1:] if value[:1] == "+" and value[1:2].isdigit() else value)
        if subject in moves:
            raise ValueError(f"gives {subject} two moves in one day; days are joined by /")
        moves[subject] = move
    return moves


def read_name(text: str) -> str:
    """Reads what a user calls a shock. Raises ValueError."""
    name = " ".join(value_types.text(text).split())
    if not 0 < len(name) <= _LONGEST_NAME or not name.isprintable():
        raise ValueError(f"a shock's name has from 1 to {_LONGEST_NAME} printable characters")
    return name


def check_name(name: str, moves: str, market: Market) -> None:
    """Refuses a name that reads as the subject of moves that have none. Raises ValueError."""
    try:
        subject = read_subject(name, market)
    except ValueError:
        subject = name if name in (SHARES, YIELDS) else FUTURES
    if subject != FUTURES and "=" not in moves:
        example = f"{name}={moves.strip()}"
        raise ValueError(f"the name {name!r} would go to a move of all futures; write {example}")


def read_path(text: str, market: Market) -> list[Moves]:
    """Reads days joined by `/`, of which `-7%x3` stands for three. Raises ValueError."""
    path: list[Moves] = []
    for day in text.split("/"):
        repeated = _REPEATED.fullmatch(day)
        moves, count = (repeated[1], int(repeated[2])) if repeated else (day, 1)
        if not 0 < count <= MOST_DAYS - len(path):
            raise ValueError(f"may have up to {MOST_DAYS} days, and each part at least one")
        path += [read_moves(moves, market)] * count
    return path


def drawn_out(path: list[Moves], days: int) -> list[Moves]:
    """Repeats a path's last day until it has `days` of them."""
    return path + path[-1:] * (days - len(path))


def has_own_length(text: str) -> bool:
    """Tells whether a shock is written with a name or a number of days, and so ignores `--days`."""
    return ":" in text or any(map(_REPEATED.fullmatch, text.split("/")))


def given_shock(text: str, days: int, market: Market) -> Shock:
    """Reads `[NAME:] MOVES`. One without its own length is drawn out to `days`, and named so."""
    name, colon, moves = text.rpartition(":")
    try:
        name, path = read_name(name) if colon else text, read_path(moves, market)
        check_name(name, moves, market)
    except ValueError as error:
        raise input_error(f"{text[:60]!r}: {error}", key="--shock") from None
    if has_own_length(text) or len(path) >= days:
        return Shock(name, "given", path)
    how = "a day for" if len(path) == 1 else "drawn out to"
    return Shock(f"{text} {how} {days} days", "given", drawn_out(path, days), text)


def check_shock(shock: Shock, market: Market) -> None:
    """Refuses what would take prices or yields out of the range that scenarios can hold."""
    growth = 1.0
    for moves in shock.days:
        growth *= 1 + max(float(move) for move in moves.values())
        if growth > _MOST_GROWTH:
            raise input_error(f"the shock {shock.name} would raise a price more than tenfold")
    for curve in _curves(shock, market):
        if any(abs(rate) > Decimal("0.5") for rate in curve.values()):
            raise input_error(f"the shock {shock.name} would take a yield beyond 50% either way")


def _move(moves: Moves, *subjects: str) -> Decimal:
    """The most particular subject comes first, and wins."""
    return next((moves[subject] for subject in subjects if subject in moves), Decimal(0))


def moved(price: int, move: Decimal) -> int:
    """Moves a price, rounding half up to a hundredth as settlement prices are."""
    return max(1, round_half_up(price * (1 + Fraction(move))))


def moves_contract(shock: Shock, code: str) -> bool:
    return any(_move(moves, code, product_of(code), FUTURES) for moves in shock.days)


def total_move(days: Sequence[Moves], code: str) -> float:
    growth = prod(1 + _move(moves, code, product_of(code), FUTURES) for moves in days)
    return float(rounded(Decimal(growth) - 1))


def days_applied(shock: Shock, market: Market, code: str) -> list[Moves]:
    """Returns the days of a shock that come before a contract has expired."""
    calendar = market.calendar
    first, last = calendar.roll_forward(market.setup.start), market.listing.contract(code).last_day
    return [moves for n, moves in enumerate(shock.days) if calendar.shift(first, n) <= last]


def is_cut_short(shock: Shock, market: Market, code: str) -> bool:
    lost = shock.days[len(days_applied(shock, market, code)) :]
    return any(_move(moves, code, product_of(code), FUTURES) for moves in lost)


def last_prices(shock: Shock, market: Market) -> dict[str, int]:
    """Returns each contract's price when the shock ends, or when the contract does."""
    prices = {}
    for code, opening in market.setup.prices.items():
        prices[code] = hundredths(opening)
        for moves in days_applied(shock, market, code):
            prices[code] = moved(prices[code], _move(moves, code, product_of(code), FUTURES))
    return prices


def security_prices(shock: Shock, market: Market) -> dict[str, int]:
    """Returns the price, when the shock ends, of each security that it names.

    Assumed: a bond is priced off the shocked curve on the opening day, so no interest is added.
    """
    prices: dict[str, int] = {}
    for moves in shock.days:
        for code, share in market.securities.items():
            if code in moves or SHARES in moves:
                before = prices.get(code) or hundredths(share.price)
                prices[code] = moved(before, _move(moves, code, SHARES))
    if curves := list(filter(None, _curves(shock, market))):
        day = market.calendar.roll_forward(market.setup.start)
        for code, terms in market.bonds.items():
            if terms.maturity > day:
                bond = terms.bond()
                price = bond.gross_price(day, yield_off_curve(bond, day, curves[-1]))
                prices[code] = max(1, round_half_up(Fraction(price) * PAR * 100))
    return prices


def _curves(shock: Shock, market: Market) -> Iterator[Mapping[str, Decimal]]:
    curve = market.setup.yield_curve
    for moves in shock.days:
        curve = {tenor: rate + moves.get(YIELDS, 0) for tenor, rate in curve.items()}
        yield curve if YIELDS in moves else {}


def price_events(
    shock: Shock, market: Market, days: list[date], indices: Mapping[str, int]
) -> Iterator[list[Event]]:
    """Yields each day's events. What the shock leaves out, or outlasts, keeps its price.

    `indices` has, by product, the opening value of each index that is to follow its nearest month.
    """
    indices = dict(indices)
    shock = replace(shock, days=shock.days + [{}] * (len(days) - len(shock.days)))
    futures = {code: hundredths(price) for code, price in sorted(market.setup.prices.items())}
    shares = {code: hundredths(share.price) for code, share in sorted(market.securities.items())}
    for day, moves, curve in zip(days, shock.days, _curves(shock, market), strict=True):
        events: list[Event] = []
        for code, price in futures.items():
            if code in market.listing.listed(day):
                futures[code] = moved(price, _move(moves, code, product_of(code), FUTURES))
                text = price_text(futures[code])
                events.append({"do": "settlement_price", "contract": code, "price": text})
        for product, value in indices.items():
            months = [
                c for c in futures if product_of(c) == product and c in market.listing.listed(day)
            ]
            indices[product] = moved(value, _move(moves, *months[:1], product, FUTURES))
            index, text = market.products[product].index, price_text(indices[product])
            events.append({"do": "index_value", "index": index, "value": text})
        for code, price in shares.items():
            if code in moves or SHARES in moves:
                shares[code] = moved(price, _move(moves, code, SHARES))
                text = price_text(shares[code])
                events.append({"do": "share_price", "code": code, "price": text})
        if curve:
            points = {tenor: percent(rate, sign="") for tenor, rate in curve.items()}
            events.append({"do": "yield_curve", "points": points})
        yield events
