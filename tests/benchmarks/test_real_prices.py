"""VNFIN LEAD over two years of real prices and corporate events.

The share counts and free floats are made up: a billion shares and 50% for every company.
All start as members, so that the one rights issue, of February 2019, is inside the index.
"""

import csv
import json
import re
from collections import defaultdict
from itertools import pairwise

import pytest

from support import SHARED, cli, needs_shared

pytestmark = needs_shared
STOCKS = SHARED / "data/prices/stocks"
RATIOS = {"STOCKDIV": "stock_dividend", "KINDDIV": "bonus_shares", "ISSUE": "rights"}
# Where the vendor's events and its own adjusted prices disagree: a bonus paid from treasury
# shares moves no price, and BID's two dividends of 700 were adjusted as one.
TREASURY_BONUSES = {("VIB", "2019-07-05"), ("TPB", "2020-11-30"), ("MBB", "2021-01-06")}
LAST_DAY = "2020-12-31"


def read(path):
    with path.open(encoding="utf-8") as file:
        return list(csv.DictReader(file))


def write(path, columns, rows):
    with path.open("w", newline="") as file:
        writer = csv.DictWriter(file, columns.split(), extrasaction="ignore")
        writer.writeheader()
        writer.writerows(rows)
    return path


def actions_of(code):
    actions = defaultdict(dict)
    for event in read(STOCKS / f"{code}_events.csv"):
        day, kind = event["effectiveDate"], event["type"]
        if not "2019-01-02" < day <= LAST_DAY:
            continue
        if kind == "DIVIDEND":
            actions[day]["cash_dividend"] = event["dividend"]
        elif kind in RATIOS and not (kind == "KINDDIV" and (code, day) in TREASURY_BONUSES):
            actions[day][RATIOS[kind]] = f"{float(event['ratio']) / 100:.4f}"
            if kind == "ISSUE":
                actions[day]["rights_price"] = re.search(r"giá (\d+)", event["content"])[1]
    return [{"code": code, "ex_date": day, **terms} for day, terms in actions.items()]


@pytest.fixture(scope="module")
def market(tmp_path_factory):
    folder = tmp_path_factory.mktemp("real")
    codes = sorted(path.name[:3] for path in STOCKS.glob("*_price.csv"))
    prices = [row | {"code": c} for c in codes for row in read(STOCKS / f"{c}_price.csv")]
    prices = [row for row in prices if row["date"] <= LAST_DAY]
    actions = [action for code in codes for action in actions_of(code)]
    companies = [
        {"code": code, "shares": 10**9, "free_float": 50, "member": "yes"} for code in codes
    ]
    terms = "cash_dividend stock_dividend bonus_shares rights rights_price"
    done = cli(
        *("benchmark", "vnfin-lead", "--price-unit", 1000, "--explain", "--format", "json"),
        *("--decimal", "point"),
        *("--companies", write(folder / "c.csv", "code shares free_float member", companies)),
        *("--prices", write(folder / "p.csv", "date code unadjusted volume", prices)),
        *("--actions", write(folder / "a.csv", f"ex_date code {terms}", actions)),
    )
    assert done.returncode == 0, done.stderr
    return json.loads(done.stdout), prices, actions


def test_no_corporate_action_makes_the_index_jump(market):
    """The vendor's back-adjusted closes, which vnclear never sees, say what each share returned."""
    published, prices, actions = market
    adjusted = {(row["date"], row["code"]): float(row["close"]) for row in prices}
    closes = [row for row in published if row["series"] == "VNFINLEAD"]
    total = {r["date"]: float(r["value"]) for r in published if r["series"] == "VNFINLEAD.TRI"}
    ex_days = {(a["ex_date"], a["code"]): a for a in actions}
    latest, seen = (
        {code: price for (day, code), price in adjusted.items() if day == "2019-01-02"},
        [],
    )
    for before, today in pairwise(closes):
        day, fall = today["date"], 0
        for member in today["detail"]["kept"]:
            code = member["code"]
            now = adjusted.get((day, code), latest[code])
            fall += float(member["weight"][:-1]) / 100 * latest[code] / now
            seen += ex_days.get((day, code), {}).keys()
        latest |= {code: adjusted[day, code] for code in latest if (day, code) in adjusted}
        assert total[day] / total[before["date"]] == pytest.approx(1 / fall, abs=2e-4), day
    assert len(closes) > 490
    assert {"stock_dividend", "bonus_shares", "cash_dividend", "rights"} <= set(seen)


def test_every_quarter_is_reviewed_and_capped(market):
    baskets = [row for row in market[0] if row["series"] == "VNFINLEAD.BASKET"]
    announced = [row for row in baskets if row["flag"] == "announced"]
    # 15 April 2019 was a holiday.
    assert [row["date"] for row in announced] == [
        *("2019-04-16", "2019-07-15", "2019-10-21"),
        *("2020-01-20", "2020-04-20", "2020-07-20", "2020-10-19"),
    ]
    for row in announced:
        assert int(row["value"]) >= 10
        assert max(float(member["weight"][:-1]) for member in row["detail"]["kept"]) <= 15
