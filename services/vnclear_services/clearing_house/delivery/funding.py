"""Making sure of the buyers' cash on E+3 (Art. 21.5, 24.2.b, App. 9 C.II.5.1-3)."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

from vnclear_api.v1.documents_pb2 import PaymentDemand, ShortfallReport
from vnclear_services.clearing_house.core.bank_link import BankLink
from vnclear_services.clearing_house.core.books import Books
from vnclear_services.clearing_house.core.messaging import Messaging
from vnclear_services.clearing_house.core.obligations import Obligations
from vnclear_services.clearing_house.core.owed import Debt
from vnclear_services.clearing_house.default.defaults import Defaults
from vnclear_services.clearing_house.default.recovery import Recovery
from vnclear_services.clearing_house.default.restrictions import Restrictions
from vnclear_services.clearing_house.default.waterfall import Draw
from vnclear_services.clearing_house.delivery.lots import Cause, Delivery, net_cash
from vnclear_services.institution.clock import Clock
from vnclear_services.market.layers import Layer
from vnclear_services.market.money import add, divide_up
from vnclear_services.market.parties import BANK, OUTSIDE, Purpose, is_own, member_of
from vnclear_services.market.reference import Market


class Raised(NamedTuple):
    """Cash found for a buyer: a draw on the waterfall or, with no layer, a guarantee called."""

    member: str
    layer: Layer | None
    payer: str | None
    amount: int


@dataclass
class FundingState:
    """What each member has brought, or had raised for it, for today's deliveries."""

    # By member: its cash for delivery as the bank last reported it, with all raised for it since.
    funded: dict[str, int] = field(default_factory=dict)
    # By member: the largest net payment that it has been told of.
    notified: dict[str, int] = field(default_factory=dict)
    # Members that did not bring what they were told to.
    failed: list[str] = field(default_factory=list)
    raised: list[Raised] = field(default_factory=list)
    # Whether members have been asked for more since the bank's last report.
    asked: bool = False


@dataclass
class DeliveryFunding:
    """Finds the cash for each purchase: from the member, a guarantee, or the waterfall."""

    _state: FundingState
    _market: Market
    _clock: Clock
    _books: Books
    _messaging: Messaging
    _bank: BankLink
    _obligations: Obligations
    _restrictions: Restrictions
    _defaults: Defaults
    _recovery: Recovery

    @property
    def needs_report(self) -> bool:
        return self._state.asked

    def take_report(self, report: ShortfallReport, due: list[Delivery]) -> None:
        """Notes the cash that the bank says each member has brought.

        What a member brings after it has failed counts as a repayment, not as funding.
        """
        state = self._state
        state.asked = False
        if not all(delivery.reported for delivery in due):
            told = {member: -net for member, net in net_cash(due).items() if net < 0}
            state.notified = {
                m: max(n, state.notified.get(m, 0)) for m, n in (state.notified | told).items()
            }
        for member, amount in state.notified.items():
            if member not in state.failed:
                state.funded[member] = min(
                    amount, report.available.get(self._market.bics[member], 0)
                )

    def _shortfalls(self, due: list[Delivery]) -> dict[str, int]:
        short = {m: -net - self._state.funded.get(m, 0) for m, net in sorted(net_cash(due).items())}
        return {member: amount for member, amount in short.items() if amount > 0}

    def secure(self, due: list[Delivery], registered: Mapping[str, int]) -> bool:
        """Covers those who failed to pay; returns whether every member is now funded.

        Another's failure can raise what a member owes. Assumed: it is then asked for the
        difference, and fails only if that has not come by the next call.
        """
        state = self._state
        state.failed += [
            member
            for member in self._shortfalls(due)
            if member not in state.failed
            and state.funded.get(member, 0) < state.notified.get(member, 0)
        ]
        self._raise_cash(due, registered)
        short = self._shortfalls(due)
        for member, amount in short.items():
            state.notified[member] = state.funded.get(member, 0) + amount
            self._messaging.write_to(
                member,
                PaymentDemand(contract=due[0].contract, amount=amount, narrative=Purpose.FUNDING),
            )
        state.asked = bool(short)
        return not short

    def _raise_cash(self, due: list[Delivery], registered: Mapping[str, int]) -> None:
        """Calls guarantees, then the waterfall. Assumed: what that cannot fund switches to cash."""
        state, guarantees = self._state, due[0].guarantees
        for other in due[1:]:
            while other.guarantees:
                add(guarantees, *other.guarantees.popitem())
        while True:
            short = {m: amount for m, amount in self._shortfalls(due).items() if m in state.failed}
            called = {m: min(amount, guarantees.get(m, 0)) for m, amount in short.items()}
            payable: dict[str, int] = {}
            for lot in (lot for delivery in due for lot in delivery.lots if not lot.failing):
                add(payable, lot.buyer, lot.contracts * lot.invoice)
            for raised in state.raised:
                if raised.layer is Layer.CLIENT_MARGIN and raised.payer in payable:
                    payable[raised.payer] = max(0, payable[raised.payer] - raised.amount)
            draws = self._defaults.plan(
                {m: short[m] - called[m] for m in short}, registered, payable
            )
            if not (uncovered := [draw for draw in draws if draw.layer is Layer.UNCOVERED]):
                break
            self._drop_purchase(due, uncovered[0].defaulter, uncovered[0].amount)
        calls = [Raised(member, None, None, amount) for member, amount in called.items() if amount]
        for member, _, _, amount in calls:
            add(guarantees, member, -amount)
            self._obligations.pay_by_letter(
                Purpose.GUARANTEE, OUTSIDE, self._bank.settlement_account(member), amount
            )
        self._defaults.apply(draws, "delivery", payable)
        for raised in (*calls, *map(Raised._make, draws)):
            add(state.funded, raised.member, raised.amount)
            state.raised.append(raised)

    def _drop_purchase(self, due: list[Delivery], member: str, uncovered: int) -> None:
        """Fails a member's purchases from other members: its named clients' first."""
        named = [account.id for account in self._restrictions.named(member)]
        lots = [
            (delivery, lot)
            for delivery in due
            for lot in delivery.lots
            if not lot.failing and member_of(lot.buyer) == member != member_of(lot.seller)
        ]
        delivery, lot = max(lots, key=lambda found: (found[1].buyer in named, found[1].buyer))
        contracts = min(lot.contracts, divide_up(uncovered, lot.invoice))
        delivery.fail_some(lot, contracts, Cause.NOT_PAID, self._clock.now)

    def finish(self, due: list[Delivery]) -> None:
        """Returns what a seller's failure has left unused to its source, the last drawn first."""
        state, net = self._state, net_cash(due)
        unused = {
            member: cash + min(0, net.get(member, 0)) for member, cash in state.funded.items()
        }
        for member, layer, payer, amount in reversed(state.raised):
            back = min(amount, unused[member])
            unused[member] -= back
            if layer:
                self._recovery.give_back(Draw(member, layer, payer, amount), back)
                add(
                    due[0].drawn,
                    str(payer) if layer is Layer.CLIENT_MARGIN else member,
                    amount - back,
                )
                continue
            if back:
                source = self._bank.settlement_account(member)
                self._obligations.pay_by_letter(Purpose.GUARANTEE, source, OUTSIDE, back)
            if back < amount:
                self._obligations.add_debt(Debt(due[0].contract, member, BANK, amount - back))
        self._return_clients_cash(due, unused)
        state.funded, state.notified, state.failed, state.raised = {}, {}, [], []
        self._restrictions.update_debtors()

    def _return_clients_cash(self, due: list[Delivery], unused: Mapping[str, int]) -> None:
        """Passes back what clients with a ledger may have paid for bonds that are not delivered."""
        undelivered: dict[str, int] = {}
        for lot in (lot for delivery in due for lot in delivery.lots if lot.failing):
            if lot.buyer in self._books.ledgers and not is_own(lot.buyer):
                add(undelivered, member_of(lot.buyer), lot.contracts * lot.invoice)
        for member, price in undelivered.items():
            if (amount := min(price, unused.get(member, 0))) > 0:
                self._obligations.pass_back(member, amount)
