"""A quick slice of the simulation test. `make soak` runs as many seeds as asked."""

import ast
from pathlib import Path

import pytest

import vnclear
from simulation import draws
from simulation.judge import judge
from simulation.markets import market
from simulation.trial import as_file, play, shrink, try_seed
from vnclear.scenario.schema.events import kinds


@pytest.mark.parametrize("seed", range(100))
def test_every_party_gets_what_it_is_entitled_to(seed):
    assert try_seed(seed)[1] == [], f"python tests/simulation/soak.py --first {seed} --seeds 1"


def test_every_event_can_be_drawn():
    drawn = {event["do"] for seed in range(1500) for event in market(seed)[0]["events"]}
    assert set(kinds()) - drawn == set()


def test_the_judge_shares_nothing_with_the_services():
    tree = ast.parse(Path(draws.__file__).with_name("judge.py").read_text(encoding="utf-8"))
    imports = [ast.unparse(n) for n in ast.walk(tree) if isinstance(n, ast.Import | ast.ImportFrom)]
    assert imports and not [line for line in imports if "vnclear" in line or "simulation" in line]


def clean_default():
    # Few seeds have one, so the search starts near the first.
    for seed in range(160, 1000):
        scenario, _ = market(seed)
        if not any(event["do"] in draws.FAULTS for event in scenario["events"]):
            tables = play(scenario)
            last = [row for row in tables["losses"] if row.date == tables["members"][-1].date]
            if any(row.layer == "other_funds" and row.lost for row in last):
                return scenario, tables
    raise AssertionError("no seed reaches the others' contributions")


def test_the_judge_notices_a_loss_put_on_the_wrong_party():
    scenario, tables = clean_default()
    assert judge(scenario, tables) == []
    tables["losses"] = [row._replace(party=row.defaulter) for row in tables["losses"]]
    assert "is entitled to" in judge(scenario, tables)[0]


def test_a_failure_shrinks_to_a_short_file_that_runs(tmp_path):
    def fails(scenario, harmless):
        return ["planted: a trade"] * any(
            event["do"] == "trade" for event in scenario["events"]
        ), {}

    case = next(case for case in map(market, range(50)) if fails(*case)[0])
    scenario, _ = shrink(case[0], [], fails)
    assert [event["do"] for event in scenario["events"]] == ["trade"]
    (tmp_path / "short.yaml").write_text(as_file(scenario, [], ["planted"]), encoding="utf-8")
    assert vnclear.run(vnclear.load(tmp_path / "short.yaml")).table("members")
