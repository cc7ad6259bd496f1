"""A run's report in a browser. Figures come from the arithmetic in the scenarios' comments."""

import re
from contextlib import closing

import pytest

import vnclear
from random_markets import random_market
from support import ROOT
from vnclear.cli.printing.run import Summary
from vnclear.store.folder import open_store

ROWS = "#rows [role=option]"
NAME = 'Chứng khoán Đông Á </script><img src=x onerror=alert(1)> {{ 7*7 }} & "Co"'
MARKET = """
    start: 2024-03-04
    end: 2024-03-05
    prices: {VN30F2403: 1250.0}
    members:
      - id: "001"
        name: '%s'
        cash: 1_000_000_000
        accounts: [{id: 001C000001, margin: 250_000_000, positions: {VN30F2403: 10}}]
      - id: "002"
        accounts: [{id: 002C000001, margin: 900_000_000, positions: {VN30F2403: -10}}]
"""


def texts(page, selector):
    return [" ".join(text.split()) for text in page.locator(selector).all_inner_texts()]


def test_the_waterfall_shows_each_layer_and_who_paid(open_report, run_folder):
    page = open_report(run_folder("default-waterfall"))
    assert texts(page, "#verdict") == [
        "Alpha Securities defaulted, 100.25bn short. "
        "The waterfall held: it went as far as the other members' contributions, "
        "which gave 28.25bn."
    ]
    drawn = ["8,000,000,000", "54,000,000,000", "10,000,000,000", "28,250,000,000"]
    assert texts(page, ".step .number") == drawn + ["not used"] * 3
    assert texts(page, ".step.other_funds small") == [
        "Delta Bank 12.56bn · Beta Securities 9.42bn · Gamma Securities 6.28bn"
    ]
    sections = [
        "Waterfall",
        "Close-outs and moves",
        "Prices",
        "Margin",
        "Timeline",
        "Messages",
        "Clients",
    ]
    assert texts(page, "nav a") == sections
    assert texts(page, "h2")[:2] == ["Default waterfall", "Close-outs and moves"]
    # The gap that caused the default came before the first settlement price.
    assert "VN30F2403 fell 30% on 4 Mar, from 1,250.00 to 875.00." in texts(page, ".findings li")
    assert page.locator("#prices .dot").all_text_contents()[:2] == [
        "Opening: 1250.00",
        "2024-03-04: 875.00, given",
    ]
    track = page.locator(".step.client_margin svg").bounding_box()
    bar = page.locator(".step.client_margin rect").bounding_box()
    assert (bar["x"] - track["x"]) / track["width"] == pytest.approx(8 / 100.25, abs=0.003)
    assert bar["width"] / track["width"] == pytest.approx(54 / 100.25, abs=0.003)


def test_a_click_shows_the_raw_message_and_explains_its_fields(open_report, run_folder):
    page = open_report(run_folder("default-waterfall"))
    page.locator(ROWS, has_text="101.25bn SETL").first.click()
    assert texts(page, "#detail h3") == ["MT103 Payment order"]
    assert ":32A:240305VND101250000000," in page.inner_text("#detail pre")
    fields = texts(page, "#detail tr")
    assert "32A Date, amount 240305VND101250000000, Tue 5 Mar 2024; 101,250,000,000 dong" in fields
    assert "50K Account to debit VSDALPXX.S Alpha Securities, settlement account" in fields
    page.keyboard.press("ArrowDown")
    assert "VND63750000000," in page.inner_text("#detail pre")


def test_arrows_run_from_the_sender_to_the_receiver(open_report, run_folder):
    page = open_report(run_folder("default-waterfall"))

    def middle(name):
        box = page.locator(".lane", has=page.get_by_text(name, exact=True)).bounding_box()
        return pytest.approx(box["x"] + box["width"] / 2, abs=2)

    warning = page.locator(ROWS, has_text="Margin warning").first.locator(".arrow.back")
    box = warning.bounding_box()
    assert (box["x"], box["x"] + box["width"]) == (middle("Alpha Securities"), middle("VSD"))


def test_filters_by_member_account_and_reference(open_report, run_folder):
    page = open_report(run_folder("daily-cycle"))
    page.fill("#account", "001c000002")
    # It is a side of two trades: two matches, and a confirmation of each to its member.
    assert sorted(texts(page, f"{ROWS} b")) == ["FIX-AE", "FIX-AE", "MT518", "MT518"]
    page.select_option("#member", "002")
    assert texts(page, f"{ROWS} b") == ["FIX-AE"]
    page.click("[type=reset]")
    page.select_option("#member", "002")
    assert texts(page, ".lane b") == ["Beta Securities", "HNX", "VSD", "Bank"]
    page.click("[type=reset]")
    page.fill("#reference", "001VSD000000001")
    assert texts(page, f"{ROWS} b") == ["MT103 refused", "ACK", "MT598"]
    assert "margin would not cover positions" in page.inner_text("#detail .problem")
    page.fill("#reference", "no such thing")
    assert texts(page, "#rows") == ["No message matches."]


def test_routine_messages_are_hidden_until_asked_for(open_report, run_folder):
    page = open_report(run_folder("daily-cycle"))
    assert "routine hidden" in page.inner_text("#count")
    assert "MT950" not in texts(page, f"{ROWS} b")
    page.check("#routine")
    shown, of = page.inner_text("#count").split(" of ")
    assert shown == of
    assert "MT950" in texts(page, f"{ROWS} b")


def test_the_timeline_runs_from_e_to_e_plus_3_over_a_weekend(open_report, run_folder):
    page = open_report(run_folder("bond-delivery"))
    assert texts(page, ".day .tags") == [
        "T E GB05F2409",
        "T+1 of 13 Sep E+1 GB05F2409",
        "E+2 GB05F2409",
        "E+3 GB05F2409",
    ]
    assert "16:30 Sellers' bonds are allocated to buyers" in texts(page, "#day-2024-09-17 li")
    assert texts(page, "#day-2024-09-18 li") == [
        "15:30 Members pay 2.93bn net for bonds",
        "15:30 Compensation of 104.5m is paid",
        "15:30 Delivered: 3 contracts",
        "15:30 Ended in cash: 2 contracts",
    ]
    assert texts(page, "#lots tbody tr") == [
        "GB05F2409 001P000001 002C000001 3 Delivered TD2429001 2,933,758,089",
        "GB05F2409 001P000001 003C000001 2 Cash: the buyer proved no funds "
        "(switched 13 Sep 17:00) 104,500,000",
    ]
    assert page.locator(".ribbons path").all_text_contents() == [
        "001P000001 to 002C000001: 3 contracts, TD2429001",
        "001P000001 to 003C000001: 2 contracts, Cash: buyer failed",
    ]
    assert texts(page, "h2")[0] == "Bond delivery"
    page.click("li button:has-text('Daily settlement: 25m changes hands')")
    assert "Mon 16 Sep 2024 10:30:00" in page.inner_text("#detail")


def test_e_follows_the_scenarios_own_calendar(open_report, run_folder):
    # The third Thursday is the 21st; with that day closed, the contract ends on the 20th.
    market = (MARKET % "A").replace("03-04", "03-19").replace("03-05", "03-22")
    page = open_report(run_folder(f"{market}    name: x\n    calendar: {{closed: [2024-03-21]}}\n"))
    assert texts(page, ".day .tags") == ["", "E VN30F2403", "E+1 VN30F2403"]


def test_margin_use_is_drawn_against_the_runs_own_thresholds(open_report, run_folder):
    rules = "    name: x\n    rules: {warning_levels: [50%, 85%, 100%]}\n"
    page = open_report(run_folder(MARKET % "A" + rules))
    # 17% x 10 x 1250 x 100,000 = 212.5m, of 250m and of 900m.
    assert texts(page, ".use .figure b") == ["85%", "23.6%"]
    card = page.locator(".use").first
    assert card.locator(".threshold text").all_text_contents() == ["50%", "85%", "100%"]
    level_2 = card.locator(".threshold.level-2 line").get_attribute("y1")
    assert card.locator(".dot.level-2").first.get_attribute("cy") == level_2


def test_a_break_leads_to_the_messages_that_were_lost_and_damaged(open_report, run_folder):
    events = """
    name: faults
    events:
      - {at: 2024-03-04 08:00, do: drop_message, type: MT910, receiver: "001"}
      - {at: 2024-03-04 08:30, do: deposit, account: 001C000001, amount: 5_000_000}
      - {at: 2024-03-04 09:00, do: corrupt_message, type: MT103, find: VND, replace: USD}
      - {at: 2024-03-04 09:30, do: withdraw, account: 002C000001, amount: 7_000_000}
    """
    page = open_report(run_folder(MARKET % "A" + events))
    breaks = texts(page, "#break-list tbody tr")
    assert (
        "4 Mar 17:00 A VSD Cash margin differs 001C000001 250,000,000 255,000,000 4 Mar 17:00"
        in breaks
    )
    page.locator("#break-list tr", has_text="Message never arrived").locator("button").click()
    assert texts(page, f"{ROWS} b")[:2] == ["MT910 dropped, sent again", "Dispute"]
    page.click("[type=reset]")
    page.locator(ROWS, has_text="MT103 damaged").click()
    assert texts(page, "#detail h4") == ["As delivered", "As sent"]
    assert texts(page, "#detail .wrong") == [
        "32A Date, amount 240304USD7000000, expected the currency VND"
    ]


def test_names_from_users_stay_text(open_report, run_folder):
    events = f"""
    name: '{NAME}'
    description: '<!-- {NAME}'
    events:
      - {{at: 2024-03-04 08:30, do: open_account, account: 001C000002, name: 'Nguyễn <b>Ữ'}}
      - {{at: 2024-03-04 14:50, do: settlement_price, contract: VN30F2403, price: 1200}}
      - {{at: 2024-03-05 08:00, do: fail_to_pay, member: "001"}}
    """
    page = open_report(run_folder(MARKET % NAME + events))
    assert page.title() == f"{NAME} · vnclear"
    for selector in ("h1", ".lane b", ".fall figcaption b", ".use small"):
        assert NAME in texts(page, selector)
    page.locator(ROWS, has_text="Open or close an account").click()
    assert "Nguyễn <b>Ữ" in texts(page, "#detail td small")
    assert page.locator("img").count() == 0


def test_a_rich_run_fits_the_window_and_scrolls_to_its_last_message(open_report, run_folder):
    page = open_report(run_folder(random_market(3, faults=True)))
    assert page.evaluate("[...document.links].every((a) => document.querySelector(a.hash))")
    for width in (1360, 360):
        page.set_viewport_size({"width": width, "height": 900})
        page.wait_for_function("(narrow) => membersMerged === narrow", arg=width == 360)
        assert page.evaluate("document.documentElement.scrollWidth") == width
        assert ("Members" in texts(page, ".lane b")) == (width == 360)
    assert page.locator(ROWS).count() < 60
    page.check("#routine")
    page.evaluate("document.getElementById('diagram').scrollTop = 1e9")
    page.wait_for_function("() => parseInt(document.querySelector('.row').style.top) > 10000")
    page.locator(ROWS).last.click()
    assert "Fri 20 Sep 2024 17:" in page.inner_text("#detail")


def test_the_page_says_what_it_left_out(open_report, run_folder):
    page = open_report(run_folder("default-waterfall"), max_messages=40)
    assert texts(page, "#left-out li")[0].startswith("107 of 147 messages.")
    assert page.inner_text("#messages .cut").startswith("107 are not in this file")


def test_the_verdict_counts_every_defaulter(open_report, run_folder):
    # 60bn is owed. Margins give 41bn, the fund that can be used 11bn, and the clearing house 5bn.
    assert texts(open_report(run_folder("two-defaulters")), "#verdict") == [
        "Alpha Securities and Beta Securities defaulted, 60bn short. "
        "The waterfall ran dry, and left 3bn uncovered."
    ]


def test_benchmarks_are_charted_and_long_series_thinned(open_report, run_folder):
    page = open_report(run_folder("benchmarks"))
    assert len(texts(page, ".family")) == 4

    def card(series):
        return page.locator("#benchmarks figure", has=page.get_by_text(series, exact=True))

    # One share of 15% rises 6%, and the index with it from 1,000 to 1,009.
    assert card("VNFINLEAD").locator(".figure b").inner_text() == "1,009.00"
    points = card("VNFINLEAD").locator(".line").get_attribute("d")[1:].split("L")
    assert len(points) <= 600
    places = [float(point.split()[0]) for point in points]
    assert places == sorted(places)
    assert len({point.split()[1] for point in points}) == 2
    assert "points in the charts of VNFIN LEAD" in page.inner_text("#left-out")
    # Overnight has deals; three months has none, and is republished each day.
    assert card("VNIVNDOND=").locator(".flagged").count() == 0
    assert card("VNIVND3MD=").locator(".flagged").count() == 3


def test_a_value_corrected_on_its_own_day_is_charted_once(open_report, run_folder):
    bundled = ROOT / "simulator/vnclear/scenario/bundled"
    text = (bundled / "benchmarks.yaml").read_text("utf-8")
    text = re.sub(r"benchmarks\.\w+\.csv", lambda name: str(bundled / name[0]), text)
    late = "{at: 2024-03-05 17:00, do: correct_yield_curve, date: 2024-03-05, points: {10Y: 3%}}"
    folder = run_folder(text.split("\nexpect:")[0].replace("events:\n", f"events:\n  - {late}\n"))
    with vnclear.open_run(folder) as run:
        days = [row["date"] for row in run.table("publications", series="HNX.COMPOSITE.CLEAN")]
    assert days.count("2024-03-05") == 2
    page = open_report(folder)
    name = page.get_by_text("HNX.COMPOSITE.CLEAN", exact=True)
    line = page.locator("#benchmarks figure", has=name).locator(".line").get_attribute("d")
    assert line.count("L") + 1 == len(set(days))


def test_a_live_sandbox_shows_what_a_member_sent_however_wrong(open_report, vnclear_sandbox):
    vnclear_sandbox.advance("2024-03-04 10:00")
    vnclear_sandbox.member().send(f"{{1:{NAME}")
    page = open_report(vnclear_sandbox.folder)
    assert "No day has closed yet" in page.inner_text("#status")
    assert texts(page, f"{ROWS} b") == ["MT malformed", "NAK refused"]
    assert page.inner_text("#detail pre") == f"{{1:{NAME}"
    assert "Malformed: H01" in page.inner_text("#detail")
    assert page.locator("img").count() == 0


def test_a_scenarios_own_layers_debts_and_recoveries_are_shown(open_report, run_folder, capsys):
    folder = run_folder((ROOT / "tests/report/optional_layers.yaml").read_text("utf-8"))
    page = open_report(folder)
    assert texts(page, ".step .what")[3:7] == [
        "VSD's junior capital",
        "Other members' contributions",
        "Assessments on other members",
        "VSD's risk fund",
    ]
    assert texts(page, "#verdict")[0].endswith("assessments on other members, which gave 2bn.")
    assert {
        "Recovered since: 1bn from gains set off.",
        "Delta went into default, with no draw on the waterfall.",
    } <= set(texts(page, ".findings li"))
    assert texts(page, "#debts tbody tr") == [
        "Delta VSD Restoring its fund contribution 6,000,000,000"
    ]
    with closing(open_store(folder)) as store:
        Summary(store).print()
    printed = " ".join(capsys.readouterr().out.split())
    assert "paid Alpha 1,000,000,000 (set off)" in printed
    assert "Delta clearing house clearing fund 6,000,000,000" in printed


def test_a_page_made_under_the_2025_rulebook_says_so_and_has_no_levels(open_report, run_folder):
    # 17% x 10 x 1250 x 100,000 = 212.5m is required, and 001C000001 has 200m.
    market = (MARKET % "A").replace("250_000_000", "200_000_000")
    page = open_report(run_folder(f"{market}    name: x\n    rulebook: 2025\n"))
    assert "second-hand" in page.inner_text("#caveat")
    assert "Decision 26" in page.inner_text("footer")
    assert texts(page, "#verdict") == ["1 account failed a daily margin test; 1 was suspended."]
    assert page.locator(".use").first.locator(".threshold text").all_text_contents() == ["100%"]
    assert "09:30 Still short, suspended: 1 account" in texts(page, "#day-2024-03-05 li")
    assert not re.search("level|80%|90%", page.inner_text("#margin") + page.inner_text("#timeline"))


@pytest.mark.parametrize(
    ("case", "debt"),
    [
        ("netted-gain-vanishes", "001 owes 1 client 1.4bn"),
        ("broker-funds-client-unseen", "1 client owes Member 021 26.37m"),
    ],
)
def test_the_verdict_says_who_owes_whom_and_gives_no_all_clear(open_report, run_folder, case, debt):
    text = (ROOT / f"tests/clients/cases/{case}.yaml").read_text(encoding="utf-8")
    page = open_report(run_folder(text))
    assert debt in texts(page, "header")[0]
    assert "no warning" not in texts(page, "header")[0]
