"""The order in which shortfalls are met (Art. 25.2), as a pure function. Only cash is used."""

from collections.abc import Mapping, Sequence
from itertools import groupby, product
from typing import NamedTuple

from vnclear_services.market.layers import Layer
from vnclear_services.market.money import pro_rata


class Pot(NamedTuple):
    """Cash that a layer can draw on. Two layers may share one, as with a fund contribution."""

    # Such as "margin" or "fund".
    kind: str
    # An account or a member; None for the clearing house.
    payer: str | None


class Offer(NamedTuple):
    """What one layer holds for one defaulter."""

    pots: Sequence[Pot]
    # The pots share in proportion to their cash or, if given, to these weights by payer.
    # Otherwise each is emptied in turn.
    pro_rata: bool = False
    weights: Mapping[str, int] | None = None
    # By payer, if some pay before others: the lowest rank is emptied first.
    ranks: Mapping[str, int] | None = None


class Draw(NamedTuple):
    """Cash that one payer gives, in one layer, for one defaulter."""

    defaulter: str
    layer: Layer
    payer: str | None
    amount: int


def waterfall(
    shortfalls: Mapping[str, int],
    order: Sequence[Layer],
    offers: Mapping[tuple[str, Layer], Offer],
    cash: Mapping[Pot, int],
) -> list[Draw]:
    """Returns the non-zero draws, which sum to each shortfall. Offers are by defaulter and layer.

    Assumed: in each run of layers that are the defaulter's own, or that are shared, one defaulter
    after another draws, in id order. So all use their own money before any uses a shared layer.
    """
    left, cash, draws = dict(shortfalls), dict(cash), []
    for _, run in groupby(order, key=lambda layer: layer.is_shared):
        for member, layer in product(sorted(left), list(run)):
            if layer is Layer.UNCOVERED:
                draws.append(Draw(member, layer, None, left[member]))
                continue
            for offer in _rank_by_rank(offers[member, layer]):
                for pot, amount in _shares(left[member], offer, cash):
                    left[member] -= amount
                    cash[pot] -= amount
                    draws.append(Draw(member, layer, pot.payer, amount))
    return [draw for draw in draws if draw.amount > 0]


def _rank_by_rank(offer: Offer) -> list[Offer]:
    """Splits an offer into one for each rank of its payers, the lowest first."""
    if not (ranks := offer.ranks):
        return [offer]
    return [
        offer._replace(pots=[pot for pot in offer.pots if ranks[str(pot.payer)] == rank])
        for rank in sorted(set(ranks.values()))
    ]


def _shares(wanted: int, offer: Offer, cash: Mapping[Pot, int]) -> list[tuple[Pot, int]]:
    """Splits an amount among the pots of one layer.

    Assumed: a pro rata divides by the sum of those who share in it.
    """
    held = {pot: max(0, cash[pot]) for pot in offer.pots}
    wanted = max(0, min(wanted, sum(held.values())))
    if offer.pro_rata:
        caps = {str(pot.payer): amount for pot, amount in held.items()}
        split = _capped_pro_rata(wanted, offer.weights or caps, caps)
        return [(pot, split[str(pot.payer)]) for pot in held]
    shares = []
    for pot, amount in held.items():
        shares.append((pot, min(wanted, amount)))
        wanted -= min(wanted, amount)
    return shares


def _capped_pro_rata(
    amount: int, weights: Mapping[str, int], caps: Mapping[str, int]
) -> dict[str, int]:
    """Splits an amount by weight. What one payer cannot bear is shared among the others."""
    full = {payer: 0 for payer, cap in caps.items() if not cap}
    while True:
        rest = {payer: weights[payer] for payer in caps if payer not in full}
        shares = pro_rata(amount - sum(full.values()), rest)
        if not (over := {payer: caps[payer] for payer in shares if shares[payer] > caps[payer]}):
            return full | shares
        full |= over
