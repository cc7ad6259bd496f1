"""Shows an inspection the failures, auctions and deliveries that have not ended."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass

from vnclear_services.clearing_house.close_out.auctions import Auctions
from vnclear_services.clearing_house.core.books import Books
from vnclear_services.clearing_house.core.obligations import Obligations
from vnclear_services.clearing_house.default.restrictions import Restrictions
from vnclear_services.clearing_house.delivery.compensation import Compensation
from vnclear_services.clearing_house.delivery.funding import FundingState
from vnclear_services.clearing_house.delivery.lots import Delivery, net_cash
from vnclear_services.market.bonds import PAR
from vnclear_services.market.clock import instant, stamp
from vnclear_services.market.parties import Purpose, member_of
from vnclear_services.market.reference import Market
from vnclear_services.wire.under_way import Duty, DutyKind, FailedMember, OpenDelivery, UnderWay


@dataclass
class UnderWayView:
    """Reads the procedures' states, and changes none."""

    _running: dict[str, Delivery]
    _funding: FundingState
    _missed_cutoffs: dict[Purpose, list[str]]
    _market: Market
    _books: Books
    _obligations: Obligations
    _restrictions: Restrictions
    _compensation: Compensation
    _auctions: Auctions

    def read(self) -> UnderWay:
        """Returns the view. What a buyer has brought toward `pay` is the bank's to say."""
        duties = [
            duty
            for delivery in self._running.values()
            for duty in (*self._before_allocation(delivery), *self._of_lots(delivery))
        ]
        duties += self._unpaid_compensation()
        brought = {name: self._compensation.brought_by(name) for name in self._books.members}
        for duty in duties:
            if duty.kind == "pay_compensation" and not duty.done:
                duty.done = min(duty.total, brought[member_of(duty.party)])
                brought[member_of(duty.party)] -= duty.done
            duty.done = min(duty.done, duty.total)
        codes = dict.fromkeys(duty.contract for duty in duties)
        deliveries = [OpenDelivery(c, [self._on(c, n)[:10] for n in range(4)]) for c in codes]
        return UnderWay(dict(self._failed()), self._auctions.still_open(), deliveries, duties)

    def _failed(self) -> Iterator[tuple[str, FailedMember]]:
        for name, member in self._books.members.items():
            if member.restricted:
                days = member.failed_on, self._restrictions.porting_deadline(name)
                since, deadline = (str(day) if day else None for day in days)
                owed = self._obligations.owed_by(name)
                yield name, FailedMember(since, owed, member.struck_off, deadline)

    def _on(self, code: str, days_after_expiry: int, time: int = 0) -> str:
        last_day = self._market.listing.contract(code).last_day
        day = self._market.calendar.shift(last_day, days_after_expiry)
        return stamp(instant(day if days_after_expiry else last_day, time))

    def _unallocated(self, delivery: Delivery) -> tuple[dict[str, int], dict[str, int]]:
        """Returns the longs and shorts that are in no lot. While E trades, those held now."""
        if delivery.longs or delivery.lots:
            return delivery.longs, delivery.shorts
        code, accounts = delivery.contract, sorted(self._books.accounts.items())
        held = {name: each.positions[code] for name, each in accounts if code in each.positions}
        longs = {name: position.long for name, position in held.items() if position.long}
        return longs, {name: position.short for name, position in held.items() if position.short}

    def _before_allocation(self, delivery: Delivery) -> Iterator[Duty]:
        code, times = delivery.contract, self._market.timetable
        size = self._market.listing.contract(code).product.multiplier
        longs, shorts = self._unallocated(delivery)
        on_e, on_e2 = (self._on(code, days, times.delivery_forms_cutoff) for days in (0, 2))
        for name, contracts in longs.items():
            proved = delivery.proofs.get(name, 0)
            yield Duty(code, name, "prove_funds", on_e, contracts * size * PAR, proved)
            yield Duty(code, name, "await_invoice", self._on(code, 2, times.allocation), contracts)
        for name, contracts in shorts.items():
            bonds = contracts * size
            promised, lodged = delivery.promised.get(name, {}), delivery.lodged.get(name, {})
            # A bond that is lodged needs no confirmation.
            confirmed = sum((Counter(promised) | Counter(lodged)).values())
            bond = next(iter(promised), "") if len(promised) == 1 else ""
            yield Duty(code, name, "list_bonds", on_e, bonds, delivery.listed.get(name, 0) * size)
            yield Duty(code, name, "confirm_bonds", on_e2, bonds, confirmed, bond)
            lodge_by = self._on(code, 3, times.delivery_cutoff)
            yield Duty(code, name, "lodge_bonds", lodge_by, bonds, sum(lodged.values()), bond)

    def _of_lots(self, delivery: Delivery) -> Iterator[Duty]:
        code, times = delivery.contract, self._market.timetable
        size = self._market.listing.contract(code).product.multiplier
        cutoff, paid_at = (
            self._on(code, 3, time) for time in (times.delivery_cutoff, times.delivery_payments)
        )
        totals = Counter[tuple[str, DutyKind, str]]()
        for lot in delivery.lots:
            if not lot.failing:
                totals[lot.seller, "lodge_bonds", lot.bond] += lot.contracts * size
                totals[lot.buyer, "get_bonds", lot.bond] += lot.contracts * size
            elif member_of(lot.buyer) != member_of(lot.seller):
                payer, payee = lot.payer_and_payee
                amount = self._compensation.amount_for(delivery, lot)
                totals[payer, "pay_compensation", ""] += amount
                totals[payee, "get_compensation", ""] += amount
        for (name, kind, bond), total in sorted((+totals).items()):
            if kind == "lodge_bonds":
                lodged = delivery.lodged.get(name, {}).get(bond, 0)
                yield Duty(code, name, kind, cutoff, total, lodged, bond)
            elif kind == "get_bonds":
                yield Duty(code, name, kind, paid_at, total, 0, bond)
            else:
                yield Duty(code, name, kind, self._on(code, 3, times.day_closes), total)
        late = {*self._funding.failed, *self._missed_cutoffs.get(Purpose.DELIVERY, ())}
        for member, net in sorted(net_cash([delivery]).items()):
            if net > 0:
                yield Duty(code, member, "get_cash", paid_at, net)
            elif net:
                paid = -net if delivery.released else 0
                yield Duty(code, member, "pay", cutoff, -net, paid, missed=member in late)

    def _unpaid_compensation(self) -> Iterator[Duty]:
        """Yields what is still owed for deliveries that are over."""
        for debt in self._obligations.debts:
            if debt.contract:
                due = self._on(debt.contract, 3, self._market.timetable.day_closes)
                paid = debt.amount if debt.payment else 0
                yield Duty(debt.contract, debt.debtor, "pay_compensation", due, debt.amount, paid)
                if debt.creditor in self._books.accounts:
                    yield Duty(debt.contract, debt.creditor, "get_compensation", due, debt.amount)
