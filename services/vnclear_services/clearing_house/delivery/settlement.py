"""Bond delivery on E+3: cash against bonds (App. 9 C.II.5.5)."""

from collections.abc import Mapping
from dataclasses import dataclass
from datetime import date
from functools import partial

from vnclear_api.v1.documents_pb2 import ShortfallReport
from vnclear_services.clearing_house.collateral.custody import Custody
from vnclear_services.clearing_house.core.books import Books, Place
from vnclear_services.clearing_house.core.client_notices import ClientNotices
from vnclear_services.clearing_house.core.obligations import Obligations, Settled
from vnclear_services.clearing_house.core.owed import Debt
from vnclear_services.clearing_house.core.standing import Act, Standing
from vnclear_services.clearing_house.default.defaults import Defaults
from vnclear_services.clearing_house.default.restrictions import Restrictions
from vnclear_services.clearing_house.delivery.compensation import Compensation
from vnclear_services.clearing_house.delivery.funding import DeliveryFunding
from vnclear_services.clearing_house.delivery.lots import (
    Cause,
    Delivery,
    cash_by_account,
    net_cash,
)
from vnclear_services.clearing_house.margin.watch import Watch
from vnclear_services.institution.clock import Clock
from vnclear_services.institution.outbox import Outbox
from vnclear_services.institution.timers import Timers
from vnclear_services.market.client_entries import EntryKind
from vnclear_services.market.clock import instant, stamp
from vnclear_services.market.money import add, divide_up
from vnclear_services.market.parties import Purpose, is_own, member_of
from vnclear_services.market.reference import Market
from vnclear_services.market.tables import DeliveryRow
from vnclear_services.wire.mt import layouts

RELEASE_TIMER = "release_delivery"


@dataclass
class DeliverySettlement:
    """Releases the payments for delivered bonds, and hands the bonds over once they are paid."""

    _running: dict[str, Delivery]
    _market: Market
    _clock: Clock
    _outbox: Outbox
    _books: Books
    _obligations: Obligations
    _standing: Standing
    _watch: Watch
    _custody: Custody
    _restrictions: Restrictions
    _defaults: Defaults
    _compensation: Compensation
    _funding: DeliveryFunding
    _timers: Timers
    _notices: ClientNotices

    def __post_init__(self) -> None:
        self._timers.handle(RELEASE_TIMER, lambda _: self._try_release())

    def _day(self, delivery: Delivery) -> date:
        return self._market.listing.contract(delivery.contract).settlement_day

    def _due(self) -> list[Delivery]:
        """Returns the deliveries, oldest first, that have passed their cut-off unreleased."""
        time, now = self._market.timetable.delivery_shortfall_report, self._clock.now
        return [
            d
            for d in self._running.values()
            if not d.released and instant(self._day(d), time) <= now
        ]

    def _awaits_report(self, due: list[Delivery]) -> bool:
        net = self._obligations.unreleased_net
        return any(not each.reported and net(Purpose.DELIVERY, self._day(each)) for each in due)

    def chase_report(self) -> None:
        """Asks the bank for its report of the buyers' cash.

        The bank reports only if an order has reached it.
        """
        if self._awaits_report(self._due()):
            self._obligations.enquire(Purpose.DELIVERY)

    def take_report(self, report: ShortfallReport) -> None:
        if not (due := self._due()):
            self._obligations.release(Purpose.DELIVERY, [])
            return
        self._funding.take_report(report, due)
        for delivery in due:
            delivery.reported = True
        registered = self._defaults.registered_cash(report)
        if self._clock.now >= instant(self._day(due[-1]), self._market.timetable.delivery_payments):
            self._release(due, registered)
        else:
            self._funding.secure(due, registered)

    def schedule_release(self) -> None:
        """Has the deliveries released after this instant's answers, so bonds lodged in it count."""
        if self._due():
            self._timers.set(RELEASE_TIMER, self._clock.now)

    def _try_release(self) -> None:
        """Goes on at once if the members' cash is known, and otherwise on the bank's report."""
        due = self._due()
        if self._funding.needs_report:
            self._obligations.enquire(Purpose.DELIVERY, as_of_now=True)
        elif not self._awaits_report(due):
            self._release(due, {})

    def _release(self, due: list[Delivery], registered: Mapping[str, int]) -> None:
        """Fails what was not lodged and, once the rest is funded, lets the bank pay for it."""
        for delivery in due:
            if not delivery.lodging_closed:
                delivery.lodging_closed = True
                self._fail_unlodged(delivery)
        funded = self._funding.secure(due, registered)
        for delivery in due:
            delivery.released = funded
        if not funded:
            self._timers.set(RELEASE_TIMER, self._clock.now + self._market.rules.time_to_fund)
            return
        self._timers.cancel(RELEASE_TIMER)
        self._funding.finish(due)
        for delivery in due:
            self._compensation.give_notice(delivery)
        self._tell_of_payments(due)
        net = net_cash(due)
        set_off = self._set_off(net, cash_by_account(due))
        # Deliveries that an outage has brought together were funded as one, and are paid as one.
        *earlier, day = sorted({self._day(delivery) for delivery in due})
        for delivery in due:
            delivery.paid_with = day
        if net or any(delivery.reported for delivery in due):
            settled = [*(Settled(each, {}, {}) for each in earlier), Settled(day, net, set_off)]
            self._obligations.release(Purpose.DELIVERY, settled)
        self._restrictions.free_those_who_paid()
        self.complete()

    def _tell_of_payments(self, due: list[Delivery]) -> None:
        """Gives notice of what each party pays or gets, for its ledger, before the cash moves."""
        for delivery in due:
            cash, code = cash_by_account([delivery]), delivery.contract
            for name in sorted({name for lot in delivery.lots for name in (lot.buyer, lot.seller)}):
                self._notices.payment(name, EntryKind.BONDS, cash.get(name, 0), code)
            for lot in delivery.lots:
                if lot.failing and member_of(lot.buyer) == member_of(lot.seller):
                    amount = self._compensation.amount_for(delivery, lot)
                    self._notices.within_member(*lot.payer_and_payee, amount, code)

    def _set_off(self, net: Mapping[str, int], results: Mapping[str, int]) -> dict[str, int]:
        """Returns by debtor the proceeds that repay its default, and counts clients' as paid."""
        set_off: dict[str, int] = {}
        for member in filter(self._defaults.may_set_off, net):
            gains = self._defaults.gains_to_set_off(member, results)
            add(set_off, member, left := gains.set_off(net[member]))
            for client, owed in gains.named.items():
                self._restrictions.note_given(client, min(owed, left))
                left -= min(owed, left)
        return set_off

    def _fail_unlodged(self, delivery: Delivery) -> None:
        """Switches to cash the contracts whose bonds were not lodged.

        Lodged bonds go first to the contracts whose buyers have paid.
        """
        size = self._market.listing.contract(delivery.contract).product.multiplier
        left = {seller: dict(bonds) for seller, bonds in delivery.lodged.items()}
        for lot in sorted((lot for lot in delivery.lots if lot.bond), key=lambda lot: lot.failing):
            bonds = left.setdefault(lot.seller, {})
            covered = min(lot.contracts, bonds.get(lot.bond, 0) // size)
            add(bonds, lot.bond, -covered * size)
            if covered < lot.contracts:
                delivery.fail_some(lot, lot.contracts - covered, Cause.NOT_LODGED, self._clock.now)

    def hold_set_off(self, member: str, amount: int) -> bool:
        """Keeps a set-off that must also pay compensation yet to be booked; returns if it does."""
        for delivery in (each for each in self._running.values() if each.released):
            failed = (lot for lot in delivery.lots if lot.failing)
            if any(member in (member_of(lot.buyer), member_of(lot.seller)) for lot in failed):
                add(delivery.set_off, member, amount)
                return True
        return False

    def complete(self) -> list[tuple[str, int]]:
        """Moves the bonds, once the bank has confirmed every payment for them.

        Returns each set-off that waited for that, with its member.
        """
        unconfirmed = partial(self._obligations.unconfirmed, Purpose.DELIVERY)
        paid = [
            d
            for d in self._running.values()
            if d.released and not unconfirmed(d.paid_with or self._day(d))
        ]
        drawn: dict[str, int] = {}
        for delivery in paid:
            for member, amount in delivery.drawn.items():
                add(drawn, member, amount)
            self._hand_over(delivery)
            self._return_undelivered(delivery)
            self._hold_for_sale(delivery, drawn)
            del self._running[delivery.contract]
            for _, account in sorted(self._books.accounts.items()):
                if account.positions.pop(delivery.contract, None):
                    self._watch.check_positions(account)
            self._books.marks.pop(delivery.contract, None)
        if paid:
            for member in self._books.members:
                self._compensation.collect(member, 0)
        return [held for delivery in paid for held in delivery.set_off.items()]

    def _hold_for_sale(self, delivery: Delivery, drawn: dict[str, int]) -> None:
        """Keeps from a debtor's own and named accounts the bonds that the waterfall paid for.

        A client keeps those that its own margin paid for.
        """
        size = self._market.listing.contract(delivery.contract).product.multiplier
        for lot in sorted(
            delivery.lots, key=lambda lot: (not is_own(lot.buyer), lot.buyer, lot.bond)
        ):
            buyer = self._books.accounts[lot.buyer]
            if (
                not lot.failing
                and drawn.get(buyer.member, 0) > 0
                and not self._standing.may(buyer, Act.BE_PAID)
            ):
                paid_for = min(lot.contracts, drawn.get(buyer.id, 0) // lot.invoice)
                add(drawn, buyer.id, -paid_for * lot.invoice)
                contracts = min(
                    lot.contracts - paid_for, divide_up(drawn[buyer.member], lot.invoice)
                )
                drawn[buyer.member] -= contracts * lot.invoice
                pockets = (buyer.id, Place.AVAILABLE), (buyer.id, Place.FOR_SALE)
                if contracts:
                    self._custody.move(*pockets, lot.bond, contracts * size, "held")
                    in_part = min(drawn.get(buyer.id, 0), lot.invoice - 1)
                    add(drawn, buyer.id, -in_part)
                    self._restrictions.note_held_bonds(buyer.id, contracts * lot.invoice - in_part)

    def _hand_over(self, delivery: Delivery) -> None:
        custody, code = self._custody, delivery.contract
        contract, written = self._market.listing.contract(code), self._market.wire_code(code)
        for lot in sorted(
            delivery.lots, key=lambda lot: (lot.seller, lot.buyer, lot.failing, lot.bond)
        ):
            if lot.failing:
                amount = self._compensation.amount_for(delivery, lot)
                if amount and member_of(lot.buyer) != member_of(lot.seller):
                    self._obligations.add_debt(Debt(code, *lot.payer_and_payee, amount))
                outcome, bond = "cash", None
            else:
                units, use = lot.contracts * contract.product.multiplier, ("OWNE", "PHYS")
                self._books.move_securities(
                    (lot.seller, Place.LODGED), (lot.buyer, Place.AVAILABLE), lot.bond, units
                )
                add(delivery.lodged[lot.seller], lot.bond, -units)
                custody.advise(layouts.SECURITIES_DEBIT, lot.seller, lot.bond, units, use, written)
                custody.advise(layouts.SECURITIES_CREDIT, lot.buyer, lot.bond, units, use, written)
                outcome, bond, amount = "delivered", lot.bond, lot.contracts * lot.invoice
            parties = lot.seller, lot.buyer, lot.contracts
            self._outbox.record(
                DeliveryRow(
                    str(contract.settlement_day),
                    code,
                    *parties,
                    outcome,
                    bond,
                    amount,
                    lot.failing or None,
                    " ".join(lot.causes) or None,
                    stamp(lot.failed_at) if lot.failed_at else None,
                )
            )

    def _return_undelivered(self, delivery: Delivery) -> None:
        """Gives sellers back the bonds that were lodged and not delivered.

        Assumed: bonds that came from margin go back to it.
        """
        for seller, bonds in delivery.lodged.items():
            for bond, units in bonds.items():
                pledged = min(units, delivery.pledged.get(seller, {}).get(bond, 0))
                for place, back in ((Place.MARGIN, pledged), (Place.AVAILABLE, units - pledged)):
                    if back:
                        pockets = (seller, Place.LODGED), (seller, place)
                        self._books.move_securities(*pockets, bond, back)
                        self._custody.notify(seller, place, bond, back, "returned")
