"""The clearing house as an institution: a router over its procedures."""

from collections.abc import Callable, Container, Sequence
from typing import Any

import msgspec

from vnclear_api.v1.documents_pb2 import DefaultingClients, LossCollection, ShortfallReport
from vnclear_api.v1.institution_pb2 import Declaration, Envelope
from vnclear_api.v1.instructions_pb2 import BondPrice, IndexValue, SettlementPrice
from vnclear_services.clearing_house.bank_advices import FROM_BANK, take_from_bank
from vnclear_services.clearing_house.rulebooks import RULEBOOK_NAMED
from vnclear_services.clearing_house.state import HouseState, opening_house
from vnclear_services.clearing_house.timetable import mark_to_close
from vnclear_services.clearing_house.upgrade import UPGRADES
from vnclear_services.clearing_house.wiring import Procedures
from vnclear_services.institution.base import Institution, Routine, content
from vnclear_services.institution.outbox import Outbox
from vnclear_services.institution.ports import check_value_date
from vnclear_services.market.parties import (
    BANK,
    CLEARING_HOUSE,
    EXCHANGE,
    INJECTED,
    Purpose,
    member_of,
)
from vnclear_services.market.reasons import Reason, Refusal
from vnclear_services.market.reference import Market
from vnclear_services.wire.fix import layouts as fix
from vnclear_services.wire.mt import layouts
from vnclear_services.wire.mt.codec import Message
from vnclear_services.wire.under_way import UNDER_WAY

_FROM_EXCHANGE = (fix.MATCH, fix.SUSPENSION_DONE)


class ClearingHouse(Institution[HouseState]):
    """Hands each message, form and notice to the procedure that it concerns."""

    state_type = HouseState
    upgrades = UPGRADES

    def __init__(self, market: Market, outbox: Outbox, state: HouseState) -> None:
        super().__init__(market, outbox, state)
        rulebook = RULEBOOK_NAMED[market.rulebook.name]()
        self._house = house = Procedures(rulebook, market, outbox, state)
        house.timers.check_handled()
        self._messaging = house.messaging
        self._routine = Routine(market, outbox, rulebook.timetable(house))
        self._requests = {
            layouts.ACCOUNT_REQUEST: house.registry.take,
            layouts.LINK_REQUEST: house.registry.take,
            layouts.PAYMENT: house.cash.withdraw,
            layouts.BLOCK: house.custody.block,
            layouts.SECURITIES_REQUEST: self._move_securities,
            layouts.NETTING_REQUEST: house.novation.net,
            layouts.REPORT_REQUEST: house.reports.answer,
        }
        self._forms: dict[str, Callable[[str, Any], None]] = {
            "defaulting_clients": self._name_clients,
            "closing_orders": house.suspensions.allow_closing,
            "professional_request": house.registry.request_professional,
            "transfer_request": house.moves.request,
            "transfer_answer": house.moves.take_answer,
            "auction_bid": house.auctions.take_bid,
            "delivery_list": house.expiry.take_list,
            "bond_acquisition": house.custody.acquire,
            "books": house.stated_books.compare,
        }
        self._notices: dict[str, Callable[[Any], None]] = {
            "shortfall_report": self._take_shortfalls,
            "funds_proof": house.expiry.take_proof,
            "deliverable_basket": house.data.take_basket,
            "trading_summary": house.reconciliation.take_summary,
            "retrieval": house.disputes.take_retrieval,
            "price_subscription": house.pricing.subscribe,
            "settlement_price": self._take_price,
            "index_value": self._take_index_value,
            "bond_price": self._take_bond_price,
            "yield_curve": house.data.take_curve,
            "share_price": house.collateral.take_price,
            "corporate_action": house.entitlements.announce,
            "set_margin_rate": house.rates.set_rate,
            "set_position_limit": house.rates.set_limit,
            "set_haircut": house.collateral.set_haircut,
            "remove_collateral": house.collateral.remove,
            "review_collateral": lambda _: house.collateral.review_now(),
            "close_out": house.close_outs.order,
            "auction": house.auctions.open,
            "assign_clients": house.moves.assign,
            "sell_collateral": house.recovery.sell,
            "declare_failure": house.restrictions.declare,
            "withdraw_membership": house.restrictions.withdraw_membership,
            "reinstate_member": house.restrictions.reinstate,
        }

    @classmethod
    def opening_state(cls, market: Market, members: Sequence[str]) -> HouseState:
        return opening_house(market)

    def wake(self) -> None:
        self._house.timers.ring()
        self.state.done = self._routine.run(self.state.done)
        self.end_step()

    def end_step(self) -> None:
        if self.market.watchers:
            self._house.feed.send()

    def wake_at(self) -> int:
        return min(self._routine.next_after(self.state.done), self._house.timers.next_due())

    def receive(self, envelope: Envelope) -> None:
        body, sender = envelope.WhichOneof("body"), envelope.sender
        if body == "text" and sender == EXCHANGE:
            self._receive_fix(envelope)
        elif body == "text" and sender == BANK:
            if message := self._messaging.mt.receive(envelope, FROM_BANK):
                take_from_bank(self._house, message, envelope.sent_at or envelope.time)
        elif body == "text":
            if request := self._messaging.mt.receive(envelope, self._requests):
                try:
                    if request.layout is layouts.PAYMENT:
                        check_value_date(request.values, envelope)
                    self._requests[request.layout](request)
                except Refusal as refusal:
                    self._messaging.refuse(request, refusal)
        elif body == "file":
            self._house.reconciliation.take_transaction_file(envelope.file.content)
        elif envelope.type == "loss_collection":
            self._collect_losses(self.market.member_ids[sender], envelope.document.loss_collection)
        elif envelope.type == "dispute":
            self._house.disputes.take(self.market.member_ids[sender], envelope.document.dispute)
        elif sender in self.market.member_ids:
            self._receive_form(self.market.member_ids[sender], *content(envelope))
        else:
            self._receive_notice(envelope.reference, *content(envelope))

    def _receive_fix(self, envelope: Envelope) -> None:
        if message := self._messaging.fix.receive(envelope, _FROM_EXCHANGE):
            if message[0] is fix.MATCH:
                self._house.novation.take_match(message[1])
            else:
                self._house.suspensions.take_confirmation(message[1]["id"])

    def _receive_form(self, member: str, name: str, form: Any) -> None:
        lines = getattr(form, "lines", None)
        account = getattr(lines[0] if lines else form, "account", "")
        try:
            self._forms[name](member, form)
        except Refusal as refusal:
            self._messaging.answer_form(member, name, account, refusal)
        else:
            self._messaging.answer_form(member, name, account, None)

    def _receive_notice(self, reference: str, name: str, notice: Any) -> None:
        account = getattr(notice, "account", "")
        # A scenario's prices were checked as it was read.
        is_live_price = (reference, name) == (INJECTED, "share_price")
        if is_live_price and (doubt := self._house.collateral.beyond_daily_limit(notice)):
            self.outbox.note(CLEARING_HOUSE, doubt)
        try:
            self._notices[name](notice)
        except Refusal as refusal:
            if name == "funds_proof":
                self._messaging.answer_form(member_of(account), "proof_request", account, refusal)
            else:
                self.outbox.refuse(CLEARING_HOUSE, reference, refusal, account)

    def _collect_losses(self, member: str, form: LossCollection) -> None:
        if form.charges:
            self._house.loss_margin.take_charges(member, form.charges)
        elif not form.overdue:
            self._house.loss_margin.take_form(member, form)
        for name, amount in self._house.loss_margin.take_overdue(member, form.overdue).items():
            self._house.restrictions.note_overdue_paid(self._house.books.accounts[name], amount)

    def _name_clients(self, member: str, form: DefaultingClients) -> None:
        named = self._house.restrictions.name_clients(member, form)
        self._house.moves.give_up_for(named, "its member has named it")

    def _require_business_day(self) -> None:
        if not self.market.calendar.is_open(self.clock.today):
            raise Refusal(Reason.MARKET_CLOSED)

    def _take_index_value(self, value: IndexValue) -> None:
        self._require_business_day()
        if self.clock.time_of_day > self._house.watch.last_reading:
            raise Refusal(Reason.TOO_LATE, "the day's margin requirement is final")
        self._house.data.take_reading(value, self.clock.today, self.clock.time_of_day)

    def _take_bond_price(self, price: BondPrice) -> None:
        self._require_business_day()
        self._house.data.take_bond_price(price, self.clock.today)

    def _move_securities(self, request: Message) -> None:
        if request.values["movement"] == "OWNE":
            self._house.lodging.lodge(request)
        else:
            self._house.custody.move_margin(request)

    def _take_shortfalls(self, report: ShortfallReport) -> None:
        # The waterfall now meets any shortfall, and a defaulter's own accounts are blocked.
        self._house.cutoffs.clear(Purpose(report.purpose))
        if report.purpose == Purpose.DAILY:
            self._house.daily.settle(report)
        elif report.purpose == Purpose.CALL:
            self._house.fund_calls.collect(report)
        else:
            self._house.delivery.take_report(report)

    def _take_price(self, price: SettlementPrice) -> None:
        if self._house.pricing.give(price):
            mark_to_close(self._house)

    def inspect(self, tables: Container[str]) -> None:
        self._house.tables.record(tables)
        if UNDER_WAY in tables:
            view = msgspec.json.encode(self._house.under_way.read())
            self.outbox.response.rows.add(table=UNDER_WAY, json=view)

    def close(self, declaration: Declaration) -> None:
        house = self._house
        house.tables.record()
        declaration.balances.update(house.bank.expected_balances())
        declaration.deferred.extend(house.registry.deferred_requests())
        declaration.securities_inflow.update(house.books.inflow)
