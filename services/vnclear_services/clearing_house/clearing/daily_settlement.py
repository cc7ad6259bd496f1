"""Each day's profit and loss, instructed on T and settled on T+1 (Art. 19-20, App. 9 C.I)."""

from dataclasses import dataclass, field
from datetime import date

from vnclear_api.v1.documents_pb2 import ShortfallReport
from vnclear_services.clearing_house.core.books import Books
from vnclear_services.clearing_house.core.obligations import Obligations
from vnclear_services.clearing_house.default.defaults import Defaults
from vnclear_services.clearing_house.default.restrictions import Restrictions
from vnclear_services.institution.clock import Clock
from vnclear_services.market.layers import Layer
from vnclear_services.market.money import pro_rata
from vnclear_services.market.parties import Purpose
from vnclear_services.market.positions import carry, margins
from vnclear_services.market.reference import Market


@dataclass
class DailyState:
    # By member: its profit on `day`.
    net: dict[str, int] = field(default_factory=dict)
    day: date = date.min


@dataclass
class DailySettlement:
    _state: DailyState
    _market: Market
    _clock: Clock
    _books: Books
    _obligations: Obligations
    _restrictions: Restrictions
    _defaults: Defaults

    def open_day(self) -> None:
        """Variation margin restarts with each business day (assumed)."""
        for account in self._books.accounts.values():
            account.settled_today = 0

    def instruct(self) -> None:
        """Settles every account at the marks. An index future ends with its last day's profit."""
        books, today = self._books, self._clock.today
        final = dict(books.marks)
        for code in final:
            contract = self._market.listing.contract(code)
            if not contract.product.is_bond and contract.last_day <= today:
                del books.marks[code]
        net = dict.fromkeys(books.members, 0)
        for account in books.accounts.values():
            account.settled = account.settled_today = margins(account.positions, final)[2]
            net[account.member] += account.settled
            carry(account.positions, books.marks)
        self._state.net, self._state.day = net, today
        self._obligations.instruct_net(Purpose.DAILY, net, self._market.calendar.shift(today, 1))

    def settle(self, report: ShortfallReport) -> None:
        """Meets the shortfalls, and releases the payments.

        Assumed: if a rest is uncovered, receivers are paid pro rata and keep a claim for it.
        """
        short = {
            self._market.member_ids[line.bic]: line.due - line.balance for line in report.lines
        }
        payable = {a.id: -a.settled for member in short for a in self._restrictions.named(member)}
        draws = self._defaults.plan(short, payable)
        self._defaults.apply(draws, "daily")
        net = self._obligations.pending_net(Purpose.DAILY)
        uncovered = {d.defaulter: d.amount for d in draws if d.layer is Layer.UNCOVERED}
        claims = {member: amount for member, amount in net.items() if amount > 0}
        paid = pro_rata(max(0, sum(claims.values()) - sum(uncovered.values())), claims)
        unpaid = {member: claims[member] - paid[member] for member in claims}
        for defaulter, amount in uncovered.items():
            net[defaulter] = min(0, net.get(defaulter, 0) + amount)
            for member, share in pro_rata(min(amount, sum(unpaid.values())), unpaid).items():
                unpaid[member] -= share
                self._obligations.add_claim(defaulter, Layer.UNCOVERED, member, share)
        self._obligations.release(Purpose.DAILY, net | paid)
