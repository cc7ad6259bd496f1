"""Seeded order flow: a living market without scripted trades."""

from contextlib import suppress
from dataclasses import dataclass
from datetime import date
from math import exp, log, sqrt
from random import Random

from vnclear_services.institution.clock import Clock
from vnclear_services.market.contracts import Contract
from vnclear_services.market.money import hundredths
from vnclear_services.market.parties import member_of
from vnclear_services.market.products import product_of
from vnclear_services.market.reasons import Refusal
from vnclear_services.market.reference import Market
from vnclear_services.market.sessions import Session, session
from vnclear_services.market.setup import MemberSetup
from vnclear_services.member.core.marks import Marks
from vnclear_services.member.core.member_books import MemberBooks
from vnclear_services.member.trading.orders import OrderEntry, Working

# Of each 100 actions in continuous trading. Auctions get LO and, one time in ten, ATO or ATC.
_ACTIONS = {"LO": 76, "MAK": 6, "MTL": 4, "MOK": 2, "cancel": 7, "amend": 5}
_SPREAD_IN_TICKS = 3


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
        self._accounts = [
            account for account in setup.among if member_of(account) == self._member.id
        ]
        self._before = sum(member_of(account) < self._member.id for account in setup.among)
        hours = self._market.timetable
        every = range(hours.opening_auction, hours.market_closes + 1, setup.every)
        trading = [time for time in every if session(hours, time, False) is not Session.CLOSED]
        self.times = {time: place for place, time in enumerate(trading)} if self._accounts else {}
        self._path: tuple[date, list[float]] = (date.min, [])

    def _contract(self) -> Contract | None:
        market, today = self._market, self._clock.today
        if self._setup.contract:
            return market.listing.listed(today).get(self._setup.contract)
        return next(iter(market.listing.months(market.products[self._setup.product], today)), None)

    def _fair_prices(self, reference: int) -> list[float]:
        """Returns the day's path, the same for every member: a Brownian bridge to its close."""
        market, today = self._market, self._clock.today
        if self._path[0] != today:
            random, deviation = (
                market.random("path", self._number, today),
                float(self._setup.volatility),
            )
            move = random.gauss(0, deviation)
            if target := min((day for day in self._setup.path if day >= today), default=None):
                days = max(1, len(list(market.calendar.days(today, target))))
                move = log(hundredths(self._setup.path[target]) / reference) / days
            walk = [0.0]
            for _ in self.times:
                walk.append(walk[-1] + random.gauss(0, deviation / sqrt(len(self.times))))
            steps = len(self.times)
            bridge = (walk[n] + (move - walk[-1]) * n / steps for n in range(1, steps + 1))
            self._path = today, [reference * exp(point) for point in bridge]
        return self._path[1]

    def _count(self, place: int) -> int:
        """Shares out the day's orders so that members and bursts sum to the total exactly."""
        setup, steps = self._setup, len(self.times)
        first, last = self._before, self._before + len(self._accounts)
        ours = sum(
            sign * (setup.orders_per_day * n // len(setup.among))
            for sign, n in ((1, last), (-1, first))
        )
        return ours * (place + 1) // steps - ours * place // steps

    def burst(self) -> None:
        contract = self._contract()
        place = self.times.get(self._clock.time_of_day)
        if place is None or not contract:
            return
        # A month that has no price yet starts from that of another month of its product.
        references = self._books.references
        others = (
            price for code, price in references.items() if product_of(code) == contract.product.code
        )
        if not (reference := references.get(contract.code) or next(others, 0)):
            return
        random = self._market.random("flow", self._number, self._member.id, self._clock.now)
        for _ in range(self._count(place)):
            fair = self._fair_prices(reference)[place]
            self._marks.mark(contract.code, reference).price = round(fair)
            # A client whose order is held back for lack of margin simply does not trade.
            with suppress(Refusal):
                self._act(random, contract, fair, contract.product.band(reference))

    def _act(self, random: Random, contract: Contract, fair: float, band: tuple[int, int]) -> None:
        tick = contract.product.tick
        phase = session(self._market.timetable, self._clock.time_of_day, contract.product.is_bond)
        if phase is Session.CONTINUOUS:
            action = random.choices(list(_ACTIONS), list(_ACTIONS.values()))[0]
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
        quantity = random.randint(1, min(self._setup.largest_order, contract.product.largest_order))
        order = Working(account, contract.code, buy, quantity, price if action == "LO" else None)
        self._orders.place(order, action)
