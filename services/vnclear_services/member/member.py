"""One clearing member: its state, and a router over its procedures."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from datetime import date
from functools import partial
from typing import Any

from vnclear_api.v1.institution_pb2 import Declaration, Envelope
from vnclear_api.v1.instructions_pb2 import Trade
from vnclear_services.institution.base import Routine, Steps, content
from vnclear_services.institution.outbox import Outbox
from vnclear_services.market.clock import NEVER
from vnclear_services.market.parties import BANK, EXCHANGE, registered_account
from vnclear_services.market.reasons import Refusal
from vnclear_services.market.reference import Market
from vnclear_services.market.settings.setup import MemberSetup
from vnclear_services.member.back_office.accounts import AccountRequests
from vnclear_services.member.back_office.cash import Cash, CashState
from vnclear_services.member.back_office.delivery import DeliveryDuties
from vnclear_services.member.back_office.delivery_choices import DeliveryChoices
from vnclear_services.member.back_office.delivery_state import DeliveryState
from vnclear_services.member.back_office.reconciliation import ReportChecks
from vnclear_services.member.back_office.securities import Securities
from vnclear_services.member.clients.clients import Clients, ClientsState
from vnclear_services.member.core.marks import Marks
from vnclear_services.member.core.member_books import ClientAccount, MemberBooks
from vnclear_services.member.core.messaging import Handlers, MemberMessaging
from vnclear_services.member.core.treasury import DAILY, DELIVERY, Treasury
from vnclear_services.member.trading.bidding import Bidding
from vnclear_services.member.trading.client_watch import ClientWatch, ClientWatchState
from vnclear_services.member.trading.evening_calls import EveningCalls, EveningCallsState
from vnclear_services.member.trading.forced_closes import ForcedCloses, ForcedClosesState
from vnclear_services.member.trading.margin_calls import CallsState, MarginCalls
from vnclear_services.member.trading.order_flow import Flow
from vnclear_services.member.trading.orders import OrderEntry, OrderEntryState
from vnclear_services.member.trading.positions import Positions
from vnclear_services.wire import fileact
from vnclear_services.wire.fix import layouts as fix
from vnclear_services.wire.mt import codec, layouts
from vnclear_services.wire.mt.layout import Layout, Values

_FROM_EXCHANGE = (fix.EXECUTION, fix.CHANGE_REFUSED)
_NOTICES = (layouts.MARGIN_WARNING, layouts.POSITION_WARNING, layouts.ACCOUNT_BLOCKED)
_ANY_LAYOUT = frozenset(layouts.LAYOUTS.values())


def _day_of(report_file: str) -> date:
    return date.fromisoformat(report_file[:8])


@dataclass
class MemberState:
    """One member's books, and the state of each of its procedures."""

    done: int
    books: MemberBooks
    # By the request's reference: an account asked for, and its books if it is opened.
    requested: dict[str, tuple[str, ClientAccount]] = field(default_factory=dict)
    cash: CashState = field(default_factory=CashState)
    clients: ClientsState = field(default_factory=ClientsState)
    orders: OrderEntryState = field(default_factory=OrderEntryState)
    calls: CallsState = field(default_factory=CallsState)
    evening_calls: EveningCallsState = field(default_factory=EveningCallsState)
    watch: ClientWatchState = field(default_factory=ClientWatchState)
    forced: ForcedClosesState = field(default_factory=ForcedClosesState)
    delivery: DeliveryState = field(default_factory=DeliveryState)
    # By account and subject: the reference of the latest warning or block.
    notices: dict[str, dict[str, str]] = field(default_factory=dict)
    # By name: report files that wait for the MT598 which announces them.
    files: dict[str, str] = field(default_factory=dict)


class SimulatedMember:
    """Wires one member's procedures, and hands each message to those that it concerns."""

    def __init__(
        self, market: Market, outbox: Outbox, member: MemberSetup, state: MemberState
    ) -> None:
        self._state = state
        self._outbox = outbox
        self._bic, clock, books = member.bic, outbox.clock, state.books
        self._messaging = messaging = MemberMessaging(market, outbox, member, books)
        marks, treasury = (
            Marks(market, clock, member, books),
            Treasury(clock, member, books, messaging),
        )
        accounts = AccountRequests(state.requested, market, clock, books, messaging)
        self._clients = clients = Clients(
            state.clients, market, outbox, member, books, messaging, treasury
        )
        cash = Cash(state.cash, market, clock, outbox, member, books, messaging, treasury, clients)
        choices = DeliveryChoices(state.delivery, market, clock, outbox, member, books, messaging)
        securities = Securities(market, clock, member, books, messaging, clients.use)
        self._delivery = delivery = DeliveryDuties(
            state.delivery,
            market,
            clock,
            member,
            books,
            messaging,
            treasury,
            cash,
            clients,
            securities,
            choices,
        )
        self._checks = checks = ReportChecks(market, clock, outbox, member, books, messaging)
        positions = Positions(
            market, clock, books, messaging, marks, clients.use, clients.before_carry
        )
        self._orders = orders = OrderEntry(
            state.orders, market, clock, outbox, member, books, messaging, marks, clients.use
        )
        calls = MarginCalls(state.calls, market, clock, member, books, messaging, cash, orders)
        evening = EveningCalls(state.evening_calls, market, clock, member, books, cash, calls)
        self._forced = forced = ForcedCloses(
            state.forced, market, outbox, books, messaging, marks, clients.use, orders, calls
        )
        self._watch = None
        if member.id in market.watchers:
            self._watch = ClientWatch(
                state.watch, market, outbox, member, books, marks, clients, forced
            )
        cash.after_collection = evening.top_up_after_payment
        self._handlers: dict[Layout | str, list[Callable[[Any], object]]] = {
            layouts.REPORT: [self._take_report],
            layouts.INSTRUMENT_LIST: [self._take_report],
            layouts.MARGIN_WARNING: [
                (
                    evening if market.rulebook.calls_margin_each_evening else calls
                ).take_margin_warning
            ],
        }
        for part in (
            accounts,
            clients,
            cash,
            securities,
            positions,
            orders,
            calls,
            choices,
            delivery,
            checks,
            Bidding(member, messaging),
        ):
            self._route(part.handlers)
        self._route({"client_payment": evening.take_payment})
        if self._watch:
            self._route(forced.handlers)
            self._route(self._watch.handlers)
        flows = [
            Flow(number, market, clock, member, books, marks, orders)
            for number in range(len(market.setup.order_flow))
        ]
        times = market.timetable
        steps: Steps = (
            *(
                (times.day_opens, part.open_day)
                for part in (treasury, clients.passing_on, positions, orders, calls, delivery)
            ),
            (times.day_opens, self._open_watch),
            *((time, flow.burst) for flow in flows for time in flow.times),
            (times.day_opens, clients.ledger.enter_openings),
            (times.members_pay, partial(self._open_unannounced, "SETTLEMENT")),
            (times.members_pay, cash.pay_due),
            (times.payment_cutoff, partial(cash.last_call, DAILY)),
            (times.payment_cutoff, clients.collection.cut_off),
            (times.members_pay, evening.top_up),
            (times.morning_session, calls.session_opens),
            (times.morning_session, evening.reduce),
            (times.members_deliver, partial(self._open_unannounced, "BOND")),
            (times.members_deliver, delivery.deliver),
            (times.delivery_cutoff, partial(cash.last_call, DELIVERY)),
            (times.delivery_cutoff, clients.passing_on.pass_on),
            (times.afternoon_session, calls.session_opens),
            (times.afternoon_session, evening.top_up),
            (times.afternoon_session, evening.reduce),
            (times.afternoon_session, clients.remittances.pay),
            (times.delivery_forms_cutoff, partial(self._open_unannounced, "PHYSICAL")),
            (times.delivery_forms_cutoff, delivery.confirm),
            (times.delivery_payments, clients.passing_on.stop_waiting),
            (times.sweep, clients.settle),
            (times.day_closes, self._close_ledgers),
            (times.day_closes, clients.charge),
            (times.day_closes, cash.close_day),
            (times.day_closes, choices.close_day),
        )
        self._routine = Routine(market, outbox, steps)

    def _route(self, handlers: Handlers) -> None:
        for key, handler in handlers.items():
            self._handlers.setdefault(key, []).append(handler)

    def _open_watch(self) -> None:
        if self._watch:
            self._forced.open_day()
            self._watch.note_all()

    def end_step(self) -> None:
        """Looks at the clients that the step's prices, trades and payments may have affected."""
        if self._watch:
            self._watch.look()

    def may_answer(self, trades: Sequence[Trade]) -> bool:
        return bool(
            self._watch and self._clients.use.levels.close and self._watch.may_close(trades)
        )

    def _close_ledgers(self) -> None:
        if self._clients.ledger:
            self._clients.ledger.enter_openings()
            self._open_unannounced("SETTLEMENT")
            self._clients.close_day()

    def record_clients(self) -> None:
        self._outbox.record_all(self._clients.rows())

    def close(self, declaration: Declaration) -> None:
        """Records the ledgers, and declares the clients' cash that is in the registered account."""
        files = self._state.files.items()
        self._clients.finish_charges((fileact.report_of(n), _day_of(n), text) for n, text in files)
        self.record_clients()
        if held := self._state.books.held + self._delivery.blocked_for_clients():
            declaration.balances[registered_account(self._bic)] = held

    def wake(self) -> None:
        self._state.done = self._routine.run(self._state.done)
        self._forced.wake()
        if self._watch:
            self._watch.wake()
        self._clients.guard_cash()

    def wake_at(self) -> int:
        watch = min(self._forced.wake_at(), self._watch.wake_at()) if self._watch else NEVER
        return min(self._routine.next_after(self._state.done), watch)

    def receive(self, envelope: Envelope) -> None:
        """Acts on a message. One with no handler, such as a refusal, needs nothing done."""
        body = envelope.WhichOneof("body")
        if body == "text":
            self._receive_text(envelope)
        elif body == "file":
            if envelope.file.name.endswith(".csv"):
                self._take_file(envelope)
        else:
            name, value = content(envelope)
            if (envelope.sender, name) == (BANK, "decision"):
                name = "bank_decision"
            self._messaging.event = envelope.reference
            try:
                self._dispatch(name, value)
            except Refusal as refusal:
                reference = getattr(value, "id", "") or envelope.reference
                self._outbox.refuse(self._bic, reference, refusal, getattr(value, "account", ""))
        self._clients.guard_cash()

    def _receive_text(self, envelope: Envelope) -> None:
        if envelope.sender == EXCHANGE:
            report = self._messaging.fix.receive(envelope, _FROM_EXCHANGE)
            if report and report[0] is fix.EXECUTION:
                self._orders.take_report(report[1])
        elif message := self._messaging.mt.receive(envelope, _ANY_LAYOUT):
            if self._state.books.dependent:
                self._messaging.take_answer(
                    message.values,
                    refuses=message.layout is layouts.SECURITIES_REFUSED
                    or message.values.get("status") == "REJT",
                )
            if message.layout in _NOTICES and self._is_overtaken(message):
                return
            # The file of a late MT598 may have been read already.
            name = message.values.get("file")
            if name and name not in self._state.files and not envelope.sent_at:
                self._checks.note_missing_file(message.values["reference"])
            try:
                self._dispatch(message.layout, message.values)
            except Refusal as refusal:
                self._outbox.refuse(self._bic, message.values["reference"], refusal)
        elif acknowledged := codec.acknowledged_reference(envelope.text):
            self._state.books.unacknowledged.pop(acknowledged, None)

    def _is_overtaken(self, notice: codec.Message) -> bool:
        """Tells whether a notice was issued before another on its subject that has come already."""
        values = notice.values
        latest = self._state.notices.setdefault(values["account"], {})
        subject = values.get("instrument") or notice.layout.key
        latest[subject] = max(latest.get(subject, ""), values["reference"])
        return bool(values["reference"] < latest[subject])

    def _dispatch(self, key: Layout | str, value: object) -> None:
        for handler in self._handlers.get(key, ()):
            handler(value)

    def _take_file(self, envelope: Envelope) -> None:
        """Keeps a report until its MT598 comes, or opens it now if that has come already."""
        name, text = envelope.file.name, envelope.file.content
        # Only a fault can spoil or delay a file, so others are spared a check of every cell.
        is_disturbed = bool(envelope.sent_at)
        if is_disturbed and not fileact.is_readable(fileact.report_of(name), text):
            return
        self._state.files[name] = text
        if is_disturbed and self._messaging.mt.has_taken(envelope.sender, envelope.reference):
            self._open(name)

    def _take_report(self, notice: Values) -> None:
        self._open(notice["file"])

    def _open(self, name: str) -> None:
        if (text := self._state.files.pop(name, None)) is not None:
            self._dispatch(fileact.report_of(name), (_day_of(name), text))

    def _open_unannounced(self, report: str) -> None:
        """Reads the files of a report whose MT598 has not come, so that no deadline is missed."""
        for name in [name for name in self._state.files if fileact.report_of(name) == report]:
            self._open(name)
