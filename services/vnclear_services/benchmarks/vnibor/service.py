"""VNIBOR's administrator: the day's fixing, delays, refixes and the error log (3.4, 5.6, 6)."""

from bisect import bisect_right
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from datetime import date
from decimal import Decimal
from typing import Any

from vnclear_api.v1 import benchmark_instructions_pb2 as events
from vnclear_services.benchmarks.figures import Figure, percent
from vnclear_services.benchmarks.publisher import (
    BasePublisher,
    PublisherState,
    optional_rate,
    require_any,
    spelled,
)
from vnclear_services.benchmarks.vnibor import compounding, sides, waterfall
from vnclear_services.benchmarks.vnibor.deals import Deal, clean
from vnclear_services.benchmarks.vnibor.waterfall import Quote
from vnclear_services.institution.outbox import Outbox
from vnclear_services.market import value_types
from vnclear_services.market.calendar import Calendar
from vnclear_services.market.clock import DAY, at, clock_text, day_of, instant, stamp
from vnclear_services.market.reasons import Reason, Refusal
from vnclear_services.market.reference import Market
from vnclear_services.market.settings.benchmark_setup import VniborSetup

BASE_DATE = date(2023, 1, 3)
TENORS = {tenor: f"VNIVND{tenor}D=" for tenor in ("ON", "SW", "2W", "1M", "3M")}
INDEX = ".VNIVNDTRI"
AVERAGES = {months: f"VNIVND{months}MAVG=" for months in (1, 2, 3, 6, 9)} | {12: "VNIVND1YAVG="}
NOTICE, ERRORS = "VNIBOR.NOTICE", "VNIBOR.ERRORS"
# 3.4.2, in each series' own units. A basis point is 0.01 of a percent, or of an index point.
_MATERIAL = (
    dict.fromkeys(TENORS.values(), Decimal("0.01"))
    | dict.fromkeys(AVERAGES.values(), Decimal("0.001"))
    | {INDEX: Decimal("0.00000001")}
)
_LAST_REFIX = at(23, 59)


@dataclass
class Fixing:
    time: int
    # As published, and as they should be after every correction so far.
    values: dict[str, Decimal | None]
    corrected: dict[str, Decimal | None]


@dataclass(frozen=True)
class LoggedError:
    found: str
    error: str
    why_not_refixed: str
    series: str | None = None
    published: Decimal | None = None
    correct: Decimal | None = None

    @property
    def day(self) -> date:
        return date.fromisoformat(self.found[:10])


@dataclass(kw_only=True)
class VniborState(PublisherState):
    due: int
    base_date: date
    # By tenor and day, oldest first.
    rates: dict[str, dict[date, Decimal]]
    # Each as it was first spelled.
    banks: list[str] = field(default_factory=list)
    deals: list[Deal] = field(default_factory=list)
    quotes: list[Quote] = field(default_factory=list)
    # By day and tenor: how many levels the administrator skips.
    skipped: dict[date, dict[str, int]] = field(default_factory=dict)
    fixing: Fixing | None = None
    errors: list[LoggedError] = field(default_factory=list)


def _settings(market: Market) -> VniborSetup:
    assert market.setup.benchmarks.vnibor
    return market.setup.benchmarks.vnibor


def _banks_calendar(market: Market) -> Calendar:
    """Section 8: a business day is one on which banks open."""
    given = market.setup.calendar
    return Calendar(given.closed, [*given.open, *_settings(market).make_up_days])


def _quarter(day: date) -> str:
    return f"{day.year}-Q{(day.month + 2) // 3}"


class Publisher(BasePublisher[VniborState]):
    role, state_type = "vnibor", VniborState

    def __init__(self, market: Market, outbox: Outbox, state: VniborState) -> None:
        super().__init__(market, outbox, state)
        self._settings = _settings(market)
        self.calendar = _banks_calendar(market)
        self.handlers = {
            "interbank_deal": self._take_deal,
            "interbank_quote": self._take_quote,
            "delay_vnibor": self._delay,
            "lower_vnibor_level": self._lower_level,
            "correct_interbank_deal": self._correct_deal,
            "correct_interbank_quote": self._correct_quote,
            "correct_overnight_rate": self._correct_rate,
        }

    @classmethod
    def opening_state(cls, market: Market, members: Sequence[str]) -> VniborState:
        settings, setup = _settings(market), market.setup
        history = sorted(settings.history.items())
        rates = {t: {day: row[t] for day, row in history if t in row} for t in TENORS}
        reaches_base = min(rates["ON"], default=setup.start) <= BASE_DATE <= setup.end
        return VniborState(
            due=_banks_calendar(market).next_time(instant(setup.start) - 1, [settings.publication]),
            base_date=settings.base_date or (BASE_DATE if reaches_base else date.min),
            rates=rates,
        )

    def series_patterns(self) -> list[str]:
        return [*_MATERIAL, NOTICE, ERRORS]

    def wake_at(self) -> int:
        return self.state.due

    def wake(self) -> None:
        state, today, calendar = self.state, self.clock.today, self.calendar
        if state.fixing and _quarter(last := day_of(state.fixing.time)) != _quarter(today):
            step = f"The errors found in {_quarter(last)} that were not refixed."
            logged = [vars(e) for e in state.errors if _quarter(e.day) != _quarter(today)]
            self.publish(ERRORS, Figure(Decimal(len(logged)), "quarterly", step, logged))
            state.errors = state.errors[len(logged) :]
        if self._settings.publish_history and not state.fixing:
            past = [day for day in state.rates["ON"] if state.base_date <= day < today]
            for day, compounded in self._compounded(past).items():
                for series, figure in compounded.items():
                    self.publish(series, figure, day)
        oldest = calendar.shift(today, -2)
        state.deals = [deal for deal in state.deals if deal.day >= oldest]
        state.quotes = [quote for quote in state.quotes if quote.time >= instant(today)]
        state.skipped = {today: state.skipped.get(today, {})}
        self._name_doubtful_pairs()
        figures = self._fix(self.clock.now)
        values = {series: figure.value for series, figure in figures.items()}
        state.fixing = Fixing(self.clock.now, {}, values)
        for series, figure in figures.items():
            self._put_out(state.fixing, series, figure)
        state.due = instant(calendar.shift(today, 1), self._settings.publication)

    def _name_doubtful_pairs(self) -> None:
        """Warns of like tickets that would count for more if they were two deals (4.1.3)."""
        for one, *others in sides.by_deal(self.state.deals, self._settings.sides_within):
            is_guess = others and others[0].id != one.id and not one.reported_by
            if is_guess and one.amount < self._settings.least_amount:
                self.warn(
                    f"{one.id} and {others[0].id} of {one.day} are taken as one deal's two sides; "
                    "if they are two deals, give `reported_by`"
                )

    def _put_out(self, fixing: Fixing, series: str, figure: Figure) -> None:
        self.publish(series, figure)
        fixing.values[series] = figure.value
        for tenor, code in TENORS.items():
            if code == series and figure.value is not None:
                self.state.rates[tenor][self.clock.today] = figure.value / 100
            elif code == series:
                self.state.rates[tenor].pop(self.clock.today, None)

    def _fix(self, time: int) -> dict[str, Figure]:
        """Works out the fixing of that time, from the inputs that had arrived by then."""
        state, settings, calendar, day = self.state, self._settings, self.calendar, day_of(time)
        days = [calendar.shift(day, -back) for back in range(3)]
        reports = (deal for deal in state.deals if deal.received <= time)
        deals = clean(sides.by_deal(reports, settings.sides_within), settings, calendar)
        figures = {}
        for tenor, series in TENORS.items():
            quotes = [q for q in state.quotes if q.tenor == tenor and q.time <= time]
            levels = (
                waterfall.level_1(deals[tenor], days, settings.least_deals),
                waterfall.level_2(quotes, day, settings),
            )
            earlier = (rate for d, rate in reversed(state.rates[tenor].items()) if d < day)
            skipped = state.skipped[day].get(tenor, 0)
            figures[series] = waterfall.fall_through(levels, skipped, next(earlier, None))
        if day < state.base_date:
            missing = Figure(None, "unavailable", f"The index starts on {state.base_date}.")
            return figures | dict.fromkeys((INDEX, *AVERAGES.values()), missing)
        return figures | self._compounded([day])[day]

    def _compounded(self, wanted: Sequence[date]) -> dict[date, dict[str, Figure]]:
        """Returns the index and the averages on some days, in order, from the base date on."""
        if not wanted:
            return {}
        # A day's own rate plays no part in its index.
        rates = {d: rate for d, rate in self.state.rates["ON"].items() if d < wanted[-1]}
        rates[wanted[-1]] = Decimal(0)
        days = [day for day in rates if day >= self.state.base_date]
        index, figures = compounding.compound(rates, days[0], self._settings.base_value), {}
        for day in wanted:
            so_far = days[: bisect_right(days, day)]
            figures[day] = {INDEX: compounding.index_figure(index, rates, so_far)} | {
                code: compounding.average(index, n, so_far) for n, code in AVERAGES.items()
            }
        return figures

    def _bank(self, name: str) -> str:
        if (bank := spelled(name, self.state.banks)) not in self.state.banks:
            self.state.banks.append(bank)
        return bank

    def _take_deal(self, event: events.InterbankDeal) -> None:
        confirmed = value_types.time(event.confirmed) if event.confirmed else self.clock.now
        if confirmed > self.clock.now:
            raise Refusal(Reason.WRONG_TERMS, f"{event.confirmed} is still to come")
        self.require_open(day_of(confirmed))
        settlement = date.fromisoformat(event.settlement) if event.settlement else day_of(confirmed)
        rate, maturity = value_types.rate(event.rate), date.fromisoformat(event.maturity)
        if not event.id.strip():
            raise Refusal(Reason.WRONG_TERMS, "a deal needs an id")
        lender, borrower = self._bank(event.lender), self._bank(event.borrower)
        reporter = event.reported_by and spelled(event.reported_by, (lender, borrower))
        if reporter not in ("", lender, borrower):
            raise Refusal(Reason.WRONG_TERMS, f"{reporter} is neither the lender nor the borrower")
        terms = lender, borrower, event.amount, rate, settlement, maturity, reporter
        self.state.deals.append(Deal(event.id, confirmed, self.clock.now, *terms))

    def _take_quote(self, event: events.InterbankQuote) -> None:
        self.require_open(self.clock.today)
        rates = optional_rate(event.bid), optional_rate(event.offer)
        self.state.quotes.append(Quote(self.clock.now, self._bank(event.bank), event.tenor, *rates))

    def _require_unpublished(self) -> None:
        self.require_open(self.clock.today)
        if day_of(self.state.due) != self.clock.today:
            raise Refusal(Reason.TOO_LATE, "today's VNIBOR is already published")

    def _delay(self, event: events.DelayVnibor) -> None:
        self._require_unpublished()
        until = value_types.time_of_day(event.until)
        if until < max(self.clock.time_of_day, self._settings.publication):
            raise Refusal(Reason.WRONG_TERMS, f"{event.until} is past, or before the usual time")
        self.state.due = instant(self.clock.today, until)
        step = f"Today's publication is delayed until {clock_text(self.state.due)}."
        self.publish(NOTICE, Figure(None, "delayed", step))

    def _lower_level(self, event: events.LowerVniborLevel) -> None:
        self._require_unpublished()
        skipped = self.state.skipped.setdefault(self.clock.today, {})
        skipped[event.tenor] = skipped.get(event.tenor, 0) + 1

    def _correct_deal(self, event: events.CorrectInterbankDeal) -> None:
        require_any(event, "amount", "rate", "settlement", "maturity", "cancel")
        state, day = self.state, self.day_given(event.date)
        deals = sides.by_deal((d for d in state.deals if d.day == day), self._settings.sides_within)
        wrong = next((deal for deal in deals if any(side.id == event.id for side in deal)), [])
        # Only the deals of the look-back are kept. An error in an older one can only be logged.
        if not wrong and day >= self.calendar.shift(self.clock.today, -2):
            raise Refusal(Reason.UNKNOWN_INPUT, f"no deal {event.id} on {day}")
        readers: dict[str, Any] = {
            "amount": int,
            "rate": value_types.rate,
            "settlement": value_types.day,
            "maturity": value_types.day,
        }
        changes = {k: read(getattr(event, k)) for k, read in readers.items() if getattr(event, k)}
        state.deals = [
            replace(deal, **changes) if deal in wrong else deal
            for deal in state.deals
            if not (event.cancel and deal in wrong)
        ]
        self._after_error(f"deal {event.id} of {day}", day)

    def _correct_quote(self, event: events.CorrectInterbankQuote) -> None:
        require_any(event, "bid", "offer", "cancel")
        state, time = self.state, value_types.time(event.quoted)
        key = time, spelled(event.bank, state.banks), event.tenor
        wrong = [quote for quote in state.quotes if (quote.time, quote.bank, quote.tenor) == key]
        name = f"{event.tenor} quote of {event.bank} at {stamp(time)}"
        if not wrong and day_of(time) >= self.clock.today:
            raise Refusal(Reason.UNKNOWN_INPUT, f"no {name}")
        given = {"bid": event.bid, "offer": event.offer}
        changes: dict[str, Any] = {
            side: value_types.rate(text) for side, text in given.items() if text
        }
        state.quotes = [
            replace(quote, **changes) if quote in wrong else quote
            for quote in state.quotes
            if not (event.cancel and quote in wrong)
        ]
        self._after_error(f"the {name}", day_of(time))

    def _correct_rate(self, event: events.CorrectOvernightRate) -> None:
        day, rates = date.fromisoformat(event.date), self.state.rates["ON"]
        if day not in rates or day >= self.clock.today:
            raise Refusal(Reason.UNKNOWN_INPUT, f"the index has taken no overnight rate for {day}")
        error = f"the overnight rate of {day}, taken as {percent(rates[day])}"
        rates[day] = value_types.rate(event.rate)
        self._after_error(error, day)

    def _after_error(self, error: str, input_day: date) -> None:
        """Refixes what the error moved enough, if there is still time, and logs the rest."""
        fixing, now = self.state.fixing, self.clock.now
        if fixing is None or input_day > day_of(fixing.time):
            return
        late = ""
        if day_of(fixing.time) != self.clock.today or now % DAY > _LAST_REFIX:
            late = "found after 23:59 on the day of the fixing"
        elif now - fixing.time > self._settings.refix_within:
            late = f"found more than {self._settings.refix_within // 60} minutes after publication"
        figures = self._fix(fixing.time)
        moved = {s: figure for s, figure in figures.items() if figure.value != fixing.corrected[s]}
        if not moved:
            self._log(LoggedError(self.clock.stamp, error, "it moves no value of the last fixing"))
        for series, figure in moved.items():
            old, new = fixing.values[series], figure.value
            fixing.corrected[series] = new
            small = old is not None and new is not None and abs(new - old) < _MATERIAL[series]
            if late or small or old == new:
                why = late or "too small"
                self._log(LoggedError(self.clock.stamp, error, why, series, old, new))
            else:
                workings = {"error": error, "replaces": old}
                self._put_out(fixing, series, replace(figure, flag="refixed", workings=workings))

    def _log(self, entry: LoggedError) -> None:
        self.state.errors.append(entry)
        subject = f" for {entry.series}" if entry.series else ""
        text = f"VNIBOR error log: {entry.error} is not refixed{subject}: {entry.why_not_refixed}"
        self.outbox.note(self.bic, text)
