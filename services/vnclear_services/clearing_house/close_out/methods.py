"""How positions are closed. A further way is a further `ClosingMethod`, listed in the wiring.

The substitute first trades on its own account, and each fill is transferred across. Assumed: what
the market has not taken by the close, the substitute takes over at the settlement price.
"""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

from vnclear_api.v1.documents_pb2 import CloseOutRequest
from vnclear_services.clearing_house.close_out.mandates import (
    Cause,
    Mandate,
    Mandates,
    MandateState,
)
from vnclear_services.clearing_house.close_out.record import Closed, Method
from vnclear_services.clearing_house.close_out.substitutes import Substitutes
from vnclear_services.clearing_house.core.books import Account, Books
from vnclear_services.clearing_house.core.messaging import Messaging
from vnclear_services.clearing_house.core.position_transfers import PositionTransfers
from vnclear_services.clearing_house.core.suspensions import Suspensions
from vnclear_services.clearing_house.margin.model import MarginModel
from vnclear_services.clearing_house.margin.watch import Watch
from vnclear_services.clearing_house.pricing.prices import Pricing
from vnclear_services.institution.clock import Clock
from vnclear_services.institution.outbox import Outbox
from vnclear_services.market.margin.close_out_cost import price_after_cost
from vnclear_services.market.margin.positions import Position
from vnclear_services.market.money import add, price_text
from vnclear_services.market.parties import CLEARING_HOUSE, member_of
from vnclear_services.market.products import product_of
from vnclear_services.market.reasons import Reason, Refusal
from vnclear_services.market.reference import Market
from vnclear_services.market.value_types import LARGEST_AMOUNT


class ClosingMethod:
    """One way to carry out mandates. Each method in turn is told of these moments."""

    def begin(self, mandates: Sequence[Mandate]) -> None:
        """Starts on one account's mandates, which have just been given a substitute."""

    def session_opens(self) -> None:
        """Goes on as a phase of trading opens."""

    def trading_ends(self) -> None:
        """Deals with what is left once the day's prices are fixed."""


@dataclass
class MarketOrders(ClosingMethod):
    """The substitute enters market orders, and its fills close the account's positions."""

    _market: Market
    _clock: Clock
    _outbox: Outbox
    _books: Books
    _messaging: Messaging
    _suspensions: Suspensions
    _positions: PositionTransfers
    _mandates: Mandates
    _substitutes: Substitutes

    def begin(self, mandates: Sequence[Mandate]) -> None:
        for mandate in mandates:
            mandate.given_at = self._clock.now
            request = CloseOutRequest(
                account=mandate.substitute,
                contract=mandate.contract,
                side="buy" if mandate.buy else "sell",
                quantity=mandate.quantity,
            )
            self._messaging.write_to(member_of(mandate.substitute), request)

    def session_opens(self) -> None:
        """Asks the substitute again for each mandate that no take-over will end, or has ended."""
        takes_rest = self._market.rules.substitute_takes_rest
        for wanted in self._mandates.by_account():
            first = wanted[0]
            if (
                first.given_at < self._clock.now
                and (not takes_rest or first.state is MandateState.STANDING)
                and self._substitutes.confirm(wanted, {})
            ):
                self.begin(wanted)

    def take_fill(
        self, contract: str, time: int, price: int, size: int, buyer: Account, seller: Account
    ) -> list[Account]:
        """Transfers a substitute's fill; returns the accounts whose positions it closed."""
        closed: list[Account] = []
        if not self._mandates:
            return closed
        for substitute, buy in ((buyer, True), (seller, False)):
            # What netting has just closed of a suspended omnibus substitute cannot be passed on.
            held = substitute.position(contract)
            left = min(size, held.long if buy else held.short) if substitute.omnibus else size
            for mandate in self._mandates:
                wanted = (mandate.substitute, mandate.contract, mandate.buy)
                if wanted != (substitute.id, contract, buy):
                    continue
                if filled := min(left, self._mandates.closable(mandate, time)):
                    account = self._books.accounts[mandate.account]
                    sides = (filled, 0) if buy else (0, filled)
                    self._positions.transfer(
                        substitute, account, contract, sides, price, to_close=True
                    )
                    self._suspensions.revoke_closing(account)
                    done = Closed.of(mandate, filled, price, Method.MARKET)
                    self._outbox.record(done.row(self._clock.stamp))
                    mandate.quantity -= filled
                    mandate.given_at = time
                    left -= filled
                    closed.append(account)
        return closed


@dataclass
class TakeOver(ClosingMethod):
    """The substitute takes the positions into its own account, with no trade."""

    _market: Market
    _outbox: Outbox
    _books: Books
    _suspensions: Suspensions
    _positions: PositionTransfers
    _margin: MarginModel
    _watch: Watch
    _pricing: Pricing
    _mandates: Mandates
    _substitutes: Substitutes

    def at_given_price(self, mandates: Sequence[Mandate], price: int) -> None:
        """Transfers one account's positions in one contract now, at a price that was ordered."""
        self.warn_if_outside_band(mandates[0].account, mandates[0].contract, price)
        for mandate in mandates:
            self._finish(mandate, price, Method.GIVEN_PRICE)

    def check_price(self, code: str, price: int) -> None:
        """Refuses a price at which a contract's open positions could not be settled by message."""
        held = (account.positions.get(code) for account in self._books.accounts.values())
        longs = sum(position.long for position in held if position)
        if longs * price * self._books.marks[code].unit > LARGEST_AMOUNT:
            cause = "it makes the open positions worth more than an MT amount can hold"
            raise Refusal(Reason.WRONG_PRICE, cause)

    def warn_if_outside_band(self, whose: str, code: str, price: int) -> None:
        band = self._pricing.band(self._market.listing.contract(code))
        if band and not band[0] <= price <= band[1]:
            limits = " to ".join(map(price_text, band))
            self._outbox.note(
                CLEARING_HOUSE,
                f"{whose} is closed out at {price_text(price)}, outside {code}'s band of {limits}",
            )

    def trading_ends(self) -> None:
        """Transfers what the market did not take to each substitute, at the settlement price.

        If the rules give a cost of closing, the price worsens with all that is closed on that side
        of the product.
        """
        if not self._market.rules.substitute_takes_rest:
            return
        if self._market.rules.close_out_cost:
            self._net_both_sides()
        groups, totals = self._mandates.by_account(), dict[tuple[str, bool], int]()
        for mandate in self._mandates:
            add(totals, (product_of(mandate.contract), mandate.buy), mandate.quantity)
        for wanted in groups:
            priced = [(m, self._price(m, totals[product_of(m.contract), m.buy])) for m in wanted]
            if self._substitutes.confirm(wanted, {m.contract: price for m, price in priced}):
                for mandate, price in priced:
                    self._finish(mandate, price, Method.TAKE_OVER)

    def _net_both_sides(self) -> None:
        """Nets what an omnibus account holds on both sides, which costs nothing to close."""
        sides, closable = {m.subject: m for m in self._mandates}, self._mandates.closable
        for (name, contract, buy), mandate in sides.items():
            other = sides.get((name, contract, False)) if buy else None
            if other and (both := min(closable(mandate), closable(other))):
                self.net(name, contract, both, mandate.why)
                mandate.quantity -= both
                other.quantity -= both

    def _price(self, mandate: Mandate, contracts: int) -> int:
        cost, price = self._market.rules.close_out_cost, self._books.marks[mandate.contract].price
        return price_after_cost(cost, product_of(mandate.contract), price, contracts, mandate.buy)

    def _finish(self, mandate: Mandate, price: int, method: Method) -> None:
        self.transfer(Closed.of(mandate, mandate.quantity, price, method))
        mandate.quantity = 0
        self.recheck((mandate.account, mandate.substitute))

    def transfer(self, closed: Closed) -> None:
        """Moves contracts to their taker, and records it. `recheck` must follow."""
        pair = self._books.accounts[closed.account], self._books.accounts[closed.taker]
        self._positions.transfer(
            *pair,
            closed.contract,
            closed.sides,
            closed.price,
            to_close=closed.method is Method.CROSS,
        )
        self._margin.follow_take_over(*pair, {closed.contract: Position(*closed.sides)})
        self._suspensions.revoke_closing(pair[0])
        self._outbox.record(closed.row(self._outbox.clock.stamp))

    def net(self, account: str, code: str, quantity: int, cause: Cause) -> None:
        """Crosses an omnibus account's longs with its own shorts, and records it."""
        self._positions.net_closed(self._books.accounts[account], code, quantity)
        price = self._books.marks[code].price
        for long in (True, False):
            closed = Closed(account, code, account, long, quantity, price, Method.CROSS, cause)
            self._outbox.record(closed.row(self._outbox.clock.stamp))

    def recheck(self, accounts: Iterable[str]) -> None:
        for name in accounts:
            self._watch.check_positions(self._books.accounts[name])
