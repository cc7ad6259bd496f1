"""The options that the rulebook leaves open, on the market of conftest.py."""

import csv

import vnclear

BN = 1_000_000_000
COST = {"close_out_cost.daily_volume.VN30F": "2000"}
DELTA = "group: A, cash: 900_"


def drawn(case):
    return {layer: amount / BN for layer, amount in case.layers.items() if amount}


def test_closing_out_costs_more_the_more_there_is_to_close(lab):
    job = lab.job(defaulters=[1, 2], shocks=["-10%"], rules=COST)
    cases = {" ".join(case.defaulters): case for case in job.cases}
    # Beta's 1,000 are half a day's volume: 5%, and 1% for a second day, of 90m a contract.
    assert cases["002"].shortfalls == {"002": 10 * BN + 5_400_000_000}
    # With Alpha's there are 3,000: 15%, and 5% for five more days.
    assert cases["001 002"].shortfalls == {"001": (20 + 36) * BN, "002": (10 + 18) * BN}
    # Each is 11 beyond its margin and 1 beyond its contribution. The buyer is no member.
    assert cases["001 002"].losses == {"003": BN, "004": BN}
    assert cases["001 002"].cash_needed == 54 * BN


def test_a_position_that_nobody_may_take_over_is_not_passed_off_as_closed(lab):
    rules = COST | {"position_limit.VN30F.professional": "1200"}
    warning = vnclear.stress(lab.market(), "-10%", defaulters=1, rules=rules).warnings[-1]
    assert "understated in 1 of 4 cases: in case 1, 001C000001" in warning


def test_assessments_come_behind_the_fund_and_are_the_survivors_loss(lab):
    # Gamma owes 150: margin 68, the fund 40, the clearing house 7, and 3 x 10 assessed.
    case = lab.case("003", shocks=["+50%"], rules={"assessment_multiple": "1"})
    assert (drawn(case)["assessments"], drawn(case)["uncovered"]) == (30, 5)
    assert (case.fund_holds, case.losses["004"]) == (False, 20 * BN)


def test_a_layer_ahead_of_the_fund_does_not_fail_it_and_gets_the_last_column(stress):
    asked = "market.yaml --shock=-35% --cover 2 --check --format csv"
    # Alpha and Beta are 43 beyond their margins, against a fund of 40.
    assert stress(asked).exit_code == 1
    junior = stress(asked, "--rule clearing_house.junior_capital=4_000_000_000")
    worst = next(csv.DictReader(junior.stdout.splitlines()))
    assert junior.exit_code == 0
    assert list(worst.items())[-1] == ("junior_capital", str(4 * BN))
    assert list(worst)[5:13] == [
        "house_margin",
        "client_margin",
        "own_fund",
        "other_funds",
        "risk_fund",
        "capital",
        "uncovered",
        "fund_needed",
    ]
    order = "house_margin,client_margin,capital,own_fund,other_funds,risk_fund"
    assert stress(asked, f"--rule waterfall={order}").exit_code == 0


def test_a_survivor_that_cannot_refill_the_fund_fails_by_anothers_default(lab):
    market = lab.market(changes=[(DELTA, "group: A, cash: 1_")])
    # Beta's 36 are 9 beyond its margin and contribution, so each survivor is called for 3.
    assert lab.case("002", market, shocks=["-36%"]).contagion == ()
    case = lab.case("002", market, shocks=["-36%"], rules={"replenish_days": "2"})
    assert (case.failed_by_shock, case.failed_by_default) == ((), ("004",))
    assert case.shortfalls == {"002": 36 * BN, "004": 2 * BN}


def test_a_clients_cash_saves_its_member_from_the_shock(lab):
    # Alpha has 5 for its own loss of 5. Its client loses 15.
    poor = [("A\n    cash: 900_", "A\n    cash: 5_")]
    assert lab.case("003", lab.market(changes=poor), shocks=["-10%"]).failed_by_shock == ("001",)
    rich_client = [("001C000001,", "001C000001, cash: 15_000_000_000,")]
    assert lab.case("003", lab.market(changes=poor + rich_client), shocks=["-10%"]).contagion == ()


def test_a_defaulters_later_gain_lessens_the_final_loss_but_not_the_cash_needed(lab):
    # Beta loses 30, which is 13 beyond its margin, and then gains 7. Of that, a day's interest of
    # 0.03% goes on the 3 that the survivors paid.
    case = lab.case("002", shocks=["-30%/+10%"])
    assert (case.cash_needed, case.fund_needed, case.final_loss) == (
        30 * BN,
        13 * BN,
        6_000_900_000,
    )
    assert lab.case("002", shocks=["-30%/+10%"], rules={"set_off": "false"}).final_loss == 13 * BN
