"""Ex-rights days, coupons and redemptions of securities held as margin (Art. 8.2, 14.1.a, App. 4).

Assumed: an entitlement is paid on its ex-date; cash goes to the member's registered account and
new shares to the investor's custody.
"""

from dataclasses import dataclass, replace
from datetime import date
from decimal import Decimal
from fractions import Fraction
from functools import partial

from vnclear_api.v1.instructions_pb2 import CorporateAction
from vnclear_services.clearing_house.collateral.custody import Custody
from vnclear_services.clearing_house.collateral.valuation import Collateral
from vnclear_services.clearing_house.core.bank_link import BankLink
from vnclear_services.clearing_house.core.books import Books, Place
from vnclear_services.clearing_house.core.client_notices import ClientNotices
from vnclear_services.clearing_house.core.obligations import Obligations
from vnclear_services.institution.clock import Clock
from vnclear_services.institution.outbox import Outbox
from vnclear_services.market.bonds import PAR
from vnclear_services.market.client_entries import EntryKind
from vnclear_services.market.money import round_half_up
from vnclear_services.market.parties import (
    CLEARING_HOUSE,
    HOUSE_SETTLEMENT,
    OUTSIDE,
    Purpose,
    is_own,
    member_of,
)
from vnclear_services.market.reasons import Reason, Refusal
from vnclear_services.market.reference import Market
from vnclear_services.market.shares.announcements import Announcement, admit, unit_slips
from vnclear_services.market.tables import EntitlementRow
from vnclear_services.market.value_types import new_shares, proportion

_PLEDGED = (Place.MARGIN, Place.LODGED, Place.FUND, Place.FOR_SALE)


@dataclass
class ComingAction:
    """A corporate action that has been announced, and has yet to reach its ex-date."""

    code: str
    ex_date: date
    cash: Decimal
    free_shares: Decimal
    rights: Decimal
    rights_price: Decimal
    split: Decimal

    def together_with(self, other: "ComingAction") -> "ComingAction":
        """Adds up two actions of the same ex-date: both are on the shares held before it."""
        rights = self.rights + other.rights
        paid = self.rights * self.rights_price + other.rights * other.rights_price
        return replace(
            self,
            cash=self.cash + other.cash,
            free_shares=self.free_shares + other.free_shares,
            rights=rights,
            rights_price=paid / (rights or 1),
            split=self.split * other.split,
        )


def reference_price(close: int, action: ComingAction) -> int:
    """Returns a share's reference price on its ex-date (App. 4).

    The price put on free shares is added and then taken off again, so it drops out. Assumed: rights
    priced above the market are not taken up.
    """
    rights = action.rights if 100 * action.rights_price < close else Decimal(0)
    value = close + 100 * Fraction(rights * action.rights_price - action.cash)
    return max(1, round_half_up(value / Fraction(1 + rights + action.free_shares)))


@dataclass
class Entitlements:
    """Passes on the income and the rights that pledged securities bring."""

    _coming: list[ComingAction]
    _announced: list[Announcement]
    _market: Market
    _clock: Clock
    _outbox: Outbox
    _books: Books
    _bank: BankLink
    _obligations: Obligations
    _collateral: Collateral
    _custody: Custody
    _notices: ClientNotices

    def announce(self, event: CorporateAction) -> None:
        if event.code not in self._market.securities:
            raise Refusal(Reason.UNKNOWN_SECURITY, event.code)
        ex_date = date.fromisoformat(event.ex_date)
        if ex_date <= max(self._books.day, self._market.calendar.shift(self._clock.today, -1)):
            raise Refusal(Reason.TOO_LATE, f"{event.code} went ex-rights on {ex_date}")
        warn = partial(self._outbox.note, CLEARING_HOUSE)
        if not admit(event, self._announced, self._market.calendar, warn):
            return
        for slip in unit_slips(event):
            warn(slip)
        action = ComingAction(
            event.code,
            ex_date,
            Decimal(event.cash_dividend or 0),
            new_shares(event.stock_dividend, event.bonus_shares),
            new_shares(event.rights),
            Decimal(event.rights_price or 0),
            proportion(event.split or "1"),
        )
        same = (each for each in self._coming if (each.code, each.ex_date) == (event.code, ex_date))
        if first := next(same, None):
            self._coming[self._coming.index(first)] = first.together_with(action)
        else:
            self._coming.append(action)

    def adjust_haircuts(self) -> None:
        """Makes a share count at its ex-date's reference price, from the close before that day."""
        tomorrow = self._market.calendar.shift(self._clock.today, 1)
        due = [action for action in self._coming if action.ex_date <= tomorrow]
        for action in due:
            self._collateral.valuations[action.code].reference = 0
        for action in due:
            valuation = self._collateral.valuations[action.code]
            valuation.reference = reference_price(valuation.reference or valuation.price, action)

    def open_day(self) -> None:
        today = self._clock.today
        for action in [action for action in self._coming if action.ex_date <= today]:
            self._coming.remove(action)
            valuation = self._collateral.valuations[action.code]
            price = reference_price(valuation.price, action) / Fraction(action.split)
            valuation.price, valuation.reference = max(1, round_half_up(price)), 0
            self._distribute(action.code, Fraction(action.cash), action.free_shares, action.rights)
            self._scale(action.code, action.split, "entitlement")
        yesterday = self._market.calendar.shift(today, -1)
        for code, terms in self._market.bonds.items():
            if terms.maturity > yesterday and terms.bond().period(yesterday)[1] <= today:
                matures = terms.maturity <= today
                cash = (terms.bond().next_coupon(yesterday) + matures) * PAR
                self._distribute(code, cash, Decimal(0), Decimal(0))
                if matures:
                    self._scale(code, Decimal(0), "redeemed")

    def _distribute(self, code: str, cash: Fraction, free_shares: Decimal, rights: Decimal) -> None:
        for holder, place, held in self._books.all_securities():
            units = held.get(code, 0)
            paid, shares, offered = (
                int(units * Fraction(each)) for each in (cash, free_shares, rights)
            )
            kept_back = self._is_kept_back(holder, place)
            if shares:
                target = place if kept_back or place is Place.FUND else Place.AVAILABLE
                self._custody.change(holder, target, code, shares, "entitlement")
            if place in _PLEDGED and (paid or shares or offered):
                self._outbox.record(
                    EntitlementRow(self._clock.date, holder, code, units, paid, shares, offered)
                )
                if paid:
                    self._pay_income(holder, paid, kept_back=kept_back)

    def _pay_income(self, holder: str, amount: int, *, kept_back: bool) -> None:
        free_cash = "" if kept_back else self._notices.free_cash_account(holder)
        registered = self._bank.registered_account(member_of(holder))
        payee = HOUSE_SETTLEMENT if kept_back else free_cash or registered
        letter = self._obligations.pay_by_letter(Purpose.INCOME, OUTSIDE, payee, amount, holder)
        self._notices.payment(
            holder, EntryKind.INCOME, amount, letter, in_free_cash=bool(free_cash)
        )

    def _is_kept_back(self, holder: str, place: Place) -> bool:
        """Tells whether income is a debtor's own, and so goes to repay its default (Art. 14.2)."""
        is_members = place in (Place.FUND, Place.FOR_SALE) or (place in _PLEDGED and is_own(holder))
        return is_members and self._obligations.owed_by(member_of(holder)) > 0

    def _scale(self, code: str, factor: Decimal, cause: str) -> None:
        for holder, place, held in self._books.all_securities():
            if change := int(held.get(code, 0) * factor) - held.get(code, 0):
                self._custody.change(holder, place, code, change, cause)
