import pytest

from support import codes, flow, small_market, trade


def test_each_side_gets_an_mt518_that_hides_the_other():
    run = small_market(trade("10:00", 1250.5, 3))
    assert flow(run, "2024-03-04 10:00") == ["FIX-AE hnx>vsd", "MT518 vsd>003", "MT518 vsd>002"]
    bought, sold = (m["text"] for m in run.table("messages", type="MT518"))
    assert ":90B::DEAL//ACTU/VND1250,5\r\n:22H::BUSE//BUYI" in bought
    assert ":98C::TRAD//20240304100000\r\n:98A::SETT//20240305" in bought
    assert "VSD002XX" not in bought and "002P000001" not in bought
    assert "VSD003XX" not in sold and "003P000001" not in sold


def test_one_member_on_both_sides_gets_one_message():
    run = small_market(trade("10:00", 1250, buyer="001C000002", seller="001C000001"))
    (confirmation,) = run.table("messages", type="MT518")
    assert ":22H::BUSE//CROF" in confirmation["text"]


def test_opposite_trades_net_and_months_do_not():
    small_market(
        trade("10:00", 1250, 14, seller="001C000001")
        + trade("10:01", 1245, 2, buyer="001C000001", contract="VN30F2404"),
        """
        - {table: positions, where: {date: 2024-03-04, account: 001C000001,
           contract: VN30F2403}, long: 0, short: 4}
        # 17,000 x (4 x 1250 + 2 x 1245).
        - {table: accounts, where: {date: 2024-03-04, account: 001C000001},
           initial_margin: 127_330_000}
        """,
    )


@pytest.mark.parametrize(
    ("event", "code"),
    [
        (trade("10:00", 1200, buyer="001C000404"), "UNKNOWN_ACCOUNT"),
        (trade("10:00", 1200, contract="VN30F2402"), "CONTRACT_NOT_LISTED"),
    ],
)
def test_a_trade_that_cannot_be_novated_goes_back_to_the_exchange(event, code):
    run = small_market(
        event, "- {table: prices, where: {contract: VN30F2403}, count: 2, price: 1250}"
    )
    assert flow(run, "2024-03-04 10:00") == ["FIX-AE hnx>vsd", "FIX-AR vsd>hnx"]
    assert codes(run) == [code]


@pytest.mark.parametrize(
    ("event", "refusals"),
    [
        (trade("08:44:59", 1250), ["MARKET_CLOSED"]),
        (trade("11:30:01", 1250), ["MARKET_CLOSED"]),
        (trade("14:45:01", 1250), ["MARKET_CLOSED"]),
        (trade("08:45", 1162.5) + trade("11:30", 1337.5, 500) + trade("14:45", 1250), []),
        (trade("10:00", 1162.4) + trade("10:00", 1337.6), ["PRICE_OUTSIDE_BAND"] * 2),
        (trade("10:00", 1250.05), ["PRICE_OFF_TICK"]),
        (trade("10:00", 1250, 501), ["ORDER_TOO_LARGE"]),
        # A contract that has never had a price has no band.
        (trade("10:00", 600, contract="VN30F2406"), []),
    ],
)
def test_the_exchange_checks_hours_tick_band_and_size(event, refusals):
    assert codes(small_market(event, end="2024-03-04")) == refusals
