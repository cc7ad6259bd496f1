"""Brings the files that a scenario names for its benchmark publishers into its plan."""

from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from decimal import Decimal
from pathlib import Path

from vnclear.errors import InputError, input_error
from vnclear.scenario.benchmarks import checks
from vnclear.scenario.benchmarks.tables import (
    EVENT_TABLES,
    TENOR_NAMES,
    Row,
    read_events,
    read_rates,
    read_records,
)
from vnclear.scenario.readers.tables import TableFile
from vnclear.scenario.schema.events import EventError, EventReader, kind_of
from vnclear.scenario.schema.source import Source
from vnclear.scenario.script import Script
from vnclear_api.v1.instructions_pb2 import Instruction
from vnclear_services.market.benchmark_setup import (
    BenchmarkSetup,
    CompanySetup,
    HoldingSetup,
    VnfinLeadSetup,
    VniborSetup,
)
from vnclear_services.market.clock import instant
from vnclear_services.market.reference import Market
from vnclear_services.market.setup import Setup
from vnclear_services.market.value_types import Code

# An event with one of these keys says for itself when it happened.
_SELF_DATED = {"interbank_deal": "confirmed", "bond_trade": "date", "provider_quote": "date"}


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


def read_companies(file: TableFile, folder: Path) -> list[CompanySetup]:
    companies = [company for _, (company,) in read_records(file, folder, CompanySetup)]
    if not companies:
        raise input_error("has no rows", folder / file.path)
    if all(company.free_float <= Decimal("0.01") for company in companies):
        cause = "is at most 1% in every row; write it in percent, such as 45 or 45%"
        raise input_error(cause, folder / file.path, key="free_float")
    return companies


def read_holdings(file: TableFile, folder: Path, market: Market) -> list[HoldingSetup]:
    holdings = []
    for line, (holding,) in read_records(file, folder, HoldingSetup, lots=True):
        for key, cause in checks.holding_faults(holding, market):
            raise input_error(cause, folder / file.path, line, key)
        holdings.append(holding)
    return holdings


def read_event(reader: EventReader, row: Row) -> Instruction:
    try:
        return reader.read(row.fields)
    except EventError as error:
        raise input_error(str(error), row.path, row.line, error.key) from None


def add_rows(rows: Iterable[Row], market: Market, script: Script) -> None:
    """Adds the events that bear on the run. Market data outside its days is not an error."""
    setup, times, reader = market.setup, market.timetable, EventReader(market.setup)
    for row in rows:
        name = row.fields["do"]
        if cause := checks.why_unheard(name, market):
            raise input_error(cause, row.path, row.line)
        instruction = read_event(reader, row)
        if row.day > setup.end or (
            row.day < setup.start and _SELF_DATED.get(name) not in row.fields
        ):
            continue
        day = market.calendar.shift(row.day, -1) if name == "corporate_action" else row.day
        time = instant(day, times.market_closes) if row.time is None else row.time
        if latest := kind_of(instruction).latest:
            time = min(time, instant(day, getattr(times, latest)))
        script.add(max(time, instant(setup.start)), instruction, row.reference)


def _with_records(market: Market, files: BenchmarkFiles, source: Source) -> BenchmarkSetup:
    """A file of history or of companies is enough to start its publisher."""
    given, folder = market.setup.benchmarks, source.folder
    if files.vnibor_history:
        vnibor = given.vnibor or VniborSetup()
        rates = read_rates(files.vnibor_history, folder, TENOR_NAMES, optional=True)
        earlier = {day: row for day, row in rates.items() if day < market.setup.start}
        given = replace(given, vnibor=replace(vnibor, history=earlier | vnibor.history))
    if files.companies:
        index = given.vnfin_lead or VnfinLeadSetup()
        companies = [*index.companies, *read_companies(files.companies, folder)]
        given = replace(given, vnfin_lead=replace(index, companies=companies))
    funds = list(given.valuation.funds if given.valuation else ())
    for code, file in files.holdings.items():
        place = next((place for place, fund in enumerate(funds) if fund.code == code), None)
        if place is None or given.valuation is None:
            location = "files", "benchmarks", "holdings", code
            raise InputError(source.problem(location, "is not under `benchmarks.valuation.funds`"))
        holdings = [*funds[place].holdings, *read_holdings(file, folder, market)]
        funds[place] = replace(funds[place], holdings=holdings)
        given = replace(given, valuation=replace(given.valuation, funds=funds))
    return given


def add_benchmarks(setup: Setup, files: BenchmarkFiles, script: Script, source: Source) -> Setup:
    """Checks the `benchmarks` key and reads its files; returns the setup with what they add."""
    setup = replace(setup, benchmarks=_with_records(Market(setup), files, source))
    market, events = Market(setup), source.tree.get("events") or []
    if faults := [*checks.check_settings(market), *checks.check_market(market, events)]:
        raise InputError(*(source.problem(location, cause) for location, cause in faults))
    for name, table in EVENT_TABLES.items():
        if file := getattr(files, name):
            rows = table.read(file, source.folder)
            if table.event in ("share_price", "corporate_action"):
                rows = [row for row in rows if row.fields["code"] in market.securities]
            add_rows(rows, market, script)
    if files.events:
        add_rows(read_events(files.events, source.folder), market, script)
    return setup
