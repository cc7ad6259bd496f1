"""VNFIN LEAD through a scenario. Unless a test says otherwise, its ten members weigh the same."""

import json
from datetime import date
from decimal import Decimal

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from support import play
from vnclear_services.benchmarks.vnfin_lead.reviews import review_dates
from vnclear_services.benchmarks.vnfin_lead.weights import cap_factors, round_free_float
from vnclear_services.market.calendar import Calendar

TEN = {code: {} for code in "ABCDEFGHIJ"}
BILLION = 10**9
# A free-float value of 5,000 billion and a turnover of 2%.
USUAL = {"shares": BILLION, "free_float": "50%", "trading_value": 100 * BILLION}
# Too small for the 95% line.
RESERVES = {"X": {"shares": 10**7}, "Y": {"shares": 10**7, "trading_value": 200 * BILLION}}


def run(*events, companies=TEN, start="03-04", end="03-05", options="intraday: false", more=""):
    listed = [{"code": code, **USUAL, **facts} for code, facts in companies.items()]
    timed = [f"{{at: 2024-{at}, do: {rest}}}" for at, rest in (e.split(", ", 1) for e in events)]
    return play(
        f"name: t\nstart: 2024-{start}\nend: 2024-{end}\nmembers: [{{id: '001'}}]",
        f"securities: {[{'code': code, 'price': 10_000} for code in companies]}",
        f"benchmarks: {{vnfin_lead: {{companies: {listed}, {options}}}}}",
        f"events: [{', '.join(timed)}]",
        more,
    )


def closes(result, series="VNFINLEAD"):
    rows = result.table("publications", series=series, flag="close")
    return [float(row["value"]) for row in rows]


def baskets(result, flag="effective"):
    rows = result.table("publications", series="VNFINLEAD.BASKET", flag=flag)
    return {r["date"][5:]: {e["code"]: e for e in json.loads(r["detail"])["kept"]} for r in rows}


def members(result, flag="effective"):
    return {day: "".join(kept) for day, kept in baskets(result, flag).items()}


def divisors(result):
    return [float(r["value"]) for r in result.table("publications", series="VNFINLEAD.DIVISOR")]


def test_the_index_is_published_every_five_seconds_of_trading():
    result = run("03-04 10:00:02, share_price, code: A, price: 10_500", end="03-04", options="")
    ticks = {r["time"][11:]: r["value"] for r in result.table("publications", flag="intraday")}
    assert len(ticks) == len(result.table("publications", flag="intraday")) == (150 + 105) * 12
    assert (min(ticks), max(ticks)) == ("09:00:05", "14:45:00")
    assert not [time for time in ticks if "11:30:00" < time < "13:00:05"]
    assert (ticks["10:00:00"], ticks["10:00:05"]) == ("1000.00", "1005.00")


def test_weights_are_free_float_value_times_share_of_trading():
    companies = TEN | {"A": {"free_float": "31%", "trading_value": 200 * BILLION}}
    result = run("03-04 10:00, share_price, code: A, price: 11_000", companies=companies)
    # A counts 35% x 2 against nine of 50% x 1.
    assert closes(result)[0] == round(1000 * (1 + 0.1 * 70 / 520), 2)
    assert divisors(result) == [pytest.approx(10_000 * BILLION * 5.2 / 11 / 1000)]


def test_capping_is_repeated():
    # Of 60, 12 and eight of 3.5, capping the first lifts the second to 25.5%.
    sizes = {"A": 120, "B": 24} | dict.fromkeys("CDEFGHIJ", 7)
    companies = {code: {"shares": n * 10**8, "member": "true"} for code, n in sizes.items()}
    kept = baskets(run(companies=companies))["03-04"]
    assert [kept[code]["weight"] for code in "ABC"] == ["15%", "15%", "8.75%"]
    # 6.4: 0.15 / (0.7 x 60) x 28.
    assert kept["A"]["cap_factor"] == "0.1"


def test_related_companies_are_capped_together():
    # A and B have 10% each, so 20% together. The name of their group is also another's code.
    companies = TEN | {code: {"related_group": "C"} for code in "AB"}
    kept = baskets(run(companies=companies))["03-04"]
    assert [kept[code]["weight"] for code in "ABC"] == ["7.5%", "7.5%", "10.625%"]
    # 6.4: 0.15 / (0.85 x 20) x 80.
    assert float(kept["A"]["cap_factor"]) == round(0.15 / (0.85 * 20) * 80, 8)


@given(st.lists(st.integers(1, 10**15), min_size=1, max_size=25), st.integers(5, 50))
def test_no_weight_exceeds_the_cap(sizes, cap):
    values = {str(n): Decimal(size) for n, size in enumerate(sizes)}
    factors = cap_factors(values, Decimal(cap) / 100)
    whole, limit = sum(values[c] * factors[c] for c in values), max(cap / 100, 1 / len(sizes))
    for code, value in values.items():
        weight = float(value * factors[code] / whole)
        assert weight <= limit + 1e-12
        assert factors[code] == 1 or (factors[code] < 1 and weight == pytest.approx(limit))


@pytest.mark.parametrize(
    ("given", "rounded"), [(0.2, 1), (9, 9), (14.1, 15), (15.1, 20), (96, 100)]
)
def test_free_float_rounds_up(given, rounded):
    assert round_free_float(Decimal(str(given)) / 100) * 100 == rounded


@pytest.mark.parametrize(
    ("facts", "why"),
    [
        ({}, None),
        ({"profitable": "no"}, "made a loss"),
        ({"status": "controlled"}, "controlled"),
        ({"status": "warned"}, None),
        ({"listed_on": "2024-04-01"}, "not trading on HOSE"),
        ({"trading_value": 10 * BILLION - 1}, "below 10,000,000,000"),
        ({"trading_value": 10 * BILLION, "shares": 2 * BILLION}, None),
        ({"trading_value": 10 * BILLION, "shares": 2 * BILLION + 10**6}, "turnover"),
        ({"in_vnfin": "no", "listed_on": "2023-12-01"}, None),
        ({"in_vnfin": "no", "listed_on": "2023-12-02"}, "under three months"),
        ({"in_vnfin": "no", "status": "warned"}, "warned or barred"),
        ({"in_vnfin": "no", "free_float": "9%", "shares": 2_700_000_000}, "free float below"),
        ({"in_vnfin": "no", "free_float": "9%", "shares": 5 * BILLION}, None),
    ],
)
def test_eligibility_and_the_liquidity_screens(facts, why):
    result = run(
        companies=TEN | {"Z": facts}, end="03-04", options="intraday: no, newcomer_share: 100%"
    )
    (row,) = result.table("publications", series="VNFINLEAD.BASKET")
    dropped = json.loads(row["detail"])["dropped"]
    assert row["value"] == ("10" if why else "11")
    assert [why in entry["why"] for entry in dropped] == [True] * bool(why)


def test_trading_value_is_the_mean_of_twelve_monthly_medians():
    def month(*values):
        return [[1, value * BILLION] for value in values]

    months = {"2023-03": month(9000), "2023-04": month(10, 20, 900), "2024-02": month(60, 100)}
    result = run(more=f"trading_history: {{A: {months}}}")
    # (20 + 80) / 2 against nine of 100.
    assert baskets(result)["03-04"]["A"]["liquidity_weight"] == f"{50 / 950:.8f}"


def test_the_basket_is_topped_up_by_trading_value_then_by_market_value():
    small = {"trading_value": 5 * BILLION}
    companies = {code: {} for code in "ABCDEFGH"} | {
        "W": small,
        "X": small | {"shares": 2 * BILLION, "free_float": "10%"},
        "Y": {"trading_value": 6 * BILLION},
        "Z": {"profitable": "no"},
    }
    assert members(run(companies=companies)) == {"03-04": "ABCDEFGHXY"}


@pytest.mark.parametrize(("crossing", "chosen"), [("true", "KLM"), ("false", "M")])
def test_newcomers_need_95_percent_and_incumbents_98(crossing, chosen):
    # Ten hold 94%. Then K runs to 95.5, L to 96.8, M to 97.9; N starts at 97.9 and O at 99.
    sizes = {"K": 150, "L": 130, "M": 110, "N": 108, "O": 102}
    incumbents = "LMO" if crossing == "true" else "MNO"
    companies = {code: {"shares": 940 * 10**6, "member": "yes"} for code in TEN} | {
        code: {"shares": n * 10**6, "member": str(code in incumbents)} for code, n in sizes.items()
    }
    options = f"intraday: no, crossing_share_is_in: {crossing}"
    result = run(companies=companies, start="06-27", end="08-05", options=options)
    assert members(result, "announced") == {"07-15": "ABCDEFGHIJ" + chosen}
    assert members(result)["08-05"] == "ABCDEFGHIJ" + chosen
    assert set(closes(result)) == {1000}


def test_april_s_review_changes_factors_but_not_members():
    result = run(
        "03-20 10:00, update_share, code: Y, shares: 1_000_000_000",
        "03-20 10:00, update_share, code: B, profitable: no",
        "04-12 10:00, update_share, code: A, shares: 1_200_000_000, free_float: 52%",
        "04-16 10:00, update_share, code: C, shares: 5_000_000_000",
        "04-22 10:00, corporate_action, code: A, ex_date: 2024-04-24, split: 2",
        companies=TEN | RESERVES,
        start="03-20",
        end="05-06",
    )
    assert members(result, "announced") == {"04-15": "ABCDEFGHIJ"}
    kept = baskets(result)["05-06"]
    assert (kept["A"]["shares"], kept["A"]["free_float"]) == (2_400_000_000, "55%")
    assert kept["C"]["shares"] == BILLION
    first, second = divisors(result)
    assert second / first == pytest.approx((9 * 0.5 + 1.2 * 0.55) / 5)
    assert set(closes(result)) == {1000}


def test_a_review_day_that_is_a_holiday_moves_to_the_next_trading_day():
    tet = [date(2021, 2, 1), date(2021, 2, 2), date(2021, 1, 18)]
    assert review_dates(date(2020, 12, 31), Calendar(tet)) == (date(2021, 1, 19), date(2021, 2, 3))


def test_a_newcomer_barred_after_the_announcement_does_not_enter():
    result = run(
        "06-27 10:00, update_share, code: Y, shares: 1_000_000_000",
        "07-22 10:00, share_status, code: Y, status: suspended",
        companies=TEN | RESERVES,
        start="06-27",
        end="08-05",
    )
    assert members(result, "announced") == {"07-15": "ABCDEFGHIJY"}
    assert {entry["weight"] for entry in baskets(result)["08-05"].values()} == {"10%"}


def test_an_outsider_s_warning_counts_for_three_months():
    outsider = {"in_vnfin": "no", "status": "warned"}
    result = run(
        "03-28 10:00, share_status, code: X, status: normal",
        "04-01 10:00, share_status, code: Y, status: normal",
        companies=TEN | {"X": outsider, "Y": outsider},
        start="03-28",
        end="07-15",
    )
    assert members(result, "announced")["07-15"] == "ABCDEFGHIJX"


@pytest.mark.parametrize(
    ("event", "day", "after"),
    [
        ("share_status, code: A, status: controlled", "03-11", "BCDEFGHIJY"),
        ("share_status, code: A, status: delisted, effective: 2024-03-06", "03-06", "BCDEFGHIJY"),
        ("merger, code: A, into: B, shares: 1_400_000_000", "03-11", "BCDEFGHIJY"),
        ("merger, code: A, into: Y", "03-11", "BCDEFGHIJX"),
        ("merger, code: Y, into: A, shares: 1_100_000_000", "03-11", "ABCDEFGHIJ"),
        ("demerger, code: A, ceases: true", "03-11", "BCDEFGHIJY"),
        ("demerger, code: A, price: 7_000", "03-11", "ABCDEFGHIJ"),
        ("demerger, code: A, price: 7_000, shares: 90_000_000_000", "03-11", "BCDEFGHIJY"),
    ],
)
def test_a_change_between_reviews_is_announced_and_moves_nothing(event, day, after):
    result = run(f"03-04 10:00, {event}", companies=TEN | RESERVES, end="03-12")
    assert members(result) == {"03-04": "ABCDEFGHIJ", day: after}
    assert [r["date"] for r in result.table("publications", series="VNFINLEAD.NOTICE")] == [
        "2024-03-04"
    ]
    assert set(closes(result)) == {1000}
    assert len(divisors(result)) == 2


def test_a_survivor_weighs_by_its_new_shares():
    result = run(
        "03-04 10:00, merger, code: A, into: B, shares: 1_400_000_000, effective: 2024-03-05",
        "03-05 10:00, share_price, code: B, price: 11_000",
        companies=TEN | {"K": {}} | RESERVES,
    )
    assert members(result)["03-05"] == "BCDEFGHIJK"
    assert closes(result) == [1000, round(1000 * (1 + 0.1 * 1.4 / 10.4), 2)]


def test_a_halt_for_a_corporate_action_removes_a_share_only_after_30_trading_days():
    result = run(
        "05-07 10:00, share_status, code: A, status: halted_for_action",
        "05-07 10:00, share_status, code: B, status: halted_for_action",
        "06-17 10:00, share_status, code: B, status: normal",
        start="05-07",
        end="06-26",
    )
    assert members(result) == {"05-07": "ABCDEFGHIJ", "06-25": "BCDEFGHIJ"}


@pytest.mark.parametrize(
    ("terms", "price", "index", "total_return", "divisor"),
    [
        ("split: 2", 5_000, 1000, 1000, 1),
        ("stock_dividend: 0.15, bonus_shares: 0.1", 8_000, 1000, 1000, 1),
        # One new share for four at 5,000: (40,000 + 5,000) / 5. A's value grows by an eighth.
        ("rights: 0.25, rights_price: 5_000", 9_000, 1000, 1000, 1.0125),
        ("cash_dividend: 500", 9_500, 995, 1000, 1),
        ("cash_dividend: 1_000", 9_000, 1000, 1000, 0.99),
        ("cash_dividend: 500, stock_dividend: 0.25", 7_600, 995, 1000, 1),
        # The rights add 5% to the basket, so the dividend is 0.5 in 105.
        ("cash_dividend: 500, rights: 1, rights_price: 5_000", 7_250, 995.24, 1000, 1.05),
        # After a split, a rise of 10% is still a tenth of the index.
        ("split: 2", 5_500, 1010, 1010, 1),
    ],
)
def test_corporate_actions(terms, price, index, total_return, divisor):
    result = run(
        f"03-04 10:00, corporate_action, code: A, ex_date: 2024-03-05, {terms}",
        f"03-05 10:00, share_price, code: A, price: {price}",
    )
    assert closes(result)[1] == index
    assert closes(result, "VNFINLEAD.TRI")[1] == total_return
    assert divisors(result)[-1] / divisors(result)[0] == pytest.approx(divisor)


def test_the_literal_total_return_has_no_liquidity_weight_and_a_factor_of_100():
    result = run(
        "03-04 10:00, corporate_action, code: A, ex_date: 2024-03-05, cash_dividend: 10",
        options="intraday: no, literal_total_return: yes",
    )
    # The dividend is 0.1 points with its weight of a tenth.
    assert closes(result, "VNFINLEAD.TRI")[1] == 999.9 + 0.1 * 10 * 100


CHANGES = st.sampled_from(
    [
        "corporate_action, code: {0}, ex_date: 2024-07-{2}, split: {1}",
        "corporate_action, code: {0}, ex_date: 2024-07-{2}, stock_dividend: 0.{1}",
        "corporate_action, code: {0}, ex_date: 2024-07-{2}, rights: 0.{1}, rights_price: {1}000",
        "update_share, code: {0}, shares: {1}00_000_000, free_float: {1}3%",
        "update_share, code: {0}, profitable: no",
        "share_status, code: {0}, status: suspended, effective: 2024-07-{2}",
        "merger, code: {0}, into: J, shares: {1}_000_000_000, effective: 2024-07-{2}",
        "demerger, code: {0}, price: {1}000, effective: 2024-07-{2}",
    ]
)


@settings(max_examples=7)
@given(
    st.lists(
        st.tuples(CHANGES, st.sampled_from("ABCDXY"), st.integers(1, 9), st.integers(10, 31)),
        min_size=3,
        max_size=8,
    )
)
def test_a_change_that_is_not_a_price_move_never_moves_the_index(changes):
    events = [f"06-28 10:00, {text.format(*terms)}" for text, *terms in changes]
    move = "06-28 11:00, share_price, code: E, price: 12_000"
    result = run(move, *events, companies=TEN | RESERVES, start="06-28", end="08-05")
    assert not result.table("rejections")
    assert set(closes(result)) == set(closes(result, "VNFINLEAD.TRI")) == {1020}


def notices(result):
    rows = result.table("publications", series="VNFINLEAD.NOTICE")
    return [json.loads(row["detail"]) for row in rows]


@pytest.mark.parametrize(("more", "price"), [("", 10_000), (", bonus_shares: 1", 5_000)])
def test_rights_above_the_market_price_lapse(more, price):
    terms = f"rights: 1, rights_price: 12_000{more}"
    result = run(
        f"03-04 10:00, corporate_action, code: A, ex_date: 2024-03-05, {terms}",
        f"03-05 10:00, share_price, code: A, price: {price}",
    )
    assert (closes(result), len(divisors(result))) == ([1000, 1000], 1)
    assert notices(result)[0]["step"] == "A's rights at 12000 lapse, as the share is at 10000."


def test_the_notice_of_a_removal_names_the_replacement_and_binds_the_index():
    # By the cut-off on 29 March, X trades more than Y.
    result = run(
        "03-28 10:00, share_status, code: A, status: controlled, effective: 2024-04-01",
        "03-29 10:00, share_price, code: X, price: 10_000, value: 900_000_000_000",
        companies=TEN | RESERVES,
        start="03-28",
        end="04-01",
    )
    (notice,) = notices(result)
    assert notice["step"].endswith("The replacement is Y.") and notice["replacements"] == ["Y"]
    joining = notice["kept"][-1]
    assert (joining["code"], joining["shares"], joining["cap_factor"]) == ("Y", 10**7, "1")
    assert members(result)["04-01"] == "BCDEFGHIJY"


def test_published_factors_serve_the_first_basket_and_the_review_they_are_given_for():
    result = run(
        "04-15 16:00, update_share, code: B, cap_factor: 0.4, liquidity_weight: 0.2",
        companies=TEN | {"A": {"cap_factor": "50%"}},
        start="03-29",
        end="05-06",
    )
    first, reviewed = (
        [(kept[code]["cap_factor"], kept[code]["liquidity_weight"]) for code in "AB"]
        for kept in baskets(result).values()
    )
    assert (first, reviewed) == ([("0.5", "0.1"), ("1", "0.1")], [("1", "0.1"), ("0.4", "0.2")])
    assert set(closes(result)) == {1000} and not result.table("notes", party="HOSEVNVX")


def test_a_base_date_inside_a_review_is_warned_of():
    (note,) = run(start="05-03", end="05-06").table("notes", party="HOSEVNVX")
    assert "skips the review that takes effect on 2024-05-06" in note["text"]
