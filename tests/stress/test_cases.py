"""What cases come to, by arithmetic on the market of conftest.py."""

import pytest

from vnclear.studies.stress.answers import figures
from vnclear.studies.stress.answers.comparison import comparison
from vnclear.studies.stress.answers.verdicts import verdicts

BN = 1_000_000_000
NAMES = ("group: A", "Beta", "Gamma")
POOR_BETA = (("name: Beta\n    cash: 900_", "name: Beta\n    cash: 15_"),)


def drawn(case):
    return {layer: amount / BN for layer, amount in case.layers.items() if amount}


def test_there_is_one_case_for_each_shock_and_set_of_members(lab):
    job = lab.job(defaulters=[2], shocks=["-30%", "+5%"])
    pairs = ["001 002", "001 003", "001 004", "002 003", "002 004", "003 004"]
    assert [(case.shock, " ".join(case.defaulters)) for case in job.cases] == [
        (shock, pair) for shock in ("-30%", "+5%") for pair in pairs
    ]
    assert [case.number for case in job.cases] == list(range(1, 13))


def test_defaulters_pay_nothing_and_name_their_losing_clients(lab):
    # Alpha owes 60 and Beta 30. Margins give 11 + 17 + 34, their own funds 15 - 5 + 10, and the
    # 5 + 3 that are left fall on Gamma and Delta alike.
    case = lab.case("001 002", shocks=["-30%"])
    assert drawn(case) == {
        "house_margin": 28,
        "client_margin": 34,
        "own_fund": 20,
        "other_funds": 8,
    }
    assert case.losses == {"003": 4 * BN, "004": 4 * BN}
    assert (case.fund_needed, case.fund_holds, case.deepest) == (28 * BN, True, "other_funds")


def test_what_is_uncovered_is_lost_by_those_who_were_to_be_paid(lab):
    # Gamma owes 150: margin 68, fund 40, the clearing house 7. Alpha and Beta share 35 as 2:1.
    case = lab.case("003", shocks=["+50%"])
    assert drawn(case)["uncovered"] == 35
    assert case.losses == {"001": 33_333_333_333, "002": 21_666_666_667, "004": 10 * BN}


def test_affiliates_fail_together_under_cover(lab):
    job = lab.job(cover=[1, 2], shocks=["-30%"])
    assert [(case.size, " ".join(case.defaulters)) for case in job.cases] == [
        *((1, who) for who in ("001 004", "002", "003")),
        *((2, who) for who in ("001 002 004", "001 003 004", "002 003")),
    ]


def test_the_verdict_names_the_worst_case_in_a_sentence(lab):
    one, two = verdicts(lab.job(shocks=["-7%", "-36%"]))
    # At -36% Alpha loses 72 and Beta 36. They have posted 45 and 17, but 34 and 17 are required.
    assert one.sentence == (
        "Cover-1 holds both on the standard measure and in the rulebook replay. "
        "Standard measure: after the shock -36%, the loss over margin of Alpha is 38.00bn dong, "
        "within the 40.00bn fund. "
        "Rulebook replay: at worst, the default of Alpha and Delta (affiliates count as one) "
        "after the shock -36% needs 27.00bn dong beyond margins, and the clearing fund holds "
        "40.00bn. "
        # Alpha's margin of 45, the fund's 40 and the clearing house's 7.
        "Liquidity holds: at most, after the shock -36%, the default of Alpha leaves 72.00bn dong "
        "to find on one morning, against 92.00bn of cash in the waterfall and no credit line."
    )
    assert two.sentence.startswith(
        "Cover-2 fails both on the standard measure and in the rulebook replay. "
        "Standard measure: after the shock -36%, the loss over margin of Alpha and Beta is "
        "57.00bn dong, 17.00bn more than the 40.00bn fund. "
        "Rulebook replay: 1 of 6 cases go beyond the fund. At worst, the default of Alpha, Beta "
        "and Delta (affiliates count as one) after the shock -36% needs 46.00bn dong beyond "
        "margins, but the clearing fund gives only 40.00bn; 2.00bn comes from the risk fund and "
        "4.00bn comes from the clearing house's capital."
    )
    assert (one.both_hold, two.both_hold) == (True, False)


@pytest.mark.parametrize(("less", "holds"), [(0, True), (1, False)])
def test_the_fund_needed_holds_and_a_dong_less_does_not(lab, less, holds):
    needed = lab.case("001 002", shocks=["-36%"]).fund_needed
    delta = "group: A, cash: 900_000_000_000, clearing_fund: "
    larger = (delta + "10_000_000_000", delta + str(needed - 30 * BN - less))
    assert lab.case("001 002", lab.market(changes=[larger]), shocks=["-36%"]).fund_holds == holds


def test_exposure_is_over_the_cases_that_a_member_survives(lab):
    job = lab.job(defaulters=[1], shocks=["-30%", "-7%"])
    gamma = figures.exposures(job)[2]
    # At -30% it pays a third of Alpha's 5 or of Beta's 3. It survives six cases.
    assert (gamma.cases, gamma.cases_with_loss) == (6, 2)
    assert (gamma.worst, gamma.worst_case.defaulters) == (1_666_666_667, ("001",))
    assert gamma.expected == round(2_666_666_667 / 6 + 0.01)
    shared = figures.distribution(job)[3]
    assert (shared.layer, shared.cases_reached) == ("other_funds", 2)
    assert (shared.mean, shared.percentile_95, shared.worst) == (BN, None, 5 * BN)


def test_losses_go_on_until_close_out_ends(lab):
    # 1000 becomes 900, 810 and 729: Beta loses 27.1 on 1,000 contracts.
    for asked in ({"shocks": ["-10%"], "days": 3}, {"shocks": ["-10%/-10%/-10%"]}):
        case = lab.case("002", **asked)
        assert drawn(case) == {"house_margin": 17, "own_fund": 10, "other_funds": 0.1}


def test_a_survivor_that_cannot_meet_a_later_payment_defaults_in_turn(lab):
    market = lab.market(changes=POOR_BETA)
    assert lab.case("004", market, shocks=["-10%"]).contagion == ()
    # Beta pays 10 of its 15, then owes 9.
    case = lab.case("004", market, shocks=["-10%/-10%"])
    assert (case.contagion, drawn(case)) == (("002",), {"house_margin": 4})
    assert (case.failed_by_shock, case.failed_by_default) == (("002",), ())


def test_one_default_can_be_the_cause_of_the_next(lab):
    # Gamma is due 150 on the first day and owes 135 on the second. It has no cash of its own, so it
    # fails if the defaulters leave 150 - 62 - 47 = 41 uncovered.
    market = lab.market(changes=[("Gamma\n    cash: 900_000_000_000", "Gamma\n    cash: 0")])
    assert lab.case("003 004", market, shocks=["-50%"]).contagion == ()
    assert lab.case("002 004", market, shocks=["-50%/+90%"]).contagion == ()
    case = lab.case("001 002", market, shocks=["-50%/+90%"])
    assert (case.contagion, case.failed_by_shock) == (("003",), ())
    assert case.failed_by_default == ("003",)


def test_a_member_felled_by_the_shocks_own_victims_did_not_fail_by_the_shock(lab):
    # Nobody but Delta has cash. Alpha and Beta fail at once; paid in full, Gamma would not.
    poor = [(f"{name}\n    cash: 900_000_000_000", f"{name}\n    cash: 0") for name in NAMES]
    case = lab.case("004", lab.market(changes=poor), shocks=["-50%/+90%"])
    assert (case.failed_by_shock, case.failed_by_default) == (("001", "002"), ("003",))


def test_cash_needed_on_a_morning_is_apart_from_what_is_finally_lost(lab):
    market = lab.market(
        "securities: [{code: ABC, price: 50_000}]",
        [("margin: 17_000_000_000,", "margin: 17_000_000_000, collateral: {ABC: 60_000},")],
    )
    # Beta owes 20 and then 16. Cash margin meets 17, and its shares fetch 3 of the other 19.
    case = lab.case("002", market, shocks=["-20%/-20%"])
    assert (case.cash_needed, case.fund_needed, case.final_loss) == (20 * BN, 19 * BN, 16 * BN)
    assert case.shortfalls == {"002": 36 * BN}


@pytest.mark.parametrize(
    ("asked", "client_margin"),
    [
        ({"cover": [1]}, 9),
        ({"cover": [1], "name_clients": False}, 0),
        ({"defaulters": [1]}, 0),
        ({"defaulters": [1], "name_clients": True}, 9),
    ],
)
def test_whether_a_member_that_fails_in_turn_names_its_clients(lab, asked, client_margin):
    market = lab.market(changes=[("A\n    cash: 900_000_000_000", "A\n    cash: 0")])
    (case,) = [c for c in lab.job(market, shocks=["-10%"], **asked).cases if "003" in c.defaulters]
    assert case.contagion == ("001",)
    assert case.layers["client_margin"] == client_margin * BN


def test_a_fall_in_collateral_lessens_what_its_sale_gives_back(lab):
    market = lab.market(
        "securities: [{code: ABC, price: 50_000}]",
        [("margin: 17_000_000_000,", "margin: 17_000_000_000, collateral: {ABC: 60_000},")],
    )
    # The others pay 3, which is what the shares were worth.
    assert lab.case("002", market, shocks=["-30%"]).losses == {}
    case = lab.case("002", market, shocks=["-30%,shares=-50%"], sale_discount="20%")
    assert case.recovered == 1_200_000_000
    assert case.losses == dict.fromkeys(("001", "003", "004"), 600_000_000)


def test_a_rise_in_yields_lessens_what_bonds_give_back(lab):
    market = lab.market(
        """
        yield_curve: {1Y: 3%, 10Y: 3%}
        bonds: [{code: TD29, coupon: 3%, maturity: 2029-03-04}]
        """,
        [("margin: 17_000_000_000,", "margin: 17_000_000_000, collateral: {TD29: 10_000},")],
    )
    # 1bn of par, with five yearly coupons left, at 5%, and sold a day later.
    worth = BN * 1.05 ** (1 / 365) * (sum(0.03 / 1.05**year for year in range(1, 6)) + 1.05**-5)
    case = lab.case("002", market, shocks=["-30%,yields=+2%"])
    assert case.recovered == pytest.approx(worth, rel=1e-4)


def test_a_shock_moves_each_underlying_by_itself(lab):
    market = lab.market(
        changes=[
            ("{VN30F2403: 1000.0}", "{VN30F2403: 1000.0, GB05F2406: 100_000}"),
            ("{VN30F2403: 1000}", "{VN30F2403: 1000, GB05F2406: 100}"),
            ("{VN30F2403: -3000}", "{VN30F2403: -3000, GB05F2406: -100}"),
        ]
    )
    # 1% is 1bn of either.
    for shock, owed in (("-5%", 10), ("VN30=-5%", 5), ("GB05F=-2%", 2), ("-5%,GB05F2406=+1%", 4)):
        assert lab.case("002", market, shocks=[shock]).total == owed * BN


def test_a_lower_margin_rate_is_compared_on_the_same_shocks(lab):
    asked = {"defaulters": [1], "draws": 5, "volatility": "10%", "shocks": ["-40%"]}
    asked["compare"] = {"initial_margin_rate.VN30F": "8.5%"}
    job = lab.job(**asked)
    first, second = (job.select(setting) for setting in job.header.settings)
    assert [case.total for case in first] == [case.total for case in second]
    assert len({case.total for case in first}) > 6
    # Beta loses 40, against a margin of 17, and then of half that.
    assert (first[1].fund_needed, second[1].fund_needed) == (23 * BN, 31.5 * BN)
    # Alpha loses 80, against 45 and 22.5.
    needed = comparison(job)[3]
    assert (needed.measure, needed.first) == ("Fund that would have held", 35 * BN)
    assert needed.second == 57.5 * BN
    unscaled = comparison(lab.job(keep_margins=True, **asked))
    assert [each.first for each in unscaled[:9]] == [each.second for each in unscaled[:9]]


def test_percentiles_are_of_each_draws_worst_set_and_leave_out_picked_shocks(lab):
    job = lab.job(cover=[1], draws=20, volatility="25%", seed=3, shocks=["+200%"])
    # Each 1% costs Alpha 2bn against 45 of margin, Beta 1 against 17, and gains Gamma 3 against 68.
    moves = [round(shock.move * 1e5) / 1e3 for shock in job.header.shocks[1:]]
    needs = sorted(max(0, -2 * move - 45, -move - 17, 3 * move - 68) for move in moves)
    assert needs[17] < needs[18] < needs[19]
    spread = {each.measure: each for each in figures.spreads(job, job.header.settings[0], 1)}
    needed = spread["fund_needed"]
    assert (needed.shocks, needed.percentile_99) == (20, None)
    assert (needed.percentile_95, needed.worst) == (round(needs[18] * BN), round(needs[19] * BN))
    own_fund = figures.distribution(job)[2]
    assert own_fund.percentile_95 == round(min(needs[18], 10) * BN)


@pytest.mark.parametrize(
    ("count", "found"), [(19, [None, None]), (99, [95, None]), (100, [95, 99])]
)
def test_a_percentile_needs_a_value_beyond_it(count, found):
    assert [figures.percentile(range(count, 0, -1), rank) for rank in (95, 99)] == found


def test_the_scenarios_own_prices_and_default_are_set_aside(lab):
    # At -10% Alpha owes 12.5m on each of 2,700 contracts; the scenario has -30%, and pays 1bn.
    case = lab.case("001", "default-waterfall", shocks=["-10%"])
    assert drawn(case) == {"house_margin": 8, "client_margin": 25.75}
    # 3,000 x 13.716m.
    assert lab.case("001", "april-2025", shocks=["-10%"]).total == 41_148_000_000
