"""VNIBOR through a scenario. 2024-03-04 is a Monday."""

import json
from datetime import date, timedelta
from decimal import Decimal

import pytest

from benchmark_support import on_files, values
from support import play
from vnclear_services.benchmarks.vnibor.deals import tenor_maturity
from vnclear_services.market.calendar import Calendar

ON, INDEX = "VNIVNDOND=", ".VNIVNDTRI"


def run(
    *events, start="2024-03-04", end="2024-03-04", settings="history: {2024-03-01: {ON: 3.65%}}"
):
    head = f"name: t\nstart: {start}\nend: {end}\nmembers: [{{id: '001'}}]"
    return play(head, f"benchmarks: {{vnibor: {{{settings}}}}}", f"events: [{', '.join(events)}]")


def deal(name, rate, at="03-04 10:00", maturity="03-05", billions=50, lender=None, more=""):
    return (
        f"{{at: 2024-{at}, do: interbank_deal, id: {name}, lender: {lender or name}, borrower: X, "
        f"amount: {billions}_000_000_000, rate: {rate}%, maturity: 2024-{maturity}, {more}}}"
    )


def quote(bank, at, sides, tenor="ON"):
    return f"{{at: 2024-03-04 {at}, do: interbank_quote, bank: {bank}, tenor: {tenor}, {sides}}}"


def last(result, series=ON):
    row = result.table("publications", series=series)[-1]
    return row["value"] and Decimal(row["value"]), row["flag"]


def reasons(result, series=ON):
    detail = json.loads(result.table("publications", series=series)[-1]["detail"])
    return [entry["why"] for entry in detail["dropped"]]


THREE = deal("a", 3), deal("b", 4), deal("c", 5)
QUOTES = tuple(quote(bank, "09:00", "bid: 2%, offer: 2.4%") for bank in "ABC")


@pytest.mark.parametrize(
    ("extra", "why"),
    [
        ([deal("d", 9, at="03-04 08:59:59")], "not confirmed between"),
        ([deal("d", 9, at="03-04 15:00:01")], "not confirmed between"),
        ([deal("d", 9, billions=49)], "below 50,000,000,000"),
        ([deal("d", 9, maturity="03-08", more="settlement: 2024-03-07")], "does not settle"),
        ([deal("d", 9, maturity="03-06")], "outside every tenor's window"),
        ([deal("d", 9), deal("d", 8)], "reports differ"),
        ([deal("c", 5)], "other side's report"),
        ([deal("d", 9, billions=30, lender="L"), deal("e", 9, billions=30, lender="M")], "below"),
    ],
)
def test_a_deal_that_is_not_eligible_leaves_the_median_of_3_4_and_5(extra, why):
    result = run(*THREE, *extra)
    assert last(result) == (4, "level_1")
    assert why in reasons(result)[0]


@pytest.mark.parametrize(
    "extra",
    [
        [deal("d", 9, at="03-04 09:00")],
        [deal("d", 9, at="03-04 15:00")],
        [deal("d", 9, at="03-04 15:20", more="confirmed: 2024-03-04 14:00")],
        [deal("d", 9, maturity="03-07", more="settlement: 2024-03-06")],
        [deal("d", 9), deal("d", 9)],
        [
            deal("d", 9, billions=25, lender="L"),
            deal("e", 9, "03-04 11:00", billions=25, lender="L"),
        ],
        [deal("d", 9, lender="Bank L"), deal("e", 9, lender="BANK  L.")],
    ],
)
def test_one_more_eligible_deal_moves_the_median_to_between_4_and_5(extra):
    assert last(run(*THREE, *extra)) == (Decimal("4.5"), "level_1")


@pytest.mark.parametrize(
    ("series", "inside", "outside"),
    [
        ("VNIVNDSWD=", ("03-08", "03-11", "03-12"), "03-13"),
        ("VNIVND2WD=", ("03-14", "03-18", "03-20"), "03-21"),
        ("VNIVND1MD=", ("04-01", "04-04", "04-09"), "04-10"),
        ("VNIVND3MD=", ("05-28", "06-04", "06-11"), "06-12"),
    ],
)
def test_each_tenor_takes_the_deals_in_its_window(series, inside, outside):
    deals = [deal(f"d{n}", n, maturity=day) for n, day in enumerate((*inside, outside), 1)]
    assert last(run(*deals), series) == (2, "level_1")


@pytest.mark.parametrize(
    ("settlement", "maturity"),
    [
        (date(2024, 3, 6), date(2024, 4, 8)),  # Saturday rolls forward
        (date(2024, 5, 30), date(2024, 6, 28)),  # but not into July
        (date(2024, 4, 30), date(2024, 5, 31)),  # month end to month end
        (date(2024, 1, 30), date(2024, 2, 29)),
        (date(2024, 6, 28), date(2024, 7, 29)),  # the last business day is not the last day
    ],
)
def test_a_month_is_modified_following(settlement, maturity):
    assert tenor_maturity("1M", settlement, Calendar(())) == maturity


def test_the_look_back_widens_a_day_at_a_time_and_stops_at_three():
    tuesday = deal("d", 6, "03-05 10:00", "03-06"), deal("e", 7, "03-05 10:00", "03-06")
    result = run(*THREE, *tuesday, deal("f", 8, "03-06 10:00", "03-07"), end="2024-03-08")
    assert [(Decimal(r["value"]), r["flag"]) for r in result.table("publications", series=ON)] == [
        (4, "level_1"),  # 3 4 5
        (5, "level_1"),  # 3 4 5 6 7
        (7, "level_1"),  # 6 7 8: two days are enough
        (7, "level_1"),  # the same three, over three days
        (7, "republished"),  # only 8 is left
    ]


def test_level_2_is_the_median_of_every_sampled_mid():
    result = run(
        quote("A", "08:00", "bid: 1%, offer: 2%"),  # 1.5 at 09:00 and 09:30
        quote("A", "09:40", "bid: 9%, offer: 9%"),  # replaced before 10:00
        quote("A", "10:00", "bid: 4%, offer: 4.2%"),  # 4.1 eleven times
        quote("B", "13:00", "bid: 3%, offer: 3.2%"),  # 3.1 five times
        quote("C", "14:00", "bid: 2%, offer: 2.2%"),  # 2.1 three times
        quote("D", "14:30", "bid: 3.5%, offer: 3.5%"),  # 3.5 twice
        quote("E", "09:00", "bid: 1%, offer: 2.01%"),
        quote("F", "09:00", "bid: 1%"),
        quote("G", "09:00", "bid: 2%, offer: 1%"),
    )
    # Of 23 mids, ten are below 3.5 and eleven above.
    assert last(result) == (Decimal("3.5"), "level_2")
    assert sorted(why[:14] for why in reasons(result)) == [
        "not a two-way ",
        "not the bank's",
        "the bid is abo",
        "the spread is ",
    ]


def test_a_bank_with_two_mids_does_not_make_the_quorum():
    result = run(*QUOTES[:2], quote("C", "14:01", "bid: 2%, offer: 2.4%"))
    assert last(result) == (Decimal("3.65"), "republished")
    assert last(result, "VNIVND3MD=") == (None, "unavailable")


@pytest.mark.parametrize(
    ("times", "expected"),
    [(0, (4, "level_1")), (1, (Decimal("2.2"), "level_2")), (2, (Decimal("3.65"), "republished"))],
)
def test_the_administrator_sends_a_tenor_down_a_level(times, expected):
    lower = ["{at: 2024-03-04 15:10, do: lower_vnibor_level, tenor: ON}"] * times
    assert last(run(*THREE, *QUOTES, *lower)) == expected


def test_a_delay_lets_a_late_report_in_and_holds_for_one_day():
    result = run(
        *THREE[:2],
        "{at: 2024-03-04 15:25, do: delay_vnibor, until: '18:00'}",
        deal("c", 5, at="03-04 17:30", more="confirmed: 2024-03-04 11:00"),
        "{at: 2024-03-04 18:01, do: delay_vnibor, until: '19:00'}",
        end="2024-03-05",
    )
    rows = result.table("publications", series=ON)
    assert [(row["time"], row["value"]) for row in rows] == [
        ("2024-03-04 18:00:00", "4.00000"),
        ("2024-03-05 15:30:00", "4.00000"),
    ]
    assert last(result, "VNIBOR.NOTICE") == (None, "delayed")
    assert [row["code"] for row in result.table("rejections")] == ["TOO_LATE"]


def test_the_index_and_the_averages_follow_the_formulas():
    # 31 May less three months is 29 February; less two is Sunday 31 March, so Friday the 29th.
    history = "{2024-02-29: {ON: 3.65%}, 2024-03-29: {ON: 7.3%}, 2024-05-30: {ON: 3.65%}}"
    result = run(start="2024-05-31", end="2024-05-31", settings=f"history: {history}")
    march = 100 * (1 + 29 * Decimal("0.0001"))
    may = march * (1 + 62 * Decimal("0.0002")) * Decimal("1.0001")
    assert last(result, INDEX)[0] == round(may, 8)
    assert last(result, "VNIVND3MAVG=")[0] == round((may - 100) * 365 / 92, 5)
    assert last(result, "VNIVND2MAVG=")[0] == round(100 * (may / march - 1) * 365 / 63, 5)
    assert last(result, "VNIVND1YAVG=") == (None, "unavailable")


def test_the_index_is_100_on_the_third_of_january_2023():
    history = "history: {2022-12-29: {ON: 3.65%}}"
    result = run(start="2022-12-30", end="2023-01-04", settings=history)
    values = [row["value"] for row in result.table("publications", series=INDEX)]
    assert values == [None, "100.00000000", "100.01000000"]


def correction(at, change):
    return f"{{at: 2024-{at}, do: correct_interbank_deal, id: b, date: 2024-03-04, {change}}}"


@pytest.mark.parametrize(
    ("at", "change", "expected", "logged"),
    [
        ("03-04 15:00", "rate: 4.5%", ("4.5", "level_1"), ""),
        ("03-04 16:30", "rate: 4.01%", ("4.01", "refixed"), ""),
        ("03-04 16:00", "cancel: true", ("3.65", "refixed"), ""),
        ("03-04 16:00", "rate: 4.009%", ("4", "level_1"), "too small"),
        ("03-04 16:30:01", "rate: 4.5%", ("4", "level_1"), "more than 60 minutes"),
        ("03-04 16:00", "amount: 60_000_000_000", ("4", "level_1"), "moves no value"),
    ],
)
def test_an_error_of_a_basis_point_found_within_an_hour_is_refixed(at, change, expected, logged):
    result = run(*THREE, correction(at, change))
    assert last(result) == (Decimal(expected[0]), expected[1])
    notes = [row["text"] for row in result.table("notes", party="VNIBVNVX")]
    assert len(notes) == bool(logged) and all(logged in note for note in notes)


def test_nothing_is_refixed_after_23_59():
    delay = "{at: 2024-03-04 15:00, do: delay_vnibor, until: '23:30'}"
    result = run(*THREE, delay, correction("03-04 23:59:30", "rate: 4.5%"))
    assert last(result) == (4, "level_1")


def test_the_next_day_compounds_the_refixed_rate():
    result = run(*THREE, correction("03-04 16:00", "rate: 3.65%"), end="2024-03-05")
    assert last(result, INDEX)[0] == Decimal("100.03") * Decimal("1.0001")


def test_a_wrong_quote_is_refixed():
    fix = "do: correct_interbank_quote, bank: C, tenor: ON, quoted: 2024-03-04 09:00, cancel: true"
    result = run(*QUOTES, f"{{at: 2024-03-04 16:00, {fix}}}")
    assert last(result) == (Decimal("3.65"), "refixed")


@pytest.mark.parametrize(("rate", "refixed"), [("3.66%", False), ("3.67%", True)])
def test_an_average_is_refixed_from_a_tenth_of_a_basis_point(rate, refixed):
    # Three days of 31 at 1 bp more move the average 0.097 bp, and at 2 bp more 0.19 bp.
    result = run(
        f"{{at: 2024-03-04 16:00, do: correct_overnight_rate, date: 2024-03-01, rate: {rate}}}",
        settings="history: {2024-02-02: {ON: 3.65%}, 2024-03-01: {ON: 3.65%}}",
    )
    assert (last(result, "VNIVND1MAVG=")[1] == "refixed") == refixed
    index = Decimal("100.28") * (1 + 3 * Decimal(rate[:-1]) / 36500)
    assert last(result, INDEX) == (round(index, 8), "refixed")


def test_errors_that_were_not_refixed_are_published_after_the_quarter():
    result = run(*THREE, correction("03-05 09:00", "rate: 4.5%"), end="2024-04-02")
    (row,) = result.table("publications", series="VNIBOR.ERRORS")
    (error,) = json.loads(row["detail"])["kept"]
    assert (row["date"], row["value"]) == ("2024-04-01", "1")
    assert (error["series"], error["published"], error["correct"]) == (ON, "4.00000", "4.50000")


def test_an_error_found_on_a_quarters_first_morning_waits_for_that_quarters_log():
    wrong = [event.replace("03-04", "03-29").replace("03-05", "04-01") for event in THREE]
    late = correction("04-01 09:00", "rate: 4.5%").replace("03-04", "03-29")
    history = "history: {2024-03-28: {ON: 3.65%}}"
    result = run(*wrong, late, start="2024-03-29", end="2024-07-01", settings=history)
    logs = [(r["date"], r["value"]) for r in result.table("publications", series="VNIBOR.ERRORS")]
    assert logs == [("2024-04-01", "0"), ("2024-07-01", "1")]


def ticket(name, rate=9, at="10:00", billions=30, by=""):
    more = f"reported_by: {by}" * bool(by)
    return deal(name, rate, f"03-04 {at}", billions=billions, lender="L", more=more)


@pytest.mark.parametrize(
    ("tickets", "counts"),
    [
        ([ticket("d"), ticket("e", at="10:01")], False),
        ([ticket("d", by="L"), ticket("e", at="11:00", by="x")], False),
        ([ticket("d", billions=60, by="L"), ticket("e", 8, billions=60, by="X")], False),
        ([ticket("d", billions=60), ticket("e", billions=60)], True),
        ([ticket("d", by="L"), ticket("e", by="L")], True),
        ([ticket("d"), ticket("e"), ticket("f"), ticket("g")], True),
    ],
)
def test_two_tickets_of_one_deal_count_once_or_not_at_all(tickets, counts):
    assert last(run(*THREE, *tickets))[0] == Decimal("4.5" if counts else 4)


def test_a_correction_reaches_both_tickets_of_a_deal():
    cancel = "{at: 2024-03-04 11:00, do: correct_interbank_deal, id: e, cancel: yes}"
    assert last(run(*THREE, ticket("d", billions=60), ticket("e", billions=60), cancel))[0] == 4


@pytest.mark.parametrize(
    ("friday", "setting"), [("05-03", ""), ("03-08", "make_up_days: [2024-03-09]")]
)
def test_a_make_up_saturday_is_a_business_day(friday, setting):
    saturday, monday = (str(date.fromisoformat(f"2024-{friday}") + timedelta(n)) for n in (1, 3))
    deals = (
        deal("a", 3.65, f"{friday} 10:00", saturday[5:]),
        deal("b", 7.3, f"{saturday[5:]} 10:00", monday[5:]),
    )
    result = run(*deals, start=f"2024-{friday}", end=monday, settings=f"least_deals: 1, {setting}")
    index = {row["date"]: row["value"] for row in result.table("publications", series=INDEX)}
    # One day at 3.65%, then two at 7.3%: 100 x 1.0001 x 1.0004.
    assert (index[saturday], index[monday]) == ("100.01000000", "100.05000400")


def test_each_day_of_a_history_can_have_its_index_and_averages(tmp_path):
    days = Calendar((), [date(2026, 8, 22)]).days(date(2026, 7, 20), date(2026, 8, 25))
    history = " / ".join(["date,ON", *(f"{day},3.65" for day in days)])
    command = "vnibor --from 2026-08-24 --to 2026-08-24 --set publish_history=yes"
    found, warnings = on_files(tmp_path, command, history=history)
    # From 24 July: four plain weekends, 17 single days, and two days from the make-up Saturday.
    growth = 1.0003**4 * 1.0001**17 * 1.0002
    assert values(found, "1MAVG=") == [round(100 * (growth - 1) * 365 / 31, 5)]
    assert (values(found, INDEX), warnings) == ([round(100 * 1.0001**4 * growth, 8)], "")
