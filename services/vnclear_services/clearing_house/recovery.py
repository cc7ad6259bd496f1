"""Getting back what a default drew: repayments and the sale of securities (Art. 25.6-7)."""

from collections.abc import Callable
from dataclasses import dataclass
from datetime import date
from fractions import Fraction
from math import ceil

from vnclear_api.v1.instructions_pb2 import SellCollateral
from vnclear_services.clearing_house.bank_link import BankLink
from vnclear_services.clearing_house.collateral import Collateral
from vnclear_services.clearing_house.custody import Custody
from vnclear_services.clearing_house.desk import Desk
from vnclear_services.clearing_house.waterfall import Draw
from vnclear_services.market import forms, parties
from vnclear_services.market.money import add, pro_rata
from vnclear_services.market.parties import HOUSE_SETTLEMENT, OUTSIDE, is_own
from vnclear_services.market.reasons import Reason, Refusal

# Assumed: the reverse of the waterfall. Margin is not restored: it was the debtor's own.
RESTORED = ("uncovered", "capital", "risk_fund", "other_funds", "interest", "own_fund")


@dataclass
class Claim:
    defaulter: str
    layer: str
    # An account, a member, or empty for the clearing house.
    party: str
    day: date
    amount: int
    recovered: int = 0

    @property
    def open(self) -> int:
        return self.amount - self.recovered


class Recovery:
    def __init__(
        self,
        desk: Desk,
        claims: list[Claim],
        bank: BankLink,
        collateral: Collateral,
        custody: Custody,
    ) -> None:
        self._desk = desk
        self._claims = claims
        self._bank = bank
        self._collateral = collateral
        self._custody = custody
        self.on_repaid: Callable[[str], None] = lambda member: None

    def add_claim(self, defaulter: str, layer: str, party: str, amount: int) -> None:
        if amount:
            self._claims.append(Claim(defaulter, layer, party, self._desk.post.today, amount))

    def owed(self, member: str) -> int:
        return sum(c.open for c in self._claims if c.defaulter == member and c.layer in RESTORED)

    def sell(self, event: SellCollateral) -> None:
        """Sells the member's own margin securities and its fund's, but never a client's."""
        desk, member = self._desk, self._desk.books.members[event.member]
        if not member.restricted:
            raise Refusal(Reason.MEMBER_NOT_RESTRICTED, event.member)
        kept = 1 - Fraction(forms.share(event.discount or "0%"))
        holdings = {a.id: a.securities for a in desk.accounts_of(event.member) if is_own(a.id)}
        holdings[event.member] = member.fund_securities
        values = {holder: self._collateral.market_value(held) for holder, held in holdings.items()}
        if not (total := int(sum(values.values()) * kept)):
            raise Refusal(Reason.INSUFFICIENT_SECURITIES, "a sale would raise nothing")
        for holder, held in holdings.items():
            self.add_claim(event.member, "securities_sold", holder, int(values[holder]))
            for code, units in list(held.items()):
                place = "fund" if holder == event.member else "margin"
                self._custody.change(holder, place, code, -units, "sold")
        self._bank.write_letter(OUTSIDE, HOUSE_SETTLEMENT, total, f"SALE//{event.member}")

    def distribute(self, defaulter: str, amount: int, source: str) -> None:
        """Pays out money that reached the clearing house's account; any surplus goes back."""
        post, restricted = self._desk.post, self._desk.books.members[defaulter].restricted
        # After a default that margin alone met, nothing is owed, and any repayment ends it.
        may_end = self.owed(defaulter) or (restricted and source == "repayment")
        for layer in RESTORED:
            claims = {
                f"{claim.party} {number:09d}": claim
                for number, claim in enumerate(self._claims)
                if claim.defaulter == defaulter and claim.layer == layer
            }
            weights = {key: claim.open for key, claim in claims.items()}
            for key, share in pro_rata(min(amount, sum(weights.values())), weights).items():
                if share:
                    amount -= share
                    self._restore(claims[key], share, source)
        if amount:
            target = self._bank.registered_account(defaulter)
            self._bank.instruct(HOUSE_SETTLEMENT, target, amount, "SURPLUS")
            post.record("recoveries", post.date, defaulter, source, "surplus", defaulter, amount)
        if may_end and not self.owed(defaulter):
            self.on_repaid(defaulter)

    def give_back(self, draw: Draw, amount: int) -> None:
        """Returns part of today's draw, which was not needed after all, with no interest."""
        if amount:
            wanted = draw.defaulter, draw.layer, draw.payer or ""
            claims = (
                c for c in reversed(self._claims) if (c.defaulter, c.layer, c.party) == wanted
            )
            claim = next(claim for claim in claims if claim.open >= amount)
            narrative = (
                f"IM//{draw.payer}" if "margin" in draw.layer else f"RESTORE//{draw.defaulter}"
            )
            source = self._bank.settlement_account(draw.defaulter)
            self._bank.write_letter(source, self._book(claim, amount, "unused"), amount, narrative)

    def _restore(self, claim: Claim, amount: int, source: str) -> None:
        target = self._book(claim, amount, source)
        self._bank.instruct(HOUSE_SETTLEMENT, target, amount, f"RESTORE//{claim.defaulter}")
        if claim.layer == "other_funds":
            self.add_claim(claim.defaulter, "interest", claim.party, self._interest(claim, amount))

    def _book(self, claim: Claim, amount: int, source: str) -> str:
        """Books a recovery; returns the bank account that it must go to."""
        books, post = self._desk.books, self._desk.post
        claim.recovered += amount
        post.record(
            "recoveries",
            post.date,
            claim.defaulter,
            source,
            claim.layer,
            claim.party or None,
            amount,
        )
        if claim.layer == "uncovered":
            return self._bank.registered_account(claim.party)
        if claim.layer in ("house_margin", "client_margin"):
            return self._bank.margin_account(claim.party)
        if claim.layer == "capital":
            books.capital += amount
            return parties.CAPITAL
        if claim.layer == "risk_fund":
            books.risk_fund += amount
            return parties.RISK_FUND
        books.members[claim.party].fund += amount
        return parties.CLEARING_FUND

    def _interest(self, claim: Claim, amount: int) -> int:
        """Assumed: simple interest by calendar day, on other members' contributions only."""
        rules = self._desk.rules
        later_days = max(0, (self._desk.post.today - claim.day).days - 1)
        rate = rules.fund_interest_first_day + later_days * rules.fund_interest_per_day
        return ceil(amount * Fraction(rate))

    def record_losses(self) -> None:
        totals: dict[tuple[str, str, str], dict[str, int]] = {}
        for claim in self._claims:
            total = totals.setdefault((claim.defaulter, claim.layer, claim.party), {})
            add(total, "amount", claim.amount)
            add(total, "recovered", claim.recovered)
        post = self._desk.post
        for (defaulter, layer, party), total in totals.items():
            amount, recovered = total["amount"], total.get("recovered", 0)
            figures = amount, recovered, amount - recovered
            post.record("losses", post.date, defaulter, layer, party or None, *figures)
