"""Where each layer's cash is, how it is taken in a default, and where it goes when restored."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from vnclear_api.v1.documents_pb2 import FundUseNotice
from vnclear_services.clearing_house.core.bank_link import BankLink
from vnclear_services.clearing_house.core.books import Account, Books
from vnclear_services.clearing_house.core.messaging import Messaging
from vnclear_services.clearing_house.core.obligations import Claim, Extra, Obligations
from vnclear_services.clearing_house.default.waterfall import Draw, Offer, Pot, waterfall
from vnclear_services.clearing_house.margin.watch import Watch
from vnclear_services.market.layers import LAYER_NAMED, LAYERS, Layer, Owner
from vnclear_services.market.money import add
from vnclear_services.market.parties import CLEARING_FUND, Purpose, member_of
from vnclear_services.market.reference import Market


def opening_reserves(market: Market) -> dict[str, int]:
    """Returns the clearing house's own money, by layer."""
    house = market.setup.clearing_house
    return {Layer.RISK_FUND.value: house.risk_fund, Layer.CAPITAL.value: house.capital}


@dataclass
class Sources:
    _books: Books
    _messaging: Messaging
    _bank: BankLink
    _obligations: Obligations
    _watch: Watch

    def plan(self, shortfalls: Mapping[str, int], clients: Mapping[str, int]) -> list[Draw]:
        """Works out the draws, and changes nothing. `clients` has the most that each must give."""
        offers, cash = {}, dict[Pot, int]()
        for member in shortfalls:
            for layer in LAYERS:
                pots = self._pots(layer, member, clients)
                offers[member, layer] = Offer(list(pots), layer.owner is Owner.OTHER_MEMBERS)
                cash |= pots
        return waterfall(shortfalls, LAYERS, offers, cash)

    def _pots(self, layer: Layer, defaulter: str, clients: Mapping[str, int]) -> dict[Pot, int]:
        books = self._books
        match layer:
            case Layer.HOUSE_MARGIN:
                return {Pot("margin", a.id): a.free_cash for a in books.own_accounts(defaulter)}
            case Layer.CLIENT_MARGIN:
                return {
                    Pot("margin", name): min(most, books.accounts[name].free_cash)
                    for name, most in sorted(clients.items())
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
            case Layer.UNCOVERED:
                return {}
        return {Pot(layer, None): books.reserves[layer]}

    def take(self, draws: Sequence[Draw]) -> None:
        """Moves the cash into the defaulters' settlement accounts."""
        from_fund: dict[str, int] = {}
        for defaulter, layer, payer, amount in draws:
            target = self._bank.settlement_account(defaulter)
            if payer and layer.owner is Owner.DEFAULTERS_MARGIN:
                self._take_margin(self._books.accounts[payer], target, amount)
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

    def _take_margin(self, account: Account, target: str, amount: int) -> None:
        self._books.set_aside(account, amount)
        source = self._bank.margin_account(account.id)
        self._obligations.pay(Purpose.MARGIN_USED, source, target, amount, account.id)
        self._watch.check(account)

    def restore(self, claim: Claim, amount: int) -> str:
        """Books money that comes back to a claim; returns the bank account that it must reach."""
        # Interest is added to the contribution that earned it.
        layer = Layer.OTHER_FUNDS if claim.layer == Extra.INTEREST else LAYER_NAMED[claim.layer]
        if layer.owner is Owner.DEFAULTERS_MARGIN:
            return self._bank.margin_account(claim.party)
        if layer.owner is Owner.CLEARING_HOUSE:
            self._books.change_reserve(layer, amount)
            return layer.bank_account
        if layer in (Layer.OWN_FUND, Layer.OTHER_FUNDS):
            self._books.change_fund(claim.party, amount)
            return CLEARING_FUND
        return self._bank.registered_account(claim.party)
