"""The clearing house as an institution: a router over its procedures."""

from collections.abc import Callable, Sequence
from typing import Any

from vnclear_api.v1.documents_pb2 import ShortfallReport
from vnclear_api.v1.institution_pb2 import Declaration, Envelope
from vnclear_api.v1.instructions_pb2 import SellCollateral, SettlementPrice
from vnclear_services.clearing_house.bank_advices import FROM_BANK
from vnclear_services.clearing_house.books import Account
from vnclear_services.clearing_house.procedures import HouseState, Procedures, opening_house
from vnclear_services.clearing_house.timetable import mark_to_close, timetable
from vnclear_services.institution.base import Institution, Routine, content
from vnclear_services.institution.post import Post
from vnclear_services.market.parties import BANK, CLEARING_HOUSE, EXCHANGE, member_of
from vnclear_services.market.reasons import Refusal
from vnclear_services.market.reference import Market
from vnclear_services.wire.fix import layouts as fix
from vnclear_services.wire.mt import layouts
from vnclear_services.wire.mt.codec import Message

_FROM_EXCHANGE = (fix.MATCH, fix.SUSPENSION_DONE)


class ClearingHouse(Institution[HouseState]):
    state_type = HouseState

    def __init__(self, market: Market, post: Post, state: HouseState) -> None:
        super().__init__(market, post, state)
        self._house = house = Procedures(market, post, state)
        self._desk = house.desk
        self._routine = Routine(market, post, timetable(house))
        self._requests = {
            layouts.ACCOUNT_REQUEST: house.accounts.take,
            layouts.LINK_REQUEST: house.accounts.take,
            layouts.PAYMENT: house.cash.withdraw,
            layouts.BLOCK: house.custody.block,
            layouts.SECURITIES_REQUEST: self._move_securities,
            layouts.NETTING_REQUEST: house.novation.net,
            layouts.REPORT_REQUEST: house.reports.answer,
        }
        self._forms: dict[str, Callable[[str, Any], None]] = {
            "defaulting_clients": house.defaults.name_clients,
            "closing_orders": house.monitoring.allow_closing,
            "professional_request": house.accounts.request_professional,
            "transfer_request": house.transfers.request,
            "dispute": house.reconciliation.take_dispute,
            "delivery_list": house.deliveries.take_list,
            "bond_acquisition": house.custody.acquire,
        }
        self._notices: dict[str, Callable[[Any], None]] = {
            "shortfall_report": self._take_shortfalls,
            "funds_proof": house.deliveries.take_proof,
            "deliverable_basket": house.data.take_basket,
            "trading_summary": house.reconciliation.take_summary,
            "settlement_price": self._take_price,
            "index_value": lambda value: house.data.take_reading(
                value, post.today, post.time_of_day
            ),
            "bond_price": lambda price: house.data.take_bond_price(price, post.today),
            "yield_curve": house.data.take_curve,
            "share_price": house.collateral.take_price,
            "corporate_action": house.entitlements.announce,
            "set_margin_rate": house.rates.set_rate,
            "set_position_limit": house.rates.set_limit,
            "set_haircut": house.collateral.set_haircut,
            "remove_collateral": house.collateral.remove,
            "review_collateral": lambda _: house.collateral.review(),
            "close_out": house.close_out.order,
            "assign_clients": house.transfers.assign,
            "sell_collateral": self._sell_collateral,
            "declare_failure": house.defaults.declare,
            "withdraw_membership": house.defaults.withdraw_membership,
            "reinstate_member": house.defaults.reinstate,
        }

    @classmethod
    def opening_state(cls, market: Market, members: Sequence[str]) -> HouseState:
        return opening_house(market)

    def wake(self) -> None:
        self.state.done = self._routine.run(self.state.done)
        if self._house.delivery_settlement.retry_at() <= self.post.now:
            self._house.delivery_settlement.release()

    def wake_at(self) -> int:
        return min(
            self._routine.next_after(self.state.done), self._house.delivery_settlement.retry_at()
        )

    def receive(self, envelope: Envelope) -> None:
        body, sender = envelope.WhichOneof("body"), envelope.sender
        if body == "text" and sender == EXCHANGE:
            self._receive_fix(envelope)
        elif body == "text" and sender == BANK:
            if message := self._desk.mt.receive(envelope, FROM_BANK):
                FROM_BANK[message.layout](self._house, message)
        elif body == "text":
            if request := self._desk.mt.receive(envelope, self._requests):
                try:
                    self._requests[request.layout](request)
                except Refusal as refusal:
                    self._desk.refuse(request, refusal)
        elif body == "file":
            self._house.reconciliation.take_transaction_file(envelope.file.content)
        elif sender in self.market.member_ids:
            self._receive_form(self.market.member_ids[sender], *content(envelope))
        else:
            self._receive_notice(envelope.reference, *content(envelope))

    def _receive_fix(self, envelope: Envelope) -> None:
        if message := self._desk.fix.receive(envelope, _FROM_EXCHANGE):
            if message[0] is fix.MATCH:
                self._house.novation.take_match(message[1])
            else:
                self.state.monitoring.unconfirmed.pop(message[1]["id"], None)

    def _receive_form(self, member: str, name: str, form: Any) -> None:
        lines = getattr(form, "lines", None)
        account = getattr(lines[0] if lines else form, "account", "")
        try:
            self._forms[name](member, form)
        except Refusal as refusal:
            self._desk.answer_form(member, name, account, refusal)
        else:
            self._desk.answer_form(member, name, account, None)

    def _receive_notice(self, reference: str, name: str, notice: Any) -> None:
        account = getattr(notice, "account", "")
        try:
            self._notices[name](notice)
        except Refusal as refusal:
            if name == "funds_proof":
                self._desk.answer_form(member_of(account), "proof_request", account, refusal)
            else:
                self.post.refuse(CLEARING_HOUSE, reference, refusal, account)

    def _move_securities(self, request: Message) -> None:
        if request.values["movement"] == "OWNE":
            self._house.deliveries.lodge(request)
        else:
            self._house.custody.move_margin(request)

    def _take_shortfalls(self, report: ShortfallReport) -> None:
        if report.purpose == "SETL":
            self._house.settlement.settle(report)
        else:
            self._house.delivery_settlement.take_report(report)

    def _take_price(self, price: SettlementPrice) -> None:
        if self._house.pricing.give(price):
            mark_to_close(self._house)

    def _sell_collateral(self, event: SellCollateral) -> None:
        self._house.recovery.sell(event)
        for account in self._desk.accounts_of(event.member):
            self._house.monitoring.check(account)

    def close(self, declaration: Declaration) -> None:
        house, post, books, day = self._house, self.post, self.state.books, self.post.date
        accounts = [books.accounts[name] for name in sorted(books.accounts)]
        post.record_all("accounts", map(self._account_row, accounts))
        positions = (
            (day, account.id, code, position.long, position.short)
            for account in accounts
            for code, position in sorted(account.positions.items())
            if position.long or position.short
        )
        post.record_all("positions", positions)
        # The engine adds each member's cash, which only the bank knows.
        for name, member in books.members.items():
            post.record("members", day, name, self.state.settlement.net[name], None, member.fund)
        house.collateral.record()
        house.custody.record()
        house.recovery.record_losses()
        house.compensation.record()
        declaration.balances.update(house.bank.expected_balances())
        declaration.deferred.extend(house.accounts.deferred_requests())
        declaration.securities_inflow.update(self.state.custody.inflow)

    def _account_row(self, account: Account) -> tuple[object, ...]:
        initial, delivery, variation, eligible = self._desk.figures(account)
        return (
            self.post.date,
            account.id,
            account.member,
            account.cash,
            eligible,
            initial,
            delivery,
            variation,
            initial + delivery + variation,
            account.margin_level,
            account.settled_today,
            max(account.position_levels.values()) if account.position_levels else 0,
            int(account.suspended),
        )
