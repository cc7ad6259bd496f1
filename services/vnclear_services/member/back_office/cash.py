"""A member's cash: margin in and out, the daily settlement, and failing to pay."""

from dataclasses import dataclass, field
from datetime import date

from vnclear_api.v1 import instructions_pb2 as events
from vnclear_api.v1.documents_pb2 import DefaultingClients, DefaultNotice
from vnclear_services.institution.clock import Clock
from vnclear_services.institution.outbox import Outbox
from vnclear_services.market import parties
from vnclear_services.market.parties import CLEARING_HOUSE, is_own
from vnclear_services.market.reasons import Reason, Refusal
from vnclear_services.market.reference import Market
from vnclear_services.market.setup import MemberSetup
from vnclear_services.member.core.member_books import MemberBooks
from vnclear_services.member.core.messaging import Handlers, MemberMessaging
from vnclear_services.member.core.treasury import Treasury
from vnclear_services.wire import fileact
from vnclear_services.wire.mt import layouts
from vnclear_services.wire.mt.fields import narrative
from vnclear_services.wire.mt.layout import Values


@dataclass
class CashState:
    # Value date and amount of each daily loss that has not been collected.
    owed: list[tuple[date, int]] = field(default_factory=list)
    # The day of the last SETTLEMENT report, and the clients that lost on it.
    reported: date = date.min
    losers: list[str] = field(default_factory=list)


@dataclass
class Cash:
    _state: CashState
    _market: Market
    _clock: Clock
    _outbox: Outbox
    _member: MemberSetup
    _books: MemberBooks
    _messaging: MemberMessaging
    _treasury: Treasury

    def __post_init__(self) -> None:
        self.handlers: Handlers = {
            "deposit": lambda event: self.deposit(event.account, event.amount),
            "withdraw": self._withdraw,
            "fail_to_pay": self._fail_to_pay,
            "repay": lambda event: self._treasury.pay(
                parties.HOUSE_SETTLEMENT, event.amount, "REPAY"
            ),
            "SETTLEMENT": self._take_report,
            "default_notice": self._take_default_notice,
            layouts.CREDIT: lambda advice: self._take_advice(advice, 1),
            layouts.DEBIT: lambda advice: self._take_advice(advice, -1),
            layouts.PAYMENT_REFUSED: self._take_refusal,
        }

    def deposit(self, account: str, amount: int) -> None:
        self._treasury.pay(
            parties.margin_account(self._member.bic, account), amount, f"IM//{account}"
        )

    def _withdraw(self, event: events.Withdraw) -> None:
        bic = self._member.bic
        accounts = parties.margin_account(bic, event.account), parties.registered_account(bic)
        self._messaging.order_payment(
            CLEARING_HOUSE, *accounts, event.amount, f"IM//{event.account}"
        )

    def _take_advice(self, advice: Values, sign: int) -> None:
        amount = int(advice["amount"])
        code, subject = narrative(advice["narrative"])
        if code in ("IM", "IM2VM", "AT") and advice["bank_account"][-1] in "CP":
            self._books.client(subject[-10:] if sign > 0 else subject[:10]).cash += sign * amount
        is_withdrawal = code == "IM" and advice["bank_account"][-1] in "CP"
        if advice["bank_account"][-1] == "R" or (sign < 0 and (is_withdrawal or code == "PAYMENT")):
            self._books.cash += amount
        elif sign < 0 and code == "SETL":
            due = (o for o in self._state.owed if o[1] == amount and o[0] <= self._clock.today)
            if collected := next(due, None):
                self._state.owed.remove(collected)

    def _take_refusal(self, refusal: Values) -> None:
        self._books.cash += self._books.payments.pop(refusal["related"], 0)

    def _take_report(self, report: tuple[date, str]) -> None:
        day, content = report
        rows = list(fileact.read_csv(content, "account", "pay", "receive"))
        if rows and day > self._state.reported:
            self._state.reported = day
            self._state.losers = [name for name, pay, _ in rows if pay != "0" and not is_own(name)]
            if (loss := sum(int(pay) - int(receive) for _, pay, receive in rows)) > 0:
                self._state.owed.append((self._market.calendar.shift(day, 1), loss))

    def pay_due(self) -> None:
        """A loss that the bank failed to collect was swept back, so it is brought in again."""
        self._books.payments.clear()
        due = sum(amount for day, amount in self._state.owed if day <= self._clock.today)
        self.fund(due, "daily")

    def fund(self, due: int, settlement: str) -> None:
        """Brings in what is due. A member that cannot may name its clients as the cause."""
        brought = self._treasury.fund_settlement(due, settlement)
        if brought < due and self._market.rules.name_losing_clients and self._losers():
            self._messaging.write(DefaultingClients(accounts=self._losers()))

    def _losers(self) -> list[str]:
        """Returns the clients that lost on the last business day."""
        yesterday = self._market.calendar.shift(self._clock.today, -1)
        return self._state.losers if self._state.reported == yesterday else []

    def _fail_to_pay(self, event: events.FailToPay) -> None:
        if not self._market.calendar.is_open(self._clock.today):
            raise Refusal(Reason.MARKET_CLOSED, "nothing settles today")
        self._treasury.limit(event.settlement, event.pays)
        today, listing = self._clock.today, self._market.listing
        delivers = any(listing.contract(code).settlement_day == today for code in self._books.marks)
        if not delivers and not any(day <= today for day, _ in self._state.owed):
            hint = "a day's loss is due on the next business day"
            self._outbox.note(
                self._member.bic,
                f"fail_to_pay: member {self._member.id} owes no loss today; {hint}",
            )
        losers = self._losers() if event.all_losing_clients else []
        if named := [*event.clients, *losers]:
            self._messaging.write(DefaultingClients(accounts=named))

    def _take_default_notice(self, notice: DefaultNotice) -> None:
        if notice.cause == "daily":
            self._state.owed = [o for o in self._state.owed if o[0] > self._clock.today]
