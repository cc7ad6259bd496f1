"""Where each layer's cash is, how it is taken in a default, and where it goes when restored."""

from collections.abc import Container, Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from vnclear_api.v1.documents_pb2 import FundUseNotice
from vnclear_services.clearing_house.core.bank_link import BankLink
from vnclear_services.clearing_house.core.books import Account, Books
from vnclear_services.clearing_house.core.messaging import Messaging
from vnclear_services.clearing_house.core.obligations import Obligations
from vnclear_services.clearing_house.core.owed import Claim, Extra
from vnclear_services.clearing_house.default.bidders import Bidders
from vnclear_services.clearing_house.default.waterfall import Draw, Offer, Pot, waterfall
from vnclear_services.clearing_house.margin.watch import Watch
from vnclear_services.market.layers import LAYER_NAMED, Layer, Owner
from vnclear_services.market.money import add
from vnclear_services.market.parties import CLEARING_FUND, Purpose, member_of
from vnclear_services.market.reference import Market


def opening_reserves(market: Market) -> dict[str, int]:
    """Returns the clearing house's own money, by layer."""
    house = market.setup.clearing_house
    return {
        Layer.JUNIOR_CAPITAL.value: house.junior_capital,
        Layer.RISK_FUND.value: house.risk_fund,
        Layer.CAPITAL.value: house.capital - house.junior_capital,
    }


class Limits(NamedTuple):
    """What bounds the draws, beside the books."""

    # By named client: the most that it must give.
    clients: Mapping[str, int]
    # By member: free cash in its registered account, which an assessment can be debited to.
    registered: Mapping[str, int]


@dataclass
class Sources:
    """Finds, takes and restores the cash of each layer of the waterfall."""

    _market: Market
    _books: Books
    _messaging: Messaging
    _bank: BankLink
    _obligations: Obligations
    _watch: Watch
    _bidders: Bidders

    def plan(
        self, shortfalls: Mapping[str, int], layers: Sequence[Layer], limits: Limits
    ) -> list[Draw]:
        """Works out the draws, and changes nothing."""
        offers, cash = {}, dict[Pot, int]()
        contributions = {name: each.clearing_fund for name, each in self._market.members.items()}
        for member in shortfalls:
            for layer in layers:
                pots = self._pots(layer, member, shortfalls, limits)
                weights = contributions if layer is Layer.ASSESSMENTS else None
                is_ranked = layer is Layer.OTHER_FUNDS and self._market.rules.juniorise
                ranks = self._bidders.ranks(member) if is_ranked else None
                offers[member, layer] = Offer(
                    list(pots), layer.owner is Owner.OTHER_MEMBERS, weights, ranks
                )
                cash |= pots
        return waterfall(shortfalls, layers, offers, cash)

    def _pots(
        self, layer: Layer, defaulter: str, failing: Container[str], limits: Limits
    ) -> dict[Pot, int]:
        books = self._books
        match layer:
            case Layer.HOUSE_MARGIN:
                return {Pot("margin", a.id): a.free_cash for a in books.own_accounts(defaulter)}
            case Layer.CLIENT_MARGIN:
                return {
                    Pot("margin", name): min(most, books.accounts[name].free_cash)
                    for name, most in sorted(limits.clients.items())
                    if member_of(name) == defaulter
                }
            case Layer.OWN_FUND:
                return {Pot("fund", defaulter): books.members[defaulter].fund}
            case Layer.OTHER_FUNDS:
                return {
                    Pot("fund", name): member.fund
                    for name, member in books.members.items()
                    if name != defaulter and not member.withdrawing
                }
            case Layer.ASSESSMENTS:
                return {
                    Pot("call", name): min(self._assessable(name), limits.registered.get(name, 0))
                    for name, member in books.members.items()
                    if name not in failing and not (member.withdrawing or member.restricted)
                }
            case Layer.UNCOVERED:
                return {}
        return {Pot(layer, None): books.reserves[layer]}

    def _assessable(self, member: str) -> int:
        """Returns how much more a member can be assessed for.

        Assumed: the cap is on all that a member has been assessed for and not got back.
        """
        cap = self._market.members[member].clearing_fund * (
            self._market.rules.assessment_multiple or 0
        )
        claims = self._obligations.claims
        return int(cap) - sum(
            c.open for c in claims if (c.layer, c.party) == (Layer.ASSESSMENTS, member)
        )

    def bank_account(self, draw: Draw) -> str:
        """Returns the account at the bank that a draw's cash comes from."""
        _, layer, payer, _ = draw
        if not payer:
            return layer.bank_account
        if layer.owner is Owner.DEFAULTERS_MARGIN:
            return self._bank.margin_account(payer)
        return self._bank.registered_account(payer) if layer is Layer.ASSESSMENTS else CLEARING_FUND

    def take(self, draws: Sequence[Draw]) -> None:
        """Moves the cash into the defaulters' settlement accounts."""
        from_fund: dict[str, int] = {}
        for defaulter, layer, payer, amount in draws:
            target = self._bank.settlement_account(defaulter)
            if payer and layer.owner is Owner.DEFAULTERS_MARGIN:
                self.take_margin(self._books.accounts[payer], target, amount)
            elif payer and layer is Layer.ASSESSMENTS:
                source = self._bank.registered_account(payer)
                self._obligations.pay_by_letter(Purpose.CALL, source, target, amount)
            elif payer:
                self._books.change_fund(payer, -amount)
                add(from_fund, target, amount)
                if layer is Layer.OTHER_FUNDS:
                    self._messaging.write_to(
                        payer, FundUseNotice(defaulter=defaulter, amount=amount)
                    )
            elif layer.owner is Owner.CLEARING_HOUSE:
                self._books.change_reserve(layer, -amount)
                purpose = (
                    Purpose.RISK_FUND_USED if layer is Layer.RISK_FUND else Purpose.CAPITAL_USED
                )
                self._obligations.pay_by_letter(purpose, layer.bank_account, target, amount)
        for target, amount in from_fund.items():
            self._obligations.pay(Purpose.FUND_USED, CLEARING_FUND, target, amount)

    def take_margin(self, account: Account, target: str, amount: int) -> None:
        self._books.set_aside(account, amount)
        source = self._bank.margin_account(account.id)
        self._obligations.pay(Purpose.MARGIN_USED, source, target, amount, account.id)
        self._watch.check(account)

    def restore(self, claim: Claim, amount: int) -> dict[str, int]:
        """Books money that comes back to a claim; returns it by the bank account it must reach."""
        # Interest goes where the contribution that earned it goes.
        layer = Layer.OTHER_FUNDS if claim.layer == Extra.INTEREST else LAYER_NAMED[claim.layer]
        if layer.owner is Owner.DEFAULTERS_MARGIN:
            return {self._bank.margin_account(claim.party): amount}
        if layer.owner is Owner.CLEARING_HOUSE:
            self._books.change_reserve(layer, amount)
            return {layer.bank_account: amount}
        member, to_fund = claim.party, 0
        if layer in (Layer.OWN_FUND, Layer.OTHER_FUNDS):
            # A contribution that has been replenished is not filled twice.
            replenishes = (
                layer is Layer.OTHER_FUNDS and self._market.rules.replenish_days is not None
            )
            to_fund = min(amount, self.missing_from_fund(member)) if replenishes else amount
            self._books.change_fund(member, to_fund)
        rest = kept_back = amount - to_fund
        if layer is Layer.UNCOVERED:
            # Its unnamed clients' gains are made good first.
            own_gain = claim.own_gain if self._market.rules.set_off else 0
            kept_back = max(0, min(rest, own_gain - claim.open))
        # The bank sweeps a debtor's settlement account into repaying its own default.
        if not self._obligations.owed_by(member):
            kept_back = 0
        shares = {
            CLEARING_FUND: to_fund,
            self._bank.settlement_account(member): kept_back,
            self._bank.registered_account(member): rest - kept_back,
        }
        return {account: share for account, share in shares.items() if share}

    def missing_from_fund(self, member: str) -> int:
        """Returns what others' defaults took from a contribution, and nothing has put back."""
        own_draws = (
            c.open
            for c in self._obligations.claims
            if (c.layer, c.party) == (Layer.OWN_FUND, member)
        )
        accounted = (
            self._books.members[member].fund
            + self._obligations.owed_to_fund(member)
            + sum(own_draws)
        )
        return max(0, self._market.members[member].clearing_fund - accounted)
