"""The measure counts all that it is given; the fund's size and reverse stress agree with it."""

from dataclasses import replace
from decimal import Decimal
from random import Random

import pytest

import vnclear
from support import ROOT
from vnclear.studies.stress.answers.limits import deciding_layer
from vnclear.studies.stress.answers.results import FIRST_LAYERS
from vnclear.studies.stress.answers.verdicts import verdicts
from vnclear.studies.stress.ask.questions import Questions, make_request
from vnclear.studies.stress.run.case_runner import CaseRunner
from vnclear.studies.stress.run.job import run_job
from vnclear.studies.stress.run.reverse import Search
from vnclear.studies.stress.run.study import Study

BN, M = 1_000_000_000, 1_000_000
LARGE = ROOT / "tests/stress/cases/one-large-position.yaml"
COST = {"close_out_cost.daily_volume.VN30F": 10_000}


def with_shares(lab, cash="245_000_000_000"):
    pledge = f"{cash}, collateral: {{AAA: 875_000}}"
    return lab.write("shares.yaml", LARGE.read_text().replace("340_000_000_000", pledge, 1))


def over(scenario, shocks, **asked):
    rows = vnclear.stress(scenario, shocks, cover=1, replay=False, **asked).table("cover")
    return [row["amount"] for row in rows]


def test_shares_count_as_margin_at_their_price_after_the_shock(lab):
    # It loses 360, and 306 is required. The shares count for 70% of 87.5, and then for half that.
    shocks = ["-20%", "-20%,shares=-50%", "-20%,AAA=-50%", "-20%,shares=+50%"]
    fallen = 360 * BN - 245 * BN - 30_625 * M
    assert over(with_shares(lab), shocks) == [54 * BN, fallen, fallen, 54 * BN]


@pytest.mark.parametrize(("rulebook", "counted"), [(2022, 50_000 * M), (2025, 61_200 * M)])
def test_shares_that_rise_count_only_as_far_as_the_rulebook_lets_them(lab, rulebook, counted):
    # Up to a quarter of the 200 of cash, or up to a fifth of the 306 that is required.
    market, rules = with_shares(lab, "200_000_000_000"), {"rulebook": rulebook}
    found = over(market, ["-20%,shares=+50%", "-20%,shares=-50%"], rules=rules, keep_margins=True)
    assert found == [160 * BN - counted, 160 * BN - 30_625 * M]


def test_bonds_count_as_margin_at_the_shocked_yields(lab):
    market = lab.market(
        """
        yield_curve: {1Y: 3%, 10Y: 3%}
        bonds: [{code: TD29, coupon: 3%, maturity: 2029-03-04}]
        """,
        [("margin: 17_000_000_000,", "margin: 15_000_000_000, collateral: {TD29: 20_000},")],
    )
    # Beta loses 30. It has 15 of cash, and 2 of par with five coupons left, at 5%, less 5%.
    worth = 2 * BN * (sum(0.03 / 1.05**year for year in range(1, 6)) + 1.05**-5) * 0.95
    test = vnclear.stress(market, "-30%,yields=+2%", replay=False)
    (row,) = test.table("loss_over_margin", member="002")
    assert row["amount"] == pytest.approx(15 * BN - worth, abs=1000)


def test_the_cost_of_closing_out_is_in_the_measure_and_in_the_size_of_the_fund():
    # Margin just meets the fall. Then 90% of a day's volume costs 9%, and 3% for three more days.
    test, cost = vnclear.stress(LARGE, "-17%", cover=1, rules=COST), 9000 * 166 * M * 12 // 100
    (account,) = test.table("accounts")
    assert (account["close_out_cost"], account["over"]) == (cost, cost)
    assert [row["share"] for row in test.table("contributions")] == [cost, 0]
    # The replay has the spare 34 of margin too.
    assert test.table("verdicts")[0]["fund_needed"] == cost - 34 * BN == 145_280 * M
    assert [row["days_to_close"] for row in test.table("concentration")] == [4, 4]


def test_a_contract_that_expires_in_the_shock_costs_nothing_to_close(lab):
    last_day = lab.write("last.yaml", LARGE.read_text().replace("2024-07-01", "2024-07-18"))
    assert over(last_day, "-20%", rules=COST) == [54 * BN]


def test_reverse_stress_leads_with_the_nearer_test(usual_job, stress):
    # Alpha and Beta lose 3 for each 1%. The measure counts 51 of margin and the replay 62.
    summary = " ".join(usual_job[0].split())
    assert (
        "in the rulebook replay. Reverse stress: a fall first fails the 40.00bn fund at -30.34% on "
        "the standard measure (-34.01% in the rulebook replay); a rise first"
    ) in summary
    assert "down standard_measure -30.34% VN30F2403=696.60 001 002 down house_margin" in summary


def test_reverse_stress_on_a_large_position(lab):
    # 306 of margin and 20 of fund are 18.111% of 1,800. A tick is 0.005%.
    study = lab.study(LARGE, cover=[1], reverse=True)
    job = run_job(study, lab.folder / "job", False, None, print)
    assert [(each.layer, each.move) for each in job.reverse()] == [
        ("standard_measure", "-18.115%"),
        ("standard_measure", "+18.115%"),
    ]
    assert verdicts(job)[0].sentence.endswith("The replay's search is not finished.")


def test_margin_behind_an_empty_layer_is_no_failure_of_the_fund(lab):
    order = "house_margin,own_fund,other_funds,risk_fund,capital,client_margin"
    for market, layer in ((lab.market(), "risk_fund"), (LARGE, "uncovered")):
        header = lab.study(market, rules={"waterfall": order}).header
        assert deciding_layer(header, *header.settings) == layer


def test_nothing_is_asked_of_a_member_whose_money_does_not_count(lab):
    text = (ROOT / "simulator/vnclear/scenario/bundled/two-defaulters.yaml").read_text("utf-8")
    text = text.replace("9_000_000_000, withdrawing: true", "1_000_000_000")
    market = lab.write("m.yaml", text.replace("Gamma Securities,", "Gamma, withdrawing: true,"))
    test = vnclear.stress(market, ["-24%", "+24%"], cover=2)
    # Each contract is 8.75m over. Cover-2 is 1,500 of them, shared 1,000 : 500 : 500.
    rows = test.table("contributions")
    assert [row["required"] for row in rows] == [6_562_500_000, 3_281_250_000, 0, 3_281_250_000, BN]
    assert sum(row["contribution"] for row in rows) == test.table("verdicts")[0]["fund"] == 9 * BN


def test_a_fund_is_sized_to_the_replay_where_that_needs_more(lab):
    # The waterfall draws only cash, so the shares do not help on the morning: 360 - 245.
    rows = vnclear.stress(with_shares(lab), "-20%", cover=1).table("contributions")
    assert (rows[0]["share"], rows[0]["sized_to"]) == (115 * BN, "the replay's worst case")


@pytest.mark.parametrize(
    ("more", "changes", "asked", "warning"),
    [
        ("", [("Beta", "Beta\n    fund_securities: {ABC: 9}")], {}, "members' `fund_securities`"),
        ("", [("001C000001,", "001C000001, cash: 5,")], {}, "accounts' `cash`"),
        ("rules: {charges: true}", [], {}, "does not count `charges`"),
        ("", [], {"compare": {"replenish_days": 1}}, "under replenish_days=1, the standard"),
        ("", [], {"rules": {"clearing_house.junior_capital": 1}}, "`junior_capital`"),
        ("", [], {"shocks": "-30%,shares=-50%"}, "the move in shares does not change"),
        ("", [], {"rules": {"close_out_cost.daily_volume.GB05F": 9}}, "VN30F closes at no cost"),
        ("", [], {"sale_discount": "5%"}, "--sale-discount counts only in the replay"),
        ("", [], {"shocks": "-30%x1", "days": 2}, "--days has no effect"),
        (
            "events: [{at: 2024-03-04 09:00, do: deposit, account: 002P000001, amount: 1}]",
            [],
            {},
            "takes the opening book",
        ),
        (
            "events: [{at: 2024-03-05 08:00, do: fail_to_pay, member: '002'}]",
            [],
            {},
            "in place of the scenario's `fail_to_pay`",
        ),
    ],
)
def test_what_does_not_change_the_measure_gets_a_warning(lab, more, changes, asked, warning):
    market = lab.market(f"securities: [{{code: ABC, price: 50_000}}]\n{more}", changes)
    test = vnclear.stress(market, **{"shocks": "-30%", "cover": 2, "replay": False} | asked)
    assert test.table("cover")[0]["amount"] == 39 * BN
    assert warning in " ".join(test.warnings)


def test_only_a_rate_that_the_user_gave_is_said_to_change_nothing(lab):
    def idle(**rules):
        test = vnclear.stress(lab.market("rulebook: 2025"), "-30%", rules=rules, replay=False)
        return [each for each in test.warnings if "no account opens with" in each]

    # The 2025 rulebook brings its own rates for VN100F, which nobody holds here.
    assert idle() == []
    assert idle(basis_margin_rate={"VN100F": "2%"}) == [
        "no account opens with VN100F, so its `basis_margin_rate` changes nothing"
    ]


def random_market(random):
    """Four members, of which any but the first may be withdrawing, poor, or another's affiliate."""
    sizes = [random.randint(100, 1500) for _ in range(4)]
    held = random.sample(sizes + [-size for size in sizes], 8)
    members = [
        {
            "id": f"00{m + 1}",
            "group": random.choice(["", "", "A"]) if m > 1 else "",
            "withdrawing": bool(m) and random.random() < 0.25,
            "cash": random.choice([0, 20, 500]) * BN,
            "clearing_fund": random.randint(1, 6) * BN,
            "accounts": [
                {
                    "id": f"00{m + 1}{letter}000001",
                    "type": "institution",
                    "margin": abs(quantity) * random.choice([14, 18, 25]) * M,
                    "collateral": {"ABC": abs(quantity) * random.choice([1, 100])},
                    "positions": {"VN30F2403": quantity},
                }
                for letter, quantity in zip("PC", held[2 * m : 2 * m + 2], strict=True)
            ],
        }
        for m in range(4)
    ]
    options = [
        {},
        {"close_out_cost": {"daily_volume": {"VN30F": 9000}}},
        {"assessment_multiple": 1},
        {"waterfall": random.sample(FIRST_LAYERS[:-1], 6)},
    ]
    return {
        "name": "random",
        "start": "2024-03-04",
        "end": "2024-03-04",
        "prices": {"VN30F2403": 1000},
        "securities": [{"code": "ABC", "price": 50_000}],
        "clearing_house": {"risk_fund": BN, "capital": 2 * BN},
        "rules": {"minimum_fund_direct": BN} | random.choice(options),
        "members": members,
    }


@pytest.mark.parametrize("seed", range(8))
def test_paying_the_required_contributions_gives_holds(seed):
    random = Random(seed)
    market = random_market(random)
    shocks = [f"{random.choice('+-')}{random.randint(50, 70)}%,shares=-{random.randint(0, 90)}%"]
    shocks[0] += random.choice(["", "", "/+20%", "/-20%"])
    asked = {random.choice(["cover", "defaulters"]): random.randint(1, 3)}
    before = vnclear.stress(vnclear.Scenario.from_dict(market), shocks, **asked)
    assert not before.holds
    for member, row in zip(market["members"], before.table("contributions"), strict=True):
        member["clearing_fund"] = row["required"]
    assert vnclear.stress(vnclear.Scenario.from_dict(market), shocks, **asked).holds


@pytest.mark.parametrize("seed", range(4))
def test_the_move_of_reverse_stress_is_where_the_verdict_turns(lab, seed):
    random = Random(seed)
    market = vnclear.Scenario.from_dict(random_market(random))
    size, direction, days = random.randint(1, 2), random.choice(["down", "up"]), 1 + seed // 3
    study = Study(make_request(market._plan, Questions(cover=[size], reverse=True, days=days)))
    job, (setting,) = run_job(study, lab.folder / "job", False, None, print), study.plans
    # Of the replay's searches, only that for the first layer behind the fund decides the verdict.
    layer = deciding_layer(job.header, setting)
    search = Search(CaseRunner(*study.bases.values()), direction, layer)
    job = replace(job, thresholds=[search.threshold(setting, size, study.sets[size])])
    (limit,) = [each for each in verdicts(job)[0].limits if each.nearest.direction == direction]

    def verdict_at(move):
        return vnclear.stress(market, f"{move}%", cover=size, days=days).table("verdicts")[0]

    assert len(limit.tests) == 2
    for each in limit.tests:
        move = Decimal(each.move.rstrip("%"))
        at, short_of = verdict_at(move), verdict_at(move - Decimal("0.01").copy_sign(move))
        column = "standard_holds" if each.layer == "standard_measure" else "holds"
        assert (at[column], short_of[column]) == (False, True)
        assert short_of["both_hold"] == (each.move == limit.nearest.move)


def test_a_rule_for_a_product_that_nobody_holds_gets_a_warning(lab):
    rules = {"initial_margin_rate.GB05F": "9%"}
    test = vnclear.stress(lab.market(), "-30%", rules=rules, replay=False)
    assert any("GB05F, so its `initial_margin_rate`" in each for each in test.warnings)


def test_a_fund_is_sized_for_what_assessments_ahead_of_it_gave(lab):
    scenario = lab.write(
        "ahead.yaml",
        """
name: ahead
start: 2024-06-03
end: 2024-06-03
rules:
  minimum_fund_direct: 100_000_000
  assessment_multiple: 1
  waterfall: [house_margin, client_margin, own_fund, assessments, other_funds, risk_fund, capital]
prices: {VN30F2406: 1000}
members:
  - {id: "001", clearing_fund: 100_000_000, accounts: [
      {id: 001P000001, margin: 2_200_000_000, positions: {VN30F2406: 100}}]}
  - {id: "002", cash: 90_000_000_000, clearing_fund: 5_000_000_000, accounts: [
      {id: 002P000001, margin: 9_000_000_000, positions: {VN30F2406: -100}}]}
""",
    )
    test = vnclear.stress(scenario, "-30%/+20%", cover=1)
    # The first day's loss of 3bn is 800m beyond margin, of which an assessment gave 700m.
    assert sum(row["required"] for row in test.table("contributions")) == 800_000_000
