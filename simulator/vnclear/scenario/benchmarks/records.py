"""The publishers' tables of records: bonds, companies, holdings, and series of rates."""

import dataclasses
import typing
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from datetime import date
from decimal import Decimal
from itertools import pairwise
from pathlib import Path
from typing import Any

from vnclear.errors import input_error
from vnclear.readers.notices import warn
from vnclear.readers.repeats import unique
from vnclear.readers.steps import check_rates
from vnclear.readers.tables import Column, Table, TableFile, check_unit
from vnclear.scenario.benchmarks import slips
from vnclear.scenario.benchmarks.columns import NUMBERS, PERCENTS, column, in_percent
from vnclear.scenario.closes import DATE
from vnclear.scenario.holidays import banks_calendar, make_up_days, name_closed_days
from vnclear.scenario.series import rates_by_tenor
from vnclear.text.words import some_of
from vnclear_services.benchmarks.valuation.lots import opening_faults
from vnclear_services.market import value_types
from vnclear_services.market.reference import Market
from vnclear_services.market.settings.benchmark_setup import (
    CompanySetup,
    FundSetup,
    HoldingSetup,
    IndexedBond,
    VniborSetup,
    factor,
    held_quantity,
    unit_price,
)
from vnclear_services.market.settings.benchmark_words import TENOR_NAMES, one_of
from vnclear_services.market.settings.bond_setup import BondSetup, schedule_faults
from vnclear_services.market.settings.setup import CalendarSetup

Rates = dict[date, dict[str, Decimal]]
RATE_DATE = replace(DATE, aliases=(*DATE.aliases, "observation date", "effective date"))
_FORMS = {
    getattr(value_types, name): name for name in (*PERCENTS, *NUMBERS, "day", "code", "text")
} | {unit_price: "price", factor: "ratio", held_quantity: "count"}
# No listed company has fewer shares, and no market's holiday lasts longer.
_FEWEST_SHARES, _LONGEST_HOLIDAY = 1_000_000, 10


def _form_of(hint: Any) -> value_types.Form:
    inner = hint if hasattr(hint, "__metadata__") else typing.get_args(hint)[0]
    form: value_types.Form = inner.__metadata__[0]
    return form


def _reader(name: str, read: Callable[[str], Any]) -> Callable[[str], Any]:
    def percent(text: str) -> Any:
        value = read(in_percent(text))
        if name != "free_float" and 0 < 100 * value < slips.LEAST_YIELD and "%" not in text:
            raise ValueError(slips.why_fraction(text))
        return value

    def part(text: str) -> Any:
        """HOSE publishes factors in percent, and one above 1 can only be that."""
        return read(in_percent(text) if value_types.ratio(text) > 1 else text)

    return part if read is factor else percent if _FORMS.get(read) in PERCENTS else read


def _read_records(
    file: TableFile, folder: Path, *kinds: type, lots: bool = False
) -> Iterator[tuple[int, list[Any]]]:
    """Yields each row's line, and a record of each kind. Only with `lots` may a code repeat."""
    columns: dict[str, Column] = {}
    for kind in kinds:
        hints = typing.get_type_hints(kind, include_extras=True)
        for field in dataclasses.fields(kind):
            if field.default_factory is dataclasses.MISSING:
                name, read = field.name, _form_of(hints[field.name]).read
                optional = field.default is not dataclasses.MISSING
                columns[name] = column(
                    name, _FORMS.get(read, "choice"), _reader(name, read), optional
                )
    table = Table(file, list(columns.values()), folder)
    rows: Iterable[tuple[int, list[Any]]] = table
    if not lots:
        rows = unique(rows, lambda row: str(row[0]), table).values()
    coupons = []
    for line, values in rows:
        given = {name: v for name, v in zip(columns, values, strict=True) if v is not None}
        coupons.append((line, str(100 * given.get("coupon", 0))))
        yield line, [_record(kind, given) for kind in kinds]
    slips.name_high_rates(coupons, file.under(folder), "coupon")


def _record(kind: type, given: Mapping[str, Any]) -> Any:
    return kind(**{f.name: given[f.name] for f in dataclasses.fields(kind) if f.name in given})


def read_bonds(file: TableFile, least_listed: int) -> list[tuple[BondSetup, IndexedBond]]:
    rows, path = dict(_read_records(file, Path(), BondSetup, IndexedBond)), Path(file.path)
    if not rows:
        raise input_error("has no rows", path)
    if all(bond.listed_amount is None for bond, _ in rows.values()):
        raise input_error("no bond has one", path, key="listed_amount")
    for line, (bond, _) in rows.items():
        for key, cause in schedule_faults(bond.bond()):
            raise input_error(cause, path, line, key)
    amounts = {line: bond.listed_amount for line, (bond, _) in rows.items()}
    slips.check_amounts(amounts, least_listed, path, "listed_amount")
    return [(bond, more) for bond, more in rows.values()]


def read_companies(file: TableFile, folder: Path, least_traded: int) -> list[CompanySetup]:
    path = file.under(folder)
    rows = {line: company for line, (company,) in _read_records(file, folder, CompanySetup)}
    companies: list[CompanySetup] = list(rows.values())
    if not companies:
        raise input_error("has no rows", path)
    if all(company.free_float <= Decimal("0.01") for company in companies):
        cause = "is at most 1% in every row; write it in percent, such as 45 or 45%"
        raise input_error(cause, path, key="free_float")
    if low := [each.code for each in companies if 0 < each.free_float < Decimal("0.01")]:
        warn(f"{file.path}: the free_float of {some_of(low)} is read in percent, as below 1%")
    if few := [each.code for each in companies if each.shares < _FEWEST_SHARES]:
        warn(f"{file.path}: the shares of {some_of(few)} are read as they stand, not as millions")
    traded = {line: company.trading_value for line, company in rows.items()}
    slips.check_amounts(traded, least_traded, path, "trading_value")
    return companies


@dataclasses.dataclass(frozen=True)
class _Side:
    """A file may mark a short future with a word, in place of a negative quantity."""

    side: typing.Annotated[str, value_types.Form(one_of("long", "short"))] = ""


def _read_holdings(file: TableFile, folder: Path) -> dict[int, HoldingSetup]:
    holdings, lines = {}, dict[HoldingSetup, int]()
    for line, (holding, given) in _read_records(file, folder, HoldingSetup, _Side, lots=True):
        if given.side == "long" and holding.quantity < 0:
            raise input_error(
                "is long, but the quantity is negative", file.under(folder), line, "side"
            )
        if given.side == "short":
            holding = replace(holding, quantity=-abs(holding.quantity))
        if (first := lines.setdefault(holding, line)) != line:
            warn(f"{file.path}:{line} repeats line {first}, and counts as a second lot")
        holdings[line] = holding
    return holdings


def with_holdings(
    funds: Sequence[FundSetup], files: Mapping[str, TableFile], folder: Path, market: Market
) -> list[FundSetup]:
    """Adds each fund's file to its holdings. All are read first, as any lot may state a term."""
    filled, origins = [], dict[tuple[int, int], tuple[Path, int]]()
    for place, fund in enumerate(funds):
        rows = _read_holdings(files[fund.code], folder) if fund.code in files else {}
        for lot, line in enumerate(rows, len(fund.holdings)):
            origins[place, lot] = files[fund.code].under(folder), line
        filled.append(replace(fund, holdings=[*fund.holdings, *rows.values()]))
    for place, lot, key, cause in opening_faults(filled, market, market.setup.start):
        if (place, lot) in origins:
            raise input_error(cause, *origins[place, lot], key)
    return filled


def _read_rates(
    file: TableFile, folder: Path, headers: Mapping[str, tuple[str, ...]], optional: bool
) -> tuple[Rates, str]:
    """Reads rates in percent by date and column, oldest first. A day without any is left out.

    Also returns why they look like fractions, if they all do.
    """
    signs: set[bool] = set()

    def read(text: str) -> Decimal | None:
        signs.add(text.endswith("%"))
        try:
            plain = text and in_percent(f"{round(Decimal(text.rstrip('% ')), 6):f}")
        except ArithmeticError:
            raise ValueError(f"expected a rate in percent, found {text[:60]!r}") from None
        return value_types.rate(plain) if plain else None

    columns = [
        Column(name, "number", read, more, optional, unit="percent")
        for name, more in headers.items()
    ]
    path = file.under(folder)
    if optional:
        table, rows = rates_by_tenor(file, RATE_DATE, columns, folder)
    else:
        table = rows = Table(file, (RATE_DATE, *columns), folder)
    having = (row for row in rows if row[1][1:].count(None) < len(columns))
    found = sorted(unique(having, lambda row: row[0], table, is_series=True).items())
    for place, name in enumerate(() if file.allow_jumps else headers, 1):
        series = [(line, day, 100 * row[place]) for day, (line, row) in found if row[place]]
        check_unit(series, path, name, "--allow-jumps")
        check_rates(series, file, name)
    if not found:
        raise input_error(f"has no rate under {', '.join(headers)}", path)
    rates = {
        day: {name: rate for name, rate in zip(headers, row[1:], strict=True) if rate is not None}
        for day, (_, row) in found
    }
    highest = 100 * max(abs(rate) for row in rates.values() for rate in row.values())
    are_fractions = True not in signs and 0 < highest < slips.LEAST_DEPOSIT_RATE
    cause = f"the highest rate, {slips.why_fraction(f'{highest.normalize():f}')}"
    return rates, cause * are_fractions


def read_fixings(file: TableFile, folder: Path) -> Rates:
    rates, why_fractions = _read_rates(file, folder, TENOR_NAMES, optional=True)
    if why_fractions:
        raise input_error(why_fractions, file.under(folder))
    return rates


def with_banks_days(settings: VniborSetup, given: CalendarSetup, source: str) -> VniborSetup:
    """Adds the announced make-up days, and leaves the banks' closed days out of the history."""
    settings = replace(
        settings, make_up_days=sorted({*settings.make_up_days, *make_up_days(given)})
    )
    is_open = banks_calendar(given, settings.make_up_days).is_open
    name_closed_days(source, (day for day in settings.history if not is_open(day)))
    return replace(settings, history={d: row for d, row in settings.history.items() if is_open(d)})


def read_overnight_rates(
    file: TableFile, name: str, aliases: tuple[str, ...]
) -> dict[date, Decimal]:
    """Other markets' rates have lain near zero for years, so that is only warned of."""
    rates, why_fractions = _read_rates(file, Path(), {name: aliases}, optional=False)
    if why_fractions:
        warn(f"{file.path}: {why_fractions}")
    if gaps := [f"{a} to {b}" for a, b in pairwise(rates) if (b - a).days > _LONGEST_HOLIDAY]:
        warn(f"{file.path} has a gap from {some_of(gaps, 3)}, bridged at the rate before it")
    return {day: row[name] for day, row in rates.items()}
