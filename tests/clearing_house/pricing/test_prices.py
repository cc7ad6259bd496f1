import pytest

from support import SHARED, codes, needs_shared, play, small_market, trade


def price_of(run, day="2024-03-04", contract="VN30F2403"):
    (row,) = run.table("prices", date=day, contract=contract)
    return row["price"], row["method"]


def many(at, price, count):
    return trade(at, price) * count


@pytest.mark.parametrize(
    ("events", "expected"),
    [
        (many("14:10", 1260, 30) + trade("14:30", 1240), ("1240.00", "closing_auction")),
        # 21 trades from 14:00: (20 x 1260 + 1281) / 21.
        (
            trade("13:59:59", 1200, 99) + many("14:00", 1260, 20) + trade("14:29:59", 1281),
            ("1261.00", "vwap_last_30_minutes"),
        ),
        # Only 20: the highest and the lowest go.
        (
            trade("10:00", 1200)
            + trade("14:01", 1300)
            + many("14:02", 1260, 18)
            + trade("14:03", 1210),
            ("1260.00", "vwap_last_trades"),
        ),
        # The highest is shared, so only the lowest goes: (2 x 1279 + 17 x 1260) / 19.
        (
            many("10:00", 1279, 2) + many("10:01", 1260, 17) + trade("10:02", 1210),
            ("1262.00", "vwap_last_trades"),
        ),
        # 19 trades, none dropped: (18 x 1260 + 2 x 1210.1) / 20 = 1255.01.
        (many("10:00", 1260, 18) + trade("10:01", 1210.1, 2), ("1255.01", "vwap_day")),
        # Half up: (3 x 1250 + 1250.1) / 4 = 1250.025. Auction and negotiated trades do not count.
        (
            trade("08:50", 1300)
            + trade("09:00", 1250, 3)
            + trade("09:01", 1250.1)
            + trade("14:40", 1200, more="negotiated: true"),
            ("1250.03", "vwap_day"),
        ),
        (trade("08:59:59", 1270), ("1270.00", "opening_auction")),
        (trade("10:00", 1270, more="negotiated: true"), ("1250.00", "previous")),
    ],
)
def test_the_daily_price_is_the_first_rung_that_exists(events, expected):
    assert price_of(small_market(events, end="2024-03-04")) == expected


def test_a_far_month_keeps_its_spread_once_both_months_have_traded():
    run = small_market(
        trade("10:00", 1260)
        + trade("2024-03-05 10:00", 1240, contract="VN30F2404")
        + trade("2024-03-06 10:00", 1271),
        end="2024-03-06",
    )
    assert price_of(run, "2024-03-04", "VN30F2404") == ("1245.00", "previous")
    assert price_of(run, "2024-03-06", "VN30F2404") == ("1251.00", "nearest_month_spread")
    assert run.table("prices", contract="VN30F2406") == []


def test_on_the_third_quiet_day_theory_takes_over():
    run = small_market(
        "- {at: 2024-03-06 14:00, do: index_value, index: VN30, value: 1200, "
        "dividend_yield: 1.35%}",
        end="2024-03-07",
        extra="yield_curve: {1Y: 5%}",
    )
    # 1200 x (1 + 3.65% x 15 / 365).
    assert price_of(run, "2024-03-06") == ("1201.80", "theoretical")
    assert price_of(run, "2024-03-07") == ("1201.80", "previous")


def test_without_inputs_for_theory_the_last_price_stands_with_a_warning():
    run = small_market(end="2024-03-06")
    assert price_of(run, "2024-03-06") == ("1250.00", "previous")
    assert {row["time"][:10] for row in run.table("notes")} == {"2024-03-06"}


@pytest.mark.parametrize("at", ["06:00", "14:50", "16:00", "20:00"])
def test_a_given_price_holds_for_its_whole_day_and_sets_the_next_band(at):
    run = small_market(
        f"- {{at: 2024-03-04 {at}, do: settlement_price, contract: VN30F2403, price: 1400}}\n"
        + trade("14:40", 1240)
        + trade("2024-03-05 10:00", 1301.9)
    )
    assert price_of(run) == ("1400.00", "given")
    assert codes(run) == ["PRICE_OUTSIDE_BAND"]


def test_an_expiry_without_readings_uses_the_daily_price_and_warns():
    run = small_market(trade("2024-03-21 14:40", 1240), end="2024-03-22")
    assert price_of(run, "2024-03-21") == ("1240.00", "final")
    assert any("too few index readings" in row["text"] for row in run.table("notes"))


@needs_shared
def test_march_2020_runs_from_the_published_closes_at_thirteen_percent():
    # Closes: 828.2 on 28 February, 750.6 on 11 March, 698.1 on the 12th, 583 on the 30th.
    play(f"""
        name: march-2020
        start: 2020-03-02
        end: 2020-03-31
        prices: {{VN30F2004: 828.2}}
        files: {{prices: {{VN30F2004: "{SHARED / "data/prices/VN30F2004.csv"}"}}}}
        members:
          - {{id: "001", cash: 1_000_000_000, accounts: [{{id: 001P000001, margin: 900_000_000,
             positions: {{VN30F2004: 10}}}}]}}
          - {{id: "002", cash: 1_000_000_000, accounts: [{{id: 002P000001, margin: 900_000_000,
             positions: {{VN30F2004: -10}}}}]}}
        expect:
          - {{table: prices, count: 22}}
          - {{table: accounts, where: {{date: 2020-03-12, account: 001P000001}},
             pnl: -52_500_000, initial_margin: 90_753_000}}
          - {{table: members, where: {{date: 2020-03-31, member: "001"}}, cash: 754_800_000}}
    """)


def test_on_an_expiry_a_far_month_follows_the_daily_price_and_not_the_final_one():
    run = small_market(
        trade("10:00", 1245, contract="VN30F2404")
        + trade("2024-03-21 14:40", 1260)
        + "- {at: 2024-03-21 14:40, do: index_value, index: VN30, value: 1270}",
        end="2024-03-21",
    )
    assert price_of(run, "2024-03-21") == ("1270.00", "final")
    assert price_of(run, "2024-03-21", "VN30F2404") == ("1255.00", "nearest_month_spread")
