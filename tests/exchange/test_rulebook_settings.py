"""What the exchange does differently under the 2025 rulebook, setting by setting."""

import pytest

from fix_support import Engine, order
from sandbox_support import MARKET, sandbox_in
from support import codes, small_market


def event(at, do, terms):
    return f"- {{at: 2024-03-04 {at}, do: {do}, {terms}}}\n"


def entered(at, account, terms):
    return event(at, "order", f"account: {account}, contract: VN30F2403, {terms}")


def market(events, rules):
    return small_market(events, end="2024-03-04", rules=f"{{{rules}}}")


@pytest.mark.parametrize(
    ("both", "refused", "trade"),
    [("true", [], (4, "1249.00")), ("false", ["WRONG_TERMS"], (3, "1248.00"))],
)
def test_an_amendment_may_change_price_and_quantity_or_only_one(both, refused, trade):
    changes = "price: 1248", "quantity: 3", "price: 1249, quantity: 4"
    run = market(
        entered("10:00", "003P000001", "id: a, side: buy, quantity: 2, price: 1247")
        + "".join(
            event("10:01", "amend_order", f"account: 003P000001, id: a, {c}") for c in changes
        )
        + entered("10:02", "002P000001", "side: sell, quantity: 9, price: 1240"),
        f"amend_price_and_quantity: {both}",
    )
    assert codes(run) == refused
    assert [(row["quantity"], row["price"]) for row in run.table("trades")] == [trade]


@pytest.mark.parametrize(("first", "filled"), [("true", [3, 1]), ("false", [1, 3])])
@pytest.mark.parametrize(
    ("side", "other", "edge"), [("buy", "sell", 1337.5), ("sell", "buy", 1162.5)]
)
def test_an_atc_order_comes_first_or_takes_its_turn_at_the_edge_of_the_band(
    first, filled, side, other, edge
):
    # The band is 7% of 1250. Two contracts are on offer, and three orders of one want them.
    run = market(
        entered("14:00", "001C000001", f"side: {side}, quantity: 1, price: {edge}")
        + entered("14:31", "003P000001", f"side: {side}, quantity: 1, type: ATC")
        + entered("14:32", "001C000001", f"side: {side}, quantity: 1, price: {edge}")
        + entered("14:33", "002P000001", f"side: {other}, quantity: 2, price: 1250"),
        f"auction_orders_first: {first}",
    )
    assert [int(row[f"{side}er"][:3]) for row in run.table("trades")] == filled


@pytest.mark.parametrize(("krx", "symbol"), [("true", "41I1E3000"), ("false", "VN30F2403")])
def test_messages_name_a_contract_one_way_and_tables_always_the_first(krx, symbol):
    run = market(
        entered("10:00", "003P000001", "side: buy, quantity: 1, price: 1250")
        + entered("10:01", "002P000001", "side: sell, quantity: 1, price: 1250"),
        f"krx_codes: {krx}",
    )
    written = [m for m in run.table("messages") if m["type"] in ("FIX-8", "FIX-AE")]
    assert [f"\x0155={symbol}\x01" in m["text"] for m in written] == [True] * 5
    assert [row["contract"] for row in run.table("trades")] == ["VN30F2403"]


def test_the_socket_reads_both_codes_and_echoes_a_symbol_that_names_nothing(tmp_path):
    symbols = "VN30F2403", "41I1E3000", "VN30F2499", "41ZZ"
    with sandbox_in(tmp_path, MARKET + "rules: {krx_codes: true}") as sandbox:
        sandbox.advance("10:00")
        engine = Engine(tmp_path)
        engine.logon()
        answers = engine.ask(
            *(order(symbol).replace("55=VN30F2403", f"55={symbol}") for symbol in symbols),
            "35=V|262=m|263=0|264=0|267=1|269=0|146=1|55=VN30F2403",
        )
        engine.close()
    assert [m.only(150, 55) for m in answers] == [
        *["0|41I1E3000"] * 2,
        *("8|VN30F2499", "8|41ZZ", "41I1E3000"),
    ]
