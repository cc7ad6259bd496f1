"""VNFIN LEAD's publisher: the day's timetable, the five-second values and company news."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import date
from decimal import Decimal
from typing import Any

from vnclear_api.v1 import benchmark_instructions_pb2 as events
from vnclear_api.v1.institution_pb2 import Envelope
from vnclear_api.v1.instructions_pb2 import CorporateAction, SharePrice
from vnclear_services.benchmarks.actions import read_action
from vnclear_services.benchmarks.figures import Figure, is_far, number, rounded
from vnclear_services.benchmarks.publisher import (
    TICK,
    BasePublisher,
    Publication,
    PublisherState,
    optional_rate,
    require_any,
    require_one,
)
from vnclear_services.benchmarks.vnfin_lead import corrections
from vnclear_services.benchmarks.vnfin_lead.companies import LONGEST_HALT, Company, opening_company
from vnclear_services.benchmarks.vnfin_lead.index import (
    BASKET,
    DECIMALS,
    DIVISOR,
    NOTICE,
    PRICE,
    TOTAL_RETURN,
    Change,
    Index,
    IndexState,
)
from vnclear_services.benchmarks.vnfin_lead.reviews import is_cut_off, under_way
from vnclear_services.institution.base import Routine
from vnclear_services.institution.outbox import Outbox
from vnclear_services.market import value_types
from vnclear_services.market.clock import MINUTE, instant
from vnclear_services.market.reasons import Reason, Refusal
from vnclear_services.market.reference import Market
from vnclear_services.market.settings.benchmark_setup import BenchmarkSetup, VnfinLeadSetup
from vnclear_services.market.shares.announcements import admit, unit_slips
from vnclear_services.market.shares.prices import is_trade

# Beyond HOSE's widest daily limit, which is 20% on a first day.
_LONGEST_STEP = Decimal("1.3")


@dataclass(kw_only=True)
class VnfinLeadState(PublisherState):
    done: int
    # The five-second values are out up to this instant.
    ticked: int
    index: IndexState
    # The last day that was opened.
    day: date | None = None
    # Every event taken. None in a state that was saved by a release that kept no such record.
    inputs: list[corrections.Input] | None = None


def _settings(market: Market) -> VnfinLeadSetup:
    assert market.setup.benchmarks.vnfin_lead
    return market.setup.benchmarks.vnfin_lead


class Publisher(BasePublisher[VnfinLeadState]):
    role, state_type = "vnfin_lead", VnfinLeadState

    def __init__(self, market: Market, outbox: Outbox, state: VnfinLeadState) -> None:
        super().__init__(market, outbox, state)
        self._settings = settings = _settings(market)
        self._use(state.index)
        times = market.timetable
        self._hours = [
            (times.morning_session, times.lunch_break),
            (times.afternoon_session, times.market_closes),
        ] * settings.intraday
        # The index stands still between prices, so its values go out a minute's worth at a time.
        minutes = [t for first, last in self._hours for t in (*range(first, last, MINUTE), last)]
        steps = [
            (times.day_opens, self._open_day),
            *((time, lambda: self._tick(self.clock.now)) for time in minutes),
            (times.prices_fixed, self._close_day),
        ]
        self._routine = Routine(market, outbox, steps)
        self.handlers = {
            "share_price": self._take_price,
            "corporate_action": self._take_action,
            "share_status": self._take_status,
            "update_share": self._update,
            "merger": self._take_merger,
            "demerger": self._take_demerger,
            "correct_share": self._correct_share,
            "correct_corporate_action": self._correct_action,
        }

    def _use(self, state: IndexState) -> None:
        self.state.index, self._companies = state, state.companies
        self._index = Index(state, self._settings, self.market.calendar, self.publish)

    @classmethod
    def opening_state(cls, market: Market, members: Sequence[str]) -> VnfinLeadState:
        settings, before = _settings(market), instant(market.setup.start) - 1
        companies = {given.code: opening_company(given, market) for given in settings.companies}
        index = IndexState(companies, settings.base_value, settings.base_value)
        return VnfinLeadState(done=before, ticked=before, index=index, inputs=[])

    def series_patterns(self) -> list[str]:
        return [PRICE, TOTAL_RETURN, BASKET, DIVISOR, NOTICE]

    def wake_at(self) -> int:
        return self._routine.next_after(self.state.done)

    def wake(self) -> None:
        self.state.done = self._routine.run(self.state.done)

    def receive(self, envelope: Envelope) -> None:
        self._tick(self.clock.now - 1)
        super().receive(envelope)

    def take(self, name: str, event: Any) -> None:
        super().take(name, event)
        state = self.state
        if name in corrections.MESSAGES and event.code in self._companies:
            taken = corrections.Input(self.clock.now, state.done, name, event.SerializeToString())
            if state.inputs is not None:
                state.inputs.append(taken)

    def _tick(self, until: int) -> None:
        """Publishes today's five-second values up to an instant."""
        state, today = self.state, self.clock.today
        for opens, closes in self._hours if state.day == today and state.index.members else ():
            start = instant(today, opens)
            first = max(state.ticked - start, 0) // TICK + 1
            last = (min(until, instant(today, closes)) - start) // TICK
            if first <= last:
                value = f"{rounded(self._index.level(), DECIMALS):f}"
                time = start + first * TICK
                self.add(Publication(today, time, PRICE, value, "intraday", None, last - first))
        state.ticked = max(state.ticked, until)

    def _open_day(self) -> None:
        today, calendar = self.clock.today, self.market.calendar
        if self.state.day is None:
            base_date = calendar.shift(today, -1)
            self._index.draw_first_basket(base_date)
            self._check_first_basket(base_date)
            for series, figure in self._index.close_day().items():
                self.publish(
                    series, replace(figure, flag="base") if figure.value else figure, base_date
                )
            if not self.state.index.members:
                self.outbox.note(self.bic, "VNFIN LEAD has no value: no share qualifies")
            for code, company in self._companies.items():
                self._remove_if_barred(code, company, self._effective(""))
        self.state.day = today
        for code, company in self._companies.items():
            halted = company.status == "halted_for_action"
            if halted and calendar.shift(company.status_since, LONGEST_HALT) <= today:
                company.set_status("halted", today)
                self._remove_if_barred(code, company, self._effective(""))
        self._index.open_day(today)

    def _check_first_basket(self, base_date: date) -> None:
        effective = under_way(base_date, self.market.calendar)
        if effective and effective <= self.market.setup.end:
            self.warn(
                f"VNFIN LEAD skips the review that takes effect on {effective}, as it was cut off "
                f"by the base date, {base_date}; start before that quarter's last trading day"
            )
        members = self.state.index.members
        for given in self._settings.companies:
            if (given.cap_factor or given.liquidity_weight) and given.code not in members:
                self.warn(f"{given.code} has a published factor but is not in the first basket")
        total = sum((member.liquidity_weight for member in members.values()), Decimal(0))
        if members and abs(total - 1) > Decimal("0.01"):
            self.warn(f"the first basket's liquidity weights sum to {number(total)}, not 1")

    def _close_day(self) -> None:
        for series, figure in self._index.close_day().items():
            self.publish(series, figure)
        if is_cut_off(self.clock.today, self.market.calendar):
            self._index.cut_off(self.clock.today)

    def _take_price(self, event: SharePrice) -> None:
        if company := self._companies.get(event.code):
            before = company.price
            # Until the index starts, a price without a trade is the exchange's reference price.
            if is_trade(event) or not (before and self.state.day):
                company.price = Decimal(event.price)
            if event.code in self.state.index.members and is_far(
                before, company.price, _LONGEST_STEP
            ):
                step = f"{event.code} moves from {number(before, 2)} to {number(company.price)}"
                advice = "check the price, and whether a corporate action is missing"
                self.warn(f"{self.reference}: {step}; {advice}", f"{event.code} {self.clock.today}")
            if event.HasField("value") or event.HasField("volume"):
                value = event.value or int(event.volume * company.price)
                company.note_session(self.clock.today, value)

    def _require_unopened(self, day: date) -> None:
        if day <= (self.state.day or self.market.calendar.shift(self.market.setup.start, -1)):
            raise Refusal(Reason.TOO_LATE, f"{day} has already opened")

    def _take_action(self, event: CorporateAction) -> None:
        if event.code in self._companies:
            action = read_action(event)
            self._require_unopened(action.ex_date)
            index = self.state.index
            if admit(event, index.announced, self.market.calendar, self.warn_of_event):
                index.actions.append(action)
            self.warn_of_event(*unit_slips(event))

    def _company(self, code: str) -> Company:
        if code not in self._companies:
            raise Refusal(Reason.UNKNOWN_SECURITY, f"{code} is not among VNFIN LEAD's companies")
        return self._companies[code]

    def _effective(self, given: str) -> date:
        """Section 9 asks for five business days' notice, and allows for special cases."""
        if not given:
            return self.market.calendar.shift(self.clock.today, max(1, self._settings.notice_days))
        self._require_unopened(day := date.fromisoformat(given))
        return self.market.calendar.roll_forward(day)

    def _announce(self, change: Change) -> None:
        index = self.state.index
        if {change.leaves, change.survivor} & index.members.keys():
            joining, basket = self._index.foresee(change, self.clock.today)
            change = replace(change, replacements=tuple(joining))
            step = f"{change.cause}. The basket changes on {change.effective}."
            step += f" The replacement is {', '.join(joining)}." * bool(joining)
            workings = {"replacements": joining}
            self.publish(NOTICE, Figure(None, "announced", step, basket, workings=workings))
        index.changes.append(change)

    def _remove_if_barred(self, code: str, company: Company, effective: date) -> None:
        index = self.state.index
        if company.barred and code in index.members:
            announced = (c for c in index.changes if c.leaves == code and c.effective <= effective)
            if not any(announced):
                self._announce(Change(effective, f"{code} is {company.status}", leaves=code))

    def _take_status(self, event: events.ShareStatus) -> None:
        # A fund's share need not be a financial one. If no fund holds it, the valuation refuses.
        if event.code in self._companies or not self.market.setup.benchmarks.valuation:
            company, effective = self._company(event.code), self._effective(event.effective)
            company.set_status(event.status, self.clock.today)
            self._remove_if_barred(event.code, company, effective)

    def _update(self, event: events.UpdateShare) -> None:
        company = self._company(event.code)
        factors = {
            key: Decimal(text)
            for key in ("cap_factor", "liquidity_weight")
            if (text := getattr(event, key))
        }
        if any(factor > 1 for factor in factors.values()):
            raise Refusal(Reason.WRONG_TERMS, "a factor is at most 1; write 0.35 for 35%")
        company.cap_factor = factors.get("cap_factor", company.cap_factor)
        company.liquidity_weight = factors.get("liquidity_weight", company.liquidity_weight)
        if factors and (review := self.state.index.review):
            review.stale = True
        company.shares = Decimal(event.shares or company.shares)
        if event.free_float:
            company.free_float = value_types.share(event.free_float)
        if event.profitable:
            company.profitable = value_types.flag(event.profitable)
        if event.in_vnfin:
            company.in_vnfin = value_types.flag(event.in_vnfin)

    def _take_merger(self, event: events.Merger) -> None:
        for code in filter(None, (event.code, event.into)):
            self._company(code)
        if event.into == event.code or (not event.into and (event.shares or event.free_float)):
            raise Refusal(Reason.WRONG_TERMS, "`into` must name the other company, which survives")
        self._announce(
            Change(
                self._effective(event.effective),
                f"{event.code} is absorbed by {event.into or 'an outsider'}",
                leaves=event.code,
                ceases=True,
                survivor=event.into,
                shares=event.shares or None,
                free_float=optional_rate(event.free_float),
            )
        )

    def _take_demerger(self, event: events.Demerger) -> None:
        self._company(code := event.code)
        require_one(event, "ceases", "price")
        effective = self._effective(event.effective)
        if event.ceases:
            self._announce(Change(effective, f"{code} is divided", leaves=code, ceases=True))
            return
        self._announce(
            Change(
                effective,
                f"{code} spins off a company",
                survivor=code,
                price=Decimal(event.price),
                shares=event.shares or None,
                free_float=optional_rate(event.free_float),
            )
        )

    def _inputs_to_amend(self, code: str, day: date, first: date) -> list[corrections.Input]:
        self._company(code)
        self.require_open(day)
        if day < first:
            raise Refusal(Reason.UNKNOWN_INPUT, f"{day} is before the index's first day, {first}")
        if self.state.inputs is None:
            raise Refusal(Reason.UNKNOWN_INPUT, "the release that began this index kept no inputs")
        return list(self.state.inputs)

    def _correct_share(self, event: events.CorrectShare) -> None:
        require_any(event, "price", "shares", "free_float")
        base_date = self.market.calendar.shift(self.market.setup.start, -1)
        inputs = self._inputs_to_amend(event.code, day := self.day_given(event.date), base_date)
        close = instant(day, self.market.timetable.prices_fixed)
        corrections.amend_share(inputs, event, close, self.clock.now)
        self._recalculate(inputs, f"the figures of {event.code} for {day} were wrong")

    def _correct_action(self, event: events.CorrectCorporateAction) -> None:
        terms = {key.name: value for key, value in event.ListFields() if key.name != "cancel"}
        if event.cancel == bool(terms.keys() - {"code", "ex_date"}):
            raise Refusal(Reason.WRONG_TERMS, "give either the action's terms or cancel")
        day, start = (
            read_action(action := CorporateAction(**terms)).ex_date,
            self.market.setup.start,
        )
        inputs = self._inputs_to_amend(event.code, day, start)
        had_any = corrections.amend_action(inputs, action, event.cancel, instant(start) - 1)
        if event.cancel and not had_any:
            raise Refusal(Reason.UNKNOWN_INPUT, f"{event.code} has no action on {day}")
        self._recalculate(inputs, f"the action of {event.code} on {day} was wrong")

    def _run_until(self, done: int) -> None:
        while (due := self.wake_at()) <= done:
            self.clock.set(due)
            self.wake()

    def _replayed(self, inputs: Sequence[corrections.Input]) -> "_Trial":
        """Returns the publisher that these inputs would have led to, without five-second values."""
        daily = BenchmarkSetup(vnfin_lead=replace(self._settings, intraday=False))
        market = Market(replace(self.market.setup, benchmarks=daily))
        trial = _Trial(market, Outbox(self.clock.now), self.opening_state(market, ()))
        for each in inputs:
            trial._run_until(min(each.done, self.state.done))
            trial.clock.set(each.time)
            trial.take(each.name, each.event)
        trial._run_until(self.state.done)
        return trial

    def _recalculate(self, inputs: list[corrections.Input], error: str) -> None:
        """A serious error is announced (2.8), and a small one corrected without notice (2.7)."""
        before, after = self._replayed(self.state.inputs or ()), self._replayed(inputs)
        self.warn_of_event(*(doubt for doubt in after.doubts if doubt not in before.doubts))
        right, self.state.inputs = after.state, inputs
        changed = list(corrections.differences(self.state.published, right.published, error))
        self._use(right.index)
        moves = (
            abs((figure.value or Decimal(0)) - Decimal(figure.workings["replaces"] or 0))
            for _, series, figure in changed
            if series in (PRICE, TOTAL_RETURN)
        )
        flag = "adjusted"
        if (largest := max(moves, default=Decimal(0))) >= self._settings.serious_error:
            flag, first = "recalculated", changed[0][0]
            step = f"The indices are recalculated from {first}, by up to {largest} points: {error}."
            self.publish(NOTICE, Figure(None, flag, step))
        for day, series, figure in changed:
            self.publish(series, replace(figure, flag=flag), day)
        if not changed:
            self.warn_of_event(f"{error}, but that moves no value published so far")


class _Trial(Publisher):
    """A publisher that nobody hears. It keeps its warnings."""

    def __init__(self, market: Market, outbox: Outbox, state: VnfinLeadState) -> None:
        super().__init__(market, outbox, state)
        self.doubts: list[str] = []

    def warn(self, text: str, subject: str = "") -> None:
        self.doubts.append(text.removeprefix(f"{self.reference}: "))
