"""What the summary and the page tell of a default's end. The scenarios' comments have the sums."""

from contextlib import closing

import pytest

from any_market import account, market
from failing_member import MON, TUE, event, price
from report.test_run_page import texts
from support import ROOT
from vnclear.cli.printing.run import Summary
from vnclear.report.run.aftermath import aftermath
from vnclear.report.run.losses import losses
from vnclear.report.run.lots import endings
from vnclear.report.run.results import snapshot
from vnclear.store.folder import open_store

BUNDLED = ROOT / "simulator/vnclear/scenario/bundled"


def summary(folder, capsys):
    with closing(open_store(folder)) as store:
        Summary(store).print()
    return " ".join(capsys.readouterr().out.split())


def test_the_drill_is_told_from_the_shock_to_a_matched_book(open_report, run_folder, capsys):
    page = open_report(run_folder("default-drill"), width=390)
    matched = [
        "The own and named accounts of Hải Âu were flat at 5 Mar 11:00, "
        "1 h 15 min after it failed.",
        "The whole book of Hải Âu was matched at 6 Mar 16:50, 1 day 7 h 5 min after it failed.",
    ]
    assert texts(page, "#matched li") == matched
    assert texts(page, "#close-outs tbody tr")[-1] == (
        "6 Mar 16:50 001C000004 Long VN30F2403 004P000001 Họa Mi "
        "Taken over at the close, as it had not moved 300 875.00"
    )
    assert "900 short VN30F2403 at 875.00" in texts(page, "#moves tbody tr")[0]
    assert "001C000002 0 0 0 33,750,000,000" in texts(page, "#losses tbody tr")
    # 2,400 x 37.5m and its share of the auction, of which its margin of 53bn paid a part.
    loser = "001C000001 -103,419,000,000 50,419,000,000 0"
    assert texts(page, "#defaulters-clients tbody tr")[0] == loser
    # On a phone no amount is off the screen.
    edges = "cells => cells.map(cell => cell.getBoundingClientRect().right)"
    assert max(page.eval_on_selector_all("td.number", edges)) <= 390
    told = summary(run_folder("default-drill"), capsys)
    assert all(sentence in told for sentence in matched) and "Unfinished" not in told
    assert "16:50:00 001C000004 VN30F2403 long 300 875.00 004P000001 take_over" in told
    assert "14:00:00 001C000002 002C000003 25,000,000,000 900 short VN30F2403 at 875.00" in told


def test_each_event_of_the_timeline_opens_its_own_message(open_report, run_folder):
    page = open_report(run_folder("default-drill"))
    for words, expected in (
        ("Hải Âu defaults", "Default notice"),
        ("VSD opens an auction", "Auction invitation"),
        ("Members bid", "Auction bid"),
        ("Sold at auction", "GIVEUP"),
        ("Level 3, suspended", "Margin warning"),
        ("Settlement price", "Settlement prices"),
        ("is due on T+1", "SETL"),
    ):
        page.locator(".day li button", has_text=words).first.click()
        assert expected in page.inner_text("#detail"), words


def test_open_positions_are_said_at_the_top_and_an_emptied_layer_is_not_unused(
    open_report, run_folder, capsys
):
    page = open_report(run_folder("two-defaulters"))
    still_open = "Alpha Securities has failed, and still held 1,000 contracts in own and named"
    assert texts(page, ".findings li")[0].startswith(still_open)
    assert still_open in summary(run_folder("two-defaulters"), capsys)[:200]
    assert texts(page, ".step.other_funds .number")[1] == "already used up"


def test_a_run_that_ends_in_a_delivery_says_so(open_report, run_folder):
    text = (BUNDLED / "bond-delivery-clean.yaml").read_text(encoding="utf-8")
    cut = text.partition("events:")[0].replace("end: 2024-09-18", "end: 2024-09-16")
    (verdict,) = texts(open_report(run_folder(cut)), "#verdict")
    assert "of GB05F2409, due on 18 Sep, was unfinished at the last close" in verdict


def test_what_was_recovered_adds_up_with_what_was_handed_back(open_report, run_folder):
    page = open_report(run_folder("after-default"))
    # Alpha has lost the 20bn that it owed, 1bn on its securities, and 4.5m of interest.
    assert (
        texts(page, "#losses tbody tr")[-1] == "Total 31,004,500,000 10,000,000,000 21,004,500,000"
    )
    handed_back = "Alpha Securities Alpha Securities Handed back 0 995,500,000 -995,500,000"
    assert handed_back in texts(page, "#losses-by-layer tbody tr")


def test_many_named_clients_share_a_row_after_the_members():
    # Each of 250 clients loses 30m and has 20m. 001's contribution of 500m leaves 2,000m to 002.
    clients = [account(f"001C{n:06d}", 20, VN30F2403=1) for n in range(1, 251)]
    fails = event(f"{TUE} 08:00", "fail_to_pay", member='"001"', all_losing_clients="true")
    accounts = [*clients, account("002P000001", 9000, VN30F2403=-250)]
    run = market(accounts, price(MON, 700), fails, price(TUE, 690), funds=(500, 9000), end=TUE)
    with snapshot(run._store) as results:
        found, left = losses(results), aftermath(results).still_open
    assert [(row.party, row.lost // 10**6) for row in (*found.by_party, found.total)] == [
        ("Member 001", 500),
        ("Member 002", 2000),
        ("250 clients of Member 001", 5000),
        ("Total", 7500),
    ]
    assert found.clients == [("250 clients of Member 001 that lost", -7750 * 10**6, None, None)]
    assert "250 contracts in own and named accounts" in left[0]
    assert "must pay a further 250m after the last close" in left[1]


@pytest.mark.parametrize(
    ("name", "expected"),
    [
        (
            "bond-sellers-fail",
            [
                ("listed no bonds (switched 17 Sep 16:30)", ""),
                ("listed too few bonds (switched 17 Sep 16:30)", ""),
                ("listed a bond that cannot be delivered (switched 17 Sep 16:30)", ""),
                ("did not confirm the bonds that it had listed (switched 17 Sep 16:30)", ""),
                ("did not lodge its bonds (switched 18 Sep 15:30)", ""),
            ],
        ),
        (
            "bond-buyer-default",
            [("did not pay (switched 18 Sep 11:15)", "unpaid at the last close")],
        ),
    ],
)
def test_a_failed_lot_says_why_and_when_and_whether_it_was_compensated(run_folder, name, expected):
    with closing(open_store(run_folder(name))) as store, snapshot(store) as results:
        found = endings(results, results.table("deliveries"))
    assert [(why.split(" ", 2)[2], delay) for _, why, delay in found if why] == expected


def test_compensation_that_comes_a_day_after_is_late(run_folder):
    text = (BUNDLED / "bond-buyers-fail.yaml").read_text(encoding="utf-8").partition("expect:")[0]
    paid = event("2024-09-19 10:00", "pay_compensation", member='"003"', amount=100_000_000)
    text = f"{text.replace('end: 2024-09-18', 'end: 2024-09-19')}  {paid}"
    with closing(open_store(run_folder(text))) as store, snapshot(store) as results:
        found = endings(results, results.table("deliveries"))
    assert [(lot.buyer, delay) for lot, _, delay in found if delay] == [
        ("003C000001", "paid late, by 19 Sep")
    ]


def test_a_filter_says_when_a_chain_may_have_gaps(open_report, run_folder):
    page = open_report(run_folder("daily-cycle"), max_messages=20)
    assert not page.is_visible("#gaps")
    page.fill("#reference", "001VSD000000001")
    assert "may have gaps" in page.inner_text("#gaps") and page.is_visible("#gaps")


def test_an_omnibus_account_is_not_flat_until_its_two_sides_are_netted():
    both = account("001C000001", 900, "omnibus: true, offsetting: {VN30F2403: 20}")
    accounts = [account("001P000001", 800, VN30F2403=100), both]
    run = market(
        [*accounts, account("002P000001", 9000, VN30F2403=-100)],
        price(MON, 900),
        event(f"{TUE} 08:00", "fail_to_pay", member='"001"', clients="[001C000001]"),
        event(f"{TUE} 09:50", "close_out", account="001P000001", price=900),
        event(f"{TUE} 13:00", "auction", member='"001"', closes="14:00"),
        funds=(200, 200),
    )
    with snapshot(run._store) as results:
        (matched,) = aftermath(results).matched
    assert "at 5 Mar 14:00, 4 h 15 min after" in matched
