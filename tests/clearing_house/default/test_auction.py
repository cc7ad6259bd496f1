"""An auction of a defaulter's book. Money is in millions: a point is 0.1 for each contract."""

import json
from collections import Counter
from random import Random

import pytest

import vnclear
from failing_member import MON, THU, TUE, WED, M, draws, event, net_position, price
from support import codes, play
from vnclear_services.clearing_house.close_out.bids import Bid, cross, sell

NEAR, OWN, CLIENT, OTHER = "VN30F2403", "001P000001", "001C000001", "001C000002"
AUCTION = event(f"{TUE} 10:00", "auction", member='"001"', closes='"11:00"')


def bid(member, points, quantity, at=f"{TUE} 10:30", defaulter="001", contract=NEAR):
    terms = {"contract": contract, "price": points, "quantity": quantity}
    return event(at, "bid", member=f'"{member}"', defaulter=f'"{defaulter}"', **terms)


def text(*events, own=100, clients=(0, 0), rules="", margins=(9000, 9000), more=("", ""), **keys):
    """001 has 800 of margin and a contribution of 200. The price moves 100 points against it.

    002, 003 and 004 contribute 200, 600 and 200. 004 holds the other side.
    """
    held, end = own + sum(clients), keys.pop("end", WED)
    head = f"""
        name: auction
        start: {MON}
        end: {end}
        rulebook: {keys.pop("rulebook", 2022)}
        rules: {{minimum_fund_direct: 0, {rules}}}
        prices: {{{NEAR}: 1000}}
        members:
          - {{id: "001", clearing_fund: {200 * M}, accounts: [
              {{id: {OWN}, margin: {800 * M}, positions: {{{NEAR}: {own}}}}},
              {{id: {CLIENT}, margin: {2000 * M}, positions: {{{NEAR}: {clients[0]}}}}},
              {{id: {OTHER}, margin: {2000 * M}, positions: {{{NEAR}: {clients[1]}}}}}]}}
          - {{id: "002", cash: {9000 * M}, clearing_fund: {200 * M}, {more[0]}
              accounts: [{{id: 002P000001, margin: {margins[0] * M}}}]}}
          - {{id: "003", cash: {9000 * M}, clearing_fund: {600 * M}, {more[1]}
              accounts: [{{id: 003P000001, margin: {margins[1] * M}}}]}}
          - {{id: "004", cash: {9000 * M}, clearing_fund: {200 * M}, accounts: [
              {{id: 004P000001, margin: {9000 * M}, positions: {{{NEAR}: {-held}}}}}]}}
        events:
    """
    settled = 900 if held > 0 else 1100
    return head, price(MON, settled) + price(TUE, settled) + "".join(events)


def market(*events, **keys):
    return play(*text(*events, **keys))


def closed(run):
    rows = run.table("close_outs")
    return [(r["account"], r["taker"][:3], r["quantity"], r["price"], r["method"]) for r in rows]


def outcomes(run):
    results = run.table("documents", type="auction_result")
    return {row["receiver"][3:6]: json.loads(row["text"])["outcome"] for row in results}


def others(run, day=WED):
    return {payer: amount for layer, payer, amount in draws(run, day) if layer == "other_funds"}


@pytest.mark.parametrize("rulebook", [2022, 2025])
def test_the_best_bids_win_at_their_own_prices_and_the_silent_member_pays_first(rulebook):
    bids = bid("003", 870, 60), bid("002", 880, 60)
    run = market(AUCTION, *bids, rules="juniorise: true", rulebook=rulebook)
    assert closed(run) == [
        (OWN, "002", 60, "880.00", "auction"),
        (OWN, "003", 40, "870.00", "auction"),
    ]
    # 20 x 60 + 30 x 40 points. 004 gives its 200, and the winners share the rest 200:600.
    assert others(run) == {"004": 200, "002": 10, "003": 30}
    assert outcomes(run) == {"002": "won", "003": "won", "004": "no_bid"}


def test_without_juniorising_the_cost_is_shared_pro_rata():
    run = market(AUCTION, bid("003", 870, 60), bid("002", 880, 60))
    assert others(run) == {"002": 48, "003": 144, "004": 48}


def test_one_that_won_nothing_pays_after_the_silent_and_before_the_winner():
    run = market(AUCTION, bid("003", 870, 100), bid("002", 860, 100), rules="juniorise: true")
    assert others(run) == {"004": 200, "002": 100}


def test_the_lowest_price_wins_a_short_book():
    run = market(AUCTION, bid("002", 1130, 100), bid("003", 1110, 70), own=-100)
    assert closed(run) == [
        (OWN, "003", 70, "1110.00", "auction"),
        (OWN, "002", 30, "1130.00", "auction"),
    ]
    assert net_position(run, TUE, "003P000001") == -70


def test_equal_bids_share_by_largest_remainder():
    # 100 x 50/130 is 38.46, and 100 x 80/130 is 61.54.
    run = market(AUCTION, bid("002", 880, 50), bid("003", 880, 80))
    assert [(taker, quantity) for _, taker, quantity, *_ in closed(run)] == [
        ("002", 38),
        ("003", 62),
    ]


def test_named_accounts_cross_and_then_share_each_fill_and_others_are_left():
    named = event(f"{TUE} 08:00", "fail_to_pay", member='"001"', clients=f"[{CLIENT}, {OTHER}]")
    run = market(named, AUCTION, bid("002", 880, 120), clients=(50, -30))
    assert closed(run) == [
        (CLIENT, "001", 10, "900.00", "cross"),
        (OTHER, "001", 10, "900.00", "cross"),
        (OWN, "001", 20, "900.00", "cross"),
        (OTHER, "001", 20, "900.00", "cross"),
        (CLIENT, "002", 40, "880.00", "auction"),
        (OWN, "002", 80, "880.00", "auction"),
    ]
    profits = {row["account"]: row["pnl"] / M for row in run.table("accounts", date=TUE)}
    assert (profits[OWN], profits[CLIENT], profits[OTHER]) == (-160, -80, 0)
    run = market(AUCTION, bid("002", 880, 120), clients=(50, -30))
    assert closed(run) == [(OWN, "002", 100, "880.00", "auction")]


def test_what_is_unsold_goes_to_the_substitute_at_the_close():
    auction = event(f"{TUE} 10:00", "auction", member='"001"', closes="11:00", substitute='"003"')
    run = market(auction, bid("002", 880, 60))
    assert closed(run)[1:] == [(OWN, "003", 40, "900.00", "take_over")]
    assert {row["cause"] for row in run.table("close_outs")} == {"auction"}


def test_what_is_unsold_stays_ordered_until_some_member_can_take_it():
    auction = event(f"{TUE} 10:00", "auction", member='"001"', closes="11:00", substitute='"003"')
    assert closed(market(auction, margins=(9000, 0))) == [(OWN, "002", 100, "900.00", "take_over")]
    # 004 may not act, and 002 has no margin until the afternoon.
    failed = event(f"{MON} 10:00", "declare_failure", member='"004"')
    deposit = event(f"{TUE} 13:00", "deposit", account="002P000001", amount=2000 * M)
    run = market(failed, auction, deposit, margins=(0, 0))
    assert (codes(run), closed(run)) == (
        ["NO_SUBSTITUTE"],
        [(OWN, "002", 100, "900.00", "take_over")],
    )


def test_a_bid_must_be_margined_with_the_others():
    # A contract needs 15.3 at 900, so 1,000 margins 65.
    run = market(AUCTION, bid("002", 890, 60), bid("002", 880, 6), margins=(1000, 9000))
    assert codes(run) == ["INSUFFICIENT_MARGIN"]
    assert closed(run)[0] == (OWN, "002", 60, "890.00", "auction")


def test_a_bid_whose_margin_has_gone_by_the_close_is_void():
    drained = event(f"{TUE} 10:40", "withdraw", account="002P000001", amount=8500 * M)
    run = market(AUCTION, bid("002", 890, 100), bid("003", 880, 100), drained)
    assert closed(run) == [(OWN, "003", 100, "880.00", "auction")]
    assert (codes(run), outcomes(run)["002"]) == (["INSUFFICIENT_MARGIN"], "no_bid")


@pytest.mark.parametrize(("own", "first", "second"), [(100, 882, 855), (-100, 1122, 1155)])
def test_a_member_with_a_discount_bids_for_all_that_it_can_margin(own, first, second):
    discounts = "auction_discount: 2%,", "auction_discount: 5%,"
    run = market(AUCTION, own=own, more=discounts, margins=(1000, 9000))
    # 1,000 over 17% of 90, or of 110.
    most = 65 if own > 0 else 53
    assert closed(run) == [
        (OWN, "002", most, f"{first}.00", "auction"),
        (OWN, "003", 100 - most, f"{second}.00", "auction"),
    ]


@pytest.mark.parametrize(
    ("events", "code"),
    [
        ([bid("002", 880, 1)], "NO_AUCTION"),
        ([AUCTION, bid("002", 880, 1, at=f"{TUE} 11:00:01")], "NO_AUCTION"),
        ([AUCTION, bid("002", 880, 1, contract="VN30F2404")], "NO_AUCTION"),
        ([AUCTION, bid("002", 880, 1, defaulter="003")], "NO_AUCTION"),
        ([AUCTION, bid("002", 999_999_999, 1)], "WRONG_PRICE"),
        ([event(f"{TUE} 10:00", "close_out", account=OWN, price=999_999_999)], "WRONG_PRICE"),
        ([AUCTION, AUCTION], "NO_EFFECT"),
        ([AUCTION.replace("10:00", "09:00")], "MEMBER_NOT_RESTRICTED"),
        ([AUCTION.replace("11:00", "09:59")], "OUTSIDE_HOURS"),
        ([AUCTION.replace("11:00", "16:51")], "OUTSIDE_HOURS"),
        ([AUCTION, bid("002", 880, 100), AUCTION.replace(TUE, WED)], "INSUFFICIENT_POSITION"),
    ],
)
def test_what_can_have_no_effect_is_refused(events, code):
    assert codes(market(*events)) == [code]


def test_a_bid_at_the_close_is_in_time_and_one_held_up_is_not():
    away = event(f"{TUE} 10:10", "go_offline", party='"003"', duration="1h")
    run = market(AUCTION, away, bid("003", 890, 100), bid("002", 880, 100, at=f"{TUE} 11:00"))
    assert closed(run) == [(OWN, "002", 100, "880.00", "auction")]


def test_an_auction_is_called_off_if_the_default_ends():
    cash = event(f"{TUE} 10:10", "add_cash", member='"001"', amount=200 * M)
    repay = event(f"{TUE} 10:40", "repay", member='"001"', amount=200 * M)
    run = market(AUCTION, bid("002", 880, 100), cash, repay, end=TUE)
    assert (closed(run), set(outcomes(run).values())) == ([], {"called_off"})


def test_a_later_default_forgets_the_ranks():
    cash = event(f"{WED} 11:00", "add_cash", member='"001"', amount=1000 * M)
    repay = event(f"{WED} 11:10", "repay", member='"001"', amount=1000 * M)
    # The client, which is long 10, then loses 300: more than 001's own contribution.
    fails = price(WED, 600), event(f"{THU} 08:00", "fail_to_pay", member='"001"')
    sold = AUCTION, bid("002", 880, 100)
    run = market(*sold, cash, repay, *fails, clients=(10, 0), rules="juniorise: true", end=THU)
    assert (others(run).keys(), others(run, THU).keys()) == ({"003", "004"}, {"002", "003", "004"})


@pytest.mark.parametrize(("rulebook", "time"), [(2022, "16:50:00"), (2025, "16:30:00")])
def test_a_client_that_has_not_moved_by_the_deadline_is_closed_out(rulebook, time):
    opened = event(f"{TUE} 10:00", "open_account", account="002C000001")
    moves = event(f"{WED} 14:00", "move_client", account=CLIENT, to="002C000001")
    keys = {"clients": (5, -5), "rules": "porting_days: 1", "rulebook": rulebook}
    run = market(opened, moves, **keys)
    (row,) = run.table("close_outs")
    assert (row["time"], row["account"], row["quantity"]) == (f"{WED} {time}", OTHER, 5)
    assert (row["side"], row["cause"]) == ("short", "porting_deadline")
    assert f'"porting_deadline":"{WED}"' in run.table("documents", type="default_notice")[0]["text"]
    moved = [(r["margin"], r["long"], r["price"]) for r in run.table("moves", account=CLIENT)]
    assert moved == [(2000 * M, None, None), (None, 5, "900.00")]


def test_settings_that_no_auction_uses_are_warned_of():
    run = market(rules="juniorise: true", more=("auction_discount: 1%,", ""))
    assert sum("without an `auction`" in row["text"] for row in run.table("notes")) == 2


def test_a_defaulter_cannot_bid_for_itself():
    with pytest.raises(vnclear.InputError, match="member: cannot bid for its own book"):
        play(*text(bid("001", 880, 1)))


@pytest.mark.parametrize("seed", range(5))
def test_every_contract_is_crossed_sold_or_left_and_no_better_bid_goes_short(seed):
    random = Random(seed)
    for _ in range(200):
        held = {f"A{n}": random.choice([-1, 1]) * random.randint(1, 50) for n in range(4)}
        net = sum(held.values())
        bids = [
            Bid(
                f"B{random.randrange(3)}",
                NEAR,
                net > 0,
                random.randint(1, 60),
                random.randint(1, 3),
            )
            for _ in range(random.randrange(5))
        ]
        crossed, left = cross(held, 1)
        sold = sell(left, bids)
        gone, won, asked = Counter(), Counter(), Counter()
        for each in crossed:
            gone.update({each.account: each.quantity, each.taker: each.quantity})
            assert held[each.account] > 0 > held[each.taker]
        assert all(abs(held[name]) == gone[name] + left.get(name, 0) for name in held)
        assert sum(left.values()) == abs(net)
        for each in sold:
            gone[each.account] += each.quantity
            won[each.taker, each.price] += each.quantity
        for each in bids:
            asked[each.account, each.price] += each.quantity
        assert all(gone[name] <= abs(held[name]) for name in held) and won <= asked
        assert won.total() == min(abs(net), asked.total())
        sign = 1 if net > 0 else -1
        assert all(sign * short <= sign * paid for _, short in asked - won for _, paid in won)
