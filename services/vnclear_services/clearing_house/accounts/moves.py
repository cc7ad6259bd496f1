"""Moving a client to another member, whole or not at all (Art. 29, App. 11.II).

A move may wait for its new account, for the receiving member's consent, and for the bank to move
the cash. Nothing else changes until the last of those, so a move can be given up at any point.
"""

from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from enum import StrEnum
from itertools import count

from vnclear_api.v1.documents_pb2 import (
    AccountsRequest,
    TransferAnswer,
    TransferOffer,
    TransferRequest,
)
from vnclear_api.v1.instructions_pb2 import AssignClients
from vnclear_services.clearing_house.collateral.custody import Custody
from vnclear_services.clearing_house.collateral.valuation import Collateral
from vnclear_services.clearing_house.core.bank_link import BankLink
from vnclear_services.clearing_house.core.books import Account, Books, Place
from vnclear_services.clearing_house.core.client_notices import ClientNotices
from vnclear_services.clearing_house.core.deadlines import Deadlines
from vnclear_services.clearing_house.core.messaging import Messaging
from vnclear_services.clearing_house.core.obligations import Obligations
from vnclear_services.clearing_house.core.position_transfers import PositionTransfers
from vnclear_services.clearing_house.core.standing import Act, Standing
from vnclear_services.clearing_house.core.suspensions import Suspensions
from vnclear_services.clearing_house.delivery.lots import Delivery, is_party
from vnclear_services.clearing_house.margin.model import MarginModel
from vnclear_services.clearing_house.margin.monitoring import Monitoring
from vnclear_services.clearing_house.margin.watch import Watch
from vnclear_services.institution.clock import Clock
from vnclear_services.institution.outbox import Outbox
from vnclear_services.market.money import price_text
from vnclear_services.market.parties import CLEARING_HOUSE, Purpose, is_own, member_of
from vnclear_services.market.reasons import Reason, Refusal
from vnclear_services.market.reference import Market
from vnclear_services.market.tables import MoveRow, NameRow
from vnclear_services.wire.mt import layouts


class Awaits(StrEnum):
    """What a move is waiting for."""

    ACCOUNT = "account"
    CONSENT = "consent"
    CASH = "cash"


@dataclass
class Move:
    """One client's move that is under way."""

    source: str
    target: str
    awaits: Awaits
    # The reference of the order that moves the cash.
    payment: str = ""


@dataclass
class MovesState:
    """The moves under way, and those that wait for the next day."""

    # By the account that moves.
    under_way: dict[str, Move] = field(default_factory=dict)
    # Assignments that came too late to open accounts that day: the member, and its substitute.
    deferred: list[tuple[str, str]] = field(default_factory=list)


def _investor(account: Account) -> str:
    """Returns an investor's name as it is compared, or nothing if none is known.

    A member that knows no name opens an account under its number.
    """
    return "" if account.name == account.id else "".join(account.name.split()).casefold()


@dataclass
class Moves:
    """Moves clients between members, on request or after their member has failed."""

    _state: MovesState
    _deliveries: dict[str, Delivery]
    _market: Market
    _clock: Clock
    _outbox: Outbox
    _books: Books
    _deadlines: Deadlines
    _messaging: Messaging
    _bank: BankLink
    _obligations: Obligations
    _standing: Standing
    _suspensions: Suspensions
    _positions: PositionTransfers
    _margin: MarginModel
    _monitoring: Monitoring
    _watch: Watch
    _collateral: Collateral
    _custody: Custody
    _notices: ClientNotices

    def request(self, member: str, form: TransferRequest) -> None:
        source, target = self._books.account(form.account, member), self._books.account(form.to)
        self._check_source(source)
        if not self._deadlines.in_time(self._market.timetable.deposit_cutoff):
            raise Refusal(Reason.OUTSIDE_HOURS)
        names = _investor(source), _investor(target)
        if target.type != source.type or (all(names) and names[0] != names[1]):
            raise Refusal(
                Reason.ACCOUNT_MISMATCH, f"{target.id} has another name or type of investor"
            )
        self._check_target(source, target)
        move = self._begin(source, target.id, Awaits.CONSENT)
        target.moving_from = source.id
        if self._market.members[target.member].external:
            self._messaging.write_to(target.member, TransferOffer(account=source.id, to=target.id))
        else:
            self._send_cash(move)

    def take_answer(self, member: str, answer: TransferAnswer) -> None:
        self._books.account(answer.to, member)
        move = self._state.under_way.get(answer.account)
        if not move or (move.target, move.awaits) != (answer.to, Awaits.CONSENT):
            raise Refusal(Reason.NO_EFFECT, f"no move to {answer.to} awaits an answer")
        if answer.accepted:
            self._go_on(move)
        else:
            self._give_up(move, Refusal(Reason.MOVE_DECLINED, member))

    def assign(self, event: AssignClients) -> None:
        """Has a substitute open an account for each sound client; each moves once that is done."""
        members = self._books.members
        if not (members[event.member].restricted or members[event.member].withdrawing):
            raise Refusal(Reason.MEMBER_NOT_RESTRICTED, event.member)
        substitute = members[event.substitute]
        is_failing = substitute.restricted or event.substitute in self._books.declared
        if event.substitute == event.member or is_failing:
            raise Refusal(Reason.MEMBER_RESTRICTED, event.substitute)
        if substitute.withdrawing:
            raise Refusal(Reason.MEMBER_RESTRICTED, f"{event.substitute} is withdrawing")
        clients = [a for a in self._books.accounts_of(event.member) if not is_own(a.id)]
        if not clients:
            raise Refusal(Reason.NO_EFFECT, f"{event.member} has no clients")
        if not self._deadlines.in_time(self._market.timetable.account_cutoff):
            self._state.deferred.append((event.member, event.substitute))
            self._outbox.note(
                CLEARING_HOUSE,
                f"the clients of {event.member} move after the next morning's settlement",
            )
            return
        request = AccountsRequest()
        for client in clients:
            try:
                self._check_source(client)
            except Refusal as refusal:
                self._outbox.refuse(CLEARING_HOUSE, "assign_clients", refusal, client.id)
                continue
            name = self._free_name(event.substitute + client.id[3:])
            self._begin(client, name, Awaits.ACCOUNT)
            request.lines.add(
                account=name,
                name=client.name,
                type=client.type,
                omnibus=client.omnibus,
                foreign=client.foreign,
            )
        self._messaging.write_to(event.substitute, request)

    def assign_deferred(self) -> None:
        deferred, self._state.deferred = self._state.deferred, []
        for member, substitute in deferred:
            try:
                self.assign(AssignClients(member=member, substitute=substitute))
            except Refusal as refusal:
                self._outbox.refuse(CLEARING_HOUSE, "assign_clients", refusal)

    def _free_name(self, wanted: str) -> str:
        others = (f"{wanted[:4]}{number:06d}" for number in count(900_001))
        awaited = {move.target for move in self._state.under_way.values()}
        # A closed account's ledger may still hold its client's money.
        while wanted in self._books.accounts or wanted in self._books.ledgers or wanted in awaited:
            wanted = next(others)
        return wanted

    def account_opened(self, target: Account) -> None:
        """Goes on with any move that waited for this account.

        By opening the account that it was asked for, a member accepts the client.
        """
        for move in list(self._state.under_way.values()):
            if (move.target, move.awaits) == (target.id, Awaits.ACCOUNT):
                target.type = self._books.accounts[move.source].type
                target.moving_from = move.source
                self._go_on(move)

    def _check_source(self, source: Account) -> None:
        if is_own(source.id):
            raise Refusal(Reason.OWN_ACCOUNT, source.id)
        self._standing.require(source, Act.MOVE_OUT)
        being_paid = any(debt.payment for debt in self._obligations.debts_naming(source.id))
        in_delivery = is_party(self._deliveries.values(), source.id)
        if being_paid or in_delivery or self._custody.awaits_purchase(source.id):
            raise Refusal(Reason.ACCOUNT_UNSETTLED, source.id)

    def _check_target(self, source: Account, target: Account) -> None:
        if is_own(target.id) or target.member == source.member or target.omnibus != source.omnibus:
            raise Refusal(Reason.ACCOUNT_MISMATCH, target.id)
        self._standing.require(target, Act.MOVE_IN)
        trial = replace(
            target.trial(),
            cash=target.cash + source.cash,
            securities_value=target.securities_value + source.securities_value,
        )
        _take_positions(source, trial)
        if reason := self._monitoring.breach_in(
            trial, self._margin.noticed(source), with_loss=True
        ):
            raise Refusal(reason, target.id)

    def _begin(self, source: Account, target: str, awaits: Awaits) -> Move:
        """Starts a move.

        The account is suspended while it moves, which cancels its resting orders.
        """
        self._state.under_way[source.id] = move = Move(source.id, target, awaits)
        source.moving_to = target
        member = self._books.members[source.member]
        if member.restricted or member.withdrawing:
            self._monitoring.pause(source)
        self._suspensions.update(source)
        return move

    def _go_on(self, move: Move) -> None:
        if self._still_stands(move):
            self._send_cash(move)

    def _still_stands(self, move: Move) -> bool:
        """Checks both accounts again, as if they were not moving, and gives up if either fails."""
        source, target = self._books.accounts[move.source], self._books.accounts[move.target]
        try:
            self._check_source(replace(source, moving_to=""))
            self._check_target(source, replace(target, moving_from=""))
        except Refusal as refusal:
            self._give_up(move, refusal)
            return False
        return True

    def _pools(self, move: Move) -> tuple[str, str]:
        return self._bank.margin_account(move.source), self._bank.margin_account(move.target)

    def _send_cash(self, move: Move) -> None:
        if cash := self._books.accounts[move.source].cash:
            move.awaits, subject = Awaits.CASH, f"{move.source}/{move.target}"
            move.payment = self._obligations.pay(Purpose.MOVE, *self._pools(move), cash, subject)
        else:
            self._finish(move, 0)

    def _paid_by(self, reference: str) -> Move | None:
        return next((m for m in self._state.under_way.values() if m.payment == reference), None)

    def cash_moved(self, reference: str, amount: int) -> None:
        """Finishes the move whose cash the bank has paid.

        If the move was given up meanwhile, the bank pays the cash back by itself.
        """
        if (move := self._paid_by(reference)) and self._still_stands(move):
            self._finish(move, amount)

    def cash_refused(self, reference: str) -> None:
        if move := self._paid_by(reference):
            self._give_up(move, Refusal(Reason.MOVE_GIVEN_UP, "the bank refused to move the cash"))

    def give_up_for(self, accounts: Iterable[Account], cause: str) -> None:
        for account in accounts:
            if move := self._state.under_way.get(account.id):
                self._give_up(move, Refusal(Reason.MOVE_GIVEN_UP, cause))

    def give_up_all(self) -> None:
        """Gives up every move under way, since each day's profit must belong to one member."""
        for move in list(self._state.under_way.values()):
            self._give_up(
                move,
                Refusal(Reason.MOVE_GIVEN_UP, f"it still awaited its {move.awaits} at the close"),
            )

    def give_up_in_delivery(self) -> None:
        listing, today = self._market.listing, self._clock.today
        for source in [self._books.accounts[name] for name in self._state.under_way]:
            if any(
                c.product.is_bond and c.last_day <= today
                for c in map(listing.contract, source.positions)
            ):
                self.give_up_for([source], "a contract that it holds has come to delivery")

    def _give_up(self, move: Move, refusal: Refusal) -> None:
        if move.payment:
            self._obligations.call_off(move.payment)
        self._messaging.answer_form(
            member_of(move.source), "transfer_request", move.source, refusal
        )
        self._end(move)

    def _end(self, move: Move) -> None:
        source = self._books.accounts[move.source]
        del self._state.under_way[source.id]
        source.moving_to = ""
        if (target := self._books.accounts.get(move.target)) and target.moving_from == source.id:
            target.moving_from = ""
        self._monitoring.resume(source)
        self._watch.check(source)
        self._suspensions.update(source)

    def _finish(self, move: Move, paid: int) -> None:
        source, target = self._books.accounts[move.source], self._books.accounts[move.target]
        if deposited_since := source.cash - paid:
            subject = f"{source.id}/{target.id}"
            self._obligations.pay_by_letter(
                Purpose.MOVE, *self._pools(move), deposited_since, subject
            )
        if _investor(source) and not _investor(target):
            self._outbox.record(NameRow(target.id, source.name))
        target.foreign |= source.foreign
        self._notices.moving(source, target)
        row = MoveRow(self._clock.stamp, source.id, target.id, None, None, None, None, None)
        self._outbox.record(row._replace(margin=source.cash))
        self._books.move_cash(source, target, self._pools(move), source.cash)
        self._move_positions(source, target, row)
        self._move_securities(source, target)
        self._move_links_and_debts(source, target)
        self._books.moved.pop(target.id, None)
        self._books.moved[source.id] = target.id, self._clock.now
        self._note_cash_left(source, target)
        self._end(move)
        self._watch.check(target)
        self._monitoring.check_limits(source)
        self._monitoring.check_limits(target)

    def _note_cash_left(self, source: Account, target: Account) -> None:
        if source.id in self._books.ledgers and self._market.members[source.member].external:
            self._outbox.note(
                CLEARING_HOUSE,
                f"member {source.member} must itself pay the free cash of {source.id} "
                f"to {target.id}, as its client_moved notice says",
            )

    def _move_positions(self, source: Account, target: Account, row: MoveRow) -> None:
        _take_positions(source, target)
        for code, position in source.positions.items():
            long, short = position.long, position.short
            if long or short:
                price = self._books.marks[code].price
                self._positions.tell_of_transfer(source, target, code, long, short, price)
                self._outbox.record(
                    row._replace(contract=code, long=long, short=short, price=price_text(price))
                )
        source.positions.clear()
        self._margin.follow_move(source, target)
        self._suspensions.revoke_closing(target)

    def _move_securities(self, source: Account, target: Account) -> None:
        for code, units in list(source.securities.items()):
            self._books.move_securities(
                (source.id, Place.MARGIN), (target.id, Place.MARGIN), code, units
            )
            out, into = layouts.SECURITIES_DEBIT, layouts.SECURITIES_CREDIT
            self._custody.advise(out, source.id, code, units, ("COLO", "DRAW"), target.id)
            self._custody.advise(into, target.id, code, units, ("COLI", "DRAW"), source.id)
        for place in (Place.AVAILABLE, Place.BLOCKED):
            self._custody.move_all((source.id, place), (target.id, place), "moved")
        self._collateral.revalue(source)
        self._collateral.revalue(target)

    def _move_links_and_debts(self, source: Account, target: Account) -> None:
        for trading in [name for name, to in self._books.links.items() if to == source.id]:
            self._books.links[trading] = target.id
            self._messaging.announce_account(trading, target, self._clock.today)
        for debt in self._obligations.debts_naming(source.id):
            debt.debtor, debt.creditor = (
                target.id if name == source.id else name for name in (debt.debtor, debt.creditor)
            )
            # A member owes itself nothing.
            if member_of(debt.debtor) == member_of(debt.creditor) and not debt.payment:
                self._obligations.end_debt(debt)
                self._notices.within_member(debt.debtor, debt.creditor, debt.amount, debt.contract)


def _take_positions(source: Account, target: Account) -> None:
    """Adds one account's positions to another's, at their cost, so the day's profit moves too."""
    for code, position in source.positions.items():
        arrived = target.position(code)
        arrived.take_up(position.long, position.short, 0, target.omnibus)
        arrived.cost += position.cost
