"""A member that quotes, and bursts of seeded orders."""

import pytest

from support import load, play, small_market
from vnclear import InputError


def flow(more):
    return f"order_flow: [{{among: [002P000001], largest_order: 5, {more}}}]"


def buy(at, quantity, price):
    terms = f"contract: VN30F2403, side: buy, quantity: {quantity}, price: {price}"
    return f"- {{at: 2024-03-04 {at}, do: order, account: 003P000001, {terms}}}\n"


def trades(run):
    return [(t["time"][11:16], t["quantity"], t["price"]) for t in run.table("trades")]


def test_quotes_stand_on_the_next_ticks_and_are_made_whole_at_each_burst():
    run = small_market(
        buy("10:01", 7, 1251) + buy("10:16", 6, 1250.1),
        extra=flow("quotes: 2, every: 30m, volatility: 0%"),
        end="2024-03-04",
    )
    assert trades(run) == [
        ("10:01", 5, "1250.10"),
        ("10:01", 2, "1250.20"),
        ("10:16", 5, "1250.10"),
        # The sixth contract rested until the next burst.
        ("10:45", 1, "1250.10"),
    ]
    assert run.table("rejections") == []


def test_quotes_follow_the_path_and_never_trade_with_each_other():
    run = small_market(
        buy("14:16", 1, 1300),
        extra=flow("quotes: 3, every: 30m, volatility: 0%, path: {2024-03-04: 1270}"),
        end="2024-03-04",
    )
    # Bursts are at 08:45 to 11:15 and 13:15 to 14:45, so 14:15 is the ninth of ten.
    # 1250 x (1270 / 1250) ^ 0.9 is 1267.99, and the best offer is a tick above 1268.0.
    assert trades(run) == [("14:16", 1, "1268.10")]
    assert run.table("rejections") == []


def test_a_flow_with_nothing_to_do_is_refused():
    with pytest.raises(InputError, match="needs `orders_per_day` or `quotes`"):
        load("name: idle\nstart: 2024-03-04\nend: 2024-03-04\nmembers: []\n" + flow("every: 5m"))


def test_a_few_orders_are_all_sent_and_spread_over_the_day_and_follow_the_seed():
    scenario = """
        name: quiet
        start: 2024-03-04
        end: 2024-03-04
        prices: {VN30F2403: 1250}
        members: []
        order_flow: [{members: 3, accounts: 7, orders_per_day: 11}]
    """
    run = play(scenario)
    assert play(scenario, seed=8).table("messages") != run.table("messages")
    sent = [m for m in run.table("messages") if m["type"] in ("FIX-D", "FIX-F", "FIX-G")]
    # Of seven accounts the members have 3, 2 and 2: 33 // 7 orders, 55 // 7 - 4, and the rest.
    senders = [m["sender"][3:6] for m in sent]
    assert [senders.count(member) for member in ("101", "102", "103")] == [4, 3, 4]
    assert len({m["time"] for m in sent}) == 6
