"""A job shares work and stops early. Whole runs, which do neither, must agree with it."""

import json
from collections import Counter
from decimal import Decimal
from random import Random

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import vnclear
from support import cli
from vnclear.engine.faults import Faults
from vnclear.studies.stress.answers.results import FIRST_LAYERS
from vnclear.studies.stress.run.case_runner import CaseRunner
from vnclear.studies.stress.run.reverse import Search
from vnclear.studies.stress.run.sharing import HARMLESS
from vnclear_services.market.layers import LAYERS
from vnclear_services.market.settings.rules import Rules


def assert_agrees(case, members, defaults, losses, debts):
    layers = Counter()
    for row in defaults:
        layers[row["layer"]] += row["amount"]
    assert layers == +Counter(case.layers)
    mornings = Counter()
    for row in defaults:
        mornings[row["date"]] += row["amount"]
    assert case.cash_needed == max(mornings.values(), default=0)
    failed = {row["defaulter"] for row in defaults}
    failed |= {row["debtor"] for row in debts if not row["contract"]}
    assert failed - {*case.defaulters} == {*case.contagion}
    last = [row for row in losses if row["date"] == losses[-1]["date"]]
    lost = Counter()
    for row in last:
        borne = row["layer"] in ("other_funds", "assessments", "uncovered")
        if borne and row["party"] in members - {*case.defaulters}:
            lost[row["party"]] += row["lost"]
    assert +lost == case.losses
    beyond = [row for row in last if row["layer"] in LAYERS and "margin" not in row["layer"]]
    assert sum(row["lost"] for row in beyond) == case.final_loss
    assert sum(row["recovered"] for row in last if row["layer"] in LAYERS) == case.recovered


def assert_repeats(lab, study, case):
    with lab.run(lab.write("case.yaml", study.scenario_of(case.number))) as run:
        assert run.failures == []
        members = {member.id for member in study.header.members}
        assert_agrees(case, members, *map(run.table, ("defaults", "losses", "debts")))


def random_market(random, policies=("ignore", "top_up", "reduce")):
    sizes = [random.randint(1, 1500) for _ in range(4)]
    held = random.sample(sizes + [-size for size in sizes], 8)
    members = [
        {
            "id": f"00{m + 1}",
            "cash": random.choice([0, 10, 40, 500]) * 10**9,
            "clearing_fund": random.randint(0, 12) * 10**9,
            "fund_securities": random.choice([{}, {"ABC": 30_000}]),
            "withdrawing": random.random() < 0.1,
            "group": random.choice(["", "", "A"]) if m else "",
            "on_margin_call": random.choice(policies),
            "accounts": [
                {
                    "id": f"00{m + 1}{letter}000001",
                    "margin": abs(held[2 * m + a]) * random.randint(15, 30) * 10**6,
                    "positions": {"VN30F2403": held[2 * m + a]},
                }
                for a, letter in enumerate("PC")
            ],
        }
        for m in range(4)
    ]
    options = {
        "assessment_multiple": 0.5,
        "replenish_days": random.randint(1, 2),
        "close_out_cost": {"daily_volume": {"VN30F": 4000}},
        "set_off": False,
    }
    if random.random() < 0.3:
        for member in members:
            member["accounts"][1]["cash"] = random.choice([0, 5, 50]) * 10**9
    junior = {"junior_capital": 10**9} if random.random() < 0.3 else {}
    return {
        "name": "random",
        "rulebook": random.choice(["2022", "2025"]),
        "rules": {key: value for key, value in options.items() if random.random() < 0.25},
        "start": "2024-03-08",
        "end": "2024-03-08",
        "prices": {"VN30F2403": 1234.5},
        "securities": [{"code": "ABC", "price": 41_300}],
        "clearing_house": {"risk_fund": 10**9, "capital": 3 * 10**9} | junior,
        "members": members,
    }


def test_sampled_cases_of_random_markets_are_repeated_by_whole_runs(lab):
    @settings(max_examples=8)
    @given(st.integers(0, 10**6), st.sampled_from([1, 1, 2, 5]), st.booleans())
    def check(seed, days, name_clients):
        random = Random(seed)
        study = lab.study(
            lab.write("random.yaml", json.dumps(random_market(random))),
            cover=[2],
            draws=1,
            volatility="25%,shares=20%",
            seed=seed,
            days=days,
            name_clients=name_clients,
            sale_discount="15%",
        )
        for case in random.sample(lab.finish(study).cases, 2):
            assert_repeats(lab, study, case)

    check()


def test_cases_put_together_from_single_defaults_equal_their_own_runs(lab, monkeypatch):
    runs, run_afresh, put_together = [], CaseRunner.run_afresh, 0
    monkeypatch.setattr(CaseRunner, "run_afresh", lambda *a: runs.append(a[1]) or run_afresh(*a))
    for seed in range(6):
        random = Random(seed)
        days = 1 + seed % 3
        market = random_market(random, ["ignore"] + ["top_up"] * (days == 1))
        for member in market["members"][seed % 2 :]:
            member["cash"] = 500 * 10**9
        shock = "/".join(f"{random.randint(-24, 24)}%" for _ in range(days))
        path = lab.write("random.yaml", json.dumps(market))
        study = lab.study(path, defaulters=[2], shocks=[shock], name_clients=bool(seed % 2))
        runner = CaseRunner(*study.bases.values())
        runner.strike(*study.request.shocks)
        for pair in study.sets[2]:
            runs.clear()
            shared, own = runner.run(pair), run_afresh(runner, pair)
            assert sorted(shared.draws, key=str) == sorted(own.draws, key=str)
            assert sorted(shared.claims, key=str) == sorted(own.claims, key=str)
            assert shared.shortfalls == own.shortfalls
            put_together += pair not in runs and own.shortfalls.keys() >= {*pair}
    assert put_together >= 3


def test_a_written_case_is_repeated_by_the_run_command_messages_and_all(lab, stress):
    asked = "--shock=-15%,shares=-40% --days=3 --sale-discount=10% --cover=2 --format=json"
    done = stress("april-2025", asked, "--compare=initial_margin_rate.VN30F=13% --out=job")
    case = max(json.loads(done.stdout), key=lambda case: case["fund_needed"])
    assert case["setting"] == "initial_margin_rate.VN30F=13%"
    lab.write("case.yaml", stress("job --case", case["case"]).stdout)
    assert cli("run", "case.yaml", "--out=run", "--transport=local", cwd=lab.folder).returncode == 0
    with vnclear.open_run(lab.folder / "run") as run:
        for layer, total in case["layers"].items():
            assert sum(row["amount"] for row in run.table("defaults", layer=layer)) == total > 0
        assert any("IM2VM" in row["text"] for row in run.table("messages", type="MT103"))


def test_a_scenario_with_files_and_a_longer_life_is_written_out_to_run_anywhere(lab):
    lab.write("accounts.csv", "id,margin\n004C000001,40000000000\n003C000001,40000000000\n")
    lab.write(
        "trades.csv",
        """\
        time,contract,price,quantity,buyer,seller
        2024-03-04 09:30,VN30F2403,1010,500,004C000001,003C000001
        2024-03-05 09:30,VN30F2403,700,5,004C000001,003C000001
        2024-03-07 09:30,VN30F2403,1000,5,004C000001,003C000001
        """,
    )
    market = lab.market(
        """
        files: {accounts: accounts.csv, trades: {path: trades.csv}}
        events: [{at: 2024-03-08 09:00, do: deposit, account: 004C000001, amount: 1}]
        """,
        [("end: 2024-03-05", "end: 2024-03-08")],
    )
    compare = {"initial_margin_rate.VN30F": "5.1%"}
    study = lab.study(market, defaulters=[1], shocks=["-30%"], compare=compare)
    cases = lab.finish(study).cases
    # 310 points on 500 contracts, against 40bn of margin and then 30% of that.
    assert [cases[n].layers["client_margin"] for n in (3, 7)] == [15.5e9, 12e9]
    lab.folder = lab.folder / "elsewhere"
    lab.folder.mkdir()
    for case in (cases[3], cases[7]):
        assert_repeats(lab, study, case)


@pytest.mark.parametrize(
    ("scenario", "asked"),
    [
        ("bond-delivery", {"shocks": ["-1%"], "days": 4}),
        ("living-market", {"shocks": ["-30%"]}),
        ("daily-cycle", {"shocks": ["-20%/+5%"]}),
    ],
)
def test_cases_of_bundled_scenarios_are_repeated(lab, scenario, asked):
    study = lab.study(scenario, defaulters=[1], **asked)
    cases = lab.finish(study).cases
    assert any(case.total for case in cases)
    for case in sorted(cases, key=lambda case: -case.total)[:2]:
        assert_repeats(lab, study, case)


def test_a_drills_auction_is_set_aside_with_a_warning_and_its_cases_are_repeated(lab):
    market = lab.market(
        """
        rules: {juniorise: true, porting_days: 1}
        events: [{at: 2024-03-05 10:00, do: auction, member: "002", closes: "11:00"}]
        """,
        [("name: Gamma", "name: Gamma\n    auction_discount: 5%")],
    )
    study = lab.study(market, defaulters=[1], shocks=["-20%/-20%"])
    warnings = " ".join(study.header.warnings)
    assert "in place of the scenario's `auction`" in warnings
    assert "`juniorise`, `porting_days` and members' `auction_discount`" in warnings
    assert "no case holds an auction" in warnings
    # Beta's 1,000 contracts lose 20bn and then 16bn, and nobody takes them off its hands.
    beta = lab.finish(study).cases[1]
    assert beta.total == 36_000_000_000
    assert_repeats(lab, study, beta)


def test_what_one_debtor_repays_another_is_followed_to_the_close(lab):
    # Gamma's gain on the second day repays Alpha and Beta, who by then are debtors themselves.
    study = lab.study(defaulters=[3], shocks=["+50%/-45%"])
    case = lab.finish(study).cases[0]
    with lab.run(lab.write("case.yaml", study.scenario_of(case.number))) as run:
        assert run.table("recoveries", source="late_payment")
    assert_repeats(lab, study, case)


def test_a_default_that_a_fault_delays_is_still_counted(lab):
    market = lab.market(
        "events: [{at: 2024-03-05 09:40, do: go_offline, party: bank, duration: 3h}]"
    )
    study = lab.study(market, defaulters=[1], shocks=["-30%"])
    beta = lab.finish(study).cases[1]
    assert beta.total == 30_000_000_000
    assert_repeats(lab, study, beta)


def deepest_in_whole_run(lab, price, defaulters):
    """Runs a scenario that owes nothing to the stress code; returns a place in LAYERS, or -1."""
    events = [
        f"{{at: 2024-03-04 14:50, do: settlement_price, contract: VN30F2403, price: {price}}}"
    ]
    events += [
        f"{{at: 2024-03-05 08:00, do: fail_to_pay, member: {member}, all_losing_clients: true}}"
        for member in defaulters
    ]
    with lab.run(lab.market(f"events: [{', '.join(events)}]")) as run:
        return max((LAYERS.index(row["layer"]) for row in run.table("defaults")), default=-1)


def test_reverse_stress_holds_to_whole_runs_one_tick_either_side(lab, usual_job):
    thresholds = usual_job[1].thresholds
    pairs = [("001", "002", "004"), ("001", "003", "004"), ("002", "003")]
    assert [(t.direction, t.layer) for t in thresholds] == [
        (direction, layer) for direction in ("down", "up") for layer in FIRST_LAYERS
    ]
    deepest = {}
    for threshold in thresholds:
        price, layer = Decimal(threshold.prices["VN30F2403"]), LAYERS.index(threshold.layer)
        tick = Decimal("0.1") if threshold.direction == "up" else Decimal("-0.1")
        assert price == 1000 + 10 * Decimal(threshold.move.rstrip("%"))
        for each in (price, price + tick):
            assert deepest_in_whole_run(lab, each, threshold.defaulters) >= layer
        if price not in deepest:
            deepest[price] = max(deepest_in_whole_run(lab, price - tick, pair) for pair in pairs)
        assert deepest[price] < layer
    moves = {(t.direction, t.layer): t.move for t in thresholds}
    # Alpha and Beta lose 3bn for each 1%, against margins of 62 and a fund of 40.
    assert moves["down", "risk_fund"] == "-34.01%"
    # So does Gamma, against 68 + 40 + 2 + 5: 38.333%.
    assert moves["up", "uncovered"] == "+38.34%"


def test_a_layer_that_no_move_reaches_has_no_threshold(lab):
    market = lab.market(changes=[("capital: 5_", "capital: 5_000_")])
    study = lab.study(market, defaulters=[4], reverse=True, days=2)
    runner = CaseRunner(*study.bases.values())

    def move(direction, layer):
        return Search(runner, direction, layer).threshold("", 4, study.sets[4]).move

    assert (move("down", "uncovered"), move("up", "uncovered")) == (None, None)
    # Gamma's 68bn is 22.667% in all, and 1.10755 squared is 1.22667.
    assert move("up", "own_fund") == "+10.76%"


def test_a_setting_that_is_not_declared_harmless_makes_each_case_run_whole(monkeypatch):
    def closes_run(rate):
        closes = []
        with monkeypatch.context() as patch:
            patch.setattr(Faults, "note_close", lambda *_, **__: closes.append(1))
            options = {"defaulters": 2, "rules": {"margin_interest_rate": rate}}
            cases = vnclear.stress("two-defaulters", "-30%", **options).table("cases")
        return len(closes), [case | {"setting": ""} for case in cases]

    shared, answers = closes_run("1%")
    monkeypatch.setitem(HARMLESS, Rules, HARMLESS[Rules].replace("margin_interest_rate", ""))
    whole, same_answers = closes_run("2%")
    # Each case now runs on to the close of its last day.
    assert whole >= shared + len(answers) and same_answers == answers
