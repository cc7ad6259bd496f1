"""Shares' daily closes and ticks, and the slips of unit and digit in them."""

from collections.abc import Collection, Container, Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from datetime import date
from decimal import Decimal
from pathlib import Path
from typing import Any

from vnclear.errors import input_error
from vnclear.readers.notices import warn
from vnclear.readers.steps import SHARE, ExDate, Point, check_steps
from vnclear.readers.tables import TableFile
from vnclear.scenario.benchmarks.tables import ACTIONS, Row
from vnclear.scenario.holidays import whole_calendar
from vnclear.scenario.share_closes import ShareClose, read_share_closes
from vnclear_api.v1.instructions_pb2 import CorporateAction
from vnclear_services.benchmarks.actions import Action, read_action, take_due
from vnclear_services.benchmarks.figures import is_far
from vnclear_services.market import value_types
from vnclear_services.market.calendar import Calendar
from vnclear_services.market.contracts import is_contract, plain_code
from vnclear_services.market.reasons import Refusal
from vnclear_services.market.reference import Market
from vnclear_services.market.settings.benchmark_setup import VnfinLeadSetup
from vnclear_services.market.settings.setup import CalendarSetup
from vnclear_services.market.shares.announcements import TERMS, Announcement, admit

# Two prices of one share that differ this many times are in different units.
_OTHER_UNIT = 100


def as_event(close: ShareClose, path: Path) -> Row:
    """Returns a close as a `share_price`. A future's code is in its plain form."""
    code, price = plain_code(close.code), f"{close.price:f}"
    fields = {"code": code, "price": price, "volume": close.volume, "value": close.value}
    given = {key: str(figure) for key, figure in fields.items() if figure is not None}
    return Row(path, close.line, close.day, None, {"do": "share_price", **given}, close.exchange)


def read_share_prices(file: TableFile, calendar: Calendar, unit: int) -> list[Row]:
    """Returns the closes, oldest first. `unit` does not scale a future's price."""
    path = Path(file.path)
    closes = [
        close._replace(price=close.price / unit) if is_contract(close.code) else close
        for close in read_share_closes(file, Path(), calendar, unit)
    ]
    every = [as_event(close, path) for close in closes]
    rows = [row for row in every if not is_contract(row.fields["code"])]
    if rows and unit == 1 and all(_price(row) < 1000 for row in rows):
        cause = "every price is below 1,000 dong; if they are in thousands, add --price-unit 1000"
        raise input_error(cause, path, key="close")
    if rows and unit > 1 and all(_price(row) >= 1000 * unit for row in rows):
        cause = (
            f"every price is 1,000 or more, so they seem to be in dong without --price-unit {unit}"
        )
        raise input_error(cause, path, key="close")
    return every


def _price(row: Row) -> Decimal:
    return Decimal(row.fields["price"])


def check_values(closes: Sequence[Row]) -> None:
    """Refuses trading values that are nowhere near volume x price."""
    both = [row for row in closes if all(int(row.fields.get(k, 0)) for k in ("volume", "value"))]
    implied = {row.line: int(row.fields["volume"]) * _price(row) for row in both}
    for row in both:
        # Negotiated trades can swell a value, but nothing shrinks one.
        if _OTHER_UNIT * int(row.fields["value"]) <= implied[row.line]:
            cause = f"is {row.fields['value']}, but volume x close is {implied[row.line]:,.0f}"
            raise input_error(f"{cause}; give it in dong", row.path, row.line, "value")


def _action_in(fields: Mapping[str, Any]) -> CorporateAction:
    terms = {k: f"{value_types.proportion(str(fields[k])):f}" for k in TERMS if fields.get(k)}
    day = value_types.day(str(fields.get("ex_date")))
    return CorporateAction(code=str(fields.get("code")), ex_date=str(day), **terms)


def without_past_actions_repeated(
    rows: Sequence[Row], codes: Container[str], market: Market
) -> list[Row]:
    """Leaves out an action that repeats one from before the start, of which no service hears."""
    past, repeats = list[Announcement](), set[int]()
    for place, row in sorted(enumerate(rows), key=lambda each: each[1].day):
        if row.event != "corporate_action" or row.fields["code"] not in codes:
            continue
        doubts: list[str] = []
        # An event that is at fault is refused where the events are read.
        with suppress(ValueError):
            event = _action_in(row.fields)
            if row.day < market.setup.start:
                admit(event, past, market.calendar, lambda _: None)
            elif not admit(event, list(past), market.calendar, doubts.append):
                repeats.add(place)
        for doubt in doubts:
            warn(f"{row.reference}: {doubt}")
    return [row for place, row in enumerate(rows) if place not in repeats]


def ex_dates_of(
    rows: Iterable[Row], events: Iterable[Mapping[str, Any]] = ()
) -> dict[str, list[ExDate]]:
    """Returns the actions among a file's rows and a scenario's own events, by code, in order."""
    found: dict[str, list[ExDate]] = {}
    actions, announced = list[Action](), list[Announcement]()
    calendar = whole_calendar(CalendarSetup())
    in_order = sorted(rows, key=lambda row: row.day)
    for fields in (*({"at": row.day} | row.fields for row in in_order), *events):
        name, code = fields.get("do"), str(fields.get("code"))
        # An event that is at fault is refused where the events are read.
        with suppress(ValueError, Refusal):
            if name in ACTIONS:
                action = read_action(event := _action_in(fields))
                if any(map(fields.get, TERMS)) and admit(
                    event, announced, calendar, lambda _: None
                ):
                    actions.append(action)
            elif name in ("demerger", "correct_corporate_action"):
                given = fields.get("ex_date") or fields.get("effective")
                day = value_types.day(str(given or fields.get("at"))[:10])
                day = calendar.shift(day, 0 if given else VnfinLeadSetup.notice_days)
                found.setdefault(code, []).append((day, None))
    for action in take_due(actions, date.max):
        found.setdefault(action.code, []).append((action.ex_date, action.reference_price))
    return {code: sorted(days, key=lambda each: each[0]) for code, days in found.items()}


def check_prices(
    prices: Iterable[Row],
    file: TableFile,
    ex_dates: Mapping[str, Sequence[ExDate]],
    openings: Collection[tuple[str, date, Decimal]] = (),
) -> None:
    """Refuses a step that no share makes, net of its corporate actions."""
    series: dict[str, list[Point]] = {code: [(0, day, price)] for code, day, price in openings}
    path, key = Path(file.path), "close"
    traded = (row for row in prices if row.is_trade)
    for row in sorted(traded, key=lambda row: (row.day, row.time or 0)):
        series.setdefault(row.fields["code"], []).append((row.line, row.day, _price(row)))
        path, key = row.path, "close" if row.time is None else "price"
    for code, points in series.items():
        check_steps(points, file, path, SHARE, code, ex_dates.get(code, ()), key)


def in_unit_of_closes(ticks: Sequence[Row], closes: Sequence[Row], unit: int) -> list[Row]:
    """Returns the ticks in dong. Under --price-unit the closes show which unit they are in."""
    firsts = {tick.fields["code"]: tick for tick in reversed(ticks)}
    nearest: dict[str, Row] = {}
    for close in closes:
        code = close.fields["code"]
        if code in firsts and (code not in nearest or close.day <= firsts[code].day):
            nearest[code] = close
    pairs = [(firsts[code], _price(close)) for code, close in nearest.items()]
    if not any(is_far(_price(tick), close, 30) for tick, close in pairs):
        return list(ticks)
    for tick, price in pairs:
        if is_far(_price(tick) * unit, price, 30):
            cause = f"is {_price(tick)}, where the close is {price:f} dong; give all in one unit"
            raise input_error(cause, tick.path, tick.line, "price")
    return [_times(tick, unit) for tick in ticks]


def with_quotes_in_dong(rows: Sequence[Row], unit: int) -> list[Row]:
    """Providers' prices follow --price-unit, unless they are plainly in dong already."""

    def is_quote(row: Row) -> bool:
        return row.event == "provider_quote" and "price" in row.fields

    if any(is_quote(row) and _price(row) >= 1000 for row in rows):
        return list(rows)
    return [_times(row, unit) if is_quote(row) else row for row in rows]


def _times(row: Row, unit: int) -> Row:
    return replace(row, fields=row.fields | {"price": f"{(_price(row) * unit).normalize():f}"})
