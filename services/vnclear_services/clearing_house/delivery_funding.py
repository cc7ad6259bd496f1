"""Making sure of the buyers' cash on E+3 (Art. 21.5, 24.2.b, App. 9 C.II.5.1-3)."""

from dataclasses import dataclass, field

from vnclear_api.v1.documents_pb2 import PaymentDemand, ShortfallReport
from vnclear_services.clearing_house.bank_link import BankLink
from vnclear_services.clearing_house.compensation import Compensation, Debt
from vnclear_services.clearing_house.default import Defaults
from vnclear_services.clearing_house.delivery_book import Delivery, net_cash
from vnclear_services.clearing_house.desk import Desk
from vnclear_services.clearing_house.waterfall import Draw
from vnclear_services.market.money import add, divide_up
from vnclear_services.market.parties import BANK, OUTSIDE, member_of

_GUARANTEE = "guarantee"


@dataclass
class FundingState:
    # By member: its cash for delivery at the cut-off, with all that came for it since.
    funded: dict[str, int] = field(default_factory=dict)
    # By member: the largest net payment that it has been told of.
    notified: dict[str, int] = field(default_factory=dict)
    # Members that did not bring what they were told to.
    failed: list[str] = field(default_factory=list)
    # Guarantees called and the waterfall's draws, in order.
    raised: list[Draw] = field(default_factory=list)


class DeliveryFunding:
    def __init__(
        self,
        desk: Desk,
        state: FundingState,
        bank: BankLink,
        defaults: Defaults,
        compensation: Compensation,
    ) -> None:
        self._desk = desk
        self._state = state
        self._bank = bank
        self._defaults = defaults
        self._compensation = compensation

    def take_report(self, report: ShortfallReport, due: list[Delivery]) -> None:
        state = self._state
        state.notified = {member: -net for member, net in net_cash(due).items() if net < 0}
        state.funded = dict(state.notified)
        for line in report.lines:
            state.funded[self._desk.market.member_ids[line.bic]] = line.balance

    def take_payment(self, member: str, amount: int) -> None:
        if member in self._state.notified and member not in self._state.failed:
            add(self._state.funded, member, amount)

    def _shortfalls(self, due: list[Delivery]) -> dict[str, int]:
        short = {m: -net - self._state.funded.get(m, 0) for m, net in sorted(net_cash(due).items())}
        return {member: amount for member, amount in short.items() if amount > 0}

    def secure(self, due: list[Delivery]) -> bool:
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
        self._raise_cash(due)
        short = self._shortfalls(due)
        for member, amount in short.items():
            state.notified[member] = state.funded.get(member, 0) + amount
            self._desk.write_to(
                member, PaymentDemand(contract=due[0].contract, amount=amount, narrative="CRED")
            )
        return not short

    def _raise_cash(self, due: list[Delivery]) -> None:
        """Calls guarantees, then the waterfall. Assumed: what that cannot fund switches to cash."""
        state, guarantees = self._state, due[0].guarantees
        while True:
            short = {m: amount for m, amount in self._shortfalls(due).items() if m in state.failed}
            called = {m: min(amount, guarantees.get(m, 0)) for m, amount in short.items()}
            payable: dict[str, int] = {}
            for lot in (lot for delivery in due for lot in delivery.lots if not lot.failing):
                add(payable, lot.buyer, lot.contracts * lot.invoice)
            draws = self._defaults.plan({m: short[m] - called[m] for m in short}, payable)
            if not (uncovered := [draw for draw in draws if draw.layer == "uncovered"]):
                break
            self._drop_purchase(due, uncovered[0].defaulter, uncovered[0].amount)
        calls = [
            Draw(member, _GUARANTEE, None, amount) for member, amount in called.items() if amount
        ]
        for member, _, _, amount in calls:
            add(guarantees, member, -amount)
            self._bank.write_letter(
                OUTSIDE, self._bank.settlement_account(member), amount, "GUARANTEE"
            )
        self._defaults.apply(draws, "delivery")
        for draw in calls + draws:
            add(state.funded, draw.defaulter, draw.amount)
            state.raised.append(draw)

    def _drop_purchase(self, due: list[Delivery], member: str, uncovered: int) -> None:
        """Fails a member's purchases from other members: its named clients' first."""
        named = [account.id for account in self._defaults.named(member)]
        lots = [
            (delivery, lot)
            for delivery in due
            for lot in delivery.lots
            if not lot.failing and member_of(lot.buyer) == member != member_of(lot.seller)
        ]
        delivery, lot = max(lots, key=lambda found: (found[1].buyer in named, found[1].buyer))
        delivery.fail_some(lot, min(lot.contracts, divide_up(uncovered, lot.invoice)), "buyer")

    def finish(self, due: list[Delivery]) -> None:
        """What a seller's failure has left unused goes back to its source, the last drawn first."""
        state, net = self._state, net_cash(due)
        unused = {
            member: cash + min(0, net.get(member, 0)) for member, cash in state.funded.items()
        }
        for draw in reversed(state.raised):
            back = min(draw.amount, unused[draw.defaulter])
            unused[draw.defaulter] -= back
            if draw.layer != _GUARANTEE:
                self._defaults.recovery.give_back(draw, back)
                continue
            if back:
                self._bank.write_letter(
                    self._bank.settlement_account(draw.defaulter), OUTSIDE, back, "GUARANTEE"
                )
            if back < draw.amount:
                self._compensation.add(
                    Debt(due[0].contract, draw.defaulter, BANK, draw.amount - back)
                )
        state.funded, state.notified, state.failed, state.raised = {}, {}, [], []
