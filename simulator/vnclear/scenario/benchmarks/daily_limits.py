"""Warns of a price that lies beyond its exchange's daily limit."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from datetime import date
from decimal import Decimal
from itertools import groupby
from pathlib import Path
from typing import Any, NamedTuple

from vnclear.readers.notices import warn
from vnclear.readers.steps import ExDate
from vnclear.scenario.benchmarks.tables import DEALS, Row
from vnclear.scenario.holidays import whole_calendar
from vnclear.scenario.schema.source import Source
from vnclear.text.words import some_of
from vnclear_services.market import value_types
from vnclear_services.market.calendar import Calendar
from vnclear_services.market.clock import NEVER, day_of
from vnclear_services.market.contracts import is_contract, plain_code
from vnclear_services.market.reference import Market
from vnclear_services.market.settings.setup import Setup
from vnclear_services.market.shares.prices import DAILY_LIMITS, is_within_limits, tick


class Listing(NamedTuple):
    # Empty where only the prices' own rows can tell.
    exchange: str = ""
    # Before its first day there, it may have traded anywhere.
    since: date | None = None
    # A future's own limit, in percent.
    band: Decimal | None = None


def listings_of(market: Market, events: Iterable[Mapping[str, Any]]) -> dict[str, Listing]:
    """Returns the listed shares and futures that a publisher follows, or that `events` trade."""
    given = market.setup.benchmarks
    kinds = [(str(e.get("code")), e.get("kind")) for e in events if e.get("do") in DEALS]
    for lot in (
        h for fund in (given.valuation.funds if given.valuation else ()) for h in fund.holdings
    ):
        kinds += [(lot.code, lot.kind), (lot.converts_to, "listed_share")]
    exchanges = {code: security.exchange for code, security in market.securities.items()}
    listings = {
        code: Listing(exchanges.get(code, ""))
        for code, kind in kinds
        if code in exchanges or (code and kind == "listed_share")
    }
    for code in (plain_code(code) for code, _ in kinds if is_contract(code)):
        # A contract that is at fault is refused where the holdings are read.
        with suppress(KeyError, ValueError):
            band = 100 * market.listing.contract(code).product.price_band
            listings[code] = Listing("HNX", band=band.normalize())
    for company in given.vnfin_lead.companies if given.vnfin_lead else ():
        exchange = "HOSE" if company.listed_on else exchanges.get(company.code, "")
        listings[company.code] = Listing(exchange, company.listed_on)
    return listings


def prices_given(market: Market, source: Source) -> Iterator[Row]:
    """Yields the prices that a scenario writes out: those of `securities`, and of its events."""
    path, eve = Path(source.name), market.calendar.shift(market.setup.start, -1)
    for code, security in market.securities.items():
        yield Row(path, 0, eve, None, {"do": "share_price", "code": code, "price": security.price})
    for place, event in enumerate(source.tree.get("events") or ()):
        # An event that is at fault is refused where the events are read.
        with suppress(ValueError):
            if event.get("do") == "share_price":
                time = value_types.time(str(event.get("at")))
                price = value_types.price(str(event.get("price")))
                fields = event | {"code": str(event.get("code")), "price": price}
                yield Row(path, source.line(("events", place)), day_of(time), time, fields)


def _exchange(row: Row, listing: Listing) -> str:
    if listing.since and row.day < listing.since:
        return row.exchange or "UPCOM"
    return listing.exchange or row.exchange or "HOSE"


def _steps(rows: Sequence[Row]) -> Iterator[tuple[Row, Row]]:
    """Yields each price with the close of the last day before it that had a trade."""
    close = None
    for _, of_the_day in groupby(rows, key=lambda row: row.day):
        prices = list(of_the_day)
        if close:
            yield from ((close, row) for row in prices)
        close = prices[-1]


def _excess(
    close: Row, row: Row, listing: Listing, ex_dates: Sequence[ExDate], calendar: Calendar
) -> str:
    """Describes a step that is beyond the limits of the sessions that it spans. Otherwise ""."""
    reference, price = Decimal(close.fields["price"]), Decimal(row.fields["price"])
    actions = [adjust for day, adjust in ex_dates if close.day < day <= row.day]
    for adjust in actions:
        if adjust is None:
            return ""
        reference = adjust(reference)
    exchange = _exchange(row, listing)
    usual, first = (listing.band, listing.band) if listing.band else DAILY_LIMITS[exchange]
    limits = [usual for day in calendar.days(close.day, row.day) if day > close.day] or [usual]
    if exchange != _exchange(close, listing):
        limits[0] = first
    step = 0 if listing.band else tick(reference, exchange)
    if is_within_limits(price, reference, limits, step, bool(actions)):
        return ""
    span = f" in {len(limits)} sessions" * (len(limits) > 1) + " net of its action" * bool(actions)
    move = f"{price / reference - 1:+.1%}{span} on {row.day}"
    return f"{move} ({row.reference}; {exchange} allows {Decimal(limits[0]):f}% a day)"


def name_steps_beyond_limits(
    prices: Iterable[Row],
    listings: Mapping[str, Listing],
    ex_dates: Mapping[str, Sequence[ExDate]],
    setup: Setup,
    first: date,
) -> None:
    """Warns once for each share in `listings`, of its prices from `first` to the run's end."""
    calendar = whole_calendar(setup.calendar)
    series: dict[str, list[Row]] = {}
    for row in sorted(prices, key=lambda row: (row.day, row.time or NEVER)):
        is_price = row.event == "share_price" and row.fields["code"] in listings
        counts = is_price and (row.is_trade or is_contract(row.fields["code"]))
        if counts and calendar.is_open(row.day) and row.day <= setup.end:
            series.setdefault(row.fields["code"], []).append(row)
    for code, rows in series.items():
        listing, steps = listings[code], dict[date, str]()
        for close, row in _steps(rows):
            excess = _excess(close, row, listing, ex_dates.get(code, ()), calendar)
            if excess and row.day >= first:
                steps.setdefault(row.day, excess)
        if steps:
            is_assumed = not (listing.exchange or rows[-1].exchange)
            warn(
                f"{code} moves beyond the daily limit: {some_of(list(steps.values()), 3)}; check "
                "the price"
                + ", and whether a corporate action is missing" * (not listing.band)
                + ", or name another exchange in the prices' column `exchange`" * is_assumed
            )
