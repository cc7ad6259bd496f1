"""Seeded order flow: a living market without scripted trades."""

from bisect import bisect_left, bisect_right
from contextlib import suppress
from dataclasses import dataclass
from datetime import date
from itertools import accumulate
from math import exp, log, sqrt
from random import Random
from weakref import WeakKeyDictionary

from vnclear_services.institution.clock import Clock
from vnclear_services.market.contracts import Contract
from vnclear_services.market.money import hundredths
from vnclear_services.market.parties import member_of
from vnclear_services.market.products import product_of
from vnclear_services.market.reasons import Refusal
from vnclear_services.market.reference import Market
from vnclear_services.market.sessions import Session, session
from vnclear_services.market.settings.setup import MemberSetup
from vnclear_services.member.core.marks import Marks
from vnclear_services.member.core.member_books import MemberBooks
from vnclear_services.member.trading.order_check import Working
from vnclear_services.member.trading.orders import OrderEntry

# Of each 100 actions in continuous trading. Auctions get LO and, one time in ten, ATO or ATC.
_ACTIONS = {"LO": 76, "MAK": 6, "MTL": 4, "MOK": 2, "cancel": 7, "amend": 5}
_NAMES, _WEIGHTS = list(_ACTIONS), list(accumulate(_ACTIONS.values()))
_SPREAD_IN_TICKS = 3
# By flow: the last day's draws, kept so that each member need not make them again.
_WALKS: WeakKeyDictionary[Market, dict[int, tuple[date, float, list[float]]]] = WeakKeyDictionary()


@dataclass
class Flow:
    """One member's share of an `order_flow` entry. Each draw follows from seed and time."""

    _number: int
    _market: Market
    _clock: Clock
    _member: MemberSetup
    _books: MemberBooks
    _marks: Marks
    _orders: OrderEntry

    def __post_init__(self) -> None:
        self._setup = setup = self._market.setup.order_flow[self._number]
        member = self._member.id
        # `among` is sorted, so each member's accounts stand together.
        first = bisect_left(setup.among, member, key=member_of)
        last = bisect_right(setup.among, member, key=member_of)
        self._accounts = setup.among[first:last]
        hours = self._market.timetable
        every = range(hours.opening_auction, hours.market_closes + 1, setup.every)
        trading = [time for time in every if session(hours, time, False) is not Session.CLOSED]
        self._steps = steps = len(trading)
        # The day's orders are shared out so that members and bursts sum to the total exactly.
        orders, among = setup.orders_per_day, len(setup.among) or 1
        ours = orders * last // among - orders * first // among
        # By time of day: its place on the day's path, and the number of orders then.
        self.times = {
            time: (place, count)
            for place, time in enumerate(trading)
            if (count := ours * (place + 1) // steps - ours * place // steps)
            or (setup.quotes and self._accounts)
        }
        # The day, the price that its path starts from, and the logarithm of its move.
        self._day: tuple[date, int, float] = (date.min, 0, 0)
        self._band: tuple[Contract | None, int, tuple[int, int]] = (None, 0, (0, 0))
        self._traded: tuple[date, Contract | None] = (date.min, None)

    def _contract(self) -> Contract | None:
        """Returns the contract that today's orders are for."""
        if self._traded[0] != self._clock.today:
            self._traded = self._clock.today, self._listed_contract()
        return self._traded[1]

    def _listed_contract(self) -> Contract | None:
        listed = self._market.listing.listed(self._clock.today)
        if self._setup.contract:
            return listed.get(self._setup.contract)
        return next((c for c in listed.values() if c.product.code == self._setup.product), None)

    def _walk(self) -> tuple[float, list[float]]:
        """Returns the day's random move and random walk, which all members share."""
        today, walks = self._clock.today, _WALKS.setdefault(self._market, {})
        if self._number not in walks or walks[self._number][0] != today:
            random = self._market.random("path", self._number, today)
            deviation = float(self._setup.volatility)
            move, step = random.gauss(0, deviation), deviation / sqrt(self._steps)
            walk = list(accumulate(random.gauss(0, step) for _ in range(self._steps)))
            walks[self._number] = today, move, walk
        return walks[self._number][1:]

    def _fair_price(self, reference: int, place: int) -> float:
        """Returns a point on the day's path: a Brownian bridge to its close."""
        today, (move, walk) = self._clock.today, self._walk()
        if self._day[0] != today:
            if target := min((day for day in self._setup.path if day >= today), default=None):
                days = max(1, len(list(self._market.calendar.days(today, target))))
                move = log(hundredths(self._setup.path[target]) / reference) / days
            self._day = today, reference, move
        _, start, move = self._day
        return start * exp(walk[place] + (move - walk[-1]) * (place + 1) / self._steps)

    def burst(self) -> None:
        due = None if self._orders.is_too_late else self.times.get(self._clock.time_of_day)
        if not due or not (contract := self._contract()):
            return
        # A month that has no price yet starts from that of another month of its product.
        references = self._books.references
        others = (
            price for code, price in references.items() if product_of(code) == contract.product.code
        )
        if not (reference := references.get(contract.code) or next(others, 0)):
            return
        place, count = due
        if self._band[:2] != (contract, reference):
            self._band = contract, reference, contract.product.band(reference)
        fair, band = self._fair_price(reference, place), self._band[2]
        self._marks.mark(contract.code, reference).price = round(fair)
        phase = session(self._market.timetable, self._clock.time_of_day, contract.product.is_bond)
        if self._setup.quotes and phase is Session.CONTINUOUS:
            self._quote(contract, fair, band)
        if count:
            random = self._market.random("flow", self._number, self._member.id, self._clock.now)
            for _ in range(count):
                try:
                    self._act(random, contract, phase, fair, band)
                except Refusal:
                    # A client whose order is held back for lack of margin simply does not trade.
                    continue

    def _quote(self, contract: Contract, fair: float, band: tuple[int, int]) -> None:
        """Keeps each account's bids and offers at full size, on the ticks around the fair price."""
        tick, ours = contract.product.tick, f"{self._member.id}Q{self._number}-"
        size = min(self._setup.largest_order, contract.product.largest_order)
        middle = min(max(round(fair / tick) * tick, band[0]), band[1])
        missing: dict[tuple[str, bool, int | None], int] = {
            (account, side < 0, price): size
            for account in self._accounts
            for away in range(1, self._setup.quotes + 1)
            for side in (-1, 1)
            if band[0] <= (price := middle + side * away * tick) <= band[1]
        }
        for name, order in self._orders.working.items():
            if name.startswith(ours):
                if (key := (order.account, order.buy, order.price)) in missing:
                    missing[key] -= order.quantity - order.filled
                else:
                    self._orders.cancel(name)
        for number, ((account, buy, limit), quantity) in enumerate(missing.items()):
            if quantity > 0:
                order = Working(account, contract.code, buy, quantity, limit)
                with suppress(Refusal):
                    self._orders.place(order, "LO", f"{ours}{self._clock.time_of_day}-{number}")

    def _act(
        self, random: Random, contract: Contract, phase: Session, fair: float, band: tuple[int, int]
    ) -> None:
        tick = contract.product.tick
        if phase is Session.CONTINUOUS:
            action = _NAMES[bisect_right(_WEIGHTS, random.random() * _WEIGHTS[-1])]
        else:
            at_auction = "ATO" if phase is Session.OPENING_AUCTION else "ATC"
            action = at_auction if random.random() < 0.1 else "LO"
        price = min(
            max(round(fair / tick + random.gauss(0, _SPREAD_IN_TICKS)) * tick, band[0]), band[1]
        )
        if action in ("cancel", "amend"):
            if oldest := self._orders.oldest_seeded(contract.code):
                if action == "cancel":
                    self._orders.cancel(oldest)
                else:
                    self._orders.amend(oldest, price, 0)
                return
            action = "LO"
        account = random.choice(self._accounts)
        held = self._books.client(account).positions.get(contract.code)
        net = held.long - held.short if held else 0
        # Clients lean toward closing what they hold, so that positions stay bounded.
        buy = random.random() < 0.5 - 0.3 * net / (abs(net) + 4 * self._setup.largest_order)
        largest = min(self._setup.largest_order, contract.product.largest_order)
        quantity = 1 + random.randrange(largest)
        order = Working(account, contract.code, buy, quantity, price if action == "LO" else None)
        self._orders.place(order, action)
