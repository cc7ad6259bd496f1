"""Each day's profit and loss, instructed on T and settled on T+1 (Art. 19-20, App. 9 C.I)."""

from dataclasses import dataclass, field
from datetime import date

from vnclear_api.v1.documents_pb2 import ShortfallReport
from vnclear_services.clearing_house.bank_link import BankLink
from vnclear_services.clearing_house.default import Defaults
from vnclear_services.clearing_house.desk import Desk
from vnclear_services.market.money import pro_rata
from vnclear_services.market.positions import carry, margins


@dataclass
class SettlementState:
    # By member: its profit on `day`.
    net: dict[str, int] = field(default_factory=dict)
    day: date = date.min


class DailySettlement:
    def __init__(
        self, desk: Desk, state: SettlementState, bank: BankLink, defaults: Defaults
    ) -> None:
        self._desk = desk
        self._state = state
        self._bank = bank
        self._defaults = defaults

    def open_day(self) -> None:
        """Variation margin restarts with each business day (assumed)."""
        for account in self._desk.books.accounts.values():
            account.settled_today = 0

    def instruct(self) -> None:
        """Settles every account at the marks. An index future ends with its last day's profit."""
        desk, books, today = self._desk, self._desk.books, self._desk.post.today
        final = dict(books.marks)
        for code in final:
            contract = desk.market.listing.contract(code)
            if not contract.product.is_bond and contract.last_day <= today:
                del books.marks[code]
        net = dict.fromkeys(books.members, 0)
        for account in books.accounts.values():
            account.settled = account.settled_today = margins(account.positions, final)[2]
            net[account.member] += account.settled
            carry(account.positions, books.marks)
        self._state.net, self._state.day = net, today
        self._bank.instruct_net("SETL", net, desk.market.calendar.shift(today, 1))

    def settle(self, report: ShortfallReport) -> None:
        """Meets the shortfalls, and releases the payments.

        Assumed: if a rest is uncovered, receivers are paid pro rata and keep a claim for it.
        """
        desk = self._desk
        short = {desk.market.member_ids[line.bic]: line.due - line.balance for line in report.lines}
        payable = {a.id: -a.settled for member in short for a in self._defaults.named(member)}
        draws = self._defaults.plan(short, payable)
        self._defaults.apply(draws, "daily")
        net = self._bank.pending_net("SETL")
        uncovered = {d.defaulter: d.amount for d in draws if d.layer == "uncovered"}
        claims = {member: amount for member, amount in net.items() if amount > 0}
        paid = pro_rata(max(0, sum(claims.values()) - sum(uncovered.values())), claims)
        unpaid = {member: claims[member] - paid[member] for member in claims}
        for defaulter, amount in uncovered.items():
            net[defaulter] = min(0, net.get(defaulter, 0) + amount)
            for member, share in pro_rata(min(amount, sum(unpaid.values())), unpaid).items():
                unpaid[member] -= share
                self._defaults.recovery.add_claim(defaulter, "uncovered", member, share)
        self._bank.release("SETL", net | paid)
