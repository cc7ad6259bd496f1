"""A quick slice of the simulation test. `make soak` runs as many seeds as asked."""

import pytest

import vnclear
from simulation.markets import market
from simulation.trial import as_file, shrink, trial, try_actions, try_seed
from vnclear.scenario.schema.events import kinds
from vnclear_services.benchmarks.actions import Action
from vnclear_services.benchmarks.valuation import income
from vnclear_services.benchmarks.vnfin_lead import index, service

# In these, a proof of funds is late or refused, a deposit is refused, or a set-off comes early.
RARE_SEEDS = (833, 3639, 5385, 6528)


@pytest.mark.parametrize("seed", range(100))
def test_every_party_gets_what_it_is_entitled_to(seed):
    assert try_seed(seed)[1] == [], f"python tests/simulation/soak.py --first {seed} --seeds 1"


@pytest.mark.parametrize("seed", RARE_SEEDS)
def test_rare_paths(seed):
    assert trial(*market(seed, has_brokers=False, has_auctions=False))[0] == []


# A fill after an expiry, one by a suspended substitute, and an order at 14:45.
@pytest.mark.parametrize("seed", [1192, 8271, 9732])
def test_rare_paths_of_brokers(seed):
    assert trial(*market(seed, has_auctions=False))[0] == []


@pytest.mark.parametrize("seed", range(20))
def test_no_corporate_action_alone_moves_an_index_or_a_fund(seed):
    assert try_actions(seed) == []


@pytest.mark.parametrize(
    ("fault", "series"),
    [
        ((Action, "reference_price", lambda action, close: close), "VNFINLEAD.TRI"),
        ((Action, "dilution", lambda action, price: 1), "F.NAV"),
        ((income, "_repriced", lambda lot, *_: lot), "F.NAV"),
        ((index.Index, "_with_dividends", lambda _: 1), "VNFINLEAD"),
        ((service, "is_trade", lambda _: True), "VNFINLEAD"),
    ],
)
def test_a_planted_fault_in_an_action_is_found(fault, series, monkeypatch):
    monkeypatch.setattr(*fault)
    assert any(text.startswith(f"{series}:") for text in try_actions(0))


def test_every_event_can_be_drawn():
    drawn = {event["do"] for seed in range(1500) for event in market(seed)[0]["events"]}
    assert set(kinds()) - drawn == set()


def test_most_seeds_give_clients_cash():
    def has_clients_cash(scenario):
        return any("cash" in a for member in scenario["members"] for a in member["accounts"][1:])

    assert sum(has_clients_cash(market(seed)[0]) for seed in range(100)) >= 60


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
