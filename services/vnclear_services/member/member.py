"""One clearing member: its state, and a router over its procedures."""

from collections.abc import Callable
from dataclasses import dataclass, field
from datetime import date
from typing import Any

from vnclear_api.v1.institution_pb2 import Envelope
from vnclear_services.institution.base import Routine, content
from vnclear_services.institution.post import Post
from vnclear_services.market.parties import EXCHANGE
from vnclear_services.market.reasons import Refusal
from vnclear_services.market.reference import Market
from vnclear_services.member.accounts import Accounts
from vnclear_services.member.cash import Cash, CashState
from vnclear_services.member.delivery import Delivery, DeliveryState
from vnclear_services.member.flow import Flow
from vnclear_services.member.margin_calls import CallsState, MarginCalls
from vnclear_services.member.office import Books, Client, Office
from vnclear_services.member.orders import Orders, OrdersState
from vnclear_services.member.positions import Positions
from vnclear_services.member.reconciliation import Reconciliation
from vnclear_services.member.securities import Securities
from vnclear_services.wire import fileact
from vnclear_services.wire.fix import layouts as fix
from vnclear_services.wire.mt import codec, layouts
from vnclear_services.wire.mt.layout import Layout, Values

_FROM_EXCHANGE = (fix.EXECUTION, fix.CHANGE_REFUSED)
_ANY_LAYOUT = frozenset(layouts.LAYOUTS.values())


@dataclass
class MemberState:
    done: int
    books: Books
    requested: dict[str, tuple[str, Client]] = field(default_factory=dict)
    cash: CashState = field(default_factory=CashState)
    orders: OrdersState = field(default_factory=OrdersState)
    calls: CallsState = field(default_factory=CallsState)
    delivery: DeliveryState = field(default_factory=DeliveryState)
    # By name: report files that wait for the MT598 which announces them.
    files: dict[str, str] = field(default_factory=dict)


class Member:
    def __init__(self, market: Market, post: Post, member: str, state: MemberState) -> None:
        self._state = state
        self._office = office = Office(market, post, member, state.books)
        self._orders = orders = Orders(office, state.orders)
        cash, securities, positions = (
            Cash(office, state.cash),
            Securities(office),
            Positions(office),
        )
        calls = MarginCalls(office, state.calls, cash, orders)
        delivery = Delivery(office, state.delivery, securities)
        reconciliation = Reconciliation(office)
        self._handlers: dict[Layout | str, list[Callable[[Any], None]]] = {
            layouts.REPORT: [self._take_report],
            layouts.INSTRUMENT_LIST: [self._take_report],
        }
        accounts = Accounts(office, state.requested)
        for part in (
            accounts,
            cash,
            securities,
            positions,
            orders,
            calls,
            delivery,
            reconciliation,
        ):
            for key, handler in part.handlers.items():
                self._handlers.setdefault(key, []).append(handler)
        flows = [Flow(office, orders, number) for number in range(len(market.setup.order_flow))]
        times = market.timetable
        steps = (
            *((times.day_opens, part.open_day) for part in (positions, orders, calls, delivery)),
            *((time, flow.burst) for flow in flows for time in flow.times),
            (times.members_pay, cash.pay_due),
            (times.morning_session, calls.session_opens),
            (times.members_deliver, delivery.deliver),
            (times.afternoon_session, calls.session_opens),
            (times.delivery_forms_cutoff, delivery.confirm),
        )
        self._routine = Routine(market, post, steps)

    def wake(self) -> None:
        self._state.done = self._routine.run(self._state.done)

    def wake_at(self) -> int:
        return self._routine.next_after(self._state.done)

    def receive(self, envelope: Envelope) -> None:
        """What has no handler, a refusal for one, needs nothing of a simulated member."""
        office, body = self._office, envelope.WhichOneof("body")
        if body == "text":
            self._receive_text(envelope)
        elif body == "file":
            if envelope.file.name.endswith(".csv"):
                self._state.files[envelope.file.name] = envelope.file.content
        else:
            name, value = content(envelope)
            try:
                self._dispatch(name, value)
            except Refusal as refusal:
                reference = getattr(value, "id", "") or envelope.reference
                office.post.refuse(office.bic, reference, refusal, getattr(value, "account", ""))

    def _receive_text(self, envelope: Envelope) -> None:
        office = self._office
        if envelope.sender == EXCHANGE:
            report = office.fix.receive(envelope, _FROM_EXCHANGE)
            if report and report[0] is fix.EXECUTION:
                self._orders.take_report(report[1])
        elif message := office.mt.receive(envelope, _ANY_LAYOUT):
            try:
                self._dispatch(message.layout, message.values)
            except Refusal as refusal:
                office.post.refuse(office.bic, message.values["reference"], refusal)
        elif acknowledged := codec.acknowledged_reference(envelope.text):
            office.books.unacknowledged.pop(acknowledged, None)

    def _dispatch(self, key: Layout | str, value: object) -> None:
        for handler in self._handlers.get(key, ()):
            handler(value)

    def _take_report(self, notice: Values) -> None:
        if (text := self._state.files.pop(notice["file"], None)) is not None:
            day = date.fromisoformat(notice["file"][:8])
            self._dispatch(fileact.report_of(notice["file"]), (day, text))
