"""Brings the files that a scenario names for its benchmark publishers into its plan."""

from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from datetime import date, timedelta
from typing import Any

from vnclear.errors import InputError, input_error
from vnclear.readers.notices import lines_of, warn
from vnclear.readers.steps import ExDate
from vnclear.readers.swapped_dates import swapped
from vnclear.readers.tables import TableFile
from vnclear.readers.text_files import settled_by
from vnclear.scenario.benchmarks import checks, slips
from vnclear.scenario.benchmarks.daily_limits import (
    listings_of,
    name_steps_beyond_limits,
    prices_given,
)
from vnclear.scenario.benchmarks.records import (
    read_companies,
    read_fixings,
    with_banks_days,
    with_holdings,
)
from vnclear.scenario.benchmarks.share_prices import (
    as_event,
    check_prices,
    ex_dates_of,
    without_past_actions_repeated,
)
from vnclear.scenario.benchmarks.tables import ACTIONS, DEALS, EVENT_TABLES, Row, read_events
from vnclear.scenario.holidays import banks_calendar, name_closed_days, whole_calendar
from vnclear.scenario.schema.events import EventError, EventReader, kind_of
from vnclear.scenario.schema.source import Source
from vnclear.scenario.script import Script
from vnclear.scenario.share_closes import read_share_closes
from vnclear_api.v1.instructions_pb2 import Instruction
from vnclear_services.benchmarks.valuation.records import TWO_WEEKS
from vnclear_services.market import value_types
from vnclear_services.market.clock import instant
from vnclear_services.market.contracts import is_contract, plain_code
from vnclear_services.market.reference import Market
from vnclear_services.market.settings.benchmark_setup import (
    BenchmarkSetup,
    VnfinLeadSetup,
    VniborSetup,
)
from vnclear_services.market.settings.setup import Setup
from vnclear_services.market.value_types import Code

# An event with one of these keys says for itself when it happened.
_SELF_DATED = {
    "interbank_deal": "confirmed",
    "bond_trade": "date",
    "provider_quote": "date",
    "holding_action": "ex_date",
    "holding_price": "date",
}
# The events that exports list day by day, and so may fill in for closed days.
_SERIES = (
    *("interbank_deal", "interbank_quote", "bond_trade", "bond_quote"),
    *("share_price", "provider_quote"),
)


@dataclass(frozen=True, kw_only=True)
class BenchmarkFiles:
    """What a scenario's `files.benchmarks` key holds."""

    vnibor_history: TableFile | None = None
    interbank_deals: TableFile | None = None
    interbank_quotes: TableFile | None = None
    bond_trades: TableFile | None = None
    bond_quotes: TableFile | None = None
    listings: TableFile | None = None
    companies: TableFile | None = None
    share_ticks: TableFile | None = None
    corporate_actions: TableFile | None = None
    # By fund.
    holdings: dict[Code, TableFile] = field(default_factory=dict)
    provider_quotes: TableFile | None = None
    events: TableFile | None = None


def read_event(reader: EventReader, row: Row) -> Instruction:
    try:
        return reader.read(row.fields)
    except EventError as error:
        raise input_error(str(error), row.path, row.line, error.key) from None


def purchases(rows: Iterable[Row], events: Iterable[Mapping[str, Any]] = ()) -> dict[str, int]:
    """Returns when a fund first deals in each code, by a file's rows or a scenario's own events."""
    found = [(row.time or 0, row.fields.get("code")) for row in rows if row.event in DEALS]
    for event in events:
        # An event without a good time is refused where the events are read.
        with suppress(ValueError):
            if event.get("do") in DEALS:
                found.append((value_types.time(str(event.get("at"))), event.get("code")))
    return {plain_code(str(code)): time for time, code in sorted(found, key=lambda each: -each[0])}


def known_ex_dates(files: BenchmarkFiles, source: Source) -> dict[str, list[ExDate]]:
    """Returns those of a scenario's own events and of its files, by code."""
    rows = read_events(files.events, source.folder) if files.events else []
    if files.corporate_actions:
        rows += EVENT_TABLES["corporate_actions"].read(files.corporate_actions, source.folder)
    return ex_dates_of(rows, source.tree.get("events") or ())


def held_codes(market: Market) -> set[str]:
    valuation = market.setup.benchmarks.valuation
    holdings = [each for fund in (valuation.funds if valuation else ()) for each in fund.holdings]
    return {plain_code(code) for each in holdings for code in (each.code, each.converts_to)}


def for_the_funds(action: Row) -> Row:
    return replace(action, fields=action.fields | {"do": "holding_action"})


def _check_amounts(rows: Sequence[Row], market: Market) -> None:
    given, thresholds = market.setup.benchmarks, dict[tuple[str, str], int]()
    if given.vnibor:
        thresholds["interbank_deal", "amount"] = given.vnibor.least_amount
    if given.bond_index:
        thresholds["bond_trade", "value"] = given.bond_index.least_trade
        thresholds["change_listing", "listed_amount"] = given.bond_index.least_listed_amount
    for (event, key), least in thresholds.items():
        # The size of a trade in a bond that only a fund holds does not matter.
        sized = [
            row
            for row in rows
            if row.event == event and (key == "amount" or row.fields.get("code") in market.bonds)
        ]
        for path in dict.fromkeys(row.path for row in sized):
            amounts = {row.line: int(row.fields.get(key, 0)) for row in sized if row.path == path}
            slips.check_amounts(amounts, least, path, key)


def _on_business_days(rows: Iterable[Row], setup: Setup) -> list[Row]:
    vnibor, kept, shut = setup.benchmarks.vnibor, [], dict[str, list[date]]()
    markets = whole_calendar(setup.calendar)
    banks = banks_calendar(setup.calendar, vnibor.make_up_days if vnibor else ())
    for row in rows:
        calendar = banks if row.event.startswith("interbank") else markets
        own_date = row.fields.get(_SELF_DATED.get(row.event, ""))
        day = date.fromisoformat(own_date[:10]) if own_date else row.day
        if row.event in _SERIES and not calendar.is_open(day):
            shut.setdefault(row.path.name, []).append(day)
        else:
            kept.append(row)
    for name, days in shut.items():
        name_closed_days(name, days)
    return kept


def add_rows(
    rows: Sequence[Row], market: Market, script: Script, bought: Mapping[str, int]
) -> None:
    """Adds the events that bear on the run. Market data outside its days is not an error."""
    setup, times, reader = market.setup, market.timetable, EventReader(market.setup)
    known = held_codes(market) | market.bonds.keys()
    rows = _on_business_days(rows, setup)
    _check_amounts(rows, market)
    for row in rows:
        if cause := checks.why_unheard(row.event, market):
            raise input_error(cause, row.path, row.line)
        instruction, is_self_dated = read_event(reader, row), _is_self_dated(row)
        if row.day > setup.end or (row.day < setup.start and not is_self_dated):
            continue
        is_action = row.event in ACTIONS and row.time is None
        day = market.calendar.shift(row.day, -1) if is_action else row.day
        time = instant(day, times.market_closes) if row.time is None else row.time
        if latest := kind_of(instruction).latest:
            time = min(time, instant(day, getattr(times, latest)))
        code, is_to_come = row.fields.get("code", ""), is_action and row.day >= setup.start
        if code in bought and code not in known and is_self_dated and not is_to_come:
            # The valuation takes a security's market data once a fund holds it.
            time = max(time, bought[code] + 1)
        script.add(max(time, instant(setup.start)), instruction, row.reference)


def _is_self_dated(row: Row) -> bool:
    return _SELF_DATED.get(row.event) in row.fields


def name_files_outside(rows: Iterable[Row], market: Market) -> None:
    """Names a file that the run cannot use. One day's file cannot show its order of dates."""
    first, end = market.setup.start - timedelta(days=TWO_WEEKS), market.setup.end
    files: dict[tuple[str, bool], set[date]] = {}
    for row in rows:
        files.setdefault((row.path.name, row.event in ACTIONS), set()).add(row.day)
    for (name, is_of_actions), days in files.items():
        if any(first <= day <= end for day in days):
            continue
        if any(first <= swapped(day) <= end for day in days):
            remedy = settled_by("dates", "month-first")
            warn(f"{name} has no row from {first} to {end}; if it puts the month first, {remedy}")
        elif min(days) > end and not is_of_actions:
            warn(f"{name} has no row up to {end}")


def name_events_outside(events: Sequence[Row], market: Market) -> None:
    start, end = market.setup.start, market.setup.end
    outside = (r for r in events if r.day > end or (r.day < start and not _is_self_dated(r)))
    if lines := [row.line for row in outside]:
        warn(f"{events[0].path.name}: {lines_of(lines)} left out, as not from {start} to {end}")


def _with_records(market: Market, files: BenchmarkFiles, source: Source) -> BenchmarkSetup:
    """A file of history or of companies is enough to start its publisher."""
    given, folder = market.setup.benchmarks, source.folder
    if files.vnibor_history:
        vnibor = given.vnibor or VniborSetup()
        rates = read_fixings(files.vnibor_history, folder)
        earlier = {day: row for day, row in rates.items() if day < market.setup.start}
        given = replace(given, vnibor=replace(vnibor, history=earlier | vnibor.history))
    if given.vnibor:
        vnibor = with_banks_days(given.vnibor, market.setup.calendar, "VNIBOR's history")
        given = replace(given, vnibor=vnibor)
    if files.companies:
        index = given.vnfin_lead or VnfinLeadSetup()
        listed = read_companies(files.companies, folder, index.least_trading_value)
        companies = [*index.companies, *listed]
        given = replace(given, vnfin_lead=replace(index, companies=companies))
    funds = given.valuation.funds if given.valuation else []
    for code in files.holdings:
        if all(fund.code != code for fund in funds):
            location = "files", "benchmarks", "holdings", code
            raise InputError(source.problem(location, "is not under `benchmarks.valuation.funds`"))
    if given.valuation:
        funds = with_holdings(funds, files.holdings, folder, market)
        given = replace(given, valuation=replace(given.valuation, funds=funds))
    return given


def add_benchmarks(
    setup: Setup, files: BenchmarkFiles, closes: TableFile | None, script: Script, source: Source
) -> Setup:
    """Checks the `benchmarks` key and reads its files; returns the setup with what they add.

    `closes` is the market's file of share prices, which may also price what only a fund holds.
    """
    setup = replace(setup, benchmarks=_with_records(Market(setup), files, source))
    market, events = Market(setup), source.tree.get("events") or []
    if faults := [*checks.check_settings(market), *checks.check_market(market, events)]:
        raise InputError(*(source.problem(location, cause) for location, cause in faults))
    rows = [
        row
        for name, table in EVENT_TABLES.items()
        if (file := getattr(files, name))
        for row in table.read(file, source.folder)
    ]
    listed = read_events(files.events, source.folder) if files.events else []
    name_files_outside(rows, market)
    name_events_outside(listed, market)
    bought = purchases(listed, events)
    held = held_codes(market) | bought.keys()
    listings = listings_of(market, [*(row.fields for row in listed), *events])
    codes = listings.keys() | (held - market.securities.keys() - {""})
    daily = _closes_of(codes, closes, market, source) if closes and codes else []
    if not any(file and file.allow_jumps for file in (closes, files.share_ticks)):
        prices = [*daily, *prices_given(market, source), *rows]
        ex_dates = ex_dates_of(rows + listed, events)
        name_steps_beyond_limits(prices, listings, ex_dates, setup, setup.start)
    rows += (row for row in daily if row.fields["code"] not in market.securities)
    rows = without_past_actions_repeated(rows, market.securities, market)
    rows = _of_the_market(rows, market, held)
    if files.share_ticks:
        ticks = [r for r in rows if r.event == "share_price" and setup.start <= r.day <= setup.end]
        openings = [(code, setup.start, each.price) for code, each in market.securities.items()]
        check_prices(ticks, files.share_ticks, ex_dates_of(rows + listed, events), openings)
    add_rows(rows + listed, market, script, bought)
    return setup


def _closes_of(codes: set[str], file: TableFile, market: Market, source: Source) -> list[Row]:
    calendar, path = whole_calendar(market.setup.calendar), file.under(source.folder)
    closes = read_share_closes(
        file, source.folder, calendar, is_wanted=lambda _, code: plain_code(code) in codes
    )
    return [as_event(close, path) for close in closes]


def _of_the_market(rows: Iterable[Row], market: Market, held: set[str]) -> list[Row]:
    """Files of shares may cover the whole market. A fund hears all that concerns its holdings."""
    kept = []
    for row in rows:
        code = row.fields.get("code")
        if row.event not in ("share_price", "corporate_action") or (
            code in market.securities and row.day >= market.setup.start
        ):
            kept.append(row)
        elif row.event == "corporate_action" and code in held:
            kept.append(for_the_funds(row))
        elif code not in market.securities and plain_code(str(code)) in held:
            close = {
                "code": plain_code(str(code)),
                "price": row.fields["price"],
                "date": str(row.day),
            }
            if row.is_trade or is_contract(close["code"]):
                kept.append(replace(row, fields={"do": "holding_price", **close}))
    return kept
