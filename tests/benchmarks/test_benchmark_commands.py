"""`vnclear benchmark`, and the same files in a scenario."""

import csv
from datetime import datetime
from decimal import Decimal

import openpyxl
import pytest

import vnclear
from benchmark_support import benchmark, figures, rows
from support import SHARED, load, needs_shared


@pytest.fixture
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    benchmark("samples", ".")
    return tmp_path


def test_the_command_explains_a_value_of_the_sample():
    options = "--explain", "--series", "vnivndond", "--to", "2024-03-04"
    printed = benchmark("vnibor", "--sample", *options)
    # The sample's eligible deals are at 3.80, 3.85 and 3.95.
    for text in ("3.85000 (level_1)", "D02+D03", "the two sides' reports differ"):
        assert text in printed


def test_the_other_samples():
    # The mean of the two good trades, 3.34, is above the best bid.
    day = "--from", "2024-03-05", "--to", "2024-03-05"
    assert figures("bond-index", "--sample", "--series", "*.TD2434007", *day) == [
        ("3.3300", "trades_within_quotes")
    ]
    reviews = rows("vnfin-lead", "--sample", "--series", "*.BASKET")
    assert [row["date"] for row in reviews] == ["2023-12-28", "2024-01-15", "2024-02-05"]
    assert figures("valuation", "--sample", "--series", "*.BANKA") == [
        (str(250_000 * 92_300), "close")
    ]


def test_options_reach_the_method():
    # Two deals at 4.00 and 4.05.
    first = "vnibor", "--sample", "--series", "VNIVNDSWD=", "--to", "2024-03-04"
    assert figures(*first, "--set", "least_deals=2") == [("4.02500", "level_1")]
    assert figures(*first, "--set", "least_deals=1", "--set", "windows.SW=0") == [
        ("4.00000", "level_1")
    ]
    day = "valuation", "--sample", "--on", "2024-03-07", "--units", "2", "--series", "*NAV*"
    (before, _), (after, per_unit) = (
        figures(*day),
        figures(*day, "--cash", "9", "--liabilities", "2"),
    )
    assert int(after[0]) - int(before[0]) == 7
    assert Decimal(per_unit[0]) * 2 == int(after[0])


def test_a_workbook_with_vietnamese_headers(tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["Thời gian", "Ngân hàng", "Kỳ hạn", "Chào mua", "Chào bán"])
    for bank, bid in (("=A", 3.0), ("B", 3.2), ("C", 3.6)):
        book.active.append([datetime(2024, 3, 4, 9), f" {bank}", "Qua đêm", bid, bid + 0.25])
    book.save(tmp_path / "quotes.xlsx")
    found = figures("vnibor", "--quotes", tmp_path / "quotes.xlsx", "--series", "VNIVNDOND=")
    assert found == [("3.32500", "level_2")]


def test_a_table_of_events_and_one_of_ticks(folder):
    (folder / "e.csv").write_text(
        "time,do,id,rate\n2024-03-05 16:00,correct_interbank_deal,D11,3.94\n"
    )
    # 3.88, 3.90, 3.94 and 3.96.
    found = figures("vnibor", "--sample", "--events", "e.csv", "--series", "VNIVNDOND=")
    assert found[-1] == ("3.92000", "refixed")
    (folder / "t.csv").write_text("time,code,price\n2023-12-28 10:00:00,BANKB,1000\n")
    ticks = [
        r for r in rows("vnfin-lead", "--sample", "--ticks", "t.csv") if r["flag"] == "intraday"
    ]
    assert len(ticks) == 3060
    assert next(r["time"] for r in ticks if r["value"] != "1000.00") == "2023-12-28 10:00:00"


def test_a_scenario_reads_the_same_files_to_the_same_values(folder):
    (folder / "s.yaml").write_text("""
name: t
start: 2024-03-05
end: 2024-03-05
members: [{id: "001"}]
securities: [{code: BANKA, price: 1}, {code: THINA, price: 1}, {code: HALTA, price: 1}]
benchmarks:
  vnibor: {history: {2024-03-04: {ON: 3.85%}}}
  valuation: {funds: [{code: FUND, units: 1}]}
files:
  benchmarks:
    vnibor_history: vnibor.history.csv
    interbank_deals: vnibor.deals.csv
    interbank_quotes: vnibor.quotes.csv
    holdings: {FUND: valuation.holdings.csv}
    bond_trades: valuation.trades.csv
""")
    with vnclear.run(vnclear.load("s.yaml")) as run:
        published = {row["series"]: row["value"] for row in run.table("publications")}
    alone = rows("vnibor", "--sample", "--from", "2024-03-05")
    alone += rows("valuation", "--sample", "--on", "2024-03-05", "--series", "*CORP2601")
    differ = [row["series"] for row in alone if published[row["series"]] != row["value"]]
    # The scenario's history lacks Monday's one-month fixing, which Tuesday republishes.
    assert differ == ["VNIVND1MD="]


@pytest.mark.parametrize(
    ("command", "content", "message"),
    [
        ("vnibor", "", "--deals: is missing"),
        ("vnibor --sample --set least_deal=2", "", "--set least_deal: unknown key; did you mean"),
        ("vnibor --sample --from 2025-01-01", "", "run from 2024-03-04 to 2024-03-05"),
        ("vnibor --sample --series SOFR", "", "--series: no series 'SOFR'"),
        ("vnibor --quotes x.csv", "time,bank,tenor,bid\n2024-03-04 09:00,A,6N,3", "x.csv:2: tenor"),
        (
            "bond-index --sample --trades x.csv",
            "date,code,value,ytm\n2024-03-05,NO,1,3",
            "x.csv:2: no such security",
        ),
        (
            "bond-index --sample --trades x.csv",
            "date,code,value\n2024-03-05,TD2434007,60000000000",
            "at least one of ytm, price",
        ),
        (
            "vnfin-lead --sample --companies x.csv",
            "code,shares,free_float\nBANKA,9,0.45",
            "write it in percent",
        ),
        (
            "vnfin-lead --sample --prices x.csv",
            "date,code,close\n2024-03-05,BANKA,91.5",
            "--price-unit 1000",
        ),
        (
            "valuation --sample --holdings x.csv",
            "code,quantity,kind\nA,1,listed_bond",
            "x.csv:2: coupon: is required",
        ),
        ("valuation --holdings valuation.holdings.csv --on 2024-03-05", "", "--units: is required"),
        (
            "compound x.csv --base-date 2024-03-04 --base-value 1",
            "date,r\n2024-03-05,1",
            "has no rate for 2024-03-04",
        ),
        (
            "compound x.csv --base-date 2024-03-04 --base-value 1",
            "date,r\n2024-03-04,4\n2024-03-05,0.04",
            "unit seems to change",
        ),
        ("samples .", "", "already exists"),
    ],
)
def test_bad_input_is_named(folder, command, content, message):
    (folder / "x.csv").write_text(content)
    with pytest.raises(vnclear.InputError) as failure:
        benchmark(*command.split())
    assert message in str(failure.value)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (
            "events: [{at: 2024-03-04 10:00, do: delay_vnibor, until: '16:00'}]",
            "needs `benchmarks.vnibor`",
        ),
        ("benchmarks: {bond_index: {}}", "needs `yield_curve`"),
        ("benchmarks: {vnibor: {history: {2024-02-01: {ON: 3%}}}}", "no ON rate for 2024-03-01"),
        (
            "benchmarks: {vnfin_lead: {companies: [{code: A, shares: 1, free_float: 5%}]}}",
            "not under `securities`",
        ),
        (
            "benchmarks: {valuation: {funds: "
            "[{code: F, units: 1, holdings: [{code: A, quantity: 1}]}]}}",
            "kind: is required",
        ),
    ],
)
def test_a_bad_scenario_names_its_line(text, message):
    with pytest.raises(vnclear.InputError) as failure:
        load(f"name: t\nstart: 2024-03-04\nend: 2024-03-04\nmembers: [{{id: '001'}}]\n{text}")
    assert ":5: " in str(failure.value) and message in str(failure.value)


def test_compound_counts_only_the_rows_with_a_rate(tmp_path):
    file = tmp_path / "rates.csv"
    file.write_text("DATE,ANY\n2024-03-05,9\n2024-03-01,3.6\n2024-03-04,.\n2024-02-29,1\n")
    found = rows(
        "compound", file, "--base-date", "2024-03-01", "--base-value", 10, "--day-count", 360
    )
    assert found == [
        {"date": "2024-03-01", "index": "10.00000000"},
        {"date": "2024-03-05", "index": "10.00400000"},
    ]


@needs_shared
def test_compound_reproduces_the_sonia_index():
    base = "--base-date", "2018-04-23", "--base-value", 100
    index = {
        r["date"]: r["index"] for r in rows("compound", SHARED / "data/rates/SONIA.csv", *base)
    }
    assert (index["2024-10-01"], index["2025-01-02"]) == ("111.89848203", "113.27509045")


@needs_shared
def test_compound_reproduces_the_sofr_index():
    base = "--base-date", "2019-08-30", "--base-value", "1.0316827", "--day-count", 360
    found = rows("compound", SHARED / "data/rates/SOFR.csv", *base)
    with (SHARED / "data/rates/SOFRINDEX.csv").open() as file:
        published = dict(csv.reader(file))
    assert len(found) > 1200
    assert max(abs(Decimal(r["index"]) - Decimal(published[r["date"]])) for r in found) <= Decimal(
        "1e-8"
    )


@pytest.mark.parametrize(
    ("holding", "expected"),
    [
        # The close of 23 February is already ex the first split, and is halved by the second.
        (",,,", 200 * 10_000),
        (",,30000,2024-02-20", 200 * 10_000),
        (",,30000,2024-02-28", 200 * 15_000),
        (",,30000,2024-03-01", 200 * 30_000),
        ("bankrupt,0,,", 0),
    ],
)
def test_the_latest_close_counts_after_the_actions_since(folder, holding, expected):
    header = "code,quantity,kind,status,liquidation_value,last_price,last_price_date"
    (folder / "h.csv").write_text(f"{header}\nH,200,listed_share,{holding}\n")
    (folder / "p.csv").write_text("date,code,close\n2024-02-23,H,20000\n")
    (folder / "a.csv").write_text("ex_date,code,split\n2024-03-01,H,2\n2024-02-23,H,5\n")
    files = "--holdings", "h.csv", "--prices", "p.csv", "--actions", "a.csv"
    found = rows("valuation", *files, "--units", 1, "--on", "2024-03-05")
    assert [int(row["value"]) for row in found if row["series"].endswith(".NAV")] == [expected]


def test_a_buy_back_before_the_base_date_keeps_a_bond_out(folder):
    terms = "3%,2020-06-01,{}-06-01,2000000000000"
    (folder / "b.csv").write_text(
        "code,coupon,issue_date,maturity,listed_amount\n"
        f"A,{terms.format(2030)}\nB,{terms.format(2040)}\n"
    )
    (folder / "c.csv").write_text("date,1Y,30Y\n2024-01-02,2,4\n2024-01-04,2,4\n")
    (folder / "l.csv").write_text(
        "date,code,listed_amount,cause\n2024-01-03,B,500000000000,buy_back\n"
    )
    command = "bond-index", "--bonds", "b.csv", "--curve", "c.csv", "--base-date", "2024-01-04"
    basket = "--series", "HNX.COMPOSITE.BASKET"
    assert figures(*command, *basket)[0][0] == "2"
    assert figures(*command, *basket, "--listings", "l.csv")[0][0] == "1"


def test_a_jump_from_near_zero_is_compounded_once_it_is_vouched_for(folder):
    (folder / "r.csv").write_text("date,rate\n2024-01-02,0.073\n2024-01-03,3.65\n2024-01-04,3\n")
    command = "compound", "r.csv", "--base-date", "2024-01-02", "--base-value", "100"
    with pytest.raises(vnclear.InputError, match="add --allow-jumps"):
        benchmark(*command)
    # 100 x 1.000002 x 1.0001.
    assert rows(*command, "--allow-jumps")[-1]["index"] == "100.01020002"
