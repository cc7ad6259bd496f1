"""Ex-rights days, coupons and redemptions of securities held as margin (Art. 8.2, 14.1.a, App. 4).

Assumed: an entitlement is paid on its ex-date; cash goes to the member's registered account and
new shares to the investor's custody.
"""

from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from fractions import Fraction

from vnclear_api.v1.instructions_pb2 import CorporateAction
from vnclear_services.clearing_house.bank_link import BankLink
from vnclear_services.clearing_house.collateral import Collateral
from vnclear_services.clearing_house.custody import Custody
from vnclear_services.clearing_house.desk import Desk
from vnclear_services.market.bonds import PAR, Bond
from vnclear_services.market.money import round_half_up
from vnclear_services.market.parties import OUTSIDE, member_of
from vnclear_services.market.reasons import Reason, Refusal

_PLEDGED = ("margin", "lodged", "fund")


@dataclass
class Action:
    code: str
    ex_date: date
    cash: Decimal
    free_shares: Decimal
    rights: Decimal
    rights_price: Decimal
    split: Decimal


def reference_price(close: int, action: Action) -> int:
    """App. 4. The price put on free shares is added and then taken off again, so it drops out."""
    value = close + 100 * Fraction(action.rights * action.rights_price - action.cash)
    return max(1, round_half_up(value / Fraction(1 + action.rights + action.free_shares)))


class Entitlements:
    def __init__(
        self,
        desk: Desk,
        coming: list[Action],
        collateral: Collateral,
        custody: Custody,
        bank: BankLink,
    ) -> None:
        self._desk = desk
        self._post = desk.post
        self._coming = coming
        self._collateral = collateral
        self._custody = custody
        self._bank = bank

    def announce(self, event: CorporateAction) -> None:
        if event.code not in self._desk.market.securities:
            raise Refusal(Reason.UNKNOWN_SECURITY, event.code)
        ex_date = date.fromisoformat(event.ex_date)
        if ex_date <= max(
            self._desk.books.day, self._desk.market.calendar.shift(self._post.today, -1)
        ):
            raise Refusal(Reason.TOO_LATE, f"{event.code} went ex-rights on {ex_date}")
        action = Action(
            event.code,
            ex_date,
            Decimal(event.cash_dividend or 0),
            Decimal(event.stock_dividend or 0) + Decimal(event.bonus_shares or 0),
            Decimal(event.rights or 0),
            Decimal(event.rights_price or 0),
            Decimal(event.split or 1),
        )
        self._coming.append(action)

    def adjust_haircuts(self) -> None:
        """From the close before an ex-date, a share counts at that day's reference price."""
        tomorrow = self._desk.market.calendar.shift(self._post.today, 1)
        due = [action for action in self._coming if action.ex_date <= tomorrow]
        for action in due:
            self._collateral.valuations[action.code].reference = 0
        for action in due:
            valuation = self._collateral.valuations[action.code]
            valuation.reference = reference_price(valuation.reference or valuation.price, action)

    def open_day(self) -> None:
        today = self._post.today
        for action in [action for action in self._coming if action.ex_date <= today]:
            self._coming.remove(action)
            valuation = self._collateral.valuations[action.code]
            price = reference_price(valuation.price, action) / Fraction(action.split)
            valuation.price, valuation.reference = max(1, round_half_up(price)), 0
            self._distribute(action.code, action.cash, action.free_shares, action.rights)
            self._scale(action.code, action.split, "entitlement")
        yesterday = self._desk.market.calendar.shift(today, -1)
        for code, terms in self._desk.market.bonds.items():
            if (
                terms.maturity > yesterday
                and Bond(terms.coupon, terms.maturity).period(yesterday)[1] <= today
            ):
                matures = terms.maturity <= today
                self._distribute(code, (terms.coupon + matures) * PAR, Decimal(0), Decimal(0))
                if matures:
                    self._scale(code, Decimal(0), "redeemed")

    def _distribute(self, code: str, cash: Decimal, free_shares: Decimal, rights: Decimal) -> None:
        for holder, place, held in self._custody.places():
            units = held.get(code, 0)
            paid, shares, offered = (int(units * each) for each in (cash, free_shares, rights))
            if shares:
                target = "fund" if place == "fund" else "available"
                self._custody.change(holder, target, code, shares, "entitlement")
            if place in _PLEDGED and (paid or shares or offered):
                self._post.record(
                    "entitlements", self._post.date, holder, code, units, paid, shares, offered
                )
                if paid:
                    target = self._bank.registered_account(member_of(holder))
                    self._bank.write_letter(OUTSIDE, target, paid, f"INCOME//{holder}")

    def _scale(self, code: str, factor: Decimal, cause: str) -> None:
        for holder, place, held in self._custody.places():
            if change := int(held.get(code, 0) * factor) - held.get(code, 0):
                self._custody.change(holder, place, code, change, cause)
