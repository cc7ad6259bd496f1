"""An auction of a failed member's book. Decision 61 has none, so all of it is assumed.

The book is the member's own and named accounts, netted into one lot for each contract. Members in
good standing are invited, and send sealed bids. At the close the book is netted afresh, each bid
is checked again, and the lots are sold. What is unsold becomes an order to close out.
"""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field

from vnclear_api.v1.documents_pb2 import AuctionBid, AuctionInvitation, AuctionResult
from vnclear_api.v1.instructions_pb2 import Auction as AuctionEvent
from vnclear_services.clearing_house.close_out.bid_checks import BidChecks
from vnclear_services.clearing_house.close_out.bids import Bid, cross, sell
from vnclear_services.clearing_house.close_out.mandates import Cause, Mandates
from vnclear_services.clearing_house.close_out.methods import TakeOver
from vnclear_services.clearing_house.close_out.orders import CloseOuts
from vnclear_services.clearing_house.close_out.record import Closed, Method, side_name
from vnclear_services.clearing_house.core.books import Account, Books
from vnclear_services.clearing_house.core.messaging import Messaging
from vnclear_services.clearing_house.default.bidders import Bidders, Outcome, Outcomes
from vnclear_services.clearing_house.pricing.prices import Pricing
from vnclear_services.institution.clock import Clock
from vnclear_services.institution.outbox import Outbox
from vnclear_services.institution.timers import Timers
from vnclear_services.market import value_types
from vnclear_services.market.clock import instant, stamp
from vnclear_services.market.money import add, hundredths, price_text
from vnclear_services.market.parties import CLEARING_HOUSE, member_of
from vnclear_services.market.reasons import Reason, Refusal
from vnclear_services.wire.under_way import AuctionLot, OpenAuction, SealedBid

_TIMER = "auction_closes"
_CALLED_OFF = "called_off"


@dataclass
class Auction:
    """One auction that is open for bids."""

    accounts: list[str]
    # By contract: whether its lot is long.
    lots: dict[str, bool]
    invited: list[str]
    # The member that is to get what is unsold, if one was given.
    substitute: str
    bids: list[Bid] = field(default_factory=list)

    def left_of_lots(self, holdings: Mapping[str, Mapping[str, int]]) -> dict[str, int]:
        """Returns the size of each lot that the book still holds, on the side that was offered."""
        return {
            code: abs(net)
            for code, long in self.lots.items()
            if (net := sum(holdings.get(code, {}).values())) and (net > 0) == long
        }


@dataclass
class AuctionsState:
    """The auctions that are open, and who bid in earlier ones. Both are by defaulter."""

    open: dict[str, Auction] = field(default_factory=dict)
    outcomes: dict[str, Outcomes] = field(default_factory=dict)


@dataclass
class Auctions:
    """Invites bids for a failed member's positions, and hands them to the winners."""

    _open: dict[str, Auction]
    _clock: Clock
    _outbox: Outbox
    _timers: Timers
    _books: Books
    _messaging: Messaging
    _pricing: Pricing
    _bidders: Bidders
    _mandates: Mandates
    _checks: BidChecks
    _take_over: TakeOver
    _close_outs: CloseOuts

    def __post_init__(self) -> None:
        self._timers.handle(_TIMER, self._close)

    def open(self, event: AuctionEvent) -> None:
        """Invites every member in good standing to bid until the close."""
        member, books = event.member, self._books
        closes = value_types.time_of_day(event.closes)
        if not books.members[member].restricted:
            raise Refusal(Reason.MEMBER_NOT_RESTRICTED, member)
        if member in self._open:
            raise Refusal(Reason.NO_EFFECT, f"the book of {member} is at auction already")
        self._close_outs.require_hours(until=closes)
        book = [a for a in books.accounts_of(member) if a.blocked and self._mandates.draft(a)]
        if not book:
            cause = "no own or named account holds a contract that still trades"
            raise Refusal(Reason.INSUFFICIENT_POSITION, cause)
        nets = {code: sum(held.values()) for code, held in self._holdings(book).items()}
        closes_at = instant(self._clock.today, closes)
        invitation = AuctionInvitation(defaulter=member, closes=stamp(closes_at))
        lots = {code: net > 0 for code, net in nets.items() if net}
        for code, long in lots.items():
            price = price_text(books.marks[code].price)
            invitation.lots.add(
                contract=code, side=side_name(long), quantity=abs(nets[code]), last_price=price
            )
        invited = [name for name in books.members if lots and self._is_in_good_standing(name)]
        if not invited:
            cause = "no member is in good standing" if lots else "its longs and shorts cross"
            self._outbox.note(CLEARING_HOUSE, f"nobody is invited for {member}'s book: {cause}")
        self._open[member] = Auction([a.id for a in book], lots, invited, event.substitute)
        self._timers.set(_TIMER, closes_at, member)
        for name in invited:
            self._messaging.write_to(name, invitation)

    def still_open(self) -> list[OpenAuction]:
        """Returns each open auction, with what is left of its lots."""
        found, books = [], self._books
        for member, auction in self._open.items():
            held = self._holdings(a for a in books.accounts_of(member) if a.id in auction.accounts)
            lots = [
                AuctionLot(
                    code, side_name(auction.lots[code]), size, price_text(books.marks[code].price)
                )
                for code, size in auction.left_of_lots(held).items()
            ]
            bids = [
                SealedBid(bid.account, bid.contract, bid.quantity, price_text(bid.price))
                for bid in auction.bids
            ]
            closes = stamp(self._timers.time_of(_TIMER, member))
            found.append(OpenAuction(member, closes, lots, auction.invited, bids))
        return found

    def _is_in_good_standing(self, member: str) -> bool:
        return not self._books.members[member].restricted and member not in self._books.declared

    def _holdings(self, book: Iterable[Account]) -> dict[str, dict[str, int]]:
        """Returns each account's net position, by contract that still trades."""
        held: dict[str, dict[str, int]] = {}
        for account in book:
            for side in self._mandates.draft(account):
                net = -side.quantity if side.buy else side.quantity
                add(held.setdefault(side.contract, {}), account.id, net)
        return dict(sorted(held.items()))

    def take_bid(self, member: str, form: AuctionBid) -> None:
        if not (auction := self._open.get(form.defaulter)):
            raise Refusal(Reason.NO_AUCTION, f"none is open for the book of {form.defaulter}")
        if member not in auction.invited:
            raise Refusal(Reason.MEMBER_RESTRICTED, f"{member} was not invited")
        if form.contract not in auction.lots:
            raise Refusal(Reason.NO_AUCTION, f"the book of {form.defaulter} has no {form.contract}")
        long, price = auction.lots[form.contract], hundredths(form.price)
        self._take_over.check_price(form.contract, price)
        bid = Bid("", form.contract, long, form.quantity, price, may_be_cut=form.cut_to_margin)
        auction.bids.append(self._checks.admit(bid, self._books.own_accounts(member), self._bids()))

    def _bids(self) -> list[Bid]:
        return [bid for auction in self._open.values() for bid in auction.bids]

    def _close(self, defaulter: str) -> None:
        auction, books = self._open.pop(defaulter), self._books
        if not books.members[defaulter].restricted:
            cause = f"the auction of {defaulter}'s book is called off: its failure has ended"
            self._outbox.note(CLEARING_HOUSE, cause)
            for member in auction.invited:
                result = AuctionResult(defaulter=defaulter, outcome=_CALLED_OFF)
                self._messaging.write_to(member, result)
            return
        book = [a for a in books.accounts_of(defaulter) if a.blocked and a.id in auction.accounts]
        bids, holdings = self._bids_that_stand(auction), self._holdings(book)
        sold: list[Closed] = []
        left = auction.left_of_lots(holdings)
        for code in auction.lots:
            if code not in left:
                gone = f"the lot in {code} of {defaulter}'s book has expired or been closed"
                self._outbox.note(CLEARING_HOUSE, f"{gone}, so no bid for it is filled")
        for code, held in holdings.items():
            sold += self._sell_lot(code, held, [bid for bid in bids if bid.contract == code])
        for account in book:
            for code, position in sorted(account.positions.items()):
                if code in holdings and (both := min(position.long, position.short)):
                    self._take_over.net(account.id, code, both, Cause.AUCTION)
        self._take_over.recheck(sorted({a.id for a in book} | {each.taker for each in sold}))
        self._tell_results(defaulter, auction.invited, bids, sold)
        self._close_outs.close_all(book, Cause.AUCTION, auction.substitute)

    def _bids_that_stand(self, auction: Auction) -> list[Bid]:
        """Checks each bid again, as margin and standing may have changed. One refused is void."""
        standing: list[Bid] = []
        for bid in auction.bids:
            try:
                account = self._books.account(bid.account)
                standing.append(self._checks.admit(bid, [account], standing))
            except Refusal as refusal:
                self._messaging.answer_form(
                    member_of(bid.account), "auction_bid", bid.account, refusal
                )
        return standing

    def _sell_lot(self, code: str, held: dict[str, int], bids: Sequence[Bid]) -> list[Closed]:
        """Crosses one contract's opposite positions, and sells the rest; returns what was sold."""
        crossed, left = cross(held, self._pricing.last_settled(code))
        for account, taker, quantity, price in crossed:
            self._take_over.transfer(
                Closed(account, code, taker, True, quantity, price, Method.CROSS)
            )
            other_side = Closed(taker, code, account, False, quantity, price, Method.CROSS)
            self._outbox.record(other_side.row(self._clock.stamp))
        # Closing trades since the invitation may have turned the lot to the other side.
        long = sum(held.values()) > 0
        sold = [
            Closed(account, code, taker, long, quantity, price, Method.AUCTION)
            for account, taker, quantity, price in sell(left, [b for b in bids if b.long == long])
        ]
        for price in dict.fromkeys(each.price for each in sold):
            whose = f"the book of {member_of(sold[0].account)}"
            self._take_over.warn_if_outside_band(whose, code, price)
        for each in sold:
            self._take_over.transfer(each)
        return sold

    def _tell_results(
        self, defaulter: str, invited: Sequence[str], bids: Sequence[Bid], sold: Sequence[Closed]
    ) -> None:
        """Tells each invited member what it won, and nothing of the others' bids."""
        outcomes = dict.fromkeys(invited, Outcome.NO_BID)
        outcomes |= {member_of(bid.account): Outcome.WON_NOTHING for bid in bids}
        outcomes |= {member_of(each.taker): Outcome.WON for each in sold}
        self._bidders.note(defaulter, outcomes)
        won: dict[tuple[str, str, bool, int], int] = {}
        for each in sold:
            add(won, (each.taker, each.contract, each.long, each.price), each.quantity)
        results = {m: AuctionResult(defaulter=defaulter, outcome=outcomes[m]) for m in invited}
        for (account, code, long, price), quantity in won.items():
            results[member_of(account)].fills.add(
                account=account,
                contract=code,
                side=side_name(long),
                quantity=quantity,
                price=price_text(price),
            )
        for member, result in results.items():
            self._messaging.write_to(member, result)
