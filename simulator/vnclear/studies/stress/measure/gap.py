"""Works out the morning after a gap: the opening book at a shock's prices, with no trade between.

For each client, by the formulas of `broker_terms`, and with a gain adding nothing to its assets:

    call    = need / safe - assets, rounded up, if use is at `call` or above
    close   = the fewest contracts that bring use to `safe`, if use is at `close` or above
    debt    = max(0, loss - assets)
    advance = max(0, loss - free cash - spare margin)
"""

from collections.abc import Mapping, Sequence
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from vnclear.scenario.plan import Plan
from vnclear.studies.stress.answers.morning import ClientCall, Morning
from vnclear.studies.stress.measure.gap_scope import MOST_SAMPLED, brokers
from vnclear.studies.stress.measure.opening import Opening, opening_indices
from vnclear.studies.stress.measure.pledges import unit_values
from vnclear.studies.stress.measure.shocked_market import Positions, ShockedMarket
from vnclear.studies.stress.shocks import Shock, last_prices, security_prices
from vnclear_services.market.margin.broker_terms import Levels, need_of
from vnclear_services.market.margin.positions import (
    eligible_collateral,
    held_for_limit,
    opening_positions,
    value_positions,
    warning_level,
)
from vnclear_services.market.money import hundredths
from vnclear_services.market.parties import is_own
from vnclear_services.market.products import product_of
from vnclear_services.market.reference import Market
from vnclear_services.market.settings.setup import MemberSetup
from vnclear_services.market.settings.terms import Terms


class _Client(NamedTuple):
    account: str
    assets: int
    # What is left once it has paid what it already owes.
    free_cash: int
    margin: int
    # After haircuts.
    securities: int


class _Portfolio(NamedTuple):
    """What many clients hold alike, and so is valued once for all of them."""

    quantities: tuple[tuple[str, int], ...]
    offsetting: tuple[tuple[str, int], ...]
    omnibus: bool
    # The type of investor, which has its own position limits.
    kind: str


class _Broker:
    """One member's opening book."""

    def __init__(self, member: MemberSetup, market: Market, values: Mapping[str, Fraction]) -> None:
        """`values` has what a unit of each security counts for."""
        self._member, self._market = member, market
        self._levels = Levels(member.terms or Terms())
        self._prices = {code: hundredths(price) for code, price in market.setup.prices.items()}
        self._clients: dict[_Portfolio, list[_Client]] = {}
        # By contract: the net position of all its accounts.
        self._net = dict.fromkeys(self._prices, 0)
        cash_share = market.rules.minimum_cash_share
        for account in member.accounts:
            held = tuple(sorted(each for each in account.positions.items() if each[1]))
            for code, quantity in held:
                self._net[code] += quantity
            if (account.has_positions or account.owes) and not is_own(account.id):
                margin, cash = account.margin, (account.cash or 0) - (account.owes or 0)
                pledged = int(sum(n * values[code] for code, n in account.collateral.items()))
                eligible = eligible_collateral(margin, pledged, cash_share) if pledged else margin
                client = _Client(account.id, eligible + cash, max(0, cash), margin, pledged)
                both = tuple(sorted(account.offsetting.items()))
                portfolio = _Portfolio(held, both, account.omnibus, account.kind)
                self._clients.setdefault(portfolio, []).append(client)

    def _losses_by_contract(self, prices: Mapping[str, int]) -> list[int]:
        """Returns what one long contract of each kind loses."""
        contract = self._market.listing.contract
        return [
            (opening - prices[code]) * contract(code).product.multiplier // 100
            for code, opening in self._prices.items()
        ]

    def worst(self, prices: Mapping[int, Mapping[str, int]]) -> list[int]:
        """Returns the keys of the prices that leave the most debt, or else the largest losses."""
        held = [dict(portfolio.quantities) for portfolio in self._clients]
        rows = [[each.get(code, 0) for code in self._prices] for each in held]
        quantities = np.array(rows, np.int64).reshape(len(rows), len(self._prices))
        counts = np.array([len(alike) for alike in self._clients.values()], np.int64)
        assets = np.array([c.assets for alike in self._clients.values() for c in alike], np.int64)

        def harm(key: int) -> tuple[int, int, int]:
            each = self._losses_by_contract(prices[key])
            losses = np.maximum(quantities @ each, 0).repeat(counts)
            debt = np.maximum(losses - assets, 0).sum()
            return int(debt), int(losses.sum()), self._net_loss(each)

        return sorted(prices, key=harm, reverse=True)[:MOST_SAMPLED]

    def _net_loss(self, losses: Sequence[int]) -> int:
        return sum(n * loss for n, loss in zip(self._net.values(), losses, strict=True))

    def _is_over_limit(self, positions: Positions, kind: str) -> bool:
        """Tells whether an account is suspended for its positions, and so can withdraw nothing."""
        products, levels = self._market.products, self._market.warning_thresholds
        return any(
            warning_level(
                held_for_limit(positions, code), products[code].position_limits[kind], levels
            )
            == len(levels)
            for code in map(product_of, positions)
        )

    def morning(self, shocked: ShockedMarket) -> Morning:
        levels, marks = self._levels, shocked.marks(self._member.margin_rate)
        advance, found = 0, []
        for portfolio, clients in self._clients.items():
            net, offsetting = dict(portfolio.quantities), dict(portfolio.offsetting)
            positions = opening_positions(net, offsetting, self._prices)
            need, loss = (
                need_of(positions, marks),
                max(0, -value_positions(positions, marks).profit),
            )
            least_cash = shocked.least_cash(positions, portfolio.omnibus)
            is_held = self._is_over_limit(positions, portfolio.kind)
            for account, assets, free_cash, margin, securities in clients:
                if loss > free_cash:
                    spare = 0 if is_held else max(0, margin - least_cash(securities))
                    advance += max(0, loss - free_cash - spare)
                call = levels.call_amount(need, assets) if levels.is_at_call(need, assets) else 0
                is_at_close, close = levels.is_at_close(need, assets), 0
                if is_at_close:
                    trades = levels.contracts_to_close(positions, marks, need, assets)
                    close = sum(abs(quantity) for _, quantity in trades)
                if is_at_close or levels.is_at_call(need, assets) or loss > assets:
                    found.append(ClientCall(account, call, close, max(0, loss - assets)))
        payment = max(0, self._net_loss(self._losses_by_contract(shocked.prices)))
        return Morning.of(shocked.name, self._member.id, payment, advance, found)


def mornings(plan: Plan, opening: Opening, shocks: Sequence[Shock]) -> list[Morning]:
    """Returns each broker's, for every given shock and for its worst of the others."""
    market = Market(plan.setup)
    if not (members := brokers(market)):
        return []
    values = unit_values(opening, {})
    books = [_Broker(member, market, values) for member in members]
    sampled = {n: last_prices(s, market) for n, s in enumerate(shocks) if s.kind != "given"}
    chosen, indices = [book.worst(sampled) for book in books], opening_indices(market, plan.script)

    def morning(member: MemberSetup, book: _Broker, shock: Shock) -> Morning:
        if prices := security_prices(shock, market):
            book = _Broker(member, market, unit_values(opening, prices))
        return book.morning(ShockedMarket(market, shock, indices))

    return [
        morning(member, book, shock)
        for place, shock in enumerate(shocks)
        for member, book, worst in zip(members, books, chosen, strict=True)
        if place in worst or place not in sampled
    ]
