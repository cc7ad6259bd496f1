"""Files as vendors and people write them, in the benchmark commands. " / " ends a row."""

import pytest

import vnclear
from benchmark_support import invoke, on_files, values

VALUE = "valuation --units 1000 --on 2025-06-24 --on 2025-06-30"
HELD = "code,kind,quantity,cost / AAA,listed_share,1000,9000"
CLOSES = "date,code,close / 2025-06-23,AAA,6000 / 2025-06-24,AAA,6000"
BOND = "code,kind,quantity,cost,coupon,maturity / G1,government_bond,1000,90000,3,2030-09-15"
CURVE = "date,5Y,7Y / 2025-06-20,2.6,3.0 / 2025-06-27,2.6,3.0"


def navs(folder, flags="", **files):
    found, warnings = on_files(folder, f"{VALUE} {flags}", **{"holdings": HELD} | files)
    return values(found, ".NAV"), warnings


@pytest.mark.parametrize(
    ("flags", "prices", "warning"),
    [
        ("", "Mã CK,Ngày,Giá đóng cửa,KL / AAA,23/06/2025,6000,100", ""),
        ("", "<Ticker>,<DTYYYYMMDD>,<CloseFixed> / AAA,20250623,6000", "only adjusted closes"),
        ("--price-unit 1000", "Mã,Ngày,Giá (nghìn đồng) / AAA,23/06/2025,6.00", ""),
        ("--price-unit 1000", "code,date,close / AAA,2025-06-23,6.0000004768", ""),
        ("", f"{CLOSES} / 2025-06-28,AAA,6000 / 2025-06-29,AAA,6000", "2025-06-29 is left out"),
        ("", f"{CLOSES} / 2025-06-28,AAA,6100", "2025-06-28 is left out"),
        ("", f"{CLOSES} / 2025-06-25,AAA,0 / 2025-06-25,ZZZ,", "no close on lines 4, 5"),
        ("--column Chốt --column date=Phiên", "Phiên,code,Chốt / 2025-06-23,AAA,6000", ""),
        ("--column prices.close=cost", "date,code,cost / 2025-06-23,AAA,6000", ""),
        ("--column close", "date,code,close,unadjusted / 2025-06-23,AAA,6000,7000", ""),
    ],
)
def test_an_export_of_share_prices_gives_the_clean_value(tmp_path, flags, prices, warning):
    found, warnings = navs(tmp_path, flags, prices=prices)
    assert found == [1000 * 6000] * 2
    assert warning in warnings if warning else not warnings


@pytest.mark.parametrize(
    ("flags", "prices", "cause"),
    [
        ("", "date,code,Chốt / 2025-06-23,AAA,6000", "found .*'Chốt'.*--column close=HEADER"),
        ("--column Last", CLOSES, "no file of yours has the header 'Last'"),
        ("--column price.close=close", CLOSES, "no file of yours is under --price"),
        ("--column prices.clse=close", CLOSES, "has no column 'clse'"),
        ("", "Mã,Ngày,Giá (nghìn đồng) / AAA,23/06/2025,6.00", "in multiples"),
    ],
)
def test_a_file_that_does_not_show_the_close_is_refused(tmp_path, flags, prices, cause):
    with pytest.raises(vnclear.InputError, match=cause):
        navs(tmp_path, flags, prices=prices)


def test_one_column_option_serves_every_file_with_that_header(tmp_path):
    trades = "date,code,value,ytm / 2025-06-23,G1,1000000000,2.7"
    clean = navs(tmp_path, holdings=BOND, curve=CURVE, trades=trades)
    assert clean == navs(
        tmp_path,
        "--column date=Phiên --column 5Y=five --column ytm=LS",
        holdings=BOND,
        curve=CURVE.replace("date,5Y", "Phiên,five"),
        trades=trades.replace("date", "Phiên").replace("ytm", "LS"),
    )


def test_compounding_takes_a_named_date_and_a_header_with_an_equals_sign(tmp_path):
    (tmp_path / "r.csv").write_text("When,A=,B=\n2025-06-23,3.65,9\n2025-06-24,3.65,9\n")
    flags = "--base-date 2025-06-23 --base-value 100 --column date=When --column A="
    # One day at 3.65% is 0.01%.
    assert "100.01000000" in invoke("compound", tmp_path / "r.csv", *flags.split()).stdout


def test_a_price_on_an_ex_date_is_held_to_the_action(tmp_path):
    def after(close, key, figure):
        actions = f"ex_date,code,{key} / 2025-06-25,AAA,{figure}"
        return navs(tmp_path, prices=f"{CLOSES} / 2025-06-25,AAA,{close}", actions=actions)

    assert after(600, "split", 10) == ([6_000_000] * 2, "")
    assert "leaves 3000; prices that are already adjusted" in after(6000, "bonus", 1)[1]
    with pytest.raises(vnclear.InputError, match=":4: close: AAA moves -90"):
        after(590, "cash_dividend", 100)


def test_a_dividend_and_a_bonus_of_one_day_may_have_a_row_each(tmp_path):
    actions = "ex_date,code,cash_dividend,stock_dividend / 2025-06-25,AAA,1200, / 2025-06-25,AAA,"
    found, _ = on_files(tmp_path, VALUE, holdings=HELD, prices=CLOSES, actions=actions + ",0.2")
    # 1,200 shares at (6,000 - 1,200) / 1.2, and the dividend in cash.
    assert values(found, ".AAA") == [6_000_000, 1200 * 4000]
    assert values(found, ".NAV") == [6_000_000] * 2
    with pytest.raises(vnclear.InputError, match="with other values"):
        navs(tmp_path, prices=CLOSES, actions=actions + "500,0.2")


@pytest.mark.parametrize("times", [("144000", "91000"), ("0.611111", "0.381944")])
def test_a_trades_time_may_be_bare_digits_or_a_part_of_a_day(tmp_path, times):
    last = "date,time,code,value,ytm / 2025-06-23,{},G1,1000000000,2.7"
    both = f"{last} / 2025-06-23,{{}},G1,1000000000,2.9".format(*times)
    files = {"holdings": BOND, "curve": CURVE}
    assert navs(tmp_path, trades=both, **files) == navs(tmp_path, trades=last.format(""), **files)


def test_a_frequency_may_be_written_as_a_prospectus_does(tmp_path):
    bond = "code,kind,quantity,cost,coupon,maturity,Kỳ trả lãi / B,unlisted_bond,365,100000,10"
    # 45 days since 15 May, each of 10,000 dong on the 365 bonds.
    assert navs(tmp_path, holdings=f"{bond},2027-08-15,3 tháng/lần")[0][1] == 36_500_000 + 450_000


@pytest.mark.parametrize(
    ("files", "warning"),
    [
        ({"prices": f"{CLOSES} / 2025-06-25,AAA,4000"}, "AAA moves further than a price band"),
        ({"holdings": HELD.replace("9000", "9.5")}, "the cost, 9.5, taken as dong for one share"),
        ({"holdings": HELD.replace("9000", "9000000")}, "the cost, 9000000, taken as dong"),
        ({"actions": "ex_date,code,split / 2025-06-20,AAA,2"}, "taken to include any new shares"),
        ({"holdings": BOND.replace(",3,", ",35,")}, "coupon is 20% or more on line 2"),
        ({"curve": CURVE.replace("27,2.6", "27,0.26")}, "5Y goes from 2.6% (line 2) to 0.26%"),
        ({"curve": CURVE.replace("27,2.6", "27,")}, "has no 5Y on line 3"),
        (
            {"holdings": BOND, "trades": "date,code,value,ytm / 2025-06-23,G1,1000000000,27"},
            "ytm is 20% or more on line 2",
        ),
        (
            {
                "holdings": BOND,
                "quotes": "date,code,provider,ytm / 2025-06-23,G1,SSI,2.7 / "
                "2025-06-23,G1,HSC,7.2 / 2025-06-23,G1,VND,2.7",
            },
            "G1 is quoted from 2.7% to 7.2%",
        ),
    ],
    ids=range(9),
)
def test_a_likely_slip_in_a_valuation_is_named(tmp_path, files, warning):
    assert warning in navs(tmp_path, **files)[1]


def test_a_lost_decimal_point_in_vnibors_history_is_named(tmp_path):
    history = "date,ON / 2024-02-29,1.5 / 2024-03-01,15"
    assert "ON goes from 1.5% (line 2) to 15%" in on_files(tmp_path, "vnibor", history=history)[1]


def test_a_day_that_one_share_of_the_index_lacks_is_named(tmp_path):
    companies = [f"{code},1000000000,50,90000000000" for code in "AB"]
    closes = [f"2024-03-0{day},{code},20000" for day in (4, 5, 6) for code in "AB"]
    del closes[3]
    _, warnings = on_files(
        tmp_path,
        "vnfin-lead",
        companies=" / ".join(("code,shares,free_float,trading_value", *companies)),
        prices=" / ".join(("date,code,close", *closes)),
    )
    assert "has no price of B for 2024-03-05" in warnings
