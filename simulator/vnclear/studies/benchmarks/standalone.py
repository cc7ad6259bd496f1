"""What each benchmark makes of a user's files: its setup, and the days to run."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from datetime import date, timedelta
from decimal import Decimal
from difflib import get_close_matches
from pathlib import Path
from string import digits
from typing import Any

from vnclear.errors import input_error
from vnclear.readers.cells import folded, tidy
from vnclear.readers.notices import warn
from vnclear.readers.sheets import sheets_of
from vnclear.readers.tables import TableFile, read_table
from vnclear.scenario.benchmarks import records, share_prices, slips
from vnclear.scenario.benchmarks.daily_limits import listings_of, name_steps_beyond_limits
from vnclear.scenario.benchmarks.files import (
    for_the_funds,
    held_codes,
    name_files_outside,
    purchases,
    read_event,
)
from vnclear.scenario.benchmarks.share_prices import ex_dates_of
from vnclear.scenario.benchmarks.tables import ACTIONS, Row
from vnclear.scenario.closes import DATE
from vnclear.scenario.files import FileEvents, curve_days
from vnclear.scenario.holidays import banks_calendar, name_closed_days
from vnclear.scenario.schema.events import EventReader
from vnclear.scenario.script import Script
from vnclear.studies.benchmarks.publications import with_parts
from vnclear.studies.benchmarks.publisher_runner import PublisherRunner, Results, read_settings
from vnclear.text.words import some_of
from vnclear_api.v1.instructions_pb2 import Instruction, YieldCurve
from vnclear_services.benchmarks.figures import rounded
from vnclear_services.benchmarks.valuation.records import TWO_WEEKS
from vnclear_services.benchmarks.vnibor import compounding
from vnclear_services.market.calendar import Calendar
from vnclear_services.market.clock import instant
from vnclear_services.market.reference import Market
from vnclear_services.market.settings.benchmark_words import TENOR_NAMES
from vnclear_services.market.settings.setup import CalendarSetup

Pairs = Mapping[str, str]


def vnibor(runner: PublisherRunner, pairs: Pairs) -> Results:
    """Starts after the history, or without one on the day of the first deal or quote."""
    settings = read_settings("vnibor", pairs)
    file = runner.files.get("history")
    settings = replace(
        settings, history=records.read_fixings(file, Path()) if file else settings.history
    )
    settings = records.with_banks_days(settings, runner.days_given, file.path if file else "")
    runner.calendar = banks_calendar(runner.days_given, settings.make_up_days)
    if file and (history := settings.history):
        last = max(history)
        if "ON" not in history[last] and any("ON" in rates for rates in history.values()):
            raise input_error(f"has no ON rate on its last day, {last}", file.path)
        if runner.rows and all(row.day <= last for row in runner.rows):
            raise input_error(
                f"runs to {last}, which leaves no day of the deals or quotes to fix", file.path
            )
        start = runner.next_business_day(last)
    elif runner.rows:
        start = min(row.day for row in runner.rows)
    else:
        raise input_error("there is no deal, quote or history to work from")
    return runner.run(runner.market(start, runner.last_day(start), settings))


def _curve_days(runner: PublisherRunner) -> list[date]:
    if not (file := runner.files.get("curve")):
        return []
    dated = replace(file, columns={k: v for k, v in file.columns.items() if k == DATE.name})
    if not (days := {day for _, (day,) in read_table(dated, (DATE,))}):
        raise input_error("has no rows", file.path)
    return sorted(curve_days(file, days, runner.calendar))


def _with_curve(runner: PublisherRunner, market: Market) -> Market:
    """Adds the curves of the run to the script, and the one before it to the setup."""
    if not (file := runner.files.get("curve")):
        return market
    opening = FileEvents(market, runner.script, Path()).yield_curve(file)
    return Market(replace(market.setup, yield_curve=opening))


def _with_past_listings(runner: PublisherRunner, market: Market) -> Market:
    """Gives each bond the amount of its last listing before the start, if it has one."""
    setup, reader, listed = market.setup, EventReader(market.setup), {}
    for row in sorted(runner.rows, key=lambda row: row.day):
        if row.event == "change_listing" and row.day < setup.start:
            change = read_event(reader, row).benchmark.change_listing
            listed[change.code] = change.listed_amount
    bonds = [replace(b, listed_amount=listed.get(b.code, b.listed_amount)) for b in setup.bonds]
    return Market(replace(setup, bonds=bonds))


def _without_other_issuers(rows: Sequence[Row], known: Sequence[str]) -> list[Row]:
    """The exchange's files list every issuer. A code like one of `known` is more likely a slip."""
    prefixes = {code.rstrip(digits) for code in known}
    others = {
        code
        for code in {row.fields["code"] for row in rows}
        if code[-4:].isdigit() and code.rstrip(digits) not in prefixes
        if not get_close_matches(code, known, cutoff=0.8)
    }
    if others:
        warn(f"the rows of {some_of(sorted(others))} are left out, as not among the bonds")
    return [row for row in rows if row.fields["code"] not in others]


def bond_index(runner: PublisherRunner, pairs: Pairs, base_date: date | None) -> Results:
    settings = read_settings("bond_index", pairs)
    terms = records.read_bonds(runner.files["bonds"], settings.least_listed_amount)
    settings = replace(settings, bonds={bond.code: more for bond, more in terms})
    runner.rows = _without_other_issuers(runner.rows, list(settings.bonds))
    days, file = _curve_days(runner), runner.files["curve"]
    start, bonds = base_date or days[0], [bond for bond, _ in terms]
    if start < days[0]:
        raise input_error(f"is before the first curve, {days[0]}", key="--base-date")
    market = runner.market(start, runner.last_day(start, days[-1]), settings, bonds=bonds)
    market = _with_curve(runner, _with_past_listings(runner, market))
    # The index opens with the base date's own curve, which may be the file's first.
    morrow = Market(replace(market.setup, start=runner.next_business_day(start)))
    opening = market.setup.yield_curve or FileEvents(morrow, Script(), Path()).yield_curve(file)
    return runner.run(Market(replace(market.setup, yield_curve=opening)))


def _check_ticks(runner: PublisherRunner, codes: set[str], closes: list[Row], unit: int) -> None:
    if file := runner.files.get("share_ticks"):
        others = [row for row in runner.rows if row.event != "share_price"]
        ticks = [r for r in runner.rows if r.event == "share_price" and r.fields["code"] in codes]
        ticks = share_prices.in_unit_of_closes(ticks, closes, unit)
        share_prices.check_prices(ticks, file, ex_dates_of(others + runner.events))
        runner.rows = ticks + others


def _check_limits(runner: PublisherRunner, closes: list[Row], market: Market, first: date) -> None:
    if closes and not runner.files["prices"].allow_jumps:
        listings = listings_of(market, (row.fields for row in runner.events))
        ex_dates = ex_dates_of(runner.rows + runner.events)
        name_steps_beyond_limits(closes + runner.rows, listings, ex_dates, market.setup, first)


def _name_shares_gaps(closes: Sequence[Row], file: TableFile, start: date) -> None:
    """Names the days on which one share has no row, after its first, though others have."""
    days: dict[str, set[date]] = {}
    for row in closes:
        days.setdefault(row.fields["code"], set()).add(row.day)
    priced = {row.day for row in closes if row.day >= start}
    for code, own in days.items():
        first = min(own)
        if gaps := sorted(day for day in priced - own if day > first):
            warn(f"{file.path} has no price of {code} for {some_of(gaps, 3)}; the last one stands")


def vnfin_lead(runner: PublisherRunner, pairs: Pairs, base_date: date | None, unit: int) -> Results:
    settings = read_settings("vnfin_lead", pairs, intraday="share_ticks" in runner.files)
    least, file = settings.least_trading_value, runner.files["prices"]
    companies = records.read_companies(runner.files["companies"], Path(), least)
    codes = {company.code for company in companies}
    closes = [
        r
        for r in share_prices.read_share_prices(file, runner.calendar, unit)
        if r.fields["code"] in codes
    ]
    share_prices.check_prices(closes, file, ex_dates_of(runner.rows + runner.events))
    if not closes:
        raise input_error("has no price of any of the companies", file.path)
    if unpriced := sorted(codes - {row.fields["code"] for row in closes}):
        warn(f"{file.path} has no price of {some_of(unpriced)}, which so cannot be in the index")
    share_prices.check_values(closes)
    values = {row.line: int(row.fields.get("value", 0)) for row in closes}
    # A thin share's day may really be worth less than a million dong.
    if 100 * max(values.values()) < least:
        slips.check_amounts(values, least, Path(file.path), "value")
    _check_ticks(runner, codes, closes, unit)
    base_date = base_date or closes[0].day
    if all(row.day != base_date for row in closes):
        raise input_error(f"{file.path} has no prices for {base_date}", key="--base-date")
    start, end = runner.next_business_day(base_date), runner.last_day(closes[-1].day)
    if end < start:
        raise input_error(f"has no prices after the base date, {base_date}", file.path)
    has_volumes = any(row.fields.keys() & {"volume", "value"} for row in closes)
    if not has_volumes and not any(c.trading_value or c.liquidity_weight for c in companies):
        cause = "needs a volume or value column, or the companies a trading_value"
        raise input_error(cause, file.path)
    market = runner.market(start, end, replace(settings, companies=companies))
    priced = {row.day for row in closes}
    if gaps := [day for day in market.calendar.days(start, closes[-1].day) if day not in priced]:
        warn(f"{file.path} has no prices for {some_of(gaps)}; the last ones stand")
    _name_shares_gaps(closes, file, start)
    _check_limits(runner, closes, market, start)
    # An action of a closed day after the base date is not in that date's close.
    rows = [
        replace(row, day=start) if row.event in ACTIONS and base_date < row.day < start else row
        for row in runner.rows
    ]
    runner.rows = share_prices.without_past_actions_repeated(rows, codes, market)
    runner.add_closes(closes, market)
    results = runner.run(market)
    # On a day without ticks, every five-second value would only repeat the last close.
    ticked = {str(row.day) for row in runner.rows if row.time is not None}
    shown = [r for r in results.publications if r["flag"] != "intraday" or r["date"] in ticked]
    return replace(results, publications=shown)


def valuation(
    runner: PublisherRunner, pairs: Pairs, fund: Mapping[str, Any], days: Sequence[date], unit: int
) -> Results:
    """The holdings are those of the first valuation day."""
    settings = read_settings("valuation", pairs, funds=[fund])
    file, curves = runner.files.get("prices"), _curve_days(runner)
    closes = share_prices.read_share_prices(file, runner.calendar, unit) if file else []
    if not days:
        traded = [row.day for row in runner.rows + closes if row.event != "corporate_action"]
        if not curves + traded:
            raise input_error("is required when no file has market data", key="--on")
        days = [runner.next_business_day(max(curves + traded))]
    market = _with_earlier_curves(runner, runner.market(min(days), max(days), settings), curves)
    dated = replace(settings.funds[0], dates=sorted(days))
    funds = records.with_holdings([dated], {dated.code: runner.files["holdings"]}, Path(), market)
    benchmarks = replace(market.setup.benchmarks, valuation=replace(settings, funds=funds))
    market = Market(replace(market.setup, benchmarks=benchmarks))
    # The files may cover the whole market.
    held = held_codes(market) | purchases(runner.events).keys()
    _name_unused_files(runner.rows + closes, held)
    _name_recent_actions(runner.rows, held, min(days))
    name_files_outside(closes, market)
    closes = [row for row in closes if row.fields["code"] in held and row.day < max(days)]
    if file:
        # No ladder looks back further than three months.
        first = min(days) - timedelta(days=100)
        recent = (row for row in closes if row.day >= first)
        share_prices.check_prices(recent, file, ex_dates_of(runner.rows + runner.events))
        _check_limits(runner, closes, market, first)
    runner.add_closes(closes, market)
    runner.rows = [
        for_the_funds(row) if row.event == "corporate_action" and row.day < min(days) else row
        for row in share_prices.with_quotes_in_dong(runner.rows, unit)
        if row.fields["code"] in held
    ]
    results = runner.run(market)
    return replace(results, publications=[with_parts(row) for row in results.publications])


def _name_recent_actions(rows: Sequence[Row], held: set[str], first: date) -> None:
    """New shares reach an account weeks after the ex-date, so a statement may still lack them."""
    for row in rows:
        adds_shares = row.fields.keys() & {"stock_dividend", "bonus_shares", "rights", "split"}
        if adds_shares and row.fields["code"] in held and 0 < (first - row.day).days <= TWO_WEEKS:
            warn(
                f"{row.reference}: {row.fields['code']} went ex on {row.day}, before the first "
                "valuation day, so the holding's quantity is taken to include any new shares"
            )


def _name_unused_files(rows: Sequence[Row], held: set[str]) -> None:
    used = {row.path for row in rows if row.fields["code"] in held}
    for path in sorted({row.path for row in rows} - used):
        warn(f"{path.name} has no row for any of the holdings")


def _with_earlier_curves(runner: PublisherRunner, market: Market, days: list[date]) -> Market:
    """A valuation sees the curves before its day, and needs to know how old the first one is."""
    setup, eve = market.setup, market.setup.end - timedelta(days=1)
    if not days:
        return market
    if days[0] > eve:
        warn(f"{runner.files['curve'].path} has no curve before {setup.end}")
        return market
    opening = _with_curve(runner, Market(replace(setup, end=eve))).setup.yield_curve
    if opening:
        points = {tenor: f"{(100 * rate).normalize():f}%" for tenor, rate in opening.items()}
        time = instant(max(day for day in days if day < setup.start))
        runner.script.add(time, Instruction(yield_curve=YieldCurve(points=points)), "the curve")
    return market


def _only_other_header(file: TableFile) -> tuple[str, ...]:
    """A file of two columns may call its rate anything: SOFR, IUDSOIA."""
    names = records.RATE_DATE.name, *records.RATE_DATE.aliases, *file.columns.values()
    dates = set(map(folded, names))
    for sheet in sheets_of(file):
        for _, row in sheet.top:
            cells = [text for cell in row if (text := tidy(cell))]
            others = [cell for cell in cells if folded(cell) not in dates]
            if len(cells) == 2 and len(others) == 1:
                return (others[0],)
    return ()


def _on_business_days(
    rates: Mapping[date, Decimal], file: TableFile, given: CalendarSetup, day_count: int
) -> dict[date, Decimal]:
    """Leaves out weekends, and Vietnam's holidays unless the rates are another market's.

    They are if their year is not of 365 days, or if they move on one of those holidays.
    """
    calendar, ours = banks_calendar(given), banks_calendar(CalendarSetup(open=given.open))
    is_foreign = day_count != 365 or any(
        day.weekday() < 5 and not ours.is_open(day) and rates[day] not in (before, after)
        for before, day, after in zip(
            rates.values(), list(rates)[1:], list(rates.values())[2:], strict=False
        )
    )
    if is_foreign:
        calendar = Calendar(given.closed, given.open)
    shut = {day for day in rates if not calendar.is_open(day)}
    name_closed_days(file.path, shut)
    if is_foreign and shut and not given.closed:
        warn(f"{file.path}: if its own holidays are filled in too, name each with --closed")
    return {day: rate for day, rate in rates.items() if day not in shut}


def compound(
    file: TableFile,
    column: str,
    base_date: date,
    base_value: Decimal,
    day_count: int,
    calendar: CalendarSetup,
) -> list[dict[str, str]]:
    names = ("lãi suất", "ON", *TENOR_NAMES["ON"])
    aliases = () if column else (*names, *_only_other_header(file))
    rates = records.read_overnight_rates(file, column or "rate", aliases)
    if base_date not in rates:
        cause = (
            f"{file.path} has no rate for {base_date}; it runs from {min(rates)} to {max(rates)}"
        )
        raise input_error(cause, key="--base-date")
    if base_date not in (rates := _on_business_days(rates, file, calendar, day_count)):
        raise input_error(f"{base_date} is not a business day", key="--base-date")
    index = compounding.compound(rates, base_date, base_value, day_count)
    return [
        {"date": str(day), "index": f"{rounded(value, compounding.DECIMALS):f}"}
        for day, value in index.items()
    ]
