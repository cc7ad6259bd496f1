"""What one run of the engine says about its defaults."""

from collections import Counter, defaultdict
from collections.abc import Collection, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Self

from vnclear.studies.stress.answers.results import FUND_LAYERS, Liquidity, is_margin
from vnclear.studies.stress.shocks import Event
from vnclear_services.market.layers import LAYER_NAMED, Layer, Owner
from vnclear_services.market.money import add
from vnclear_services.market.reference import Market
from vnclear_services.market.tables import DefaultRow, LossRow

_PAID_IN = {*FUND_LAYERS, *(layer for layer in Layer if layer.owner is Owner.CLEARING_HOUSE)}


@dataclass(frozen=True)
class Resources:
    """What stands ready at the opening for anybody's default."""

    # The members whose contributions serve only their own defaults, and so are not in `cash`.
    withdrawing: frozenset[str]
    # The fund, and the clearing house's own money.
    cash: int
    credit: int

    @classmethod
    def of(cls, market: Market) -> Self:
        house, members = market.setup.clearing_house, market.members.values()
        leaving = frozenset(each.id for each in members if each.withdrawing)
        fund = sum(each.clearing_fund for each in members if not each.withdrawing)
        return cls(leaving, fund + house.risk_fund + house.capital, house.credit_lines)


@dataclass(frozen=True)
class Outcome:
    waterfall: Sequence[str]
    draws: list[DefaultRow]
    # The `losses` table at the end, for the layers of the waterfall.
    claims: list[LossRow]
    # By member: what it could not pay to refill the fund, even from its margin.
    unpaid_calls: dict[str, int]
    # The members that had a loss to pay on any morning.
    owing: frozenset[str]
    # The defaulters' accounts that were to be closed out, and that nobody could take over.
    left_open: list[str]
    # All that the run added to the scenario.
    events: list[Event]

    @cached_property
    def layers(self) -> dict[str, int]:
        layers = dict.fromkeys(self.waterfall, 0)
        for draw in self.draws:
            layers[draw.layer] += draw.amount
        return layers

    @cached_property
    def shortfalls(self) -> dict[str, int]:
        """By defaulter: all that it failed to pay."""
        shortfalls = Counter(self.unpaid_calls)
        for draw in self.draws:
            shortfalls[draw.defaulter] += draw.amount
        return dict(sorted(shortfalls.items()))

    @cached_property
    def losses(self) -> dict[str, int]:
        """By member: what it has lost through others' defaults."""
        losses = Counter[str]()
        for claim in self.claims:
            if claim.party and LAYER_NAMED[claim.layer].owner is Owner.OTHER_MEMBERS:
                losses[claim.party] += claim.lost
        return dict(sorted((+losses).items()))

    @cached_property
    def lost(self) -> dict[str, int]:
        """By layer: what stays lost."""
        lost: dict[str, int] = {}
        for claim in self.claims:
            add(lost, claim.layer, claim.lost)
        return {layer: lost[layer] for layer in self.waterfall if layer in lost}

    def liquidity(self, resources: Resources) -> Liquidity:
        """Returns the tightest morning.

        The waterfall's cash is what it drew that morning, and what was then left of the fund and
        of the clearing house's own money. Assumed: nothing spent or borrowed on an earlier morning
        has come back.
        """
        missed, uncovered, spent = (defaultdict[str, int](int) for _ in range(3))
        for day, _, layer, payer, amount in self.draws:
            missed[day] += amount
            if layer == Layer.UNCOVERED:
                uncovered[day] += amount
            elif layer in _PAID_IN and payer not in resources.withdrawing:
                spent[day] += amount
        left, credit, mornings = resources.cash, resources.credit, []
        for day, amount in sorted(missed.items()):
            left = 0 if uncovered[day] else max(0, left - spent[day])
            mornings.append(Liquidity(amount, amount - uncovered[day] + left, credit))
            credit = max(0, credit - uncovered[day])
        return max(mornings, key=lambda each: each.tightness, default=Liquidity(0, left, credit))

    @cached_property
    def cash_needed(self) -> int:
        mornings = Counter[str]()
        for draw in self.draws:
            mornings[draw.date] += draw.amount
        return max(mornings.values(), default=0)

    @cached_property
    def recovered(self) -> int:
        return sum(claim.recovered for claim in self.claims)

    @cached_property
    def final_loss(self) -> int:
        return sum(claim.lost for claim in self.claims if not is_margin(claim.layer))

    @cached_property
    def reaches_others(self) -> bool:
        """Tells whether anybody but the defaulters had to pay."""
        return any(LAYER_NAMED[draw.layer].is_shared for draw in self.draws)

    def contagion(self, chosen: Collection[str]) -> tuple[str, ...]:
        return tuple(member for member in self.shortfalls if member not in chosen)
