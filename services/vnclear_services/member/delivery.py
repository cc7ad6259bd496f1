"""A member's side of bond delivery. Left alone it proves, lists, lodges and pays what it can."""

from dataclasses import dataclass, field
from datetime import date
from functools import partial
from typing import Any

from vnclear_api.v1 import documents_pb2 as documents
from vnclear_api.v1 import instructions_pb2 as events
from vnclear_services.market import parties
from vnclear_services.market.bonds import PAR
from vnclear_services.market.money import add
from vnclear_services.market.parties import BANK
from vnclear_services.member.office import Handlers, Office
from vnclear_services.member.securities import Securities
from vnclear_services.wire import fileact
from vnclear_services.wire.mt import layouts
from vnclear_services.wire.mt.fields import read_holding
from vnclear_services.wire.mt.layout import Values

Units = dict[str, dict[str, int]]


@dataclass
class DeliveryState:
    baskets: dict[str, list[str]] = field(default_factory=dict)
    # The scenario's choices, by "event account contract", or "event contract" for the member's.
    withheld: dict[str, None] = field(default_factory=dict)
    # By "account contract": (amount, days of a guarantee or None), and (held, expected).
    proofs: dict[str, tuple[int, int | None]] = field(default_factory=dict)
    lists: dict[str, tuple[dict[str, int], dict[str, int]]] = field(default_factory=dict)
    # Units by account and bond: planned, bought and on their way, and borrowed.
    expected: Units = field(default_factory=dict)
    bought: Units = field(default_factory=dict)
    borrowed: Units = field(default_factory=dict)
    # The contract in delivery. Two never overlap: their last days are ten days apart.
    contract: str = ""
    # By account: contracts to deliver. Then units by bond: listed as held, lodged, allocated.
    shorts: dict[str, int] = field(default_factory=dict)
    held: Units = field(default_factory=dict)
    lodged: Units = field(default_factory=dict)
    allocated: Units = field(default_factory=dict)
    blocked_cash: int = 0
    payable: int = 0
    compensation: int = 0


class Delivery:
    def __init__(self, office: Office, state: DeliveryState, securities: Securities) -> None:
        self._office = office
        self._post = office.post
        self._state = state
        self._securities = securities
        choices = ("proof", "list", "confirmation", "bonds", "compensation")
        self.handlers: Handlers = {f"withhold_{c}": partial(self._withhold, c) for c in choices}
        self.handlers |= {
            "deliverable_basket": self._take_basket,
            "prove_funds": self._choose_proof,
            "list_bonds": self._choose_list,
            "expect_bonds": lambda e: add(
                state.expected.setdefault(e.account, {}), e.bond, e.units
            ),
            "buy_bonds": partial(self._acquire, borrowed=False),
            "borrow_bonds": partial(self._acquire, borrowed=True),
            "lodge_bonds": lambda event: self._lodge(
                event.account, event.contract, event.bond, event.units
            ),
            "pay_compensation": lambda e: office.pay(
                parties.settlement_account(office.bic), e.amount, "TTDM"
            ),
            "PHYSICAL": self._take_notice,
            "BOND": self._take_allocation,
            "compensation_notice": self._take_compensation,
            "custody_advice": self._take_arrival,
            layouts.SECURITIES_CREDIT: self._take_lodged,
        }

    def _withhold(self, what: str, event: Any) -> None:
        self._state.withheld[f"{what} {getattr(event, 'account', '')} {event.contract}"] = None

    def _withholds(self, what: str, account: str = "") -> bool:
        return f"{what} {account} {self._state.contract}" in self._state.withheld

    def _take_basket(self, basket: documents.DeliverableBasket) -> None:
        self._state.baskets[basket.contract] = [line.bond for line in basket.lines]

    def _choose_proof(self, event: events.ProveFunds) -> None:
        usual = self._office.market.rules.guarantee_days
        days = event.business_days if event.HasField("business_days") else usual
        choice = event.amount, min(days, 366) if event.by == "guarantee" else None
        self._state.proofs[f"{event.account} {event.contract}"] = choice

    def _choose_list(self, event: events.ListBonds) -> None:
        choice = dict(sorted(event.held.items())), dict(sorted(event.expected.items()))
        self._state.lists[f"{event.account} {event.contract}"] = choice

    def _acquire(self, event: events.BuyBonds | events.BorrowBonds, borrowed: bool) -> None:
        account, bond, units = event.account, event.bond, event.units
        add(
            (self._state.borrowed if borrowed else self._state.bought).setdefault(account, {}),
            bond,
            units,
        )
        expected = self._state.expected.setdefault(account, {})
        if borrowed:
            add(expected, bond, -min(units, expected.get(bond, 0)))
        self._office.write(
            documents.BondAcquisition(account=account, bond=bond, units=units, borrowed=borrowed)
        )

    def _take_arrival(self, advice: documents.CustodyAdvice) -> None:
        if advice.cause == "bought":
            for planned in (self._state.bought, self._state.expected):
                units = planned.setdefault(advice.account, {})
                add(units, advice.code, -min(advice.units, units.get(advice.code, 0)))
            if self._is_day(3):
                self._lodge_allocated()

    def _is_day(self, after_expiry: int) -> bool:
        market, code = self._office.market, self._state.contract
        return bool(code) and self._post.today == market.calendar.shift(
            market.listing.contract(code).last_day, after_expiry
        )

    @property
    def _size(self) -> int:
        return self._office.market.products[self._state.contract[:-4]].multiplier

    def _take_notice(self, report: tuple[date, str]) -> None:
        state = self._state
        rows = list(fileact.read_csv(report[1], "margin account", "instrument", "long", "short"))
        if (
            not rows
            or rows[0][1] == state.contract
            or self._post.time_of_day < self._office.market.timetable.delivery_notice
        ):
            return
        state.contract, state.shorts, state.held, state.lodged, state.allocated = (
            rows[0][1],
            {},
            {},
            {},
            {},
        )
        form = documents.DeliveryList(contract=state.contract)
        for account, _, long, short in rows:
            if int(long) and not self._withholds("proof", account):
                self._prove(account, int(long))
            if int(short) and not self._withholds("list", account):
                state.shorts[account] = int(short)
                usual = self._choose(account, state.expected.get(account, {}))
                state.held[account], expected = state.lists.get(
                    f"{account} {state.contract}", usual
                )
                _add_lines(form, account, state.held[account], expected)
        if form.lines:
            self._office.write(form)

    def _prove(self, account: str, contracts: int) -> None:
        office, state, par = self._office, self._state, PAR * self._size
        amount, days = state.proofs.get(f"{account} {state.contract}", (0, None))
        request = documents.ProofRequest(account=account, contract=state.contract)
        if days is None:
            request.amount = amount or par * min(contracts, max(0, office.books.cash) // par)
            if request.amount <= office.books.cash:
                office.books.cash -= request.amount
                state.blocked_cash += request.amount
        else:
            request.amount = amount or par * contracts
            request.guaranteed_until = str(office.market.calendar.shift(self._post.today, days - 1))
        if request.amount:
            office.write(request, BANK)

    def _in_custody(self, account: str, bond: str) -> int:
        client = self._office.client(account)
        return client.available.get(bond, 0) + client.blocked.get(bond, 0)

    def _choose(
        self, account: str, coming: dict[str, int]
    ) -> tuple[dict[str, int], dict[str, int]]:
        """Returns whole contracts of deliverable bonds, held and coming, up to the position."""
        state, size = self._state, self._size
        basket, lodged = state.baskets.get(state.contract, []), state.lodged.get(account, {})
        wanted, held, acquired = state.shorts[account] * size, dict[str, int](), dict[str, int]()
        # Bonds already lodged or listed go first.
        for bond in sorted(
            basket, key=lambda b: (b not in lodged, b not in state.held.get(account, {}))
        ):
            units = min(
                wanted, (self._in_custody(account, bond) + lodged.get(bond, 0)) // size * size
            )
            add(held, bond, units)
            wanted -= units
        for bond in basket:
            spare = self._in_custody(account, bond) + lodged.get(bond, 0) - held.get(bond, 0)
            units = min(wanted, (spare + coming.get(bond, 0)) // size * size)
            add(acquired, bond, units)
            wanted -= units
        return held, acquired

    def confirm(self) -> None:
        """On E+2, sellers that listed more than they held confirm what they now have (form 04B)."""
        if not self._is_day(2):
            return
        state = self._state
        form = documents.DeliveryList(contract=state.contract, confirmation=True)
        for account, contracts in state.shorts.items():
            relies_on_more = sum(state.held[account].values()) < contracts * self._size
            if relies_on_more and not self._withholds("confirmation", account):
                _add_lines(form, account, *self._choose(account, state.bought.get(account, {})))
        if form.lines:
            self._office.write(form)

    def _take_allocation(self, report: tuple[date, str]) -> None:
        columns = "margin account", "bond", "pay quantity", "pay value", "receive value"
        if self._is_day(2) or (self._is_day(3) and not self._state.allocated):
            self._state.allocated, self._state.payable = {}, 0
            for account, bond, units, pay, receive in fileact.read_csv(report[1], *columns):
                add(self._state.allocated.setdefault(account, {}), bond, int(units))
                self._state.payable += int(pay) - int(receive)

    def _take_compensation(self, notice: documents.CompensationNotice) -> None:
        state = self._state
        for line in notice.lines:
            if line.account in state.shorts and self._is_day(0):
                state.shorts[line.account] -= line.short
        if not self._withholds("compensation"):
            state.compensation += sum(line.pay for line in notice.lines)
        if (
            self._is_day(3)
            and self._post.time_of_day >= self._office.market.timetable.members_deliver
        ):
            self._pay_compensation()

    def open_day(self) -> None:
        if self._is_day(3):
            self._office.books.cash += self._state.blocked_cash
            self._state.blocked_cash = 0

    def deliver(self) -> None:
        if self._is_day(3):
            self._lodge_allocated()
            self._office.fund_settlement(self._state.payable, "delivery")
            self._state.payable = 0
            self._pay_compensation()

    def _pay_compensation(self) -> None:
        self._office.fund_settlement(self._state.compensation, "delivery", "TTDM")
        self._state.compensation = 0

    def _lodge_allocated(self) -> None:
        state = self._state
        for account, bonds in state.allocated.items():
            for bond, units in bonds.items():
                missing = units - state.lodged.get(account, {}).get(bond, 0)
                ready = min(missing, self._in_custody(account, bond) // self._size * self._size)
                if ready > 0 and not self._withholds("bonds", account):
                    self._lodge(account, state.contract, bond, ready)

    def _lodge(self, account: str, contract: str, bond: str, units: int) -> None:
        borrowed = self._state.borrowed.get(account, {}).get(bond)
        self._securities.move(
            account, bond, units, "OWNE", "SPDL" if borrowed else "EXER", contract
        )

    def _take_lodged(self, advice: Values) -> None:
        if advice["condition"] in ("EXER", "SPDL"):
            bond, units = read_holding(advice, self._office.market, self._post.today)
            add(self._state.lodged.setdefault(advice["account"], {}), bond, units)


def _add_lines(
    form: documents.DeliveryList, account: str, held: dict[str, int], more: dict[str, int]
) -> None:
    for bond in held | more:
        form.lines.add(
            account=account, bond=bond, held=held.get(bond, 0), acquired=more.get(bond, 0)
        )
