"""Cash margin in and out (Art. 10.1, 11.1-2, App. 5 B)."""

from vnclear_services.clearing_house.bank_link import BankLink, Order
from vnclear_services.clearing_house.desk import Desk
from vnclear_services.clearing_house.monitoring import Monitoring
from vnclear_services.institution.ports import request_key
from vnclear_services.market.money import add
from vnclear_services.market.parties import BANK, CLEARING_HOUSE, owner
from vnclear_services.market.reasons import Reason, Refusal
from vnclear_services.wire.mt import layouts
from vnclear_services.wire.mt.codec import Message
from vnclear_services.wire.mt.fields import narrative
from vnclear_services.wire.mt.layout import Values


class CashMargin:
    def __init__(
        self, desk: Desk, deferred: list[Values], bank: BankLink, monitoring: Monitoring
    ) -> None:
        self._desk = desk
        self._deferred = deferred
        self._bank = bank
        self._monitoring = monitoring

    def deposit(self, advice: Message) -> None:
        values = advice.values
        add(self._bank.state.suspense, values["bank_account"], int(values["amount"]))
        if self._desk.in_time(self._desk.times.deposit_cutoff):
            self._credit(advice)
        else:
            self._deferred.append(values)

    def open_day(self) -> None:
        while self._deferred:
            values = self._deferred.pop(0)
            self._credit(Message(layouts.CREDIT, BANK, CLEARING_HOUSE, True, values))

    def _credit(self, advice: Message) -> None:
        values = advice.values
        name, amount = narrative(values["narrative"])[1], int(values["amount"])
        try:
            account = self._desk.account(name)
            if self._bank.margin_account(name) != values["bank_account"]:
                raise Refusal(Reason.WRONG_BANK_ACCOUNT, name)
        except Refusal as refusal:
            self._desk.post.refuse(CLEARING_HOUSE, values["reference"], refusal, name)
            reply = {
                "refused_type": "910",
                "code": refusal.reason.name,
                "related": values["reference"],
                "reason": refusal.reason.value,
            }
            self._desk.mt.send(BANK, layouts.PAYMENT_REFUSED, reply)
            return
        add(self._bank.state.suspense, values["bank_account"], -amount)
        account.cash += amount
        self._bank.pass_on(advice)
        self._monitoring.check(account)

    def refunded(self, advice: Message) -> None:
        add(self._bank.state.suspense, advice.values["bank_account"], -int(advice.values["amount"]))

    def withdraw(self, request: Message) -> None:
        values, member = request.values, self._desk.member_behind(request)
        (code, name), amount = narrative(values["narrative"]), int(values["amount"])
        if code != "IM":
            raise Refusal(Reason.WRONG_NARRATIVE, "field 70 must be IM//<account>")
        values["account"] = name
        account = self._desk.account(name, member)
        accounts = self._bank.margin_account(name), self._bank.registered_account(member)
        if (values["debit"], values["credit"]) != accounts:
            raise Refusal(Reason.WRONG_BANK_ACCOUNT, "expected {} to {}".format(*accounts))
        self._monitoring.check_withdrawal_open(account)
        if amount > account.free_cash:
            raise Refusal(Reason.INSUFFICIENT_CASH, f"{name} holds {account.free_cash:,}")
        self._monitoring.check_left(account, account.free_cash - amount, account.securities_value)
        account.leaving += amount
        self._bank.instruct(*accounts, amount, f"IM//{name}", request=values["reference"])
        self._monitoring.check(account)

    def debited(self, advice: Message, order: Order) -> None:
        """Books a withdrawal, or margin used in a default, once the bank has paid it."""
        account = self._desk.books.accounts[narrative(order.narrative)[1]]
        account.cash -= order.amount
        account.leaving -= order.amount
        key = request_key(owner(order.debit), layouts.PAYMENT, order.request)
        self._bank.pass_on(advice, order.request, key if order.request else None)

    def refused_by_bank(self, order: Order) -> None:
        account = self._desk.books.accounts[narrative(order.narrative)[1]]
        account.leaving -= order.amount
        if order.request:
            asked = {"reference": order.request, "account": account.id}
            request = Message(layouts.PAYMENT, owner(order.debit), CLEARING_HOUSE, True, asked)
            self._desk.refuse(request, Refusal(Reason.INSUFFICIENT_CASH, "refused by the bank"))
        self._monitoring.check(account)
