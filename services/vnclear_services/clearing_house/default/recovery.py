"""Getting back what a default drew: repayments and the sale of securities (Art. 25.6-7)."""

from collections.abc import Sequence
from dataclasses import dataclass
from enum import StrEnum
from fractions import Fraction
from math import ceil

from vnclear_api.v1.instructions_pb2 import SellCollateral
from vnclear_services.clearing_house.collateral.custody import Custody
from vnclear_services.clearing_house.collateral.valuation import Collateral
from vnclear_services.clearing_house.core.bank_link import BankLink
from vnclear_services.clearing_house.core.books import Books, Place
from vnclear_services.clearing_house.core.obligations import Claim, Extra, Obligations
from vnclear_services.clearing_house.default.restrictions import Restrictions
from vnclear_services.clearing_house.default.sources import Sources
from vnclear_services.clearing_house.default.waterfall import Draw
from vnclear_services.clearing_house.margin.watch import Watch
from vnclear_services.institution.clock import Clock
from vnclear_services.institution.outbox import Outbox
from vnclear_services.market import value_types
from vnclear_services.market.layers import LAYERS, Layer, Owner
from vnclear_services.market.money import pro_rata
from vnclear_services.market.parties import HOUSE_SETTLEMENT, OUTSIDE, Purpose
from vnclear_services.market.reasons import Reason, Refusal
from vnclear_services.market.reference import Market
from vnclear_services.market.tables import RecoveryRow


class Source(StrEnum):
    """Where recovered money came from, as the `recoveries` table names it."""

    REPAYMENT = "repayment"
    SALE = "sale"
    # Part of a draw that was not needed after all.
    UNUSED = "unused"


def restoring_order(layers: Sequence[Layer]) -> list[str]:
    """Assumed: the waterfall in reverse, with interest straight after the funds that earn it."""
    order: list[str] = [
        each for each in reversed(layers) if each.owner is not Owner.DEFAULTERS_MARGIN
    ]
    order.insert(order.index(Layer.OTHER_FUNDS) + 1, Extra.INTEREST)
    return order


@dataclass
class Recovery:
    _market: Market
    _clock: Clock
    _outbox: Outbox
    _books: Books
    _bank: BankLink
    _obligations: Obligations
    _watch: Watch
    _collateral: Collateral
    _custody: Custody
    _restrictions: Restrictions
    _sources: Sources

    def sell(self, event: SellCollateral) -> None:
        """Sells the member's own margin securities and its fund's, but never a client's."""
        member = self._books.members[event.member]
        if not member.restricted:
            raise Refusal(Reason.MEMBER_NOT_RESTRICTED, event.member)
        kept = 1 - Fraction(value_types.share(event.discount or "0%"))
        holdings = {a.id: a.securities for a in self._books.own_accounts(event.member)}
        holdings[event.member] = member.fund_securities
        values = {holder: self._collateral.market_value(held) for holder, held in holdings.items()}
        if not (total := int(sum(values.values()) * kept)):
            raise Refusal(Reason.INSUFFICIENT_SECURITIES, "a sale would raise nothing")
        for holder, held in holdings.items():
            self._obligations.add_claim(
                event.member, Extra.SECURITIES_SOLD, holder, int(values[holder])
            )
            for code, units in list(held.items()):
                place = Place.FUND if holder == event.member else Place.MARGIN
                self._custody.change(holder, place, code, -units, "sold")
        self._obligations.pay_by_letter(
            Purpose.SALE, OUTSIDE, HOUSE_SETTLEMENT, total, event.member
        )
        for account in self._books.accounts_of(event.member):
            self._watch.check(account)

    def distribute(self, defaulter: str, amount: int, source: Source) -> None:
        """Pays out money that reached the clearing house's account; any surplus goes back."""
        restricted = self._books.members[defaulter].restricted
        # After a default that margin alone met, nothing is owed, and any repayment ends it.
        may_end = self._obligations.owed_by(defaulter) or (
            restricted and source == Source.REPAYMENT
        )
        for layer in restoring_order(LAYERS):
            claims = {
                (claim.party, number): claim
                for number, claim in enumerate(self._obligations.claims)
                if claim.defaulter == defaulter and claim.layer == layer
            }
            weights = {key: claim.open for key, claim in claims.items()}
            for key, share in pro_rata(min(amount, sum(weights.values())), weights).items():
                if share:
                    amount -= share
                    self._restore(claims[key], share, source)
        if amount:
            target = self._bank.registered_account(defaulter)
            self._obligations.pay(Purpose.SURPLUS, HOUSE_SETTLEMENT, target, amount)
            self._outbox.record(
                RecoveryRow(self._clock.date, defaulter, source, "surplus", defaulter, amount)
            )
        if may_end and not self._obligations.owed_by(defaulter):
            self._restrictions.repaid(defaulter)

    def give_back(self, draw: Draw, amount: int) -> None:
        """Returns part of today's draw, which was not needed after all, with no interest."""
        if amount:
            wanted = draw.defaulter, draw.layer, draw.payer or ""
            claims = (
                c
                for c in reversed(self._obligations.claims)
                if (c.defaulter, c.layer, c.party) == wanted
            )
            claim = next(claim for claim in claims if claim.open >= amount)
            purpose, subject = Purpose.RESTORED, draw.defaulter
            if draw.layer.owner is Owner.DEFAULTERS_MARGIN:
                purpose, subject = Purpose.MARGIN, claim.party
            source = self._bank.settlement_account(draw.defaulter)
            target = self._book(claim, amount, Source.UNUSED)
            self._obligations.pay_by_letter(purpose, source, target, amount, subject)

    def _restore(self, claim: Claim, amount: int, source: Source) -> None:
        target = self._book(claim, amount, source)
        self._obligations.pay(Purpose.RESTORED, HOUSE_SETTLEMENT, target, amount, claim.defaulter)
        if claim.layer == Layer.OTHER_FUNDS:
            self._obligations.add_claim(
                claim.defaulter, Extra.INTEREST, claim.party, self._interest(claim, amount)
            )

    def _book(self, claim: Claim, amount: int, source: Source) -> str:
        """Books a recovery; returns the bank account that it must go to."""
        claim.recovered += amount
        who = claim.defaulter, source, claim.layer, claim.party or None
        self._outbox.record(RecoveryRow(self._clock.date, *who, amount))
        return self._sources.restore(claim, amount)

    def _interest(self, claim: Claim, amount: int) -> int:
        """Assumed: simple interest by calendar day, on other members' contributions only."""
        rules = self._market.rules
        later_days = max(0, (self._clock.today - claim.day).days - 1)
        rate = rules.fund_interest_first_day + later_days * rules.fund_interest_per_day
        return ceil(amount * Fraction(rate))
