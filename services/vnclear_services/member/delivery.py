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
class Current:
    """The delivery under way, from the morning of E."""

    contract: str = ""
    noticed: bool = False
    # By account: contracts to deliver. Then units by bond: listed as held, lodged, allocated.
    shorts: dict[str, int] = field(default_factory=dict)
    held: Units = field(default_factory=dict)
    lodged: Units = field(default_factory=dict)
    allocated: Units = field(default_factory=dict)
    blocked_cash: int = 0
    payable: int = 0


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
    # By contract: compensation to pay on its settlement day.
    compensation: dict[str, int] = field(default_factory=dict)
    # Two deliveries never overlap: their last trading days are ten days apart.
    current: Current = field(default_factory=Current)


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
            "payment_demand": self._take_demand,
            "custody_advice": self._take_arrival,
            layouts.SECURITIES_CREDIT: self._take_lodged,
        }

    @property
    def _now(self) -> Current:
        return self._state.current

    def _withhold(self, what: str, event: Any) -> None:
        self._state.withheld[f"{what} {getattr(event, 'account', '')} {event.contract}"] = None

    def _withholds(self, what: str, account: str = "") -> bool:
        return f"{what} {account} {self._now.contract}" in self._state.withheld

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
        market, code = self._office.market, self._now.contract
        return bool(code) and self._post.today == market.calendar.shift(
            market.listing.contract(code).last_day, after_expiry
        )

    @property
    def _size(self) -> int:
        return self._office.market.products[self._now.contract[:-4]].multiplier

    def _take_notice(self, report: tuple[date, str]) -> None:
        state = self._state
        rows = list(fileact.read_csv(report[1], "margin account", "instrument", "long", "short"))
        timetable = self._office.market.timetable
        in_time = self._is_day(0) and self._post.time_of_day >= timetable.delivery_notice
        if not rows or self._now.noticed or not in_time:
            return
        self._now.noticed = True
        form = documents.DeliveryList(contract=self._now.contract)
        for account, _, long, short in rows:
            if int(long) and not self._withholds("proof", account):
                self._prove(account, int(long))
            if int(short) and not self._withholds("list", account):
                self._now.shorts[account] = int(short)
                usual = self._choose(account, state.expected.get(account, {}))
                self._now.held[account], expected = state.lists.get(
                    f"{account} {self._now.contract}", usual
                )
                _add_lines(form, account, self._now.held[account], expected)
        if form.lines:
            self._office.write(form)

    def _prove(self, account: str, contracts: int) -> None:
        office, state, par = self._office, self._state, PAR * self._size
        amount, days = state.proofs.get(f"{account} {self._now.contract}", (0, None))
        request = documents.ProofRequest(account=account, contract=self._now.contract)
        if days is None:
            request.amount = amount or par * min(contracts, max(0, office.books.cash) // par)
            if request.amount <= office.books.cash:
                office.books.cash -= request.amount
                self._now.blocked_cash += request.amount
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
        basket, lodged = (
            state.baskets.get(self._now.contract, []),
            self._now.lodged.get(account, {}),
        )
        wanted, held, acquired = (
            self._now.shorts[account] * size,
            dict[str, int](),
            dict[str, int](),
        )
        # Bonds already lodged or listed go first.
        for bond in sorted(
            basket, key=lambda b: (b not in lodged, b not in self._now.held.get(account, {}))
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
        form = documents.DeliveryList(contract=self._now.contract, confirmation=True)
        for account, contracts in self._now.shorts.items():
            relies_on_more = sum(self._now.held[account].values()) < contracts * self._size
            if relies_on_more and not self._withholds("confirmation", account):
                _add_lines(form, account, *self._choose(account, state.bought.get(account, {})))
        if form.lines:
            self._office.write(form)

    def _take_allocation(self, report: tuple[date, str]) -> None:
        columns = "margin account", "bond", "pay quantity", "pay value", "receive value"
        if self._is_day(2) or (self._is_day(3) and not self._now.allocated):
            self._now.allocated, self._now.payable = {}, 0
            for account, bond, units, pay, receive in fileact.read_csv(report[1], *columns):
                add(self._now.allocated.setdefault(account, {}), bond, int(units))
                self._now.payable += int(pay) - int(receive)

    def _take_compensation(self, notice: documents.CompensationNotice) -> None:
        state = self._state
        for line in notice.lines:
            if line.account in self._now.shorts and self._is_day(0):
                self._now.shorts[line.account] -= line.short
        add(state.compensation, notice.contract, sum(line.pay for line in notice.lines))
        if self._post.time_of_day >= self._office.market.timetable.members_deliver:
            self._pay_compensation()

    def _take_demand(self, demand: documents.PaymentDemand) -> None:
        if (
            demand.narrative != "TTDM"
            or f"compensation  {demand.contract}" not in self._state.withheld
        ):
            self._office.fund_settlement(demand.amount, "delivery", demand.narrative)

    def open_day(self) -> None:
        if self._is_day(3):
            self._office.books.cash += self._now.blocked_cash
        for code, contract in self._office.market.listing.listed(self._post.today).items():
            if contract.product.is_bond and contract.last_day == self._post.today:
                self._state.current = Current(code)

    def deliver(self) -> None:
        if self._is_day(3):
            self._lodge_allocated()
            self._office.fund_settlement(self._now.payable, "delivery")
            self._pay_compensation()

    def _pay_compensation(self) -> None:
        """On later days the clearing house asks for what is still unpaid."""
        code = self._now.contract
        if self._is_day(3) and (amount := self._state.compensation.pop(code, 0)):
            self._take_demand(
                documents.PaymentDemand(contract=code, amount=amount, narrative="TTDM")
            )

    def _lodge_allocated(self) -> None:
        for account, bonds in self._now.allocated.items():
            for bond, units in bonds.items():
                missing = units - self._now.lodged.get(account, {}).get(bond, 0)
                ready = min(missing, self._in_custody(account, bond) // self._size * self._size)
                if ready > 0 and not self._withholds("bonds", account):
                    self._lodge(account, self._now.contract, bond, ready)

    def _lodge(self, account: str, contract: str, bond: str, units: int) -> None:
        borrowed = self._state.borrowed.get(account, {}).get(bond)
        self._securities.move(
            account, bond, units, "OWNE", "SPDL" if borrowed else "EXER", contract
        )

    def _take_lodged(self, advice: Values) -> None:
        if advice["condition"] in ("EXER", "SPDL"):
            bond, units = read_holding(advice, self._office.market, self._post.today)
            add(self._now.lodged.setdefault(advice["account"], {}), bond, units)


def _add_lines(
    form: documents.DeliveryList, account: str, held: dict[str, int], more: dict[str, int]
) -> None:
    for bond in held | more:
        form.lines.add(
            account=account, bond=bond, held=held.get(bond, 0), acquired=more.get(bond, 0)
        )
