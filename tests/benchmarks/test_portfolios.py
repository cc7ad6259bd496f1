"""Ordinary portfolios through `vnclear benchmark valuation`. In a file's text, " / " ends a row."""

import json
from pathlib import Path

import pytest

import vnclear
from benchmark_support import benchmark, invoke, on_files, values

CASES = Path(__file__).parent / "cases"
JUNE_30, BOTH_DAYS = "--on 2025-06-30", "--on 2025-06-24 --on 2025-06-27"


def case(name, days=JUNE_30):
    flags = [
        part for path in CASES.glob(f"{name}.*") for part in (f"--{path.suffixes[0][1:]}", path)
    ]
    result = invoke("valuation", "--units", 1000, *days.split(), *flags, "--format", "json")
    return json.loads(result.stdout), result.stderr


@pytest.fixture
def value(tmp_path):
    return lambda days=JUNE_30, **files: on_files(tmp_path, f"valuation --units 1 {days}", **files)


def test_a_bonus_issue_halves_the_quotes_from_before_it():
    assert values(case("bonus", BOTH_DAYS)[0], ".OTC") == [30_000_000, 30_000_000]


def test_interest_follows_the_frequency_and_the_issue_date():
    found, _ = case("coupons")
    # 45 days since 15 May, and 14 since the issue, at 10% of 10bn.
    assert values(found, ".CB") == [round(10**10 + 10**9 * 45 / 365)]
    assert values(found, ".NEW") == [round(10**10 + 10**9 * 14 / 365)]
    parts = [(row["quantity"], row["price"], row["accrued"]) for row in found]
    assert parts[0] == (100_000, "100000", "1232.8767") and parts[-1] == (None, None, None)


def test_paper_that_cannot_have_the_usual_par_is_refused():
    with pytest.raises(vnclear.InputError, match=r"holdings.csv:2: par: is missing"):
        case("no-par")


def test_a_price_for_one_large_bond_is_read_as_that():
    found, warnings = case("large-par")
    # 221 days since 20 November.
    assert values(found, ".BIG") == [round(10 * (101_200_000 + 9_000_000 * 221 / 365))]
    assert "for one bond" in warnings and "the limit could not be tested" in warnings


def test_rights_above_the_market_price_lapse():
    found, warnings = case("rights", BOTH_DAYS)
    assert values(found, ".NAV") == values(found, ".AAA") == [6_000_000, 6_000_000]
    assert "AAA's rights at 10000 lapse" in warnings


def at_yield(ytm):
    """1,000 of G1 on 30 June: its price on the 26th, 81 days before a coupon, and interest."""
    gross = sum((3_000 + 100_000 * (n == 5)) / (1 + ytm) ** (n + 81 / 365) for n in range(6))
    return round(1000 * (gross + 3_000 * 3 / 365))


def test_the_close_is_the_days_last_trade():
    assert values(case("close")[0], ".G1") == [at_yield(0.027)]


def test_a_bankrupt_issuers_bond_is_at_the_boards_price():
    assert values(case("bankrupt")[0], ".DEF") == [1000 * 20_000]


def test_a_short_first_coupon_accrues_from_the_issue():
    with vnclear.run(vnclear.load(CASES / "short-first-coupon.yaml")) as run:
        (line,) = run.table("baskets", contract="GB05F2409", bond="TD2429001")
    assert round(float(line["accrued_interest"])) == round(30_000_000 * 90 / 365) == 7_397_260


G1 = "code,kind,quantity,cost,coupon,maturity / G1,government_bond,1000,90000,3,2030-09-15"
CURVE = "date,5Y / 2025-06-27,2.8"
DAY = "2025-06-26"


@pytest.mark.parametrize(
    ("trades", "warning"),
    [
        (f"date,code,value,ytm,type / {DAY},G1,9,2.7,Outright / {DAY},G1,9,2.9,Repo", ""),
        (
            f"date,code,value,ytm,loại giao dịch / {DAY},G1,9,2.7, / 27/06/2025,G1,9,3,Mua bán lại",
            "",
        ),
        (f"date,code,value,ytm / {DAY} 14:40,G1,9,2.7 / {DAY} 09:10,G1,9,2.9", ""),
        (f"time,code,value,ytm / {DAY} 14:40,G1,9,2.7 / {DAY} 09:10,G1,9,2.9", ""),
        (f"date,time,code,value,ytm / {DAY},2:40 PM,G1,9,2.7 / {DAY},9:10 AM,G1,9,2.9", ""),
        (f"date,time,code,value,ytm / {DAY},{DAY} 14:40,G1,9,2.7 / {DAY},{DAY} 9:10,G1,9,2.9", ""),
        ("date,time,code,value,ytm / 45834,14:40,G1,9,2.7 / 45834,09:10,G1,9,2.9", ""),
        (f"date,code,value,ytm / {DAY},G1,9,2.9 / {DAY},G1,9,2.7", "the last given is the close"),
    ],
)
def test_times_and_types_of_trades_in_any_form(value, trades, warning):
    found, warnings = value(holdings=G1, curve=CURVE, trades=trades)
    assert values(found, ".G1") == [at_yield(0.027)]
    assert warning in warnings and bool(warnings) == bool(warning)


@pytest.mark.parametrize(("ytm", "agrees"), [(2.7, True), (2.95, False)])
def test_of_a_trade_with_price_and_yield_the_price_counts(value, ytm, agrees):
    trades = f"date,code,value,price,ytm / {DAY},G1,9,101430,{ytm}"
    found, warnings = value(holdings=G1, curve=CURVE, trades=trades)
    assert values(found, ".G1") == [round(1000 * (101_430 + 3_000 * 287 / 365))]
    assert ("its price gives a yield of 2.7%" not in warnings) == agrees


@pytest.mark.parametrize(
    ("files", "warning"),
    [
        ({"curve": "date,5Y / 2025-01-02,2.8"}, "curve is stale: the last one is of 2025-01-02"),
        ({"curve": "date,5Y / 2025-06-30,2.8"}, "has no curve before 2025-06-30"),
        ({"trades": f"date,code,value,ytm / {DAY},G1,9,2.7"}, "no curve to test its limit"),
        ({"trades": f"date,code,value,ytm / {DAY},GI,9,2.7"}, "no row for any of the holdings"),
        (
            {"quotes": f"date,code,provider,ytm / {DAY},G1,MBS,2.7"},
            "'MBS' is not a listed provider",
        ),
        ({"trades": "date,code,value,ytm / 2025-07-26,G1,9,2.7"}, "no row up to 2025-06-30"),
        ({"events": "time,do,fund,cash / 2025-07-01 09:00,update_fund,FUND,9"}, "line 2 left out"),
    ],
)
def test_what_could_not_be_used_is_named(value, files, warning):
    found, warnings = value(holdings=G1, **files)
    assert found[0]["flag"] == "cost" and warning in warnings


OTC = "code,kind,quantity,cost / OTC,unlisted_share,1000,10000"


def quotes(*names, day="2025-06-23", price=30_000):
    return " / ".join(("date,code,provider,price", *(f"{day},OTC,{n},{price}" for n in names)))


@pytest.mark.parametrize(
    ("written", "day"), [("6/9/2025", "2025-06-10"), ("6/2/2025", "2025-06-03")]
)
def test_a_file_of_one_day_that_may_put_the_month_first_is_named(value, written, day):
    files = {"holdings": OTC, "quotes": quotes("SSI", "HSC", day=written)}
    assert "if it puts the month first" in value(f"--on {day}", **files)[1]
    assert values(value(f"--on {day} --dates month-first", **files)[0], ".OTC") == [30_000_000]


def test_a_provider_is_known_by_its_other_names(value):
    given = quotes("VNDIRECT", "Công ty Cổ phần Chứng khoán Rồng Việt", "Bao Viet Securities JSC")
    found, warnings = value(holdings=OTC, quotes=given)
    assert (found[0]["flag"], warnings) == ("three_quotes", "")
    assert (
        value(f"{JUNE_30} --related VNDirect", holdings=OTC, quotes=given)[0][0]["flag"]
        == "two_quotes"
    )


@pytest.mark.parametrize(
    ("action", "before", "after"),
    [
        # 1,000 shares at 30,000. If first valued after the ex-date: 1,000 at the new price.
        ("cash_dividend / 2025-06-25,OTC,20%", 28_000, 30_000),
        ("stock_dividend / 2025-06-25,OTC,20%", 25_000, 30_000),
        ("rights,rights_price / 2025-06-25,OTC,1,10000", 20_000, 30_000),
        ("rights,rights_price,split / 2025-06-25,OTC,1,40000,2", 15_000, 30_000),
    ],
)
def test_no_corporate_action_moves_a_fund_whose_share_is_priced_by_quotes(
    value, action, before, after
):
    files = {"holdings": OTC, "quotes": quotes("SSI", "HSC"), "actions": f"ex_date,code,{action}"}
    assert values(value(BOTH_DAYS, **files)[0], ".NAV") == [1000 * after] * 2
    assert values(value("--on 2025-06-27", **files)[0], ".NAV") == [1000 * before]


def test_quotes_in_thousands_are_scaled_or_named(value):
    files = {"holdings": OTC.replace("10000", ""), "quotes": quotes("SSI", "VND", price=30.5)}
    assert "check the unit" in value(**files)[1]
    options = f"{JUNE_30} --price-unit 1000 --set providers=SSI,VNDIRECT"
    found, warnings = value(options, **files)
    assert (values(found, ".OTC"), warnings) == ([30_500_000], "")


def test_a_quote_from_the_ex_date_on_is_not_adjusted(value):
    files = {"holdings": OTC, "actions": "ex_date,code,bonus_shares / 2025-06-25,OTC,1"}
    found, _ = value(
        BOTH_DAYS, quotes=quotes("SSI", "HSC", day="2025-06-25", price=16_000), **files
    )
    assert values(found, ".OTC") == [1000 * 10_000, 2000 * 16_000]


def test_the_explanation_shows_each_adjustment():
    flags = [part for path in CASES.glob("bonus.*") for part in (f"--{path.suffixes[0][1:]}", path)]
    text = benchmark("valuation", "--units", 1, *BOTH_DAYS.split(), *flags, "--explain")
    lines = [" ".join(line.split()) for line in text.splitlines()]
    assert "2025-06-25 quantity 1000 2000 each share becomes 2" in lines
    assert "2025-06-25 SSI's price of 2025-06-23 30000 15000 each share becomes 2" in lines


BOND = "code,kind,quantity,cost,coupon,maturity,status,board_price,liquidation_value"
BOND += " / B,listed_bond,10"


@pytest.mark.parametrize(
    ("terms", "price", "rung", "warning"),
    [
        ("99000,10,2026-06-28,defaulted,,10000", 8_000, "liquidation", ""),
        ("99000,10,2025-06-28,bankrupt,20000,", 20_000, "board", ""),
        ("99000,10,2025-01-15,,60000,", 60_000, "board", ""),
        ("99000,10,2025-01-15,,,", 99_000, "overdue", "matured on 2025-01-15"),
        ("99000,10,2026-06-28,bankrupt,,", None, "unavailable", "has no price"),
    ],
)
def test_a_bond_in_trouble_earns_and_pays_nothing(value, terms, price, rung, warning):
    found, warnings = value(f"--on 2025-06-27 {JUNE_30}", holdings=f"{BOND},{terms}")
    assert values(found, ".NAV") == [price and 10 * price] * 2
    assert found[0]["flag"] == rung and warning in warnings and bool(warnings) == bool(warning)


def test_a_suspended_bond_without_a_boards_price_is_warned_of(value):
    found, warnings = value(holdings=f"{BOND},99000,10,2026-06-29,suspended,,")
    # The coupon of Sunday the 29th is still to be paid.
    assert values(found, ".B") == [990_000 + 100_000] and "as if it were sound" in warnings
    found, _ = value(holdings=f"{BOND},99000,10,2026-06-29,suspended,70000,")
    assert values(found, ".B") == [700_000 + 100_000]


DEBT = "code,kind,quantity,cost,par,coupon,maturity,bought,frequency,issue_date,day_count / D"


@pytest.mark.parametrize(
    ("terms", "before", "after"),
    [
        # 7.3% is 0.02% a day. The two valuations accrue to 26 and to 29 June.
        ("term_deposit,50000000000,,,7.3,2025-12-02,2025-06-02,,,", 50_240e6, 50_270e6),
        ("term_deposit,1,50000000000,,7.3,2025-06-28,2025-06-02,,,", 50_240e6, 50_260e6),
        # Interest on the 28th of each month: what was paid before the first valuation is gone.
        ("deposit,1,1000000,,7.3,2025-12-28,2025-01-10,monthly,,", 1_005_800, 1_006_400),
        # Paper bought second-hand has earned interest since its issue.
        (
            "money_market,1,1000000,1000000,7.3,2025-12-02,2025-06-20,,2025-06-02,",
            1_004_800,
            1_005_400,
        ),
        # A coupon on 28 June, after 182 days; the next period has 183.
        ("unlisted_bond,1,100000,,7.3,2026-12-28,,6 tháng,,", 103_600, 103_660),
        ("unlisted_bond,1,100000,,7.3,2026-12-28,,2,,ACT/ACT", 103_610, 103_670),
        ("government_bond,1,100000,,7.3,2026-12-28,,2,,", 103_610, 103_670),
    ],
)
def test_interest_accrues_and_becomes_cash(value, terms, before, after):
    found, _ = value(f"--on 2025-06-27 {JUNE_30}", holdings=f"{DEBT},{terms}")
    assert values(found, ".NAV") == [before, after]


@pytest.mark.parametrize(
    ("files", "message"),
    [
        ({"holdings": f"{DEBT},listed_bond,1,99.5,,7,2026-12-28,,,,"}, "par: is missing"),
        ({"holdings": f"{DEBT},listed_bond,1,1000000,,7,2026-12-28,,,,"}, "par: is missing"),
        ({"holdings": f"{DEBT},listed_bond,1,1000000,100000,7,2026-12-28,,,,"}, "cost: a cost of"),
        ({"holdings": f"{DEBT},money_market,1,97000,1000000,,2026-12-28,2025-01-02,,,"}, "the par"),
        ({"holdings": f"{DEBT},listed_bond,1,,,0.07,2026-12-28,,,,"}, "coupon: 0.07 looks like a"),
        ({"holdings": f"{DEBT},listed_bond,1,,,7,2026-12-28,,6,,"}, "number of coupons a year"),
        ({"holdings": f"{DEBT},term_deposit,1,,,7,2026-12-28,,,,"}, "bought: is required"),
        ({"trades": f"date,code,value,price / {DAY},G1,9,101.4"}, "trades.csv:2: .* does not fit"),
        ({"trades": f"date,code,value,ytm / {DAY},G1,9,0.027"}, "trades.csv:2: ytm: 0.027 looks"),
        ({"trades": f"date,code,value,ytm,type / {DAY},G1,9,2.7,outrigt"}, "type: expected one of"),
        ({"trades": f"date,time,code,value,ytm / {DAY},noon,G1,9,2.7"}, "time: expected a time"),
    ],
)
def test_a_figure_on_another_scale_is_refused(value, files, message):
    with pytest.raises(vnclear.InputError, match=message):
        value(**{"holdings": G1} | files)


BUY = "time,do,fund,code,quantity,cost,kind,coupon,maturity / 2025-06-25 10:00,buy_holding,FUND"


def test_a_purchase_turns_cash_into_a_holding_that_the_market_then_prices(value):
    found, warnings = value(
        "--on 2025-06-25 --on 2025-06-26 --on 2025-06-27 --cash 5000000",
        holdings="code,kind,quantity,cost / S,stake,1,1000000",
        events=" / ".join(
            (
                f"{BUY},NEW,10,100000,listed_bond,7.3,2027-06-15",
                "2025-06-25 10:00,buy_holding,FUND,AAA,100,20000,listed_share,,",
                "2025-06-25 11:00,buy_holding,FUND,AAA,50,20000,,,",
            )
        ),
        prices=f"date,code,close / 2025-06-24,AAA,20000 / {DAY},AAA,21000",
        trades=f"date,code,value,price / 2025-06-24,NEW,9,100000 / {DAY},NEW,9,100500",
    )
    # A day's interest is 20 a bond. The purchase paid for ten days of it.
    assert values(found, ".NAV") == [6e6, 6e6, 6e6 + 10 * (500 + 20) + 150 * 1000]
    assert values(found, ".NEW") == [10 * 100_200, 10 * 100_720]
    assert values(found, ".AAA.2") == [50 * 20_000, 50 * 21_000]
    assert "cash" not in warnings


@pytest.mark.parametrize(
    ("terms", "message"),
    [
        ("NEW,10,100000,,,", "kind: is required"),
        ("NEW,10,,stake,,", "needs a cost"),
        ("NEW,10,100000,listed_bond,7,2025-06-01", "bought: must be before the maturity"),
        ("G1,10,100000,,4,", "coupon: differs from another lot"),
    ],
)
def test_a_purchase_without_good_terms_is_refused(value, terms, message):
    with pytest.raises(vnclear.InputError, match=f"events.csv:2: .*{message}"):
        value(BOTH_DAYS, holdings=G1, events=f"{BUY},{terms}")


def test_a_scenario_adjusts_an_unlisted_share_and_buys_a_bond(tmp_path):
    (tmp_path / "q.csv").write_text(quotes("SSI", "HSC", day="2025-06-19").replace(" / ", "\n"))
    (tmp_path / "a.csv").write_text("ex_date,code,split\n2025-06-20,OTC,3\n2025-06-25,OTC,2\n")
    (tmp_path / "s.yaml").write_text("""
name: t
start: 2025-06-24
end: 2025-06-26
members: [{id: "001"}]
bonds: [{code: G, coupon: 7.3%, frequency: 2, issue_date: 2025-06-20, maturity: 2030-12-01}]
benchmarks:
  valuation:
    funds: [{code: F, units: 1, holdings: [{code: OTC, kind: unlisted_share, quantity: 10}]}]
files: {benchmarks: {provider_quotes: q.csv, corporate_actions: a.csv}}
events: [{at: 2025-06-25 10:00, do: buy_holding, fund: F, code: G, quantity: 183, cost: 100000}]
""")
    with vnclear.run(vnclear.load(tmp_path / "s.yaml")) as run:
        found = run.table("publications")
        assert not run.table("rejections")
        assert "leaves F with cash of -18,318,250" in run.table("notes")[-1]["text"]
    assert values(found, ".NAV") == [10 * 10_000] * 3
    # Five days of a half year of 183.
    assert values(found, ".G") == [183 * 100_000 + 5 * 3_650]
