from hypothesis import given
from hypothesis import strategies as st

from vnclear_services.clearing_house.default.waterfall import Offer, Pot, waterfall
from vnclear_services.market.layers import LAYERS, Layer, Owner

money = st.integers(0, 10**11)
MEMBERS = [f"00{n}" for n in range(5)]
WITHDRAWING = "004"


def pots(member, layer):
    if layer.owner is Owner.DEFAULTERS_MARGIN:
        return [Pot("margin", f"{member} {layer}")]
    if layer is Layer.OWN_FUND:
        return [Pot("fund", member)]
    if layer is Layer.OTHER_FUNDS:
        return [Pot("fund", other) for other in MEMBERS if other not in (member, WITHDRAWING)]
    return [Pot(layer, None)]


@given(
    st.lists(st.integers(1, 10**12), min_size=1, max_size=3),
    st.permutations(LAYERS[:-1]),
    st.data(),
)
def test_the_waterfall_meets_each_shortfall_in_order_and_creates_nothing(amounts, order, data):
    shortfalls = dict(zip(MEMBERS, amounts, strict=False))
    offers = {
        (member, layer): Offer(pots(member, layer), layer is Layer.OTHER_FUNDS)
        for member in shortfalls
        for layer in order
    }
    every = dict.fromkeys(pot for offer in offers.values() for pot in offer.pots)
    left = {pot: data.draw(money) for pot in every}
    order = [*order, Layer.UNCOVERED]
    draws = waterfall(shortfalls, order, offers, left)
    for draw in (draw for draw in draws if draw.layer is not Layer.UNCOVERED):
        (pot,) = (p for p in offers[draw.defaulter, draw.layer].pots if p.payer == draw.payer)
        left[pot] -= draw.amount
    assert min(left.values()) >= 0
    for member, shortfall in shortfalls.items():
        own = [draw for draw in draws if draw.defaulter == member]
        assert sum(draw.amount for draw in own) == shortfall
        used_up = order[: max(order.index(draw.layer) for draw in own)]
        assert all(left[pot] == 0 for layer in used_up for pot in offers[member, layer].pots)
