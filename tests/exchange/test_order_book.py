"""The order book, through members and FIX, against matchers written the slow and obvious way."""

from hypothesis import given, settings
from hypothesis import strategies as st

import vnclear
from support import codes, small_market, trade

FLOOR, CEILING, REFERENCE = 93, 107, 100
prices = st.integers(96, 104)
edges = st.sampled_from([FLOOR, CEILING])
sides, sizes = st.sampled_from(["buy", "sell"]), st.integers(1, 9)


def play(events, **rules):
    """Each order has its own account, named by its number. A tick is 1, around a price of 100."""
    accounts = [{"id": f"001C{n:06d}", "margin": 10**10} for n in range(len(events))]
    scenario = {
        "name": "book",
        "start": "2024-03-04",
        "end": "2024-03-04",
        "rules": {"tick": {"VN30F": 1}, **rules},
        "prices": {"VN30F2403": REFERENCE},
        "members": [{"id": "001", "accounts": accounts}],
        "events": events,
    }
    with vnclear.run(vnclear.Scenario.from_dict(scenario)) as run:
        return [
            (int(t["buyer"][4:]), int(t["seller"][4:]), t["quantity"], int(float(t["price"])))
            for t in run.table("trades")
        ]


def order(at, number, side, size, kind, price):
    terms = {"contract": "VN30F2403", "side": side, "quantity": size, "type": kind}
    limit = {"price": price} if kind == "LO" else {}
    return {
        "at": f"2024-03-04 {at}",
        "do": "order",
        "id": f"o{number}",
        "account": f"001C{number:06d}",
        **terms,
        **limit,
    }


class NaiveBook:
    def __init__(self):
        self.resting, self.trades = [], []

    def enter(self, new, kind):
        sign = 1 if new["side"] == "buy" else -1
        others = [o for o in self.resting if o["side"] != new["side"]]
        others = [o for o in others if kind != "LO" or sign * o["price"] <= sign * new["price"]]
        if kind == "MOK" and sum(o["open"] for o in others) < new["open"]:
            return
        last = None
        for other in sorted(others, key=lambda o: sign * o["price"]):
            if size := min(new["open"], other["open"]):
                new["open"] -= size
                other["open"] -= size
                last = other["price"]
                self.trades.append((*(new["number"], other["number"])[::sign], size, last))
        if kind == "MTL" and last:
            new["price"], kind = min(max(last + sign, FLOOR), CEILING), "LO"
        self.resting = [o for o in self.resting + [new] * (kind == "LO") if o["open"]]

    def change(self, number, size, price):
        for old in [o for o in self.resting if o["number"] == number]:
            filled = old["size"] - old["open"]
            if size is None:
                self.resting.remove(old)
            elif size > filled:
                keeps_place = price == old["price"] and size <= old["size"]
                old.update(size=size, open=size - filled, price=price)
                if not keeps_place:
                    self.resting.remove(old)
                    self.enter(old, "LO")


kinds = st.sampled_from(["LO"] * 6 + ["MTL", "MOK", "MAK", "amend", "amend", "cancel"])


@settings(max_examples=40)
@given(
    st.lists(st.tuples(kinds, sides, sizes, prices, st.integers(0, 40)), min_size=15, max_size=40)
)
def test_continuous_matching_equals_a_naive_matcher(steps):
    book, events = NaiveBook(), []
    for number, (kind, side, size, price, earlier) in enumerate(steps):
        target = earlier % (number + 1)
        change = {"at": "2024-03-04 10:00", "account": f"001C{target:06d}", "id": f"o{target}"}
        if kind == "cancel":
            events.append(change | {"do": "cancel_order"})
            book.change(target, None, None)
        elif kind == "amend":
            events.append(change | {"do": "amend_order", "price": price, "quantity": size})
            book.change(target, size, price)
        else:
            events.append(order("10:00", number, side, size, kind, price))
            book.enter(
                {"number": number, "side": side, "size": size, "open": size, "price": price}, kind
            )
    assert play(events) == book.trades


def naive_auction(orders, first):
    """Tries every price of the band, one contract at a time."""

    def queue(side, sign, price):
        units = [(n, p) for n, (s, size, p) in enumerate(orders) if s == side for _ in range(size)]
        at_any_price = sign * 1000 if first else CEILING if side == "buy" else FLOOR
        ranked = sorted(units, key=lambda unit: -sign * (unit[1] or at_any_price))
        return [(n, p) for n, p in ranked if p is None or sign * p >= sign * price]

    def result(price):
        buys, sells = queue("buy", 1, price), queue("sell", -1, price)
        volume = min(len(buys), len(sells))
        fair = all(p in (None, price) for _, p in buys[volume:] + sells[volume:])
        return (
            volume,
            fair,
            -abs(price - REFERENCE),
            price,
            [(b[0], s[0]) for b, s in zip(buys, sells, strict=False)],
        )

    if all(price is None for _, _, price in orders):
        excess = len(queue("buy", 1, 0)) - len(queue("sell", -1, 0))
        return result(REFERENCE + (excess > 0) - (excess < 0))[3:]
    return max(map(result, range(FLOOR, CEILING + 1)))[3:]


@settings(max_examples=40)
@given(
    st.lists(st.tuples(sides, sizes, st.none() | prices | edges), min_size=2, max_size=14),
    st.booleans(),
    st.booleans(),
)
def test_an_auction_equals_trying_every_price(orders, closing, first):
    at, at_any_price = ("14:35", "ATC") if closing else ("08:50", "ATO")
    events = [
        order(at, n, side, size, "LO" if p else at_any_price, p)
        for n, (side, size, p) in enumerate(orders)
    ]
    price, pairs = naive_auction(orders, first)
    trades = play(events, auction_orders_first=first)
    found = [(buyer, seller, at) for buyer, seller, size, at in trades for _ in range(size)]
    assert found == [(*pair, price) for pair in pairs]


def entered(at, account="003P000001", terms="side: buy, quantity: 1, price: 1250"):
    at = at if " " in at else f"2024-03-04 {at}"
    return f"- {{at: {at}, do: order, account: {account}, contract: VN30F2403, {terms}}}\n"


def test_orders_are_refused_out_of_phase_and_from_accounts_that_cannot_trade():
    run = small_market(
        entered("08:50", terms="side: buy, quantity: 1, type: MTL")
        + entered("10:00", terms="side: buy, quantity: 1, type: ATC")
        + entered("12:00")
        + entered("13:00", "003C000404")
        + "- {at: 2024-03-04 13:01, do: open_account, account: 003C000001}\n"
        + "- {at: 2024-03-04 13:01, do: deposit, account: 003C000001, amount: 99_000_000}\n"
        + entered("13:02", "003C000001")
    )
    assert codes(run) == [
        *["WRONG_ORDER_TYPE"] * 2,
        "MARKET_CLOSED",
        "UNKNOWN_ACCOUNT",
        "ACCOUNT_NOT_ACTIVE",
    ]
    assert sum("\x0139=8\x01" in m["text"] for m in run.table("messages", type="FIX-8")) == 5


def test_a_suspension_cancels_resting_orders_and_refuses_new_ones():
    closing = "side: sell, quantity: 1, price: 1260"
    run = small_market(
        entered("09:30", "001C000001", closing)
        + trade("10:00", 1250, 10, buyer="001C000001")
        + entered("10:01", "001C000001", closing)
        + entered("10:02", terms="side: buy, quantity: 1, price: 1260")
    )
    assert len(run.table("trades")) == 1
    assert codes(run) == ["ACCOUNT_SUSPENDED"]


def test_the_member_counts_resting_orders_against_margin_and_lets_closing_ones_through():
    # 300m covers 14 contracts at 21.25m, and the account holds 10.
    run = small_market(
        entered("10:00", "001C000001", "side: buy, quantity: 4, price: 1250")
        + entered("10:01", "001C000001", "side: buy, quantity: 1, price: 1250")
        + entered("10:02", "001C000001", "side: sell, quantity: 10, price: 1300")
    )
    assert [(row["time"][11:16], row["party"]) for row in run.table("rejections")] == [
        ("10:01", "VSD001XX")
    ]
    assert len(run.table("messages", type="FIX-D")) == 2


def test_orders_die_at_the_close():
    run = small_market(
        entered("14:00")
        + entered("2024-03-05 10:00", "002P000001", "side: sell, quantity: 1, price: 1250")
    )
    assert run.table("trades") == []


def test_seeded_flow_follows_its_path():
    run = vnclear.run(vnclear.load("living-market"))
    closes = [float(row["price"]) for row in run.table("prices")]
    assert abs(closes[0] - 1262) < 6 and abs(closes[2] - 1215) < 6
    assert sum(m["type"] in ("FIX-D", "FIX-F", "FIX-G") for m in run.table("messages")) == 3 * 600


def test_the_members_check_uses_the_markets_last_price():
    # At 1170 the account needs 278.9m of its 300m, so two more contracts do not fit.
    order = entered("10:01", "001C000001", "side: buy, quantity: 2, price: 1170")
    assert codes(small_market(order)) == []
    assert codes(small_market(trade("10:00", 1170) + order)) == ["INSUFFICIENT_MARGIN"]
