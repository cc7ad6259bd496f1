"""Orders to the settlement bank, and what the clearing house believes each bank account holds."""

from dataclasses import dataclass, field
from datetime import date

from vnclear_api.v1.documents_pb2 import PaymentLetter, SettlementRelease
from vnclear_services.clearing_house.desk import Desk
from vnclear_services.market import parties
from vnclear_services.market.money import add
from vnclear_services.market.parties import BANK, CLEARING_HOUSE, HOUSE_SETTLEMENT
from vnclear_services.wire.mt import layouts
from vnclear_services.wire.mt.codec import Message
from vnclear_services.wire.mt.fields import short_date


@dataclass
class Order:
    debit: str
    credit: str
    amount: int
    narrative: str
    value_date: date
    # For a withdrawal: the reference of the member's request.
    request: str = ""


@dataclass
class BankLinkState:
    # By reference: orders that the bank has not confirmed.
    orders: dict[str, Order] = field(default_factory=dict)
    # The settlement accounts, as the bank's advices have it.
    settlement_balances: dict[str, int] = field(default_factory=dict)
    # By bank account: deposits in no investor's account, since they wait for a day or a refund.
    suspense: dict[str, int] = field(default_factory=dict)
    letters: int = 0


class BankLink:
    def __init__(self, desk: Desk, state: BankLinkState) -> None:
        self._desk = desk
        self.state = state

    def instruct(
        self,
        debit: str,
        credit: str,
        amount: int,
        narrative: str,
        value_date: date | None = None,
        request: str = "",
    ) -> None:
        order = Order(
            debit, credit, amount, narrative, value_date or self._desk.post.today, request
        )
        values = {
            "date": short_date(order.value_date),
            "amount": amount,
            "debit": debit,
            "credit": credit,
            "narrative": narrative,
        }
        reference = self._desk.mt.send(BANK, layouts.PAYMENT, values, expects_outcome=True)
        self.state.orders[reference] = order

    def write_letter(self, debit: str, credit: str, amount: int, narrative: str) -> None:
        self.state.letters += 1
        letter = PaymentLetter(
            reference=f"LETTER{self.state.letters:09d}",
            debit_account=debit,
            credit_account=credit,
            amount=amount,
            narrative=narrative,
        )
        self._desk.post.document(CLEARING_HOUSE, BANK, letter)

    def settlement_account(self, member: str) -> str:
        return parties.settlement_account(self._desk.market.bics[member])

    def registered_account(self, member: str) -> str:
        return parties.registered_account(self._desk.market.bics[member])

    def margin_account(self, account: str) -> str:
        return parties.margin_account(self._desk.market.bics[parties.member_of(account)], account)

    def funded(self, member: str) -> int:
        return self.state.settlement_balances.get(self.settlement_account(member), 0)

    def instruct_net(self, purpose: str, net: dict[str, int], value_date: date) -> None:
        """Has the bank collect from members below zero and pay those above it."""
        for member, amount in sorted(net.items(), key=lambda item: (item[1] > 0, item[0])):
            accounts = (HOUSE_SETTLEMENT, self.settlement_account(member))
            debit, credit = accounts if amount > 0 else accounts[::-1]
            if amount:
                self.instruct(debit, credit, abs(amount), purpose, value_date)

    def pending(self, purpose: str) -> dict[str, Order]:
        """Returns a settlement's unconfirmed orders whose value date has come."""
        today = self._desk.post.today
        orders = self.state.orders.items()
        return {r: o for r, o in orders if o.narrative == purpose and o.value_date <= today}

    def pending_net(self, purpose: str) -> dict[str, int]:
        net: dict[str, int] = {}
        for order in self.pending(purpose).values():
            sign, account = (
                (1, order.credit) if order.debit == HOUSE_SETTLEMENT else (-1, order.debit)
            )
            add(net, self._desk.market.member_ids[parties.owner(account)], sign * order.amount)
        return net

    def release(self, purpose: str, net: dict[str, int] | None = None) -> None:
        """Lets a settlement run. If `net` differs from what was instructed, it replaces that."""
        release = SettlementRelease(purpose=purpose)
        if net is not None and {m: n for m, n in net.items() if n} != self.pending_net(purpose):
            for reference in self.pending(purpose):
                release.withdrawn_references.append(reference)
                del self.state.orders[reference]
            self.instruct_net(purpose, net, self._desk.post.today)
        self._desk.post.document(CLEARING_HOUSE, BANK, release)

    def take_advice(self, advice: Message) -> Order | None:
        """Books an advice on a settlement account; returns the order that a debit confirms."""
        account, amount = advice.values["bank_account"], int(advice.values["amount"])
        is_debit = advice.layout is layouts.DEBIT
        if account.endswith(".S"):
            add(self.state.settlement_balances, account, -amount if is_debit else amount)
        return self.state.orders.pop(advice.values["related"], None) if is_debit else None

    def pass_on(self, advice: Message, related: str = "", answers: str | None = None) -> None:
        """Tells a member of an entry on one of its accounts."""
        bic = parties.owner(advice.values["bank_account"])
        if bic in self._desk.market.member_ids:
            values = advice.values | {"related": related or advice.values["reference"]}
            self._desk.mt.send(bic, advice.layout, values, answers=answers)

    def expected_balances(self) -> dict[str, int]:
        """Returns what the books say each account of the clearing house holds at the bank."""
        books = self._desk.books
        balances = {
            HOUSE_SETTLEMENT: 0,
            parties.CLEARING_FUND: sum(member.fund for member in books.members.values()),
            parties.RISK_FUND: books.risk_fund,
            parties.CAPITAL: books.capital,
        }
        pooled: dict[str, int] = {}
        for name, account in books.accounts.items():
            pooled[name[:4]] = pooled.get(name[:4], 0) + account.cash
        for bic in self._desk.market.member_ids:
            balances |= {f"{bic}.{letter}": 0 for letter in "CPS"}
        for prefix, cash in pooled.items():
            balances[self.margin_account(prefix)] += cash
        for name, amount in (*self.state.suspense.items(), *self.state.settlement_balances.items()):
            balances[name] = balances.get(name, 0) + amount
        return balances
