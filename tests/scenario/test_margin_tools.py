"""The margin rate as it is operated: its calendar and tools, in a backtest and a scenario."""

import json
import re
import shutil
from datetime import date, timedelta
from decimal import Decimal
from itertools import islice, pairwise
from math import log
from random import Random

import pandas
import pytest

import vnclear
from sandbox_support import sandbox_in
from support import ROOT, SHARED, needs_shared
from vnclear.scenario.holidays import public_holidays
from vnclear.studies.backtest.measures import christoffersen
from vnclear.studies.backtest.questions import read_questions
from vnclear.studies.backtest.replay import replay
from vnclear_services.market.calendar import Calendar
from vnclear_services.market.margin.rate_review import reviewed_rate
from vnclear_services.market.margin.value_at_risk import estimate
from vnclear_services.market.settings.margin_rate import ValueAtRisk

CALENDAR = Calendar(public_holidays(2018, 2025))
ALL_FOUR = {"floor": "6%", "buffer": "25%", "stressed_weight": "25%", "fall_limit": "10%"}


def dated(closes, first=date(2024, 5, 6)):
    days = islice(CALENDAR.days(first, date.max), len(closes))
    return pandas.Series(closes, index=pandas.to_datetime(list(days)))


def walk(random, count, start=1000.0):
    """Closes in calm and wild spells, with a fall of 6% now and then."""
    closes, deviation = [start], 0.01
    while len(closes) < count:
        deviation = random.choice((0.003, 0.01, 0.02)) if random.random() < 0.04 else deviation
        move = -0.06 if random.random() < 0.015 else random.normalvariate(0, deviation)
        closes.append(round(closes[-1] * (1 + move), 1))
    return closes


def rates(result, method="model"):
    return {row["date"]: row["rate"] for row in result.table("days", method=method)}


def reviews(estimates, **tools):
    """Returns the rates that follow from a run of estimates. All are in percent."""
    rules = ValueAtRisk(**{tool: Decimal(size) / 100 for tool, size in tools.items()})
    shares, last, found = [Decimal(str(each)) / 100 for each in estimates], None, []
    for place, share in enumerate(shares):
        last = reviewed_rate(share, max(shares[: place + 1]), last, rules)
        found.append(float(last * 100))
    return found


@pytest.mark.parametrize(
    ("tools", "estimates", "expected"),
    [
        ({}, [4, 9, 5.55], [4, 9, 5.55]),
        ({"floor": 6}, [4, 9, 5.99], [6, 9, 6]),
        # 8 x 1.25 = 10 holds while the estimate uses it up, and gives way at 12. 12 then holds
        # until it is a full buffer again, at 9.6; and 6 x 1.25 = 7.5.
        ({"buffer": 25}, [8, 9, 10, 12, 10, 9.6, 6], [10, 10, 10, 12, 12, 12, 7.5]),
        # 0.75 x 4 + 0.25 x 12 = 6, and 0.75 x 8 + 3 = 9. A new worst is its own weight.
        ({"stressed_weight": 25}, [4, 12, 4, 8, 16], [4, 12, 6, 9, 16]),
        # 20 x 0.9 = 18, 16.2, 14.58, and 13.122 rounded up. A rise is not limited.
        ({"fall_limit": 10}, [20, 5, 5, 5, 5, 30], [20, 18, 16.2, 14.58, 13.13, 30]),
        ({"fall_limit": 0}, [9, 5, 10, 1], [9, 9, 10, 10]),
        # 4 x 1.25 is under the floor. Then 16 uses up the buffer. Then (0.75 x 4 + 4) x 1.25 =
        # 8.75, which half of 16 is under, and the floor is not added to.
        (
            {"floor": 6, "buffer": 25, "stressed_weight": 25, "fall_limit": 50},
            [4, 16, 4],
            [6, 16, 8.75],
        ),
        ({"buffer": 25}, [90], [100]),
    ],
)
def test_each_tool_turns_estimates_into_rates(tools, estimates, expected):
    assert reviews(estimates, **tools) == expected


def test_decision_26_takes_three_deviations_of_two_day_returns():
    # Two-day returns run +2%, +2%, -1.9608%, -1.9608%: 125 rises and 124 falls in 251 closes. The
    # mean is 0.027561%, and the deviation 3.960784% x sqrt(125 x 124 / (249 x 248)) = 1.984365%.
    # 0.027561% + 3 x 1.984365% = 5.980656%, and x sqrt(2) = 8.4579%.
    closes = ([1000.0, 1000.0, 1020.0, 1020.0] * 63)[:251]
    for days, rate in ((1, "0.0599"), (2, "0.0846")):
        rules = ValueAtRisk(formula="decision_26", window=250, liquidation_days=days)
        assert estimate(closes, rules).rate == Decimal(rate)
    result = vnclear.backtest(dated([*closes, 1020, 1000]), formula="decision_26", rate="9%")
    assert list(rates(result).values()) == [0.0846]
    # Normal tables give 0.00135 beyond 3, on each side.
    assert result.table("summary")[0]["promised_coverage"] == pytest.approx(0.9973, abs=1e-5)


def test_christoffersens_test_is_the_g_test_of_each_period_against_the_next():
    from scipy.stats import chi2_contingency

    breached = [letter == "x" for letter in "....xxx......x....xx.."]
    # After a covered period: 12 covered and 3 breached. After a breach: 3 and 3.
    outside = chi2_contingency([[12, 3], [3, 3]], correction=False, lambda_="log-likelihood")
    assert christoffersen(breached) == pytest.approx((outside.statistic, outside.pvalue))
    assert christoffersen([False] * 9) is None


def test_one_bad_day_is_not_two_breaches_in_a_row_to_christoffersen():
    # The fall is in the moves of the 4th and 5th of ten days. Periods start on the odd days, so
    # they run . . x . . : 2 covered and 1 breached after a covered one, and 1 covered after it.
    result = vnclear.backtest(dated([1000, 1001] * 47 + [1000] + [940, 941] * 3 + [940]), rate="3%")
    (row,) = result.table("summary", method="fixed 3%")
    ratio = 2 * (2 * log((2 / 3) / (3 / 4)) + log((1 / 3) / (1 / 4)) + log(1 / (3 / 4)))
    assert (row["breaches"], row["christoffersen_ratio"]) == (2, pytest.approx(ratio))


@pytest.fixture(scope="module")
def closes():
    """280 closes from 6 May 2024, so that the first day of a test is 11 September."""
    return dated(walk(Random(3), 280))


@pytest.fixture(scope="module")
def compared(closes):
    return vnclear.backtest(closes, compare=True)


def test_as_operated_a_review_applies_two_closes_later(compared):
    daily, operated = rates(compared, "daily"), rates(compared, "as operated")
    changes = {day: rate for (_, last), (day, rate) in pairwise(operated.items()) if rate != last}
    reviewed_on = {
        "2024-09-24": "2024-09-20",  # A Friday.
        "2024-10-03": "2024-10-01",
        "2024-10-14": "2024-10-10",
        "2024-10-23": "2024-10-21",  # The 20th is a Sunday.
    }
    assert list(changes.items())[:4] == [(day, daily[on]) for day, on in reviewed_on.items()]
    # The market is shut for the lunar new year from 25 January to 2 February.
    assert changes["2025-02-05"] == daily["2025-02-03"]
    assert operated["2024-09-23"] == daily["2024-09-11"]


def test_extra_margin_is_the_mean_rate_over_that_as_operated_on_the_same_days(compared):
    base = rates(compared, "as operated")
    for row in compared.table("summary"):
        own = rates(compared, row["method"])
        assert row["extra_margin"] == pytest.approx(sum(own.values()) / sum(map(base.get, own)) - 1)
    assert [row["days"] for row in compared.table("summary")] == [188] * 10 + [28]


def test_each_flag_gives_the_model_the_rates_of_that_method(command, closes, compared, tmp_path):
    closes.rename("close").to_csv(path := tmp_path / "closes.csv", index_label="date")
    flags = {"as operated": []} | {
        f"{tool.replace('_', ' ')} {size}": [f"--{tool.replace('_', '-')}", size]
        for tool, size in ALL_FOUR.items()
    }
    flags |= {"Decision 26": ["--formula", "decision_26"]}
    seen = set()
    for method, flag in flags.items():
        out = command("margin-rate", path, "--backtest", "--as-operated", *flag, "--format", "json")
        model = {r["date"]: float(r["rate"]) for r in json.loads(out[1]) if r["method"] == "model"}
        assert (model, out[2]) == (rates(compared, method), "")
        seen.add(tuple(model.values()))
    assert len(seen) == len(flags)


@pytest.mark.parametrize(
    ("first", "change", "before", "after"),
    [
        (date(2018, 3, 1), "2018-07-18", 0.10, 0.13),
        (date(2022, 8, 1), "2022-12-15", 0.13, 0.17),
    ],
)
def test_the_rate_in_force_changes_on_its_published_day(first, change, before, after):
    result = vnclear.backtest(dated([1000, 1020] * 55, first), rate="in-force")
    found = {(day >= change, rate) for day, rate in rates(result, "in force").items()}
    assert found == {(False, before), (True, after)}


def test_a_limit_on_falls_holds_the_rate_that_a_second_crash_would_lower():
    calm = [1000, 1005] * 46
    crashes = dated([*calm, 935, 935, 870, 870, 870])
    *_, first, second = rates(vnclear.backtest(crashes)).values()
    # Two falls of 7% make the window less skewed and less peaked than one did.
    assert second < first
    *_, before, after = rates(vnclear.backtest(crashes, fall_limit=0)).values()
    assert after == before >= first


@pytest.mark.parametrize("seed", range(5))
def test_later_prices_never_change_an_earlier_rate(seed):
    random = Random(seed)
    prices, cut = (
        walk(random, 275),
        random.randrange(251, 270) if seed % 2 else random.randrange(91, 250),
    )
    # The other future starts with a crash, and has another length.
    other = prices[: cut + 1] + walk(random, random.randrange(275, 285) - cut, prices[cut] * 0.8)
    days = list(islice(CALENDAR.days(date(2022, 1, 1) + timedelta(seed), date.max), 290))
    sizes = {tool: f"{random.randrange(3, 40)}%" for tool in ALL_FOUR} | {"floor": "3%"}
    asked = read_questions(sizes, rates=(), on="", as_operated=seed % 3 == 0, compare=True)
    results = (
        replay(dict(zip(days, map(Decimal, each), strict=False)), asked) for each in (prices, other)
    )
    differ = set()
    for one, two in zip(*(result.trials for result in results), strict=True):
        known = sum(day.day <= days[cut] for day in one.days)
        assert one.rates[:known] == two.rates[:known], one.name
        differ |= {one.name} if one.rates[known:] != two.rates[known : len(one.rates)] else set()
    assert {"daily", "as operated", "all four tools"} <= differ


def market(value_at_risk, **keys):
    return {
        "name": "reviews",
        "start": "2025-04-18",
        "end": "2025-05-14",
        "rules": {"value_at_risk": value_at_risk},
        "prices": {"VN30F2505": 1000},
        "members": [{"id": "001", "cash": 10**9, "clearing_fund": 10**10}],
    } | keys


@pytest.fixture(scope="module")
def spring():
    """Closes to 16 May 2025. A crash is long out of the window, and another comes on 23 April."""
    random, prices = Random(5), [1000.0]
    for place in range(289):
        move = {100: -0.069, 101: -0.069, 102: 0.069, 274: -0.03}.get(place)
        prices.append(round(prices[-1] * (1 + (move or random.normalvariate(0, 0.006))), 1))
    return dated(prices, CALENDAR.shift(date(2025, 5, 16), -289))


def market_on(closes, settings):
    """Returns a scenario on the closes of 18 April to 14 May, and the backtest's rates."""
    tested = rates(vnclear.backtest(closes, as_operated=True, **settings))
    history, run = closes[:"2025-04-17"], closes["2025-04-18":"2025-05-14"]
    scenario = market(
        {"scheduled": True, **settings},
        prices={"VN30F2505": float(history.iloc[-1])},
        price_history={"VN30F": history.tolist()},
        events=[
            {"at": f"{day:%F} 14:50", "do": "settlement_price", "contract": "VN30F2505", "price": p}
            for day, p in run.items()
        ],
    )
    scenario["rules"]["initial_margin_rate"] = {"VN30F": f"{tested['2025-04-18']:.2%}"}
    # The reviews of 21 April, 5 May (after the holidays) and 12 May.
    return scenario, {day: tested[day] for day in ("2025-04-23", "2025-05-07", "2025-05-14")}


def announced(run):
    return {row["effective_date"]: float(row["rate"]) for row in run.table("margin_rates")}


def test_a_scenarios_rates_are_the_backtests_on_the_same_prices(spring):
    cases = [
        {},
        {"floor": "4%"},
        {"buffer": "25%"},
        {"stressed_weight": "25%"},
        {"fall_limit": "1%"},
        {"formula": "decision_26", "window": 250},
        ALL_FOUR,
    ]
    seen = set()
    for settings in cases:
        scenario, tested = market_on(spring, settings)
        assert announced(vnclear.run(vnclear.Scenario.from_dict(scenario))) == tested, settings
        seen.add(tuple(tested.values()))
    assert len(seen) == len(cases)


def test_a_sandbox_remembers_the_worst_window_and_the_last_rate(spring, tmp_path):
    scenario, tested = market_on(spring, {"stressed_weight": "25%", "buffer": "25%"})
    with sandbox_in(tmp_path, json.dumps(scenario)) as sandbox:
        sandbox.advance("2025-04-22 10:00")
        sandbox.save_snapshot("after the first review")
    with sandbox_in(tmp_path, json.dumps(scenario)) as sandbox:
        sandbox.advance("2025-04-23 10:00")
        sandbox.restore_snapshot("after the first review")
        sandbox.advance("2025-05-13 10:00")
        assert announced(sandbox) == tested


def test_a_given_rate_escapes_the_tools_and_the_next_estimate_falls_from_it():
    events = [
        {"at": "2025-04-18 10:00", "do": "set_margin_rate", "product": "VN30F", "rate": "5%"},
        {"at": "2025-04-21 10:00", "do": "set_margin_rate", "product": "VN30F"},
    ]
    history = {"VN30F": [1000, 1001] * 46}
    scenario = market({"fall_limit": "10%"}, price_history=history, events=events, end="2025-04-21")
    run = vnclear.run(vnclear.Scenario.from_dict(scenario))
    assert announced(run) == {"2025-04-22": 0.05, "2025-04-23": 0.045}


@pytest.mark.parametrize(
    ("settings", "keys", "warning"),
    [
        ({"floor": "6%", "buffer": "9%"}, {}, "floor and buffer will have no effect, since `sched"),
        ({"scheduled": True, "fall_limit": "0%"}, {"end": "2025-04-18"}, "no review day is in"),
        ({"formula": "decision_26", "window": 250}, {}, "formula will have no effect"),
        ({"scheduled": True, "review_days": [1, 32]}, {}, "no month has a day 32"),
        (
            {"scheduled": True, "floor": "6%"},
            {"prices": {"VN30F2505": 1000, "GB05F2506": 105000}},
            "floor is the same for bond futures",
        ),
        ({"scheduled": True, **ALL_FOUR}, {}, ""),
        (
            ALL_FOUR,
            {"events": [{"at": "2025-04-21 10:00", "do": "set_margin_rate", "product": "VN30F"}]},
            "",
        ),
    ],
)
def test_a_scenario_is_warned_of_a_setting_that_cannot_act(settings, keys, warning):
    found = vnclear.Scenario.from_dict(market(settings, **keys))._plan.warnings
    assert [warning in each for each in found] == [True] * bool(warning)


@pytest.mark.parametrize(
    ("settings", "cause"),
    [
        ({"formula": "decision_26"}, "value_at_risk.window: must be 250 or more"),
        ({"formula": "decision_26", "window": 250, "critical_value": 2}, "has no effect"),
        ({"buffer": "125%"}, "value_at_risk.buffer: must be from 0% to 100%"),
    ],
)
def test_a_scenario_with_settings_that_conflict_is_refused(settings, cause):
    with pytest.raises(vnclear.InputError, match=cause):
        vnclear.Scenario.from_dict(market(settings))


def test_a_backtest_warns_of_a_tool_that_changed_nothing_and_of_a_method_left_out():
    result = vnclear.backtest(dated([1000, 1020] * 50), floor=0.04, buffer=0.1, compare=True)
    assert result.warnings == [
        "the floor 4% changes no rate on these prices",
        "Decision 26 is left out, since it needs 253 closes and there are 100",
    ]
    # The bundled margin-rate-review shows the arithmetic of 4.54%. With a tenth more it is 4.994%.
    assert set(rates(result).values()) == {0.05}


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"floor": 6}, "floor: expected text such as '6%' or a fraction"),
        ({"floor": "6"}, "floor: expected a rate such as"),
        ({"buffer": float("nan")}, "buffer: expected text"),
        ({"fall_limit": True}, "fall_limit: expected text"),
        ({"stressed_weight": "-1%"}, "stressed_weight: must be from 0% to 100%"),
        ({"rate": [0.1, None]}, "rate: expected text"),
        ({"rate": "in force"}, "the rate in force is in-force"),
        ({"window": 90.5}, "window: expected a whole number"),
        ({"window": 89}, "window: must be from 90"),
        ({"window": 278}, "280 closes, and a backtest needs 281"),
        ({"critical_value": float("nan")}, "critical_value: expected a number"),
        ({"liquidation_days": 0}, "liquidation_days: must be from 1"),
        ({"formula": "2025"}, "formula: expected one of modified_var, decision_26"),
        ({"formula": "decision_26", "window": 90}, "window: must be 250 or more"),
        ({"on": "last year"}, "on: expected a date"),
        ({"as_operated": "maybe"}, "as_operated: expected True or False"),
        ({"columns": "close"}, "columns: expected"),
        ({"prices": [1000, 1020]}, "prices: expected a file's name, or a pandas"),
        ({"prices": "no-such.csv"}, "no-such.csv"),
    ],
)
def test_bad_input_from_python_is_an_input_error(closes, options, cause):
    with pytest.raises(vnclear.InputError, match=re.escape(cause)):
        vnclear.backtest(**{"prices": closes} | options)


def test_a_table_a_column_or_a_method_that_is_not_there_is_refused(compared):
    for name, where, hint in (
        ("breach", {}, "'breaches'"),
        ("days", {"metod": "model"}, "'method'"),
        ("days", {"method": "floor"}, "'floor 6%'"),
    ):
        with pytest.raises(vnclear.InputError, match=f"did you mean {hint}"):
            compared.table(name, **where)


def test_a_workbook_has_each_table(tmp_path):
    short = vnclear.backtest(dated([1000, 1020] * 46 + [950]))
    assert short.write(tmp_path / "rates.xlsx") == []
    sheets = pandas.read_excel(tmp_path / "rates.xlsx", sheet_name=None)
    assert {name: sheet["method"].tolist() for name, sheet in sheets.items()} == {
        "summary": ["model", "fixed 17%"],
        "breaches": ["model"],
        "days": ["model", "fixed 17%"],
    }
    assert sheets["days"]["rate"].tolist() == [0.0454, 0.17]


@pytest.mark.skipif(not shutil.which("chromium"), reason="no browser")
def test_the_page_keeps_every_figure_in_view_on_a_phone_and_on_paper(compared, tmp_path):
    sync_playwright = pytest.importorskip("playwright.sync_api").sync_playwright
    compared.write(tmp_path / "page.html")
    cut_off = """[document.documentElement, ...document.querySelectorAll(".card, .scroll")]
        .filter(box => box.scrollWidth > box.clientWidth + 1).length"""
    with sync_playwright() as playwright:
        page = playwright.chromium.launch(executable_path=shutil.which("chromium")).new_page()
        page.goto((tmp_path / "page.html").as_uri())
        assert page.locator("#figures tbody tr").count() == 11
        assert page.locator("figure:has(.chart):has(.legend)").count() == 11
        for media, width in (("screen", 830), ("screen", 360), ("print", 700)):
            page.emulate_media(media=media)
            page.set_viewport_size({"width": width, "height": 800})
            assert page.evaluate(cut_off) == 0, (media, width)


@needs_shared
def test_the_guides_figures_for_the_vn30_index():
    path = SHARED / "data/prices/vn30_index_to_2026.csv"
    result = vnclear.backtest(path, compare=True)
    closes, daily = (
        pandas.read_csv(path, index_col="time", parse_dates=True)["close"],
        rates(result),
    )
    # The calendar again, by other means: the first close from each 1st, 10th and 20th.
    moves = (closes.shift(-2) / closes - 1).dropna()[90:]
    assert [row["move"] for row in result.table("days", method="model")] == pytest.approx(
        moves.tolist(), abs=1e-8
    )
    every = pandas.date_range(moves.index[0], moves.index[-1])
    places = moves.index.searchsorted(every[every.day.isin([1, 10, 20])])
    estimates = pandas.Series(list(daily.values()), moves.index)
    operated = (
        estimates.iloc[places].reindex(moves.index).shift(2).ffill().fillna(estimates.iloc[0])
    )
    assert operated.tolist() == list(rates(result, "as operated").values())
    assert ((moves.abs() > estimates).sum(), (moves.abs() > operated).sum()) == (15, 20)
    guide = (ROOT / "docs/guides/margin-rate.md").read_text(encoding="utf-8").lower()
    for row in result.table("summary")[1:]:
        shown = f"| {row['method'].lower()} | {row['breaches']} | {row['mean_rate']:.2%} |"
        assert shown in guide
