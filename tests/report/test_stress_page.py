"""A stress job's report in a browser."""

import json
import shutil

import pytest

from support import ROOT, cli

BUNDLED = ROOT / "simulator/vnclear/scenario/bundled"
NAME = "Đông Á </script><img src=x onerror=alert(1)>"


def texts(page, selector):
    return [
        " ".join(text.split()) for text in page.locator(f"{selector}:visible").all_inner_texts()
    ]


def stress(folder, *options):
    text = (BUNDLED / "default-waterfall.yaml").read_text(encoding="utf-8")
    (folder / "market.yaml").write_text(text.replace("Alpha Securities", f"'{NAME}'"), "utf-8")
    result = cli("stress", folder / "market.yaml", *options, "--workers=1", "--out", folder / "job")
    assert result.returncode == 0, result.stderr
    return folder / "job"


@pytest.fixture(scope="module")
def job(browser, tmp_path_factory):
    shocks = "--shock=+10%", "--shock=-40%", "--shock=-30%"
    compare = "--compare", "initial_margin_rate.VN30F=13%"
    return stress(tmp_path_factory.mktemp("stress"), *shocks, *compare)


# At -30% each long contract loses 37.5m. Member 001 is 2,700 long, so it owes 101.25bn. Its own
# margin gives 8bn, its two losing clients 54bn + 14bn, and its contribution 10bn; the other
# members share the last 15.25bn. At -40% it owes 135bn: 59bn beyond margins; the fund is 55bn.


def test_the_verdict_on_cover_2_comes_first(open_report, job):
    page = open_report(job)
    (verdict,) = texts(page, ".verdict")
    assert verdict.startswith("Cover-2")
    assert NAME in verdict
    # Only -40% goes beyond the fund, in all six pairs: with 1bn of cash, 001 also fails unchosen.
    assert texts(page, ".tile b") == ["Fails", "6 of 18", "59bn", "55bn", "7bn", "0"]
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
    assert page.locator("#distribution .area:visible").count() == 6
    assert texts(page, "#exposure tbody td:nth-child(4)") == ["20bn", "15bn", "10bn", "0"]
    assert "Fund that would have held 59,000,000,000" in texts(page, "#comparison tbody tr")[3]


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
    page = open_report(
        stress(tmp_path, "--cover=1", "--shock=-1%", "--draws=40", "--volatility=8%")
    )
    assert texts(page, "#left-out li")[0].startswith("17 of 41 shocks")
    assert "-1%" in texts(page, "#map thead th")
    assert page.locator("#map [aria-pressed]").count() == 1


def test_a_job_of_reverse_stress_alone(open_report, tmp_path):
    page = open_report(stress(tmp_path, "--cover=1", "--reverse"))
    # Margins end at 76bn, which 2,700 contracts lose in 281.48 points: 281.5 of 1,250.
    assert texts(page, ".reach.own_fund .down b") == ["-22.52%"]
    assert texts(page, "h2") == ["Reverse stress", "What this report leaves out"]


def test_a_job_has_no_messages_to_choose(job):
    result = cli("report", job, "--member", "001")
    assert result.returncode == 2
    assert "keeps no messages" in result.stderr


@pytest.mark.parametrize("width", [1024, 1280, 1920])
def test_no_amount_is_cut_off(open_report, job, width):
    page = open_report(job, width)
    overflows = "cells => cells.map(cell => cell.scrollWidth - cell.clientWidth)"
    assert set(page.locator("#detail, .pair .scroll:visible").evaluate_all(overflows)) == {0}
