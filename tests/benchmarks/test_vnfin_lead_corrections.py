"""VNFIN LEAD's past values, and facts that wait for a review. Its ten members weigh the same."""

import json

import pytest

from benchmark_support import on_files
from benchmarks.test_feed import Rows
from benchmarks.test_vnfin_lead import RESERVES, TEN, baskets, run
from vnclear_api.v1.benchmark_pb2 import GetHistoryRequest
from vnclear_services.host.feed import Feed
from vnclear_services.market.reasons import Reason
from vnclear_services.market.tables import PublicationRow

WRONG = "03-04 14:00, share_price, code: A, price: 10_500"
RIGHT = "03-06 10:00, correct_share, code: A, date: 2024-03-04, price: 10_200"
DIVIDEND = "03-04 10:00, corporate_action, code: B, ex_date: 2024-03-05, cash_dividend: 500"
RIGHTS = "ex_date: 2024-03-05, rights: 2:1, rights_price: 7000"


def standing(result, series="VNFINLEAD"):
    """Returns each day's last word."""
    rows = result.table("publications", series=series)
    return {row["date"][5:]: (row["value"], row["flag"]) for row in rows}


def test_a_wrong_close_is_corrected_with_all_that_followed():
    result = run(WRONG, DIVIDEND, RIGHT, end="03-06")
    # A gains 2% and not 5%. B's dividend then takes 5 points, which total return keeps.
    assert list(standing(result).values())[1:] == [
        ("1002.00", "recalculated"),
        ("997.00", "recalculated"),
        ("997.00", "close"),
    ]
    assert standing(result, "VNFINLEAD.TRI")["03-06"] == ("1002.00", "close")
    notice, first, *_ = result.table("publications", flag="recalculated")
    assert "from 2024-03-04, by up to 3.00 points" in notice["detail"]
    assert json.loads(first["detail"])["replaces"] == "1005.00"


def test_latest_is_the_last_days_corrected_value_and_history_has_both():
    result = run(WRONG, DIVIDEND, RIGHT.replace("03-06 10:00", "03-05 16:00"))
    rows = [
        PublicationRow(*map(row.get, PublicationRow._fields))
        for row in result.table("publications")
    ]
    source = Rows()
    source.rows, source.series_patterns = rows, lambda: ["VNFINLEAD"]
    (latest,) = Feed(source).latest(["VNFINLEAD"], explain=False)
    assert (latest.date, latest.value, latest.flag) == ("2024-03-05", "997.00", "recalculated")
    asked = GetHistoryRequest(series=["VNFINLEAD"], first_date="2024-03-04", last_date="2024-03-04")
    assert [each.value for each in Feed(source).history(asked).publications] == [
        "1005.00",
        "1002.00",
    ]


def test_a_small_error_is_adjusted_without_notice():
    result = run(WRONG, RIGHT.replace("10_200", "10_450"), end="03-06")
    assert standing(result)["03-04"] == ("1004.50", "adjusted")
    assert not standing(result, "VNFINLEAD.NOTICE")


LATER = ["03-05 14:00, share_price, code: A, price: 9_600"]


@pytest.mark.parametrize(
    ("wrong", "right", "companies"),
    [
        (
            [f"03-06 10:00, correct_corporate_action, code: A, {RIGHTS}"],
            [f"03-04 10:00, corporate_action, code: A, {RIGHTS}"],
            TEN,
        ),
        (
            [
                f"03-04 10:00, corporate_action, code: A, {RIGHTS}",
                "03-06 16:00, correct_corporate_action, code: A, ex_date: 2024-03-05, cancel: yes",
            ],
            [],
            TEN,
        ),
        (
            ["03-06 10:00, correct_share, code: A, date: 2024-03-01, free_float: 25%"],
            [],
            TEN | {"A": {"free_float": "25%"}},
        ),
        (
            [WRONG, RIGHT, RIGHT.replace("10_200", "10_100").replace("10:00", "11:00")],
            [WRONG.replace("10_500", "10_100")],
            TEN,
        ),
    ],
)
def test_a_corrected_index_is_the_one_that_right_inputs_give(wrong, right, companies):
    removal = "03-04 11:00, share_status, code: J, status: delisted, effective: 2024-03-06"
    corrected = run(*wrong, *LATER, removal, end="03-07")
    faultless = run(*right, *LATER, removal, end="03-07", companies=companies)
    for series in ("VNFINLEAD", "VNFINLEAD.TRI"):
        found, wanted = (standing(each, series).values() for each in (corrected, faultless))
        assert [value for value, _ in found] == [value for value, _ in wanted]
    assert corrected.table("publications", flag="recalculated")
    assert baskets(faultless)["03-06"].keys() == TEN.keys() - {"J"}


def test_five_second_values_go_on_from_the_corrected_close():
    result = run(WRONG, RIGHT.replace("03-06", "03-05"), options="")
    ticks = result.table("publications", flag="intraday", date="2024-03-05")
    assert (ticks[0]["value"], ticks[-1]["value"]) == ("1005.00", "1002.00")


@pytest.mark.parametrize(
    ("event", "reason"),
    [
        ("correct_share, code: A, date: 2024-02-29, price: 1", "UNKNOWN_INPUT"),
        ("correct_share, code: A, date: 2024-03-02, price: 1", "MARKET_CLOSED"),
        ("correct_share, code: A, date: 2024-03-06, price: 1", "WRONG_TERMS"),
        ("correct_share, code: Z, date: 2024-03-04, price: 1", "UNKNOWN_SECURITY"),
        ("correct_corporate_action, code: A, ex_date: 2024-03-04", "WRONG_TERMS"),
        ("correct_corporate_action, code: A, ex_date: 2024-03-04, cancel: yes", "UNKNOWN_INPUT"),
    ],
)
def test_a_correction_of_nothing_is_refused(event, reason):
    (refusal,) = run(f"03-05 10:00, {event}").table("rejections")
    assert Reason[reason].value in refusal["reason"]


def test_the_command_corrects_from_its_events_file(tmp_path):
    found, _ = on_files(
        tmp_path,
        "vnfin-lead --series VNFINLEAD",
        companies="code,shares,free_float / AAA,1000000000,50",
        prices="date,code,close,volume / 2025-05-12,AAA,20000,9e5 / 2025-05-13,AAA,21000,9e5",
        events="time,do,code,date,price / 2025-05-13 16:00,correct_share,AAA,2025-05-12,20500",
    )
    assert [(row["value"], row["flag"]) for row in found[1:]] == [
        ("1050.00", "close"),
        (f"{1000 * 21000 / 20500:.2f}", "recalculated"),
    ]


@pytest.mark.parametrize(
    "change",
    [
        "share_status, code: J, status: controlled",
        "merger, code: J, into: A",
        "demerger, code: A, price: 9000",
    ],
)
def test_no_change_between_reviews_takes_up_what_waits_for_the_next(change):
    news = [
        "03-28 10:00, update_share, code: A, shares: 2000000000, free_float: 15%, profitable: no",
        "03-28 10:00, update_share, code: Y, free_float: 90%, in_vnfin: no, cap_factor: 0.5",
        # The quarter is cut off on the 29th, with a new trading value for B.
        "03-28 10:00, share_price, code: B, price: 10_000, value: 900_000_000_000",
    ]
    days = {"companies": TEN | RESERVES, "start": "03-28", "end": "04-08"}
    event = f"04-01 10:00, {change}"
    assert baskets(run(*news, event, **days))["04-08"] == baskets(run(event, **days))["04-08"]
