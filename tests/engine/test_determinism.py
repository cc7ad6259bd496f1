import os
from contextlib import closing
from datetime import datetime, timedelta
from itertools import cycle
from random import Random

import pytest

import vnclear
from random_markets import random_market
from support import cli
from vnclear.engine.engine import Engine
from vnclear.engine.transport import LocalTransport, nodes_for
from vnclear.scenario.catalogue import bundled
from vnclear.store.schema import TABLES


@pytest.mark.parametrize("name", bundled())
def test_a_bundled_scenario_meets_its_expectations_with_one_journal_on_both_transports(
    name, run_on_grpc
):
    scenario = vnclear.load(name)
    with vnclear.run(scenario) as local, run_on_grpc(scenario) as remote:
        assert local.failures == remote.failures == []
        assert local.table("expectations")
        for table in TABLES:
            assert local.table(table) == remote.table(table), table


@pytest.mark.parametrize("name", ["daily-cycle", "default-waterfall", "bond-delivery"])
def test_the_journal_depends_on_neither_hash_seed_nor_time_zone(name, tmp_path):
    journals = []
    for transport, seed, zone in (("grpc", "1", "America/Lima"), ("local", "2", "Asia/Tokyo")):
        environment = os.environ | {"PYTHONHASHSEED": seed, "TZ": zone}
        options = "--transport", transport, "--out", tmp_path / transport
        result = cli("run", name, *options, env=environment)
        assert result.returncode == 0, result.stdout + result.stderr
        with closing(vnclear.open_run(tmp_path / transport)) as run:
            journals.append(run.table("messages"))
    assert journals[0] == journals[1] != []


class Rows(dict):
    def write(self, batch):
        for table, rows in batch.items():
            self.setdefault(table, []).extend(rows)


def engine_for(data, rows, apart=()):
    plan = vnclear.Scenario.from_dict(data)._plan
    return Engine(plan.setup, plan.script, LocalTransport(nodes_for(plan.setup, apart=apart)), rows)


def played(data, looks_ahead=True, apart=()):
    engine = engine_for(data, rows := Rows(), apart)
    engine.may_look_ahead = lambda: looks_ahead
    engine.advance(engine.end)
    return rows


def with_many_trades(seed):
    """A random market in which long runs of trades meet suspensions and margin calls."""
    data = random_market(seed)
    trades = [event for event in data["events"] if event["do"] == "trade"]
    for minute in range(1, 30):
        data["events"] += [
            t | {"at": f"{t['at'][:10]} 11:{minute:02d}:{n % 20:02d}"}
            for n, t in enumerate(trades[minute % 5 :: 5])
        ]
    return data


@pytest.mark.parametrize("seed", range(8))
def test_looking_ahead_changes_nothing(seed):
    data = with_many_trades(seed)
    assert played(data) == played(data, looks_ahead=False)


def with_a_brokers_fills(seed):
    """A thinly margined book, in which fills and their prices call and close clients all day."""
    random, names = Random(seed), [f"021C0000{n}" for n in range(10, 50)]
    accounts = [
        {"id": name, "margin": random.randint(220, 900) * 10**6, "positions": {"VN30F2506": held}}
        for name, held in zip(names, cycle((10, -10)))
    ]
    events, price = [], 1000
    for second in sorted(random.choices(range(9 * 3600, 11 * 3600), k=600)):
        price = min(1070, max(930, price + random.randint(-2, 2)))
        buyer, seller = random.sample([random.choice(names), "MKTP000001"], 2)
        terms = {"contract": "VN30F2506", "price": price, "quantity": 1, "fill": "F"}
        at = datetime(2025, 6, 2) + timedelta(seconds=second)
        events.append({"at": at, "do": "trade", "buyer": buyer, "seller": seller} | terms)
    levels = {"safe": "80%", "call": "85%"} | ({"close": "95%"} if seed else {})
    return {
        "name": "fills",
        "start": "2025-06-02",
        "end": "2025-06-02",
        "rulebook": ("2022", "2025")[seed % 2],
        "rest_of_market": True,
        "prices": {"VN30F2506": 1000},
        "members": [{"id": "021", "terms": levels, "accounts": accounts}],
        "events": events,
    }


@pytest.mark.parametrize("seed", range(6))
def test_looking_ahead_changes_no_call_or_forced_close(seed):
    data = with_a_brokers_fills(seed)
    rows = played(data)
    assert rows == played(data, looks_ahead=False)
    assert rows["forced_closes" if seed else "client_calls"]


def test_hosting_a_member_apart_changes_no_message():
    data = random_market(2)
    assert played(data)["messages"] == played(data, apart=["member:002"])["messages"]


@pytest.mark.parametrize("seed", range(4))
def test_a_run_restored_from_saved_state_goes_on_as_if_never_stopped(seed):
    data, rows = random_market(seed, faults=seed % 2), Rows()
    engine = engine_for(data, rows)
    for time in range(engine.state.now, engine.end, 7 * 3600 + 1200):
        engine.advance(time)
        saved, engine = engine.save(), engine_for(data, rows)
        engine.restore(saved)
        # A state that does not come back byte for byte is searched key by key, which is slow.
        assert engine.save() == saved
    engine.advance(engine.end)
    assert rows == played(data)
