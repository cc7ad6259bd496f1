"""Fund valuation through a scenario. The fund is valued on Tuesday 2024-03-05."""

import json
import re
from decimal import Decimal

import pytest

from support import play

MARKET = """
yield_curve: {1Y: 2%, 3Y: 4%}
securities: [{code: H, price: 20_000}, {code: S, price: 30_000}]
"""


def run(holding, *events, end="03-05", fund="", options="", market=MARKET):
    timed = [f"{{at: 2024-{at}, do: {rest}}}" for at, rest in (e.split(", ", 1) for e in events)]
    funds = f"[{{code: F, units: 7, holdings: [{{code: H, quantity: 10, {holding}}}], {fund}}}]"
    return play(
        f"name: t\nstart: 2024-03-04\nend: 2024-{end}\nmembers: [{{id: '001'}}]",
        f"benchmarks: {{valuation: {{funds: {funds}, {options}}}}}",
        f"events: [{', '.join(timed)}]",
        market,
    )


def valued(result, series="F.HOLDING.H"):
    row = result.table("publications", series=series)[-1]
    return row["value"] and Decimal(row["value"]), row["flag"]


def history(result):
    return [int(row["value"]) for row in result.table("publications", series="F.NAV")]


def trade(terms, day="2024-03-04"):
    return f"03-04 10:00, bond_trade, id: t, code: H, value: 1_000_000, date: {day}, {terms}"


def quotes(key, day="2024-03-04", **figures):
    return [
        f"03-04 16:00, provider_quote, code: H, provider: {name}, {key}: {figure}, date: {day}"
        for name, figure in figures.items()
    ]


def two_year(ytm):
    """A 3% bond on its coupon day, 2024-03-04, with two years to run. The curve gives it 3%."""
    return 3_000 / (1 + ytm) + 103_000 / (1 + ytm) ** 2


TERMS = "coupon: 3%, maturity: 2026-03-04"
GOVERNMENT = f"kind: government_bond, {TERMS}, cost: 98_000"
LISTED = f"kind: listed_bond, {TERMS}, cost: 98_000, last_yield: 3%"
THREE = quotes("ytm", SSI="3.1%", HSC="3.2%", VND="3.6%")
# On 2024-03-04, 182 days of 366 have accrued.
ACCRUING, ACCRUED = "coupon: 6%, maturity: 2026-09-04", 6_000 * 182 / 366
SHARE = "kind: listed_share, last_price: 15_000, last_price_date:"
UNLISTED = "kind: unlisted_share, cost: 9_000, book_value: 8_000"
PAPER = "kind: money_market, bought: 2024-02-03, maturity: 2024-05-03"


def status(name):
    return [f"03-04 10:00, share_status, code: H, status: {name}"]


RUNGS = [
    (GOVERNMENT, [trade("ytm: 3.49%"), *THREE], two_year(0.0349), "close"),
    (GOVERNMENT, [trade("price: 99_000"), trade("price: 100_100")], 100_100, "close"),
    (GOVERNMENT, [trade("price: 100_100", "2024-02-20")], 100_100, "close"),
    (f"{GOVERNMENT}, last_price: 100_200, last_price_date: 2024-03-01", [], 100_200, "close"),
    (GOVERNMENT, [trade("price: 100_100", "2024-02-19"), *THREE], two_year(0.033), "providers"),
    (GOVERNMENT, [trade("ytm: 3.5%"), *THREE], two_year(0.033), "providers"),
    (GOVERNMENT, [trade("ytm: 2.5%"), *THREE], two_year(0.033), "providers"),
    (GOVERNMENT, [*THREE, *quotes("ytm", VDSC="9%", ELSE="9%")], two_year(0.033), "providers"),
    (
        GOVERNMENT,
        [*quotes("ytm", "2024-02-20", SSI="4%", HSC="4%", SBS="4%"), *THREE[:2]],
        two_year(0.04),
        "providers",
    ),
    (GOVERNMENT, quotes("ytm", "2024-02-19", SSI="4%", HSC="4%", SBS="4%"), 98_000, "cost"),
    (GOVERNMENT, [*THREE[:2], *quotes("ytm", ELSE="3%")], 98_000, "cost"),
    (
        GOVERNMENT,
        [trade("ytm: 3.1%"), "03-04 17:00, correct_bond_trade, id: t, cancel: true"],
        98_000,
        "cost",
    ),
    (f"kind: government_bond, {ACCRUING}, board_price: 90_000", [], 90_000, "board"),
    (f"kind: government_bond, {ACCRUING}, cost: 99_000", [], 99_000 + ACCRUED, "cost"),
    (LISTED, [trade("ytm: 3.99%")], two_year(0.0399), "close"),
    (LISTED, [trade("ytm: 4%")], 98_000, "cost"),
    (LISTED, [trade("ytm: 3%", "2024-02-19")], 98_000, "cost"),
    (f"kind: listed_bond, {ACCRUING}", [trade("price: 101_000")], 101_000 + ACCRUED, "close"),
    (f"kind: listed_bond, {TERMS}, board_price: 90_000", [], 90_000, "board"),
    (f"kind: unlisted_bond, {ACCRUING}, cost: 97_000", [], 97_000 + ACCRUED, "cost"),
    (f"kind: unlisted_bond, {ACCRUING}, par: 1_000_000", [], 10 * (100_000 + ACCRUED), "par"),
    # 30 days of 90.
    (f"{PAPER}, cost: 98_500", [], 99_000, "cost"),
    (f"{PAPER}, cost: 100_000, coupon: 7.3%", [], 100_600, "cost"),
    ("cost: 1", [], 20_000, "close"),
    ("cost: 1", ["03-04 14:45, share_price, code: H, price: 21_000"], 21_000, "close"),
    ("cost: 1", ["03-04 14:45, share_price, code: H, price: 1, volume: 0"], 20_000, "close"),
    ("cost: 1", ["03-05 06:00, share_price, code: H, price: 21_000"], 20_000, "close"),
    (f"{SHARE} 2024-02-20", [], 15_000, "close"),
    (f"{SHARE} 2024-02-19", [], 15_000, "older_close"),
    (f"{SHARE} 2023-12-05, cost: 9_000", [], 15_000, "older_close"),
    (f"{SHARE} 2023-12-04, cost: 9_000, book_value: 8_000", [], 9_000, "cost"),
    (f"{SHARE} 2023-12-04, book_value: 8_000, board_price: 7_000", [], 8_000, "book_value"),
    (f"{SHARE} 2023-12-04, board_price: 7_000", [], 7_000, "board"),
    (f"{SHARE} 2023-06-01, cost: 1", status("changing_exchange"), 15_000, "close_before_move"),
    (UNLISTED, quotes("price", ssi=11, HSC=12, VND=13, SBS=16), 13, "three_quotes"),
    (UNLISTED, quotes("price", SSI=11, HSC=12, ACBS=90, ELSE=90), 11.5, "two_quotes"),
    (
        f"{UNLISTED}, last_price: 12_000, last_price_date: 2023-12-05",
        [*quotes("price", SSI=11), *quotes("price", "2024-02-19", HSC=11)],
        12_000,
        "last_report",
    ),
    (f"{UNLISTED}, last_price: 12_000, last_price_date: 2023-12-04", [], 9_000, "cost"),
    ("kind: unlisted_share, book_value: 8_000, board_price: 7_000", [], 8_000, "book_value"),
    ("kind: unlisted_share, board_price: 7_000", [], 7_000, "board"),
    ("cost: 9_000, book_value: 8_000", status("suspended"), 8_000, "book_value"),
    ("cost: 9_000, status: delisted", [], 10_000, "par"),
    ("liquidation_value: 5_000, board_price: 7_000", status("bankrupt"), 4_000, "liquidation"),
    ("book_value: 8_000, board_price: 700", status("bankrupt"), 700, "board"),
    ("kind: stake, cost: 9_000, book_value: 8_000", [], 9_000, "cost"),
    ("kind: stake, book_value: 8_000, board_price: 7_000", [], 8_000, "book_value"),
    (
        "kind: stake",
        ["03-04 10:00, update_holding, fund: F, code: H, board_price: 7"],
        7,
        "board",
    ),
]


@pytest.fixture(scope="module")
def every_rung():
    """One run, in which each case has a fund and a code of its own."""
    funds, timed = [], []
    for n, (holding, events, _, _) in enumerate(RUNGS):
        terms = "units: 7, related_providers: [ACBS], dates: [2024-03-05]"
        funds.append(
            f"{{code: F{n}, {terms}, holdings: [{{code: H{n}, quantity: 10, {holding}}}]}}"
        )
        for at, rest in (event.split(", ", 1) for event in events):
            rest = re.sub(r"\b(code: H|fund: F|id: t)\b", rf"\g<1>{n}", rest)
            timed.append(f"{{at: 2024-{at}, do: {rest}}}")
    return play(
        "name: t\nstart: 2024-03-04\nend: 2024-03-05\nmembers: [{id: '001'}]",
        "yield_curve: {1Y: 2%, 3Y: 4%}",
        f"securities: {[{'code': f'H{n}', 'price': 20_000} for n in range(len(RUNGS))]}",
        f"benchmarks: {{valuation: {{funds: [{', '.join(funds)}]}}}}",
        f"events: [{', '.join(timed)}]",
    )


@pytest.mark.parametrize("n", range(len(RUNGS)))
def test_each_rung_of_each_ladder(every_rung, n):
    *_, price, rung = RUNGS[n]
    assert valued(every_rung, f"F{n}.HOLDING.H{n}") == (round(10 * price), rung)
    assert not every_rung.table("rejections")


def test_the_explanation_names_each_rung_passed_over():
    result = run(GOVERNMENT, trade("ytm: 3.5%"), *quotes("ytm", SSI="3%", ELSE="3%"))
    detail = json.loads(result.table("publications", series="F.HOLDING.H")[-1]["detail"])
    assert [(entry["input"], entry["why"]) for entry in detail["dropped"]] == [
        ("close", "the yield of 2024-03-04, 3.5%, is 0.5 points or more from the curve's 3%"),
        ("providers", "no three quotes of one day within two weeks"),
        ("SSI", "fewer than three listed providers quoted that day"),
        ("ELSE", "not a listed provider"),
    ]


def test_a_listed_bond_is_tested_against_its_last_valuation():
    # Each step is 0.8 points, though the second is 1.6 from the first valuation.
    second = "03-05 10:00, bond_trade, code: H, value: 1, ytm: 4.6%"
    result = run(
        LISTED, trade("ytm: 3.8%"), second, end="03-06", fund="dates: [2024-03-05, 2024-03-06]"
    )
    assert valued(result) == (round(10 * two_year(0.046) * 1.046 ** (1 / 365)), "close")


def test_a_price_from_quotes_lasts_three_months():
    dates = "dates: [2024-03-05, 2024-06-05, 2024-06-06]"
    result = run(UNLISTED, *quotes("price", SSI=10, HSC=12), end="06-06", fund=dates)
    assert history(result) == [110, 110, 90_000]


def test_net_asset_value():
    result = run(
        "cost: 1",
        "03-04 10:00, update_fund, fund: F, liabilities: 0, units: 3",
        fund="cash: 50_000, receivables: 4_000, liabilities: 30_000",
    )
    assert history(result) == [224_000, 254_000]
    assert valued(result, "F.NAV_PER_UNIT")[0] == Decimal("84666.67")


def test_without_a_price_there_is_no_net_asset_value():
    result = run("kind: stake", end="03-04")
    assert valued(result, "F.NAV") == (None, "unavailable")
    assert "F.HOLDING.H has no price" in result.table("notes", party="FUNDVNVX")[0]["text"]


@pytest.mark.parametrize("kind", ["listed_bond", "unlisted_bond"])
def test_a_convertible_is_a_bond_until_its_day_and_then_shares(kind):
    conversion = "converts_on: 2024-03-06, converts_to: S, conversion_ratio: 4"
    result = run(f"kind: {kind}, {TERMS}, cost: 98_000, {conversion}", end="03-06")
    # The coupon of 30,000 came on the 4th.
    assert history(result)[1:] == [980_000 + 30_000, 40 * 30_000 + 30_000]


def test_a_redemption_becomes_cash():
    result = run("kind: unlisted_bond, coupon: 3.66%, maturity: 2024-03-05", end="03-06")
    assert history(result) == [10 * (100_000 + 10 * days) for days in (364, 365, 366)]


def test_a_corporate_action_leaves_the_fund_s_value_alone():
    terms = "cash_dividend: 1_000, stock_dividend: 0.5, rights: 0.5, rights_price: 6_000"
    result = run(
        "cost: 1",
        f"03-04 10:00, corporate_action, code: H, ex_date: 2024-03-05, {terms}",
        end="03-06",
        fund="cash: 100_000",
    )
    assert history(result) == [300_000] * 3
    # Twenty shares at (20,000 - 1,000 + 3,000) / 2.
    assert valued(result) == (220_000, "close")


def test_a_bonds_last_price_goes_before_an_older_trade():
    holding = f"{LISTED}, last_price: 100_500, last_price_date: 2024-03-01"
    result = run(holding, trade("price: 99_500", day="2024-02-26"))
    assert valued(result) == (10 * 100_500, "close")


def test_a_holding_can_be_written_down_to_nothing():
    write_off = "03-04 10:00, update_holding, fund: F, code: H, board_price: 0"
    assert valued(run("kind: stake, board_price: 5_000", write_off)) == (0, "board")
