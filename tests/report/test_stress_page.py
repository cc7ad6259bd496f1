"""A stress job's report in a browser."""

import json
import re
import shutil

import pytest

import vnclear
from support import ROOT
from vnclear.cli.commands.report import report

BUNDLED = ROOT / "simulator/vnclear/scenario/bundled"
NAME = "Đông Á </script><img src=x onerror=alert(1)>"


def texts(page, selector):
    return [
        " ".join(text.split()) for text in page.locator(f"{selector}:visible").all_inner_texts()
    ]


def stress(folder, *shocks, **options):
    text = (BUNDLED / "default-waterfall.yaml").read_text(encoding="utf-8")
    (folder / "market.yaml").write_text(text.replace("Alpha Securities", f"'{NAME}'"), "utf-8")
    vnclear.stress(folder / "market.yaml", shocks, out=folder / "job", **options)
    return folder / "job"


@pytest.fixture(scope="module")
def job(browser, tmp_path_factory):
    compare = {"initial_margin_rate.VN30F": "13%"}
    return stress(tmp_path_factory.mktemp("stress"), "+10%", "-40%", "-30%", compare=compare)


# At -30% each long contract loses 37.5m. Member 001 is 2,700 long, so it owes 101.25bn. Its own
# margin gives 8bn, its two losing clients 54bn + 14bn, and its contribution 10bn; the other
# members share the last 15.25bn. At -40% it owes 135bn: 59bn beyond margins; the fund is 55bn.


def test_the_verdict_on_cover_2_comes_first(open_report, job):
    page = open_report(job)
    (verdict,) = texts(page, ".verdict")
    assert verdict.startswith("Cover-2 under the scenario's rules fails both")
    assert NAME in texts(page, ".reason")[0]
    # At -40% each long contract loses 28.75m over its margin of 21.25m.
    assert texts(page, ".tile b")[:4] == ["Fails", "Fails", "Holds", "55bn"]
    assert "59bn beyond margins" in texts(page, ".tile span")[1]
    facts = texts(page, ".facts")[0]
    assert facts.startswith("Mon 4 Mar 2024 · open interest")
    assert "VN30F2403 at a margin rate of 17%" in facts
    assert texts(page, "h2")[0] == "The book, and what is assumed"
    assert page.locator("img").count() == 0


def test_the_heat_map_is_filtered_and_a_cell_opens_its_case(open_report, job):
    page = open_report(job)
    assert texts(page, "#map thead th") == ["", "-40%", "-30%", "+10%"]
    assert page.locator("#map tbody tr").count() == 6
    page.select_option("#member", "004")
    assert page.inner_text("#count").startswith("3 of 6 sets")
    assert texts(page, "#map tbody th")[0] == f"{NAME} + Delta Bank"
    cells = page.locator("#map tbody tr").first.locator("button")
    assert [cell.get_attribute("class") for cell in cells.all()[:2]] == ["capital", "other_funds"]
    assert cells.all_inner_texts()[:2] == ["59bn", "25.2bn"]
    cells.nth(1).click()
    drawn = ["8,000,000,000", "68,000,000,000", "10,000,000,000", "15,250,000,000", "0", "0", "0"]
    assert texts(page, "#detail .number")[:8] == [*drawn, "25,250,000,000"]


def test_another_test_can_be_chosen(open_report, job):
    page = open_report(job)
    page.select_option("#view", index=2)
    assert texts(page, ".verdict")[0].startswith("Cover-1")
    assert page.locator("#map tbody tr").count() == 4
    # At worst: the others' 45bn in full, the risk fund's 2bn, and 2bn of capital.
    assert texts(page, "#distribution td:last-child")[2:] == ["10bn", "45bn", "2bn", "2bn", "0"]
    assert page.locator("#distribution .area:visible").count() == 4
    # 001 has too little cash to survive a fall, even where it is not chosen to fail.
    assert texts(page, "#exposure tbody td:nth-child(4)") == ["defaults", "15bn", "20bn", "10bn"]
    assert "short by up to 134bn" in texts(page, "#exposure tbody td")[0]
    assert "Fund that would have held 59bn" in texts(page, "#comparison tbody tr")[3]


@pytest.mark.parametrize("kept", [0, 5])
def test_an_unfinished_job_says_so(open_report, job, tmp_path, kept):
    folder = shutil.copytree(job, tmp_path / "job")
    lines = (folder / "cases.jsonl").read_text().splitlines(keepends=True)
    lines.sort(key=lambda line: (json.loads(line)["size"] != 2, json.loads(line)["number"]))
    (folder / "cases.jsonl").write_text("".join(lines[:kept]))
    page = open_report(folder, width=360)
    assert f"it has {kept} of 60 cases" in page.inner_text("#status")
    assert page.locator("#map button").count() == kept
    assert page.evaluate("document.documentElement.scrollWidth") == 360


def test_many_draws_are_cut_but_the_given_shock_stays(open_report, tmp_path):
    page = open_report(stress(tmp_path, "-1%", cover=1, draws=25, volatility="8%"))
    assert any(
        text.startswith("2 of 26 shocks in the heat map") for text in texts(page, "#left-out li")
    )
    assert texts(page, "#percentiles tbody td:nth-child(3)") == ["too few draws"] * 4
    assert "-1%" in texts(page, "#map thead th")
    assert page.locator("#map [aria-pressed]").count() == 1


def test_a_job_of_reverse_stress_alone(open_report, tmp_path):
    market = ROOT / "tests/stress/cases/one-large-position.yaml"
    vnclear.stress(market, cover=1, reverse=True, out=tmp_path / "job")
    page = open_report(tmp_path / "job")
    # 1,800bn of contracts, against a fund of 20bn and margin of 306bn required or 340bn posted.
    assert "-18.115% on the standard measure (-20.005% in" in texts(page, ".verdict")[0]
    assert texts(page, ".tile b") == ["-18.115%", "+18.115%", "20bn"]
    assert texts(page, ".reach .down b")[0] == "-18.115%"
    assert texts(page, ".reach.risk_fund .down b") == ["-20.005%"]
    assert texts(page, "h2") == ["The book, and what is assumed", "Concentration", "Reverse stress"]


def test_the_menu_and_the_figures_agree_after_going_back(open_report, job):
    page = open_report(job)
    page.select_option("#view", index=1)
    page.goto("about:blank")
    page.go_back()
    chosen = page.locator("#view option:checked").inner_text()
    assert "VN30F=13%" in chosen
    assert "VN30F=13%" in texts(page, ".verdict")[0]


def test_liquidity_and_concentration(open_report, job):
    page = open_report(job)
    # 76bn of margin, the fund's 55bn, and the clearing house's 7bn.
    assert texts(page, "#liquidity tbody tr")[0] == f"-40% {NAME} 135bn 138bn 0 0"
    assert texts(page, "#concentration tbody td")[0] == NAME


@pytest.fixture(scope="module")
def long_names(browser, tmp_path_factory):
    """Two waterfalls on `two-defaulters`, with names that differ only at their ends."""
    folder, text = tmp_path_factory.mktemp("names"), (BUNDLED / "two-defaulters.yaml").read_text()
    text = re.sub(r"name: (\w+) (Securities|Bank)", r"name: Công ty Cổ phần Chứng khoán \1", text)
    (folder / "market.yaml").write_text(text, "utf-8")
    order = "house_margin,client_margin,own_fund,capital,other_funds,risk_fund"
    compare = {"waterfall": order}
    vnclear.stress(folder / "market.yaml", "-24%", cover=2, compare=compare, out=folder / "job")
    return folder / "job"


def test_todays_fund_is_the_one_that_counts(open_report, long_names):
    page = open_report(long_names)
    # Epsilon's 9bn is withdrawing. Cover-2 is 13.125bn, and two more members pay the minimum.
    assert texts(page, ".tile b")[:5] == ["Fails", "Holds", "Holds", "11bn", "15.12bn"]
    assert texts(page, "#sizing .total")[0] == "All members 13.1bn 15.1bn 11bn +4.12bn"


def test_the_clearing_house_has_a_row_among_those_who_gain_and_pay(open_report, long_names):
    rows = texts(open_report(long_names), ".who-pays tbody tr")
    # Alpha and Beta fail in every case, and need 2bn of others, shared 3 : 6. Capital now gives it.
    assert "The clearing house none +2bn +2bn" in rows
    assert "Delta none none -1.33bn -1.33bn" in rows


def test_a_case_shows_what_a_co_defaulter_pays(open_report, long_names):
    page = open_report(long_names)
    page.locator("#map tbody tr", has_text="Alpha + Delta").locator("button").click()
    assert texts(page, "#detail table:last-of-type tr") == [
        "Gamma 666,666,667",
        "Delta, as co-defaulter 1,333,333,333",
        "Defaulters, for their own defaults 2,000,000,000",
    ]


def test_a_job_has_no_messages_to_choose(job):
    with pytest.raises(vnclear.InputError, match="keeps no messages"):
        report(job, member="001")


def test_a_page_under_the_2025_rulebook_says_that_its_source_is_second_hand(
    open_report, job, tmp_path
):
    assert open_report(job).locator("#caveat").count() == 0
    page = open_report(stress(tmp_path, "-30%", compare={"rulebook": 2025}, replay=False))
    for words in ("second-hand", "Assumed unchanged", "Not modelled"):
        assert words in page.inner_text("#caveat")
    assert "(2022) and Decision 26/QD-HDTV (2025)" in page.inner_text("footer")


def test_the_headline_is_green_only_if_both_hold(open_report, tmp_path):
    case = ROOT / "tests/stress/cases/clients-net.yaml"
    for shock, tone in (("-30%", "alarm"), ("-7%", "good")):
        vnclear.stress(case, shock, cover=2, out=tmp_path / tone)
        page = open_report(tmp_path / tone)
        assert page.get_attribute(".verdict", "class") == f"verdict {tone}"
        causes = ["001C000001 Member 001 206bn 117bn 89.2bn"] * (tone == "alarm")
        assert texts(page, "#causes tbody tr") == causes


@pytest.mark.parametrize("which", ["job", "long_names"])
def test_no_amount_is_cut_off_on_a_screen_or_on_paper(open_report, request, which):
    page = open_report(request.getfixturevalue(which))
    boxes = page.locator("html, #detail, section:not(#heat) .scroll:visible")
    overflowing = "all => all.filter(b => b.scrollWidth > b.clientWidth).map(b => b.innerText)"
    # A4 less its margins is 703 pixels wide.
    for width, media in ((360, "screen"), (1024, "screen"), (1920, "screen"), (703, "print")):
        page.set_viewport_size({"width": width, "height": 900})
        page.emulate_media(media=media)
        assert boxes.evaluate_all(overflowing) == [], width


def test_a_brokers_page_leads_with_the_morning_after(open_report, tmp_path):
    account = {"id": "021C000001", "margin": 450_000_000, "positions": {"VN30F2403": 10}}
    terms = {"safe": "85%", "call": "87%", "close": "90%"}
    member = {
        "id": "021",
        "name": NAME,
        "margin_rate": "20%",
        "terms": terms,
        "accounts": [account],
    }
    book = {"name": "broker", "start": "2024-03-04", "end": "2024-03-04", "rest_of_market": True}
    book |= {"prices": {"VN30F2403": 2000}, "members": [member]}
    vnclear.stress(vnclear.Scenario.from_dict(book), ["-7%", "-30%"], out=tmp_path / "job")
    page = open_report(tmp_path / "job")
    assert texts(page, ".verdict")[0].startswith(f"The morning after the shock -30%, {NAME} owes")
    # It loses 600m. The clearing house holds 238m of its 450m.
    assert texts(page, ".tile b") == ["600m", "388m", "150m", "585.29m", "10"]
    assert texts(page, "h2")[0] == "The morning after a gap"
    assert texts(page, "#clients td") == ["021C000001", "585,294,118", "10", "150,000,000"]
    assert page.locator("img").count() == 0
