"""Bond delivery from E to E+2: proofs, lists and allocation (Art. 21.3-4, 21.8)."""

from dataclasses import dataclass
from fractions import Fraction

from vnclear_api.v1.documents_pb2 import DeliveryList, FundsProof
from vnclear_services.clearing_house.collateral.custody import Custody
from vnclear_services.clearing_house.core.books import Books, Place
from vnclear_services.clearing_house.core.messaging import Messaging
from vnclear_services.clearing_house.core.obligations import Obligations
from vnclear_services.clearing_house.core.position_transfers import PositionTransfers
from vnclear_services.clearing_house.delivery import allocation
from vnclear_services.clearing_house.delivery.compensation import Compensation
from vnclear_services.clearing_house.delivery.lots import Cause, Delivery, Lot, net_cash
from vnclear_services.clearing_house.margin.watch import Watch
from vnclear_services.clearing_house.pricing.market_data import MarketData
from vnclear_services.institution.clock import Clock
from vnclear_services.market.bonds import PAR
from vnclear_services.market.clock import instant
from vnclear_services.market.contracts import Contract
from vnclear_services.market.money import add, round_half_up
from vnclear_services.market.parties import Purpose
from vnclear_services.market.reasons import Reason, Refusal
from vnclear_services.market.reference import Market


@dataclass
class Deliveries:
    """Takes buyers' proofs and sellers' lists, and pairs them off into lots."""

    _running: dict[str, Delivery]
    _market: Market
    _clock: Clock
    _books: Books
    _messaging: Messaging
    _obligations: Obligations
    _positions: PositionTransfers
    _watch: Watch
    _data: MarketData
    _custody: Custody
    _compensation: Compensation

    def _find(self, code: str) -> tuple[Delivery, Contract]:
        if code not in self._running:
            raise Refusal(Reason.NOT_IN_DELIVERY, code)
        return self._running[code], self._market.listing.contract(code)

    def _check_deadline(self, contract: Contract, days_after_expiry: int) -> None:
        day = self._market.calendar.shift(contract.last_day, days_after_expiry)
        if self._clock.now > instant(day, self._market.timetable.delivery_forms_cutoff):
            raise Refusal(Reason.TOO_LATE)

    def open_day(self) -> None:
        """Opens a delivery on the morning of E, so proofs and lists may come all that day."""
        for code, contract in self._market.listing.listed(self._clock.today).items():
            if contract.product.is_bond and contract.last_day == self._clock.today:
                self._running[code] = Delivery(code, {}, {})

    def take_positions(self) -> list[Delivery]:
        """Fixes who must deliver and who must pay (Art. 21.3.1); returns today's deliveries."""
        opened = [
            d
            for d in self._running.values()
            if self._find(d.contract)[1].last_day == self._clock.today
        ]
        for delivery in opened:
            for name, account in sorted(self._books.accounts.items()):
                if position := account.positions.get(delivery.contract):
                    add(delivery.longs, name, position.long)
                    add(delivery.shorts, name, position.short)
        return [delivery for delivery in opened if delivery.longs]

    def take_proof(self, proof: FundsProof) -> None:
        delivery, contract = self._find(proof.contract)
        account = self._books.account(proof.account)
        switched = self._clock.now > instant(contract.last_day, self._market.timetable.day_closes)
        if switched or not proof.after_outage:
            self._check_deadline(contract, 0)
        if proof.guaranteed_until:
            days = max(0, self._market.rules.guarantee_days - 1)
            if proof.guaranteed_until < str(self._market.calendar.shift(contract.last_day, days)):
                raise Refusal(Reason.GUARANTEE_TOO_SHORT, proof.guaranteed_until)
            add(delivery.guarantees, account.member, proof.amount)
        add(delivery.proofs, account.id, proof.amount)

    def take_list(self, member: str, form: DeliveryList) -> None:
        """Takes form 04A or 04B. A line with an undeliverable bond is refused by itself."""
        delivery, contract = self._find(form.contract)
        self._check_deadline(contract, 2 if form.confirmation else 0)
        for line in form.lines:
            self._books.account(line.account, member)
            if line.held < 0 or line.acquired < 0:
                raise Refusal(Reason.WRONG_QUANTITY)
        basket = self._data.baskets.get(form.contract, {})
        for line in form.lines:
            if line.bond not in basket:
                delivery.wrong_bonds[line.account] = None
        if form.lines and not any(line.bond in basket for line in form.lines):
            raise Refusal(Reason.BOND_NOT_DELIVERABLE, form.lines[0].bond)
        for name in (line.account for line in form.lines):
            delivery.promised[name] = {}
            if not form.confirmation:
                delivery.listed.pop(name, None)
        for line in form.lines:
            if line.bond not in basket:
                refusal = Refusal(Reason.BOND_NOT_DELIVERABLE, line.bond)
                self._messaging.answer_form(member, "delivery_list", line.account, refusal)
                continue
            units = line.held + line.acquired
            add(
                delivery.promised[line.account],
                line.bond,
                units if form.confirmation else line.held,
            )
            if not form.confirmation:
                add(delivery.listed, line.account, units // contract.product.multiplier)

    def switch_unproven(self) -> None:
        """Closes unproven buyers' contracts on E, against sellers drawn at random."""
        now = self._clock.now
        for code, delivery in self._running.items():
            contract = self._market.listing.contract(code)
            if contract.last_day != self._clock.today:
                continue
            par = PAR * contract.product.multiplier
            proven = {name: delivery.proofs.get(name, 0) // par for name in delivery.longs}
            buyers = allocation.in_order(
                {name: n - proven[name] for name, n in delivery.longs.items()}
            )
            sellers = allocation.draw(
                self._market.random("unproven", code), delivery.shorts, len(buyers)
            )
            for seller, buyer, contracts in allocation.pair(sellers, buyers):
                unlisted = delivery.shorts[seller] - delivery.listed.get(seller, 0)
                lot = self._add_lot(delivery, Lot(seller, buyer, contracts))
                lot.fail(Cause.NO_PROOF, now)
                if unlisted > 0:
                    delivery.fail_some(
                        lot, min(unlisted, contracts), delivery.why_unlisted(seller), now
                    )
                pair = self._books.accounts[buyer], self._books.accounts[seller]
                self._positions.transfer(
                    *pair, code, (contracts, 0), self._books.marks[code].price, to_close=True
                )
                position = pair[1].positions[code]
                position.covered = min(position.covered, position.short)
                for account in pair:
                    self._watch.check_positions(account)
            self._compensation.give_notice(delivery)

    def _add_lot(self, delivery: Delivery, lot: Lot) -> Lot:
        add(delivery.shorts, lot.seller, -lot.contracts)
        add(delivery.longs, lot.buyer, -lot.contracts)
        delivery.lots.append(lot)
        return lot

    def allocate(self) -> list[Delivery]:
        """Draws a buyer for every contract left on E+2; returns the deliveries allocated."""
        done = []
        for code, delivery in self._running.items():
            contract = self._market.listing.contract(code)
            if self._market.calendar.shift(self._clock.today, 1) != contract.settlement_day:
                continue
            offers = {
                (s, b): n
                for s in delivery.shorts
                for b, n in self._offer(delivery, contract, s).items()
            }
            sellers = allocation.in_order(offers)
            buyers = allocation.draw(
                self._market.random("allocation", code), delivery.longs, len(sellers)
            )
            causes = {
                seller: _why_short(delivery, contract, seller, offers[seller, ""])
                for seller in delivery.shorts
            }
            for (seller, bond), buyer, contracts in allocation.pair(sellers, buyers):
                invoice = self._invoice(code, bond) if bond else 0
                lot = self._add_lot(delivery, Lot(seller, buyer, contracts, bond, invoice))
                if not bond:
                    for cause in causes[seller]:
                        lot.fail(cause, self._clock.now)
            self._compensation.give_notice(delivery)
            self._obligations.instruct_net(
                Purpose.DELIVERY, net_cash([delivery]), contract.settlement_day
            )
            done.append(delivery)
        return [delivery for delivery in done if delivery.lots]

    def _offer(self, delivery: Delivery, contract: Contract, seller: str) -> dict[str, int]:
        """Returns a seller's contracts by bond, under an empty code for those it has none for.

        A promise counts as far as the seller listed on E, and has the bonds or has bought them.
        """
        size, held = (
            contract.product.multiplier,
            [
                self._books.securities(seller, place)
                for place in (Place.AVAILABLE, Place.BLOCKED, Place.MARGIN)
            ],
        )
        lodged, offer = delivery.lodged.get(seller, {}), dict[str, int]()
        room = min(delivery.shorts[seller], delivery.listed.get(seller, 0))
        within_reach = {}
        for bond, promised in delivery.promised.get(seller, {}).items():
            bought = self._custody.bought(seller, bond, contract.settlement_day)
            in_custody = sum(place.get(bond, 0) for place in (*held, lodged))
            within_reach[bond] = min(promised, in_custody + bought) - lodged.get(bond, 0)
        for bond, units in (*lodged.items(), *within_reach.items()):
            contracts = max(0, min(room, units // size))
            room -= contracts
            add(offer, bond, contracts)
        return offer | {"": delivery.shorts[seller] - sum(offer.values())}

    def _invoice(self, code: str, bond: str) -> int:
        """Returns what a buyer pays for one contract's bonds (App. 9 C.V).

        Assumed: it is rounded half up to a dong.
        """
        mark, terms = self._books.marks[code], self._data.baskets[code][bond]
        value = mark.price * mark.unit * Fraction(terms.conversion_factor)
        return round_half_up(value + Fraction(terms.accrued_interest))


def _why_short(delivery: Delivery, contract: Contract, seller: str, lacking: int) -> list[Cause]:
    """Returns each reason why a seller has no bonds for some of its contracts on E+2."""
    owed, size = delivery.shorts[seller], contract.product.multiplier
    promised, lodged = delivery.promised.get(seller, {}), delivery.lodged.get(seller, {})
    listed = min(owed, delivery.listed.get(seller, 0))
    units = (max(promised.get(bond, 0), lodged.get(bond, 0)) for bond in {*promised, *lodged})
    confirmed = min(listed, sum(each // size for each in units))
    gaps = {
        delivery.why_unlisted(seller): owed - listed,
        Cause.NOT_CONFIRMED: listed - confirmed,
        Cause.NOT_HELD: confirmed - (owed - lacking),
    }
    return [cause for cause, contracts in gaps.items() if contracts > 0]
