"""What must hold of a scenario's `benchmarks` key."""

from collections.abc import Iterator
from datetime import date
from typing import Any

from vnclear.errors import nearest
from vnclear.readers.notices import warn
from vnclear.scenario.holidays import banks_calendar
from vnclear.scenario.schema.events import kinds
from vnclear.scenario.schema.source import Location
from vnclear.text.words import some_of
from vnclear_services.benchmarks.valuation.lots import opening_faults
from vnclear_services.benchmarks.valuation.providers import provider_named
from vnclear_services.benchmarks.vnibor.deals import CLOSES
from vnclear_services.market.reference import Market
from vnclear_services.market.settings.benchmark_setup import (
    BondIndexSetup,
    FundSetup,
    ValuationSetup,
    VniborSetup,
)
from vnclear_services.market.settings.bond_setup import schedule_faults

Faults = Iterator[tuple[Location, str]]


def _repeats(records: list[Any], *location: str | int) -> Faults:
    codes = [record.code for record in records]
    for place, code in enumerate(codes):
        if code in codes[:place]:
            yield (*location, place, "code"), f"{code} is already in use"


def _vnibor(settings: VniborSetup, market: Market) -> Faults:
    start = market.setup.start
    overnight = [day for day, rates in settings.history.items() if "ON" in rates]
    eve = market.calendar.shift(start, -1)
    if max(settings.history, default=eve) >= start:
        yield ("history",), f"must end before the start, {start}"
    if max(overnight, default=eve) < eve:
        yield ("history",), f"has no ON rate for {eve}, the business day before the start"
    if settings.base_date and settings.base_date < start and settings.base_date not in overnight:
        yield ("base_date",), "is before the start, and the history has no ON rate for it"
    if settings.publication < CLOSES:
        yield ("publication",), "must not be before 15:00"
    if overnight:
        _name_gaps(settings, set(overnight), market)


def _name_gaps(settings: VniborSetup, overnight: set[date], market: Market) -> None:
    """The history may reach back beyond the market's own calendar."""
    calendar = banks_calendar(market.setup.calendar, settings.make_up_days)
    first, last = (
        settings.base_date or min(settings.history),
        calendar.shift(market.setup.start, -1),
    )
    if gaps := [day for day in calendar.days(first, last) if day not in overnight]:
        warn(
            f"VNIBOR's history has no ON rate for {some_of(gaps)}; "
            "the index bridges a gap at the rate before it"
        )


def _bond_index(settings: BondIndexSetup, market: Market) -> Faults:
    if not market.setup.yield_curve:
        yield (), "needs `yield_curve`, or a row before the start in `files.yield_curve`"
    if settings.publication < market.timetable.prices_fixed:
        yield ("publication",), "must not be before the timetable's prices_fixed"
    for code in settings.bonds:
        if code not in market.bonds:
            yield ("bonds", code), "is not under `bonds`"


def _valuation(settings: ValuationSetup, market: Market) -> Faults:
    setup = market.setup
    if not settings.funds:
        yield ("funds",), "needs at least one fund"
    yield from _repeats(settings.funds, "funds")
    for provider in settings.curve_spreads:
        if provider not in settings.providers:
            yield ("curve_spreads", provider), "is not among `providers`"
    for place, fund in enumerate(settings.funds):
        for provider in fund.related_providers:
            if provider_named(provider, settings.providers) not in settings.providers:
                hint = nearest(provider.upper(), settings.providers)
                yield ("funds", place, "related_providers"), f"no provider {provider!r}; {hint}"
        if not all(setup.start <= day <= setup.end for day in fund.dates):
            yield ("funds", place, "dates"), f"must be from {setup.start} to {setup.end}"
    for place, line, key, cause in opening_faults(settings.funds, market, setup.start):
        yield ("funds", place, "holdings", line, key), cause


def check_settings(market: Market) -> Faults:
    """The checks that hold with or without a market around the publisher."""
    given, found = market.setup.benchmarks, dict[str, Faults]()
    if given.vnibor:
        found["vnibor"] = _vnibor(given.vnibor, market)
    if given.bond_index:
        found["bond_index"] = _bond_index(given.bond_index, market)
    if given.vnfin_lead:
        found["vnfin_lead"] = _repeats(given.vnfin_lead.companies, "companies")
        if not given.vnfin_lead.companies:
            yield ("benchmarks", "vnfin_lead", "companies"), "needs at least one company"
    if given.valuation:
        found["valuation"] = _valuation(given.valuation, market)
    for role, faults in found.items():
        yield from ((("benchmarks", role, *location), cause) for location, cause in faults)


def check_market(market: Market, events: list[Any]) -> Faults:
    """Share prices reach only what is under `securities`, and events only a publisher in use."""
    given, shares = market.setup.benchmarks, list[tuple[Location, str]]()
    for place, terms in enumerate(market.setup.bonds):
        for key, cause in schedule_faults(terms.bond()):
            yield ("bonds", place, key), cause
    for place, company in enumerate(given.vnfin_lead.companies if given.vnfin_lead else ()):
        shares.append((("vnfin_lead", "companies", place, "code"), company.code))
    for place, fund in enumerate(given.valuation.funds if given.valuation else ()):
        for line, holding in enumerate(fund.holdings):
            code = holding.code if holding.kind == "listed_share" else holding.converts_to
            shares.append((("valuation", "funds", place, "holdings", line), code))
    for location, code in shares:
        if code and code not in market.securities:
            yield ("benchmarks", *location), f"{code} is not under `securities`"
    for place, event in enumerate(events):
        if cause := why_unheard(str(event.get("do")), market):
            yield ("events", place, "do"), cause
    _name_delivery_prices(given.valuation.funds if given.valuation else [], events)


def _name_delivery_prices(funds: list[FundSetup], events: list[Any]) -> None:
    priced = {str(event.get("code")) for event in events if event.get("do") == "bond_price"}
    if codes := sorted(priced & {lot.code for fund in funds for lot in fund.holdings}):
        warn(f"the bond_price of {some_of(codes)} does not value a fund; a holding_price does")


def why_unheard(name: str, market: Market) -> str:
    kind, in_use = kinds().get(name), market.setup.benchmarks.publishers()
    if kind and kind.path[0] == "benchmark" and not in_use.keys() & set(kind.to):
        return f"{name} needs {' or '.join(f'`benchmarks.{role}`' for role in kind.to)}"
    return ""
