"""A checked scenario, ready to run."""

import dataclasses
import gc
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from decimal import Decimal
from itertools import pairwise
from pathlib import Path
from typing import Any

from vnclear.errors import InputError, input_error
from vnclear.readers.notices import collected_warnings, warn
from vnclear.readers.steps import INDEX
from vnclear.scenario.benchmarks.files import add_benchmarks, known_ex_dates
from vnclear.scenario.books.opening import BookFiles, OpeningBooks
from vnclear.scenario.document import Document, Files, read_document
from vnclear.scenario.files import FileEvents
from vnclear.scenario.fills import add_fills
from vnclear.scenario.holidays import calendar_warnings, public_holidays
from vnclear.scenario.order_flow import with_flow_accounts
from vnclear.scenario.rest_of_market import with_rest_of_market
from vnclear.scenario.schema import checks
from vnclear.scenario.schema.events import EventError, EventReader, kind_of
from vnclear.scenario.schema.expectations import Expectation, read_expectation
from vnclear.scenario.schema.rate_checks import rate_warnings
from vnclear.scenario.schema.source import Source, read_source, source_from_data
from vnclear.scenario.script import Script
from vnclear.text.words import some_of
from vnclear_api.v1.instructions_pb2 import ExpectBonds, Instruction
from vnclear_services.market import value_types
from vnclear_services.market.clock import DAY, day_of, instant
from vnclear_services.market.parties import is_own
from vnclear_services.market.reference import Market
from vnclear_services.market.settings.setup import MemberSetup, Setup


@dataclass(frozen=True)
class Plan:
    source: Source
    setup: Setup
    script: Script
    expectations: list[Expectation]
    warnings: list[str]

    def with_seed(self, seed: int | None) -> "Plan":
        if seed is not None and not 0 <= seed <= value_types.LARGEST_AMOUNT:
            raise input_error(f"must be from 0 to {value_types.LARGEST_AMOUNT}", key="seed")
        return self if seed is None else replace(self, setup=replace(self.setup, seed=seed))


def load_plan(path: Path) -> Plan:
    return build_plan(read_source(path))


@contextmanager
def _without_collections() -> Iterator[None]:
    """Pauses the garbage collector, which would walk a large book again and again as it grows."""
    was_on = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_on:
            gc.enable()


def build_plan(source: Source) -> Plan:
    """Checks a scenario and reads its files. Raises InputError."""
    with collected_warnings() as warnings, _without_collections():
        setup, script, expectations = _checked(source)
    return Plan(source, setup, script, expectations, warnings)


def _setup_of(document: Document) -> Setup:
    return Setup(**{key.name: getattr(document, key.name) for key in dataclasses.fields(Setup)})


def with_books_written_out(source: Source) -> dict[str, Any]:
    """Returns a scenario's tree with the opening books in its own keys, and not in its files."""
    document = read_document(source)
    # Whoever made a plan of this source has had the warnings.
    with collected_warnings():
        setup = OpeningBooks(_setup_of(document), document.files, source).setup
    books = {
        "members": list(map(_keys_given, setup.members)),
        "securities": list(map(_keys_given, setup.securities)),
        "prices": setup.prices,
    }
    written = source_from_data({key: books[key] for key in books if books[key]}, source.folder)
    read = {key.name for key in dataclasses.fields(BookFiles)}
    files = {key: file for key, file in (source.tree.get("files") or {}).items() if key not in read}
    return {**source.tree, **written.tree, "files": files}


def _keys_given(record: Any) -> dict[str, Any]:
    keys: dict[str, Any] = {}
    for field in dataclasses.fields(record):
        value = getattr(record, field.name)
        if dataclasses.is_dataclass(value):
            keys[field.name] = _keys_given(value)
        elif isinstance(value, Decimal) and field.name != "price":
            keys[field.name] = f"{value.scaleb(2):f}%"
        elif value not in (field.default, [], {}):
            keys[field.name] = list(map(_keys_given, value)) if isinstance(value, list) else value
    return keys


def _checked(source: Source) -> tuple[Setup, Script, list[Expectation]]:
    document = read_document(source)
    files = document.files
    if source.tree.get("members") is None and not files.members:
        raise InputError(source.problem(("members",), "is required, unless `files` has `members`"))
    _name_empty_amounts(source)
    books = OpeningBooks(_setup_of(document), files, source)
    # From here on, a fault in what a table gave is named at that table's row.
    source = replace(source, origins=books.origins)
    setup = with_flow_accounts(books.setup, source)
    setup = _with_defaults(with_rest_of_market(setup, source))
    _raise(source, checks.check_setup(setup))
    _raise(source, _slips_in_history(setup))
    market, script = Market(setup), Script()
    _raise(source, checks.check_books(market))
    # Files go first, so that an event has the last word on a day's price.
    events = FileEvents(market, script, source.folder)
    if files.fills:
        add_fills(files.fills, source.folder, market, document.events, script)
    setup = _read_files(setup, files, events, source)
    books.valuations.check_bonds(setup)
    setup = add_benchmarks(setup, document.files.benchmarks, files.share_prices, script, source)
    _raise(source, _read_events(setup, document.events, script, source))
    script.sort()
    expectations = [
        read_expectation(source, place, entry) for place, entry in enumerate(document.expect)
    ]
    has_auction = any(event.get("do") == "auction" for event in document.events)
    idle = checks.auction_warnings(setup, has_auction)
    for warning in (*checks.warnings(market), *idle, *calendar_warnings(setup.end)):
        warn(warning)
    for warning in rate_warnings(setup, market, document.events):
        warn(warning)
    return setup, script, expectations


def _name_empty_amounts(source: Source) -> None:
    """An amount that is left out is zero on purpose. One that is empty may be a failed look-up."""
    empty = [
        f"{key} of {holder['id']}"
        for member in source.tree.get("members") or ()
        for holder in (member, *(member.get("accounts") or ()))
        for key in ("margin", "clearing_fund", "cash")
        # An account's cash need not be known.
        if holder.get(key, "") is None and (key != "cash" or holder is member)
    ]
    if empty:
        warn(f"the scenario has no value for {some_of(empty)}; it is taken as not given")


def _slips_in_history(setup: Setup) -> checks.Faults:
    """Checks the closes that the scenario lists itself. A file's are checked as it is read."""
    for product, closes in setup.price_history.items():
        for place, (before, close) in enumerate(pairwise(closes), 1):
            if max(close / before, before / close) >= INDEX.refused:
                cause = (
                    f"moves from {before} to {close}, which no market does; if the step is real, "
                    "put the closes in a file with `allow_jumps: true`"
                )
                yield ("price_history", product, place), cause
                break


def _raise(source: Source, faults: checks.Faults) -> None:
    if problems := [source.problem(location, cause) for location, cause in faults]:
        raise InputError(*problems)


def _with_defaults(setup: Setup) -> Setup:
    """Fills in BICs, and adds public holidays far enough each way for every contract's dates."""
    closed = {*public_holidays(setup.start.year - 2, setup.end.year + 2), *setup.calendar.closed}
    return replace(
        setup,
        members=list(map(member_with_defaults, setup.members)),
        calendar=replace(setup.calendar, closed=sorted(closed)),
    )


def member_with_defaults(member: MemberSetup) -> MemberSetup:
    """Gives a member its BIC, and a ledger to each client under its terms or in its debt."""
    accounts = [
        replace(account, cash=0)
        if account.cash is None and (account.owes or (member.terms and not is_own(account.id)))
        else account
        for account in member.accounts
    ]
    return replace(member, bic=member.bic or f"VSD{member.id}XX", accounts=accounts)


def _read_files(setup: Setup, files: Files, events: FileEvents, source: Source) -> Setup:
    if files.trades:
        events.trades(files.trades)
    for code, file in files.prices.items():
        events.prices(code, file)
    for index, file in files.index_values.items():
        events.index_values(index, file)
    for product, file in files.price_history.items():
        history = events.price_history(product, file)
        setup = replace(setup, price_history=setup.price_history | {product: history})
    if files.share_prices:
        sessions = events.share_prices(files.share_prices, known_ex_dates(files.benchmarks, source))
        setup = replace(setup, trading_history=sessions | setup.trading_history)
    if files.yield_curve:
        opening = events.yield_curve(files.yield_curve)
        setup = replace(setup, yield_curve=setup.yield_curve or opening)
    return setup


def _read_events(
    setup: Setup, events: list[dict[str, Any]], script: Script, source: Source
) -> checks.Faults:
    reader, first, last = EventReader(setup), instant(setup.start), instant(setup.end, DAY - 1)
    for place, event in enumerate(events):
        try:
            instruction = reader.read({key: value for key, value in event.items() if key != "at"})
            time = _event_time(event.get("at"))
            if not first <= time <= last:
                raise EventError("at", f"is outside the run, {setup.start} to {setup.end}")
        except EventError as error:
            yield ("events", place, error.key), str(error)
            continue
        kind, line = kind_of(instruction), source.line(("events", place))
        reference = f"line {line}" if line else f"event {place + 1}"
        if kind.latest:
            time = min(time, instant(day_of(time), getattr(setup.rules.timetable, kind.latest)))
        if kind.name in ("buy_bonds", "borrow_bonds"):
            coming = kind.message(instruction)
            plan = ExpectBonds(account=coming.account, bond=coming.bond, units=coming.units)
            script.add(first, Instruction(expect_bonds=plan), reference)
        script.add(time, instruction, reference)


def _event_time(text: object) -> int:
    try:
        return value_types.time(str(text))
    except ValueError as error:
        raise EventError("at", "is required" if text is None else str(error)) from None
