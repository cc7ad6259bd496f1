"""What each benchmark makes of a user's files: its setup, and the days to run."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from datetime import date
from decimal import Decimal
from functools import partial
from pathlib import Path
from typing import Any

from vnclear.benchmarks.publisher_runner import PublisherRunner, Results, read_settings
from vnclear.errors import input_error
from vnclear.scenario.benchmarks.files import read_companies, read_event, read_holdings
from vnclear.scenario.benchmarks.tables import (
    TENOR_NAMES,
    read_rates,
    read_records,
    read_share_prices,
)
from vnclear.scenario.files import DATE, FileEvents
from vnclear.scenario.readers.cells import folded, tidy
from vnclear.scenario.readers.sheets import sheets_of
from vnclear.scenario.readers.tables import TableFile, check_unit, read_table
from vnclear.scenario.schema.events import EventReader
from vnclear.scenario.script import Script
from vnclear_services.benchmarks.figures import rounded
from vnclear_services.benchmarks.vnibor import compounding
from vnclear_services.market.benchmark_setup import IndexedBond
from vnclear_services.market.bond_setup import BondSetup
from vnclear_services.market.reference import Market

Pairs = Mapping[str, str]


def vnibor(runner: PublisherRunner, pairs: Pairs) -> Results:
    """Starts after the history, or without one on the day of the first deal or quote."""
    settings = read_settings("vnibor", pairs)
    if file := runner.files.get("history"):
        history = read_rates(file, Path(), TENOR_NAMES, optional=True)
        last = max(history)
        if "ON" not in history[last] and any("ON" in rates for rates in history.values()):
            raise input_error(f"has no ON rate on its last day, {last}", file.path)
        if runner.rows and all(row.day <= last for row in runner.rows):
            raise input_error(
                f"runs to {last}, which leaves no day of the deals or quotes to fix", file.path
            )
        settings, start = replace(settings, history=history), runner.next_business_day(last)
    elif runner.rows:
        start = min(row.day for row in runner.rows)
    else:
        raise input_error("there is no deal, quote or history to work from")
    return runner.run(runner.market(start, runner.last_day(start), settings))


def _curve_days(runner: PublisherRunner) -> list[date]:
    if not (file := runner.files.get("curve")):
        return []
    if not (days := sorted(day for _, (day,) in read_table(file, (DATE,)))):
        raise input_error("has no rows", file.path)
    return days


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
        if row.fields["do"] == "change_listing" and row.day < setup.start:
            change = read_event(reader, row).benchmark.change_listing
            listed[change.code] = change.listed_amount
    bonds = [replace(b, listed_amount=listed.get(b.code, b.listed_amount)) for b in setup.bonds]
    return Market(replace(setup, bonds=bonds))


def bond_index(runner: PublisherRunner, pairs: Pairs, base_date: date | None) -> Results:
    records = [
        row for _, row in read_records(runner.files["bonds"], Path(), BondSetup, IndexedBond)
    ]
    if not records:
        raise input_error("has no rows", runner.files["bonds"].path)
    if all(bond.listed_amount is None for bond, _ in records):
        raise input_error("no bond has one", runner.files["bonds"].path, key="listed_amount")
    settings = read_settings("bond_index", pairs)
    settings = replace(settings, bonds={bond.code: more for bond, more in records})
    days, file = _curve_days(runner), runner.files["curve"]
    start, bonds = base_date or days[0], [bond for bond, _ in records]
    if start < days[0]:
        raise input_error(f"is before the first curve, {days[0]}", key="--base-date")
    market = runner.market(start, runner.last_day(start, days[-1]), settings, bonds=bonds)
    market = _with_curve(runner, _with_past_listings(runner, market))
    # The index opens with the base date's own curve, which may be the file's first.
    morrow = Market(replace(market.setup, start=runner.next_business_day(start)))
    opening = market.setup.yield_curve or FileEvents(morrow, Script(), Path()).yield_curve(file)
    return runner.run(Market(replace(market.setup, yield_curve=opening)))


def vnfin_lead(runner: PublisherRunner, pairs: Pairs, base_date: date | None, unit: int) -> Results:
    companies, file = read_companies(runner.files["companies"], Path()), runner.files["prices"]
    settings = read_settings("vnfin_lead", pairs, intraday="share_ticks" in runner.files)
    codes = {company.code for company in companies}
    closes = [row for row in read_share_prices(file, unit) if row.fields["code"] in codes]
    if not closes:
        raise input_error("has no price of any of the companies", file.path)
    base_date = base_date or closes[0].day
    if all(row.day != base_date for row in closes):
        raise input_error(f"{file.path} has no prices for {base_date}", key="--base-date")
    start, end = runner.next_business_day(base_date), runner.last_day(closes[-1].day)
    if end < start:
        raise input_error(f"has no prices after the base date, {base_date}", file.path)
    has_volumes = any(row.fields.keys() & {"volume", "value"} for row in closes)
    if not has_volumes and not any(company.trading_value for company in companies):
        cause = "needs a volume or value column, or the companies a trading_value"
        raise input_error(cause, file.path)
    market = runner.market(start, end, replace(settings, companies=companies))
    runner.add_closes(closes, market)
    results = runner.run(market)
    # On a day without ticks, every five-second value would only repeat the last close.
    ticked = {str(row.day) for row in runner.rows if row.time is not None}
    rows = [r for r in results.publications if r["flag"] != "intraday" or r["date"] in ticked]
    return replace(results, publications=rows)


def valuation(
    runner: PublisherRunner, pairs: Pairs, fund: Mapping[str, Any], days: Sequence[date], unit: int
) -> Results:
    """The holdings are those of the first valuation day."""
    settings = read_settings("valuation", pairs, funds=[fund])
    closes = read_share_prices(runner.files["prices"], unit) if "prices" in runner.files else []
    if not days:
        if not (
            known := [
                *_curve_days(runner),
                *(
                    row.day
                    for row in runner.rows + closes
                    if row.fields["do"] != "corporate_action"
                ),
            ]
        ):
            raise input_error("is required when no file has market data", key="--on")
        days = [runner.next_business_day(max(known))]
    market = _with_curve(runner, runner.market(min(days), max(days), settings))
    holdings = read_holdings(runner.files["holdings"], Path(), market)
    # The files may cover the whole market.
    held = {code for holding in holdings for code in (holding.code, holding.converts_to)}
    runner.rows = [row for row in runner.rows if row.fields["code"] in held]
    runner.add_closes((row for row in closes if row.fields["code"] in held), market)
    runner.add_past_actions(market)
    funds = [replace(settings.funds[0], holdings=holdings, dates=sorted(days))]
    benchmarks = replace(market.setup.benchmarks, valuation=replace(settings, funds=funds))
    return runner.run(Market(replace(market.setup, benchmarks=benchmarks)))


def _only_other_header(file: TableFile) -> tuple[str, ...]:
    """A file of two columns may call its rate anything: SOFR, IUDSOIA."""
    dates = {
        folded(name) for name in (DATE.name, *DATE.aliases, "observation date", "effective date")
    }
    for sheet in sheets_of(Path(file.path), file.encoding, file.sheet):
        for _, row in sheet.top:
            cells = [text for cell in row if (text := tidy(cell))]
            others = [cell for cell in cells if folded(cell) not in dates]
            if len(cells) == 2 and len(others) == 1:
                return (others[0],)
    return ()


def compound(
    file: TableFile,
    column: str,
    base_date: date,
    base_value: Decimal,
    day_count: int,
    allow_jumps: bool,
) -> list[dict[str, str]]:
    names = ("lãi suất", "ON", *TENOR_NAMES["ON"])
    headers = {column: ()} if column else {"rate": (*names, *_only_other_header(file))}
    check = (lambda *_: None) if allow_jumps else partial(check_unit, option="--allow-jumps")
    found = read_rates(file, Path(), headers, optional=False, check=check)
    rates = {day: row[column or "rate"] for day, row in found.items()}
    if base_date not in rates:
        cause = (
            f"{file.path} has no rate for {base_date}; it runs from {min(rates)} to {max(rates)}"
        )
        raise input_error(cause, key="--base-date")
    index = compounding.compound(rates, base_date, base_value, day_count)
    return [
        {"date": str(day), "index": f"{rounded(value, compounding.DECIMALS):f}"}
        for day, value in index.items()
    ]
