"""What every procedure works with: the books, the time, and the ways to reach other parties."""

from collections.abc import Iterator

from google.protobuf.message import Message

from vnclear_api.v1.documents_pb2 import Decision
from vnclear_services.clearing_house.books import Account, Books
from vnclear_services.institution.ports import FixPort, FixState, MtPort, MtState, request_key
from vnclear_services.institution.post import Post
from vnclear_services.market.clock import digits
from vnclear_services.market.contracts import Contract
from vnclear_services.market.parties import CLEARING_HOUSE, member_of
from vnclear_services.market.positions import eligible_collateral, margins
from vnclear_services.market.reasons import Reason, Refusal
from vnclear_services.market.reference import Market
from vnclear_services.wire.mt import layouts
from vnclear_services.wire.mt.codec import Message as Request
from vnclear_services.wire.mt.layout import Layout, Values

_REFUSALS = {
    layouts.PAYMENT: layouts.WITHDRAWAL_REFUSED,
    layouts.ACCOUNT_REQUEST: layouts.ACCOUNT_REPLY,
    layouts.LINK_REQUEST: layouts.LINK_REPLY,
    layouts.NETTING_REQUEST: layouts.NETTING_REFUSED,
    layouts.BLOCK: layouts.SECURITIES_REFUSED,
    layouts.SECURITIES_REQUEST: layouts.SECURITIES_REFUSED,
}


class Desk:
    def __init__(
        self, market: Market, post: Post, books: Books, mt: MtState, fix: FixState
    ) -> None:
        self.market = market
        self.rules = market.rules
        self.times = market.timetable
        self.post = post
        self.books = books
        self.mt = MtPort(CLEARING_HOUSE, mt, market, post)
        self.fix = FixPort(CLEARING_HOUSE, fix, post)

    def in_time(self, deadline: int, opens: int = 0) -> bool:
        """Tells whether today's business has opened, and the time of day is within these."""
        return self.books.day == self.post.today and opens <= self.post.time_of_day <= deadline

    def has_expired(self, contract: Contract) -> bool:
        """Positions in a contract are final once its last day's trading is over and priced."""
        post = self.post
        return (post.today, post.time_of_day) >= (contract.last_day, self.times.prices_fixed)

    def account(self, name: str, member: str = "") -> Account:
        """Returns an account, which must be this member's if one is given."""
        if member and member_of(name) != member:
            raise Refusal(Reason.NOT_YOUR_ACCOUNT, name)
        if name not in self.books.accounts:
            raise Refusal(Reason.UNKNOWN_ACCOUNT, name)
        return self.books.accounts[name]

    def accounts_of(self, member: str) -> Iterator[Account]:
        """Yields a member's accounts in id order."""
        accounts = self.books.accounts
        return (accounts[name] for name in sorted(n for n in accounts if n.startswith(member)))

    def figures(self, account: Account) -> tuple[int, int, int, int]:
        """Returns initial, delivery and variation margin, and eligible collateral (Art. 5, 7)."""
        initial, delivery, profit = margins(account.positions, self.books.marks)
        profit += account.settled_today
        eligible = account.cash - account.leaving
        if account.securities_value:
            eligible = self.eligible(eligible, account.securities_value)
        return initial, delivery, -profit if profit < 0 else 0, eligible

    def eligible(self, cash: int, securities_value: int) -> int:
        return eligible_collateral(cash, securities_value, self.rules.minimum_cash_share)

    def tell(
        self,
        member: str,
        layout: Layout,
        values: Values,
        answers: str | None = None,
        quiet: bool = False,
    ) -> str:
        values["prepared"] = digits(self.post.now)[:8]
        return self.mt.send(self.market.bics[member], layout, values, answers=answers, quiet=quiet)

    def write_to(self, member: str, document: Message) -> None:
        self.post.document(CLEARING_HOUSE, self.market.bics[member], document)

    def write_to_all(self, document: Message) -> None:
        for member in self.books.members:
            self.write_to(member, document)

    def answer_form(self, member: str, form: str, account: str, refusal: Refusal | None) -> None:
        decision = Decision(form=form, account=account, accepted=not refusal)
        if refusal:
            decision.code, decision.text = refusal.reason.name, refusal.text
            self.post.refuse(CLEARING_HOUSE, form, refusal, account)
        self.write_to(member, decision)

    def member_behind(self, request: Request) -> str:
        return self.market.member_ids[request.sender]

    def reply(self, request: Request, layout: Layout, values: Values) -> None:
        """Sends a request's one outcome."""
        values["related"] = reference = request.values["reference"]
        key = request_key(request.sender, request.layout, reference)
        self.tell(self.member_behind(request), layout, values, key)

    def refuse(self, request: Request, refusal: Refusal) -> None:
        asked = request.values
        self.post.refuse(CLEARING_HOUSE, asked["reference"], refusal, asked.get("account", ""))
        values = {
            "reason": refusal.reason.value,
            "status": "REJT",
            "action": asked.get("action"),
            "answered": request.layout.type,
        }
        self.reply(request, _REFUSALS[request.layout], values)
