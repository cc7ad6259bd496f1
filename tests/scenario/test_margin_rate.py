"""The margin rate outside its formula's range, and its backtest."""

import json
import re
import shlex
from datetime import date
from decimal import Decimal
from itertools import accumulate, islice, pairwise
from math import sqrt
from operator import mul

import pytest
from hypothesis import given
from hypothesis import strategies as st
from openpyxl import load_workbook

from support import ROOT, assert_shows
from vnclear.scenario.holidays import public_holidays
from vnclear.studies.backtest.measures import kupiec, largest_rise
from vnclear_services.market.calendar import Calendar
from vnclear_services.market.margin.value_at_risk import (
    adjusted_critical_value,
    estimate,
    rises_throughout,
)
from vnclear_services.market.settings.margin_rate import ValueAtRisk


def prices(returns):
    return list(accumulate((1 + r for r in returns), mul, initial=1000.0))


@given(st.floats(-4, 4), st.floats(-2, 20))
def test_the_range_is_where_the_expansion_rises(skewness, kurtosis):
    values = [adjusted_critical_value(n / 100, skewness, kurtosis) for n in range(-289, 290)]
    least = min(after - before for before, after in pairwise(values))
    assert abs(least) < 1e-4 or rises_throughout(2.89, skewness, kurtosis) == (least > 0)


@pytest.mark.parametrize("jump", [-0.07, 0.07])
def test_outside_the_range_the_largest_move_is_a_floor(jump):
    found = estimate(prices([0.0001, -0.0001] * 45 + [jump]), ValueAtRisk())
    # 7% x sqrt(2) = 9.8995%
    assert (found.rate, "outside the range" in found.warning) == (Decimal("0.0990"), True)
    assert max(-found.lower_tail, found.upper_tail) < 0.07


@given(st.lists(st.floats(-0.95, 12), max_size=5), st.sampled_from([0, 0.01, -0.01]))
def test_a_rate_is_above_zero_and_is_never_lowered(odd, usual):
    found = estimate(prices([usual] * 90 + odd), ValueAtRisk())
    assert 0 < found.rate <= 1
    assert found.rate >= min(1, max(-found.lower_tail, found.upper_tail) * sqrt(2)) - 1e-12


def test_kupiecs_test_agrees_with_scipy():
    from scipy.stats import binom, chi2

    for days, breaches in ((250, 0), (250, 7), (1908, 15), (3, 3)):
        ratio = 2 * (
            binom.logpmf(breaches, days, breaches / days) - binom.logpmf(breaches, days, 0.01)
        )
        assert kupiec(days, breaches, 0.01) == pytest.approx((ratio, chi2.sf(ratio, 1)))


def test_a_rise_is_looked_for_over_thirty_days_and_no_more():
    assert largest_rise([1, *[5] * 29, 9, 12, 2]) == (0, 30)
    assert largest_rise([1, *[5] * 29, 5, 12, 2]) == (30, 31)
    assert largest_rise([3, 2, 1]) == (0, 0)


@pytest.fixture
def swings(tmp_path):
    """92 closes that swing between 1000 and 1020, then 950, 950 and 1000."""
    days = Calendar(public_holidays(2024, 2024)).days(date(2024, 5, 6), date(2024, 12, 31))
    rows = zip(islice(days, 95), [1000, 1020] * 46 + [950, 950, 1000], strict=True)
    path = tmp_path / "<b>swings.csv"
    path.write_text("date,close\n" + "".join(f"{day},{close}\n" for day, close in rows))
    return path


def test_each_days_rate_knows_nothing_of_the_move_that_follows(command, swings):
    days = json.loads(command("margin-rate", swings, "--backtest", "--format", "json")[1])
    model = [row for row in days if row["method"] == "model"]
    # The bundled margin-rate-review shows the arithmetic of 4.54%.
    assert [(row["date"], row["rate"], row["side"]) for row in model[:2]] == [
        ("2024-09-11", "0.0454", "long"),
        ("2024-09-12", "0.0454", "long"),
    ]
    assert [row["move"] for row in model] == pytest.approx([-0.05, 950 / 1020 - 1, 1000 / 950 - 1])
    alone = command("margin-rate", swings, "--on", model[2]["date"], "--format", "json")[1]
    assert model[2]["rate"] == json.loads(alone)[0]["rate"]
    assert [row["rate"] for row in days if row["method"] == "fixed 17%"] == ["0.17"] * 3


def test_a_fixed_rate_covers_a_move_that_equals_it(command, swings):
    options = "--backtest", "--rate", "5%", "--show", "summary", "--format", "json"
    _, fixed = json.loads(command("margin-rate", swings, *options)[1])
    assert (fixed["breaches"], fixed["long_breaches"], fixed["short_breaches"]) == (2, 1, 1)
    assert (fixed["coverage"], fixed["peak_to_trough"]) == (pytest.approx(1 / 3), 1)
    # Normal tables give 0.001926 beyond 2.89, on each side.
    assert fixed["expected_breaches"] == pytest.approx(3 * 2 * 0.001926, rel=1e-3)
    assert fixed["kupiec_finding"] == "too many"


def test_the_page_marks_each_breach_and_keeps_a_name_as_text(command, swings, tmp_path):
    out = command("margin-rate", swings, "--backtest", "--out", tmp_path / "page.html")[1]
    assert re.search(r"model +2024-09-11 +2024-09-13 +4.54% +-5.00% +0.46 points +long", out)
    page = (tmp_path / "page.html").read_text(encoding="utf-8")
    assert re.findall(r"<title>(2024-[\d-]+): a move", page) == ["2024-09-11", "2024-09-12"]
    assert "<h1>&lt;b&gt;swings.csv</h1>" in page


def test_a_name_that_ends_in_xlsx_gets_a_workbook(command, swings, tmp_path):
    command("margin-rate", swings, "--backtest", "--out", tmp_path / "tables.xlsx")
    days = [row[1] for row in load_workbook(tmp_path / "tables.xlsx")["breaches"].values]
    assert [str(day)[:10] for day in days] == ["date", "2024-09-11", "2024-09-12"]


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        (["--rate", "17%"], "--rate: needs --backtest"),
        (["--as-operated"], "--as-operated: needs --backtest"),
        (["--fall-limit", "0%"], "--fall-limit: needs --backtest"),
        (["--backtest", "--stressed-weight", "0.25"], "--stressed-weight: expected a rate"),
        (["--formula", "decision_26"], "94 daily returns, 250 needed"),
        (["--backtest", "--rate", "0.17"], "a rate such as 17%"),
        (["--backtest", "--rate", "0%"], "above zero"),
        (["--backtest", "--window", "93"], "95 closes, and a backtest needs 96"),
    ],
)
def test_a_backtest_that_cannot_be_made_is_refused(command, swings, options, cause):
    status, out, errors = command("margin-rate", swings, *options)
    assert (status, out, cause in errors) == (2, "", True)


def test_the_guides_commands_print_what_it_shows(command, tmp_path, monkeypatch):
    guide = (ROOT / "docs/guides/margin-rate.md").read_text(encoding="utf-8")
    monkeypatch.chdir(tmp_path)
    for code in re.findall(r"```python\n(.*?)```", guide, re.DOTALL):
        exec(code, {})
    examples = re.findall(r"```\n\$ vnclear (.*?)\n(.*?)```", guide, re.DOTALL)
    assert len(examples) == 2
    for arguments, shown in examples:
        status, out, errors = command(*shlex.split(arguments))
        assert (status, errors) == (0, "")
        assert_shows(shown, out)
