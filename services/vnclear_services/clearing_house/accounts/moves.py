"""Moving a client, with positions, cash and securities, to another member (Art. 29, App. 11.II)."""

from dataclasses import dataclass
from itertools import count

from vnclear_api.v1.documents_pb2 import AccountsRequest, TransferRequest
from vnclear_api.v1.instructions_pb2 import AssignClients
from vnclear_services.clearing_house.collateral.custody import Custody
from vnclear_services.clearing_house.collateral.valuation import Collateral
from vnclear_services.clearing_house.core.bank_link import BankLink
from vnclear_services.clearing_house.core.books import Account, Books, Place
from vnclear_services.clearing_house.core.deadlines import Deadlines
from vnclear_services.clearing_house.core.messaging import Messaging
from vnclear_services.clearing_house.core.obligations import Obligations, Payment
from vnclear_services.clearing_house.core.position_transfers import PositionTransfers
from vnclear_services.clearing_house.core.standing import Act, Standing
from vnclear_services.clearing_house.margin.monitoring import Monitoring
from vnclear_services.clearing_house.margin.watch import Watch
from vnclear_services.institution.outbox import Outbox
from vnclear_services.market.parties import CLEARING_HOUSE, Purpose, is_own
from vnclear_services.market.reasons import Reason, Refusal
from vnclear_services.market.reference import Market
from vnclear_services.wire.mt import layouts


@dataclass
class Moves:
    _awaited: dict[str, str]
    _market: Market
    _outbox: Outbox
    _books: Books
    _deadlines: Deadlines
    _messaging: Messaging
    _bank: BankLink
    _obligations: Obligations
    _standing: Standing
    _positions: PositionTransfers
    _monitoring: Monitoring
    _watch: Watch
    _collateral: Collateral
    _custody: Custody

    def request(self, member: str, form: TransferRequest) -> None:
        source = self._books.account(form.account, member)
        self._start(source, self._books.account(form.to))

    def assign(self, event: AssignClients) -> None:
        """Has a substitute open an account for each sound client; each moves once that is done."""
        books = self._books
        if not (books.members[event.member].restricted or books.members[event.member].withdrawing):
            raise Refusal(Reason.MEMBER_NOT_RESTRICTED, event.member)
        if event.substitute == event.member or books.members[event.substitute].restricted:
            raise Refusal(Reason.MEMBER_RESTRICTED, event.substitute)
        request = AccountsRequest()
        for client in self._books.accounts_of(event.member):
            if is_own(client.id) or client.id in self._awaited.values():
                continue
            try:
                self._check_movable(client)
            except Refusal as refusal:
                self._outbox.refuse(CLEARING_HOUSE, "assign_clients", refusal, client.id)
                continue
            name = self._free_name(event.substitute + client.id[3:])
            self._awaited[name] = client.id
            self._monitoring.pause(client)
            request.lines.add(
                account=name, name=client.name, type=client.type, omnibus=client.omnibus
            )
        self._messaging.write_to(event.substitute, request)

    def _free_name(self, wanted: str) -> str:
        others = (f"{wanted[:4]}{number:06d}" for number in count(900_001))
        taken = self._books.accounts
        while wanted in taken or wanted in self._awaited:
            wanted = next(others)
        return wanted

    def account_opened(self, target: Account) -> None:
        name = self._awaited.pop(target.id, "")
        if source := self._books.accounts.get(name):
            target.type = source.type
            try:
                self._start(source, target)
            except Refusal as refusal:
                self._outbox.refuse(CLEARING_HOUSE, "assign_clients", refusal, name)
                self.abandon(source)

    def _check_movable(self, source: Account) -> None:
        if is_own(source.id):
            raise Refusal(Reason.OWN_ACCOUNT, source.id)
        self._standing.require(source, Act.MOVE_OUT)

    def _start(self, source: Account, target: Account) -> None:
        members = self._books.members
        self._check_movable(source)
        if not self._deadlines.in_time(self._market.timetable.deposit_cutoff):
            raise Refusal(Reason.OUTSIDE_HOURS)
        if is_own(target.id) or target.member == source.member or target.omnibus != source.omnibus:
            raise Refusal(Reason.ACCOUNT_MISMATCH, target.id)
        self._standing.require(target, Act.MOVE_IN)
        if members[source.member].restricted or members[source.member].withdrawing:
            self._monitoring.pause(source)
        source.moving_to = target.id
        if source.cash:
            accounts = self._bank.margin_account(source.id), self._bank.margin_account(target.id)
            self._obligations.pay(Purpose.MOVE, *accounts, source.cash, f"{source.id}/{target.id}")
        else:
            self._finish(source, target)

    def pair(self, payment: Payment) -> tuple[Account, Account]:
        source, target = payment.subject.split("/")
        return self._books.accounts[source], self._books.accounts[target]

    def cash_moved(self, payment: Payment) -> None:
        source, target = self.pair(payment)
        self._books.move_cash(source, target, payment.amount)
        self._finish(source, target)

    def abandon(self, source: Account) -> None:
        source.moving_to = ""
        self._monitoring.resume(source)
        self._watch.check(source)

    def _finish(self, source: Account, target: Account) -> None:
        """Positions keep their cost, so that the day's profit or loss moves with them."""
        for code, position in source.positions.items():
            arrived = target.position(code)
            arrived.take_up(position.long, position.short, 0, target.omnibus)
            arrived.cost += position.cost
            if position.long or position.short:
                price = self._books.marks[code].price
                self._positions.tell_of_transfer(
                    source, target, code, position.long, position.short, price
                )
        source.positions.clear()
        for code, units in list(source.securities.items()):
            self._books.move_securities(
                (source.id, Place.MARGIN), (target.id, Place.MARGIN), code, units
            )
            out, into = layouts.SECURITIES_DEBIT, layouts.SECURITIES_CREDIT
            self._custody.advise(out, source.id, code, units, ("COLO", "DRAW"), target.id)
            self._custody.advise(into, target.id, code, units, ("COLI", "DRAW"), source.id)
        self._collateral.revalue(source)
        self._collateral.revalue(target)
        self.abandon(source)
        self._watch.check(target)
        self._monitoring.check_limits(source)
        self._monitoring.check_limits(target)
