"""The basket and its divisor, and everything that changes them before a day's trading (4-8)."""

from collections.abc import Callable
from copy import deepcopy
from dataclasses import dataclass, field, replace
from datetime import date
from decimal import Decimal

from vnclear_services.benchmarks.actions import Action, take_due
from vnclear_services.benchmarks.figures import Entry, Figure, number, rounded
from vnclear_services.benchmarks.vnfin_lead.companies import Company
from vnclear_services.benchmarks.vnfin_lead.reviews import Review, review_dates
from vnclear_services.benchmarks.vnfin_lead.selection import Selection, select, why_not_liquid
from vnclear_services.benchmarks.vnfin_lead.weights import Constituent, entries, market_value, weigh
from vnclear_services.market.calendar import Calendar
from vnclear_services.market.settings.benchmark_setup import VnfinLeadSetup
from vnclear_services.market.shares.announcements import Announcement

PRICE, TOTAL_RETURN = "VNFINLEAD", "VNFINLEAD.TRI"
BASKET, DIVISOR, NOTICE = "VNFINLEAD.BASKET", "VNFINLEAD.DIVISOR", "VNFINLEAD.NOTICE"
DECIMALS = 2


@dataclass(frozen=True)
class Change:
    """A removal, merger or demerger that has been announced (7)."""

    effective: date
    cause: str
    leaves: str = ""
    ceases: bool = False
    # The company that goes on, with whatever is new about it.
    survivor: str = ""
    price: Decimal | None = None
    shares: int | None = None
    free_float: Decimal | None = None
    # As named in the notice (9 B.1).
    replacements: tuple[str, ...] = ()


@dataclass
class IndexState:
    companies: dict[str, Company]
    # The price index and the total return index at the last close.
    close: Decimal
    total_return: Decimal
    members: dict[str, Constituent] = field(default_factory=dict)
    selection: Selection = field(default_factory=Selection)
    divisor: Decimal = Decimal(0)
    # Today's ordinary dividends, as market value.
    dividends: dict[str, Decimal] = field(default_factory=dict)
    review: Review | None = None
    changes: list[Change] = field(default_factory=list)
    actions: list[Action] = field(default_factory=list)
    # Every action that has counted, by which a repeated one is known.
    announced: list[Announcement] = field(default_factory=list)


class Index:
    def __init__(
        self,
        state: IndexState,
        settings: VnfinLeadSetup,
        calendar: Calendar,
        publish: Callable[[str, Figure], None],
    ) -> None:
        self._state, self._companies = state, state.companies
        self._settings = settings
        self._calendar = calendar
        self._publish = publish

    def _value(self) -> Decimal:
        return market_value(self._state.members, self._companies)

    def level(self) -> Decimal:
        """Without a member, the index stands still."""
        return self._value() / self._state.divisor if self._state.members else self._state.close

    def draw_first_basket(self, day: date) -> None:
        """3.1. Assumed: from the figures of the base date, not of the review before it."""
        for company in self._companies.values():
            company.cut_off(day)
        selection = Selection()
        for given in self._settings.companies:
            side = selection.chosen if given.member else selection.dropped
            side[given.code] = "marked as a member" if given.member else "not marked as a member"
        if not selection.chosen:
            selection = select(self._companies, (), day, self._settings)
        members = weigh(selection.chosen, self._companies, self._settings.cap)
        self._install(members, selection, self.level(), "The first basket.")
        self._put_facts_in_force()

    def _put_facts_in_force(self) -> None:
        for company in self._companies.values():
            company.in_force, company.announced = company.announced or company.facts(), None
            company.cap_factor = company.liquidity_weight = None

    def foresee(self, change: Change, today: date) -> tuple[list[str], list[Entry]]:
        """Returns who would join with a change, and the basket after it, at today's prices."""
        state = deepcopy(self._state)
        trial = Index(state, self._settings, self._calendar, lambda *_: None)
        for day in self._calendar.days(today, change.effective):
            if today < day < change.effective:
                trial.open_day(day)
        trial._apply_changes(change.effective)
        before = set(state.members)
        trial._apply_change(change, change.effective)
        joining = [code for code in state.members if code not in before]
        return joining, entries(state.members, state.companies)

    def cut_off(self, day: date) -> None:
        state = self._state
        for company in self._companies.values():
            company.cut_off(day)
        chooses = day.month % 6 == 0
        selection = select(self._companies, state.members, day, self._settings) if chooses else None
        state.review = Review(*review_dates(day, self._calendar), selection)

    def _apply_changes(self, day: date) -> None:
        for change in [change for change in self._state.changes if change.effective <= day]:
            self._state.changes.remove(change)
            self._apply_change(change, day)

    def open_day(self, day: date) -> None:
        state = self._state
        state.dividends = {}
        self._apply_changes(day)
        if state.review and day in (state.review.announcement, state.review.effective):
            self._take_review_step(state.review, day)
        for action in take_due(state.actions, day):
            self._apply_action(action)

    def _basket(
        self, flag: str, step: str, members: dict[str, Constituent], why: Selection
    ) -> None:
        kept = [e | {"how": why.chosen[e["code"]]} for e in entries(members, self._companies)]
        unweighted = {
            code: "has no price, float or trading value"
            for code in why.chosen
            if code not in members
        }
        figure = Figure(Decimal(len(members)), flag, step, kept, _reasons(why.dropped | unweighted))
        self._publish(BASKET, figure)

    def _set_divisor(self, divisor: Decimal, cause: str) -> None:
        before, self._state.divisor = self._state.divisor, divisor
        if (shown := rounded(divisor, 4)) != rounded(before, 4):
            workings = {"previous": rounded(before, 4)} if before else {}
            self._publish(
                DIVISOR, Figure(shown, "adjusted" if before else "base", cause, workings=workings)
            )

    def _install(
        self, members: dict[str, Constituent], selection: Selection, level: Decimal, cause: str
    ) -> None:
        """8.1: the new basket starts at the level at which the old one ended."""
        self._state.members, self._state.selection = members, selection
        self._basket("effective", cause, members, selection)
        self._set_divisor(self._value() / level, cause)

    def _take_review_step(self, review: Review, day: date) -> None:
        state, leaving = self._state, [change.leaves for change in self._state.changes]
        selection, changed = review.settle(
            state.selection, self._companies, day, leaving, self._settings
        )
        subject = "members and factors" if review.selection else "factors"
        if day == review.announcement:
            step = f"The review of {subject}, in force from {review.effective}."
            self._basket("announced", step, review.members, selection)
        else:
            state.review = None
            cause = f"The review of {subject}" + ", revised since its announcement" * changed
            self._install(review.members, selection, self.level(), f"{cause}.")
            self._put_facts_in_force()

    def _apply_change(self, change: Change, day: date) -> None:
        state, level = self._state, self.level()
        leaving = {change.leaves: change.cause} if change.leaves else {}
        if change.ceases:
            self._companies[change.leaves].set_status("delisted", day)
        if survivor := self._companies.get(change.survivor):
            survivor.price = change.price or survivor.price
            for facts in survivor.every_version():
                facts.shares = Decimal(change.shares or facts.shares)
                facts.free_float = change.free_float or facts.free_float
        in_force = {code: company.as_in_force() for code, company in self._companies.items()}
        # 7.3: a company that spins another off stays only if it still passes the screens.
        if change.price:
            parent = in_force[change.survivor]
            if why := parent.why_not_eligible(day) or why_not_liquid(parent, self._settings):
                leaving[change.survivor] = f"after its demerger it fails a screen: {why}"
        touched = {change.leaves, change.survivor}
        barred = [*touched, *(other.leaves for other in state.changes)]
        coming = state.review.selection if state.review else None
        if state.review and touched & state.review.members.keys():
            state.review.stale = True
        for selection, companies in ((state.selection, in_force), (coming, self._companies)):
            if selection and (gone := [code for code in leaving if code in selection.chosen]):
                for code in gone:
                    selection.drop(code, leaving[code])
                least = self._settings.least_members
                selection.replenish(companies, day, least, barred, change.replacements)
        if touched & state.members.keys():
            chosen, cap = state.selection.chosen, self._settings.cap
            members = weigh(chosen, in_force, cap, published=False)
            self._install(members, state.selection, level, f"{change.cause}.")

    def _apply_action(self, action: Action) -> None:
        """The divisor absorbs rights and special dividends. An ordinary one is a price move."""
        state, code, company = self._state, action.code, self._companies[action.code]
        member, before, close = state.members.get(code), self._with_dividends(), company.price
        if member and action.lapses_at(close):
            self._publish(NOTICE, Figure(None, "lapsed", f"{action.why_lapsed(close)}."))
        action = action.decided_at(close or None)
        special = 0 < action.dividend >= self._settings.special_dividend * close
        company.price = action.reference_price(close) if close else close
        for facts in company.every_version():
            facts.shares *= action.growth
        if state.review and code in state.review.members:
            state.review.members[code].shares *= action.growth
        if not member:
            return
        if action.dividend and not special:
            paid = action.dividend * member.units
            state.dividends[code] = state.dividends.get(code, Decimal(0)) + paid
        member.shares *= action.growth
        causes = ["a rights issue"] * bool(action.subscription) + ["a special dividend"] * special
        if causes:
            cause = f"{code} goes ex {' and '.join(causes)}."
            self._set_divisor(state.divisor * self._with_dividends() / before, cause)

    def _with_dividends(self) -> Decimal:
        """Returns the market value as it was before today's ordinary dividends left it."""
        return self._value() + sum(self._state.dividends.values())

    def close_day(self) -> dict[str, Figure]:
        """Returns the closing price index, and the total return index (5.1)."""
        state, level = self._state, self.level()
        points = {code: value / state.divisor for code, value in state.dividends.items()}
        if self._settings.literal_total_return:
            points = {
                c: 100 * each / state.members[c].liquidity_weight for c, each in points.items()
            }
        workings = {"previous": number(state.total_return), "previous_index": number(state.close)}
        state.total_return *= (level + sum(points.values())) / state.close
        state.close = level
        price = Figure(
            rounded(level, DECIMALS),
            "close",
            "sum(price x shares x free float x cap factor x liquidity weight) / divisor.",
            entries(state.members, self._companies),
            _reasons(state.selection.dropped),
            {"market_value": number(self._value(), 0), "divisor": number(state.divisor, 4)},
        )
        if not state.members:
            price = replace(price, value=None, flag="unavailable", step="No share qualifies.")
        total_return = Figure(
            None if price.value is None else rounded(state.total_return, DECIMALS),
            price.flag,
            "The previous value x (the index + dividend points) / the previous index.",
            [{"code": code, "dividend_points": number(each)} for code, each in points.items()],
            workings=workings | {"index": number(level)},
        )
        return {PRICE: price, TOTAL_RETURN: total_return}


def _reasons(dropped: dict[str, str]) -> list[Entry]:
    return [{"code": code, "why": dropped[code]} for code in sorted(dropped)]
