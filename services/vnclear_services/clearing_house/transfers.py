"""Moving a client, with positions, cash and securities, to another member (Art. 29, App. 11.II)."""

from itertools import count

from vnclear_api.v1.documents_pb2 import AccountsRequest, TransferRequest
from vnclear_api.v1.instructions_pb2 import AssignClients
from vnclear_services.clearing_house.accounts import Accounts
from vnclear_services.clearing_house.bank_link import BankLink, Order
from vnclear_services.clearing_house.books import Account
from vnclear_services.clearing_house.collateral import Collateral
from vnclear_services.clearing_house.custody import Custody, move
from vnclear_services.clearing_house.desk import Desk
from vnclear_services.clearing_house.monitoring import Monitoring
from vnclear_services.clearing_house.position_moves import tell_of_transfer
from vnclear_services.market.parties import CLEARING_HOUSE, is_own
from vnclear_services.market.reasons import Reason, Refusal
from vnclear_services.wire.mt import layouts
from vnclear_services.wire.mt.fields import narrative


class Transfers:
    def __init__(
        self,
        desk: Desk,
        awaited: dict[str, str],
        accounts: Accounts,
        bank: BankLink,
        collateral: Collateral,
        custody: Custody,
        monitoring: Monitoring,
    ) -> None:
        self._desk = desk
        # By the account that a substitute is to open: the one that will move into it.
        self._awaited = awaited
        self._accounts = accounts
        self._bank = bank
        self._collateral = collateral
        self._custody = custody
        self._monitoring = monitoring
        accounts.on_opened = self._account_opened

    def request(self, member: str, form: TransferRequest) -> None:
        source = self._desk.account(form.account, member)
        self._start(source, self._desk.account(form.to))

    def assign(self, event: AssignClients) -> None:
        """Has a substitute open an account for each sound client; each moves once that is done."""
        desk, books = self._desk, self._desk.books
        if not (books.members[event.member].restricted or books.members[event.member].withdrawing):
            raise Refusal(Reason.MEMBER_NOT_RESTRICTED, event.member)
        if event.substitute == event.member or books.members[event.substitute].restricted:
            raise Refusal(Reason.MEMBER_RESTRICTED, event.substitute)
        request = AccountsRequest()
        for client in desk.accounts_of(event.member):
            if is_own(client.id) or client.id in self._awaited.values():
                continue
            try:
                self._check_movable(client)
            except Refusal as refusal:
                desk.post.refuse(CLEARING_HOUSE, "assign_clients", refusal, client.id)
                continue
            name = self._free_name(event.substitute + client.id[3:])
            self._awaited[name] = client.id
            self._monitoring.state.paused[client.id] = None
            request.lines.add(
                account=name, name=client.name, type=client.type, omnibus=client.omnibus
            )
        desk.write_to(event.substitute, request)

    def _free_name(self, wanted: str) -> str:
        others = (f"{wanted[:4]}{number:06d}" for number in count(900_001))
        taken = self._desk.books.accounts
        while wanted in taken or wanted in self._awaited:
            wanted = next(others)
        return wanted

    def _account_opened(self, target: Account) -> None:
        name = self._awaited.pop(target.id, "")
        if source := self._desk.books.accounts.get(name):
            target.type = source.type
            try:
                self._start(source, target)
            except Refusal as refusal:
                self._desk.post.refuse(CLEARING_HOUSE, "assign_clients", refusal, name)
                self.abandon(source)

    def _check_movable(self, source: Account) -> None:
        desk = self._desk
        if is_own(source.id):
            raise Refusal(Reason.OWN_ACCOUNT, source.id)
        if source.suspended:
            raise Refusal(Reason.ACCOUNT_SUSPENDED, source.id)
        if source.moving_to:
            raise Refusal(Reason.ACCOUNT_MOVING, source.id)
        last_days = (desk.market.listing.contract(code) for code in source.positions)
        if source.leaving or any(
            c.product.is_bond and c.last_day <= desk.post.today for c in last_days
        ):
            raise Refusal(Reason.ACCOUNT_UNSETTLED, source.id)

    def _start(self, source: Account, target: Account) -> None:
        desk, members = self._desk, self._desk.books.members
        self._check_movable(source)
        if not desk.in_time(desk.times.deposit_cutoff):
            raise Refusal(Reason.OUTSIDE_HOURS)
        if is_own(target.id) or target.member == source.member or target.omnibus != source.omnibus:
            raise Refusal(Reason.ACCOUNT_MISMATCH, target.id)
        if members[target.member].restricted:
            raise Refusal(Reason.MEMBER_RESTRICTED, target.member)
        if members[source.member].restricted or members[source.member].withdrawing:
            self._monitoring.state.paused[source.id] = None
        source.moving_to = target.id
        if source.cash:
            accounts = self._bank.margin_account(source.id), self._bank.margin_account(target.id)
            self._bank.instruct(*accounts, source.cash, f"AT//{source.id}/{target.id}")
        else:
            self._finish(source, target)

    def pair(self, order: Order) -> tuple[Account, Account]:
        source, target = narrative(order.narrative)[1].split("/")
        return self._desk.books.accounts[source], self._desk.books.accounts[target]

    def cash_moved(self, order: Order) -> None:
        source, target = self.pair(order)
        source.cash -= order.amount
        target.cash += order.amount
        self._finish(source, target)

    def abandon(self, source: Account) -> None:
        source.moving_to = ""
        self._monitoring.state.paused.pop(source.id, None)
        self._monitoring.check(source)

    def _finish(self, source: Account, target: Account) -> None:
        """Positions keep their cost, so that the day's profit or loss moves with them."""
        for code, position in source.positions.items():
            arrived = target.position(code)
            arrived.take_up(position.long, position.short, 0, target.omnibus)
            arrived.cost += position.cost
            if position.long or position.short:
                price = self._desk.books.marks[code].price
                tell_of_transfer(
                    self._desk, source, target, code, position.long, position.short, price
                )
        source.positions.clear()
        for code, units in list(source.securities.items()):
            move(source.securities, target.securities, code, units)
            out, into = layouts.SECURITIES_DEBIT, layouts.SECURITIES_CREDIT
            self._custody.advise(out, source.id, code, units, ("COLO", "DRAW"), target.id)
            self._custody.advise(into, target.id, code, units, ("COLI", "DRAW"), source.id)
        self._collateral.revalue(source)
        self._collateral.revalue(target)
        self.abandon(source)
        self._monitoring.check(target)
        self._monitoring.check_limits(source)
        self._monitoring.check_limits(target)
