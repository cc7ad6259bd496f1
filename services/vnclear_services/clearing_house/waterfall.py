"""The order in which a shortfall is met (Art. 25.2), as a pure function. Only cash is used."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from vnclear_services.market.money import pro_rata

LAYERS = (
    "house_margin",
    "client_margin",
    "own_fund",
    "other_funds",
    "risk_fund",
    "capital",
    "uncovered",
)


@dataclass(frozen=True)
class Defaulter:
    member: str
    shortfall: int
    # Cash by own account.
    house_margin: Mapping[str, int]
    # By named client: the lesser of its cash and its own amount payable.
    client_margin: Mapping[str, int]


class Draw(NamedTuple):
    defaulter: str
    layer: str
    # An account for the margin layers, a member for the fund layers.
    payer: str | None
    amount: int


def waterfall(
    defaulters: Sequence[Defaulter],
    funds: Mapping[str, int],
    withdrawing: Collection[str],
    risk_fund: int,
    capital: int,
) -> list[Draw]:
    """Returns the non-zero draws, which sum to each defaulter's shortfall.

    Assumed: all defaulters use their own three layers before any uses a shared one, in id order;
    and the denominator of the pro rata is the sum of the contributions that share in it.
    """
    funds, house = dict(funds), {"risk_fund": risk_fund, "capital": capital}
    left = {defaulter.member: defaulter.shortfall for defaulter in defaulters}
    draws = []

    def draw(member: str, layer: str, payer: str | None, available: int) -> int:
        amount = max(0, min(left[member], available))
        if amount:
            left[member] -= amount
            draws.append(Draw(member, layer, payer, amount))
        return amount

    for defaulter in sorted(defaulters, key=lambda defaulter: defaulter.member):
        member = defaulter.member
        for account, cash in sorted(defaulter.house_margin.items()):
            draw(member, "house_margin", account, cash)
        for account, cash in sorted(defaulter.client_margin.items()):
            draw(member, "client_margin", account, cash)
        funds[member] -= draw(member, "own_fund", member, funds[member])
    for member in sorted(left):
        sharing = {m: fund for m, fund in funds.items() if m != member and m not in withdrawing}
        for payer, share in pro_rata(min(left[member], sum(sharing.values())), sharing).items():
            funds[payer] -= draw(member, "other_funds", payer, share)
        for layer in house:
            house[layer] -= draw(member, layer, None, house[layer])
        draw(member, "uncovered", None, left[member])
    return draws
