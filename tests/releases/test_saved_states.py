"""States that earlier releases saved in mid-procedure resume to the same end as an unbroken run.

Each archive holds, by scenario and instant, what that release's engine saved.
"""

import json
import lzma
import tarfile
from functools import cache
from pathlib import Path

import pytest

import vnclear
from sandbox_support import sandbox_in
from support import load
from vnclear.engine.engine import Engine
from vnclear.engine.transport import LocalTransport, nodes_for
from vnclear.store.folder import create_store
from vnclear_services.institution.saved_state import FORMAT

HERE = Path(__file__).parent
TABLES = ("members", "accounts", "positions", "holdings", "losses", "debts", "balances")
OF_1_0_0 = json.loads(lzma.decompress((HERE / "saved_states.xz").read_bytes()))
OF_1_1_0 = json.loads(lzma.decompress((HERE / "1.1.0/saved_states.xz").read_bytes()))


@cache
def of_1_2_0():
    return json.loads(lzma.decompress((HERE / "1.2.0/saved_states.xz").read_bytes()))


def last_rows(read, tables=TABLES):
    day = max(row["date"] for row in read("members"))
    return {table: [row for row in read(table) if row["date"] == day] for table in tables}


def new_engine(scenario):
    plan, store = scenario._plan, create_store(None, None, False)
    return Engine(plan.setup, plan.script, LocalTransport(nodes_for(plan.setup)), store), store


def resumed(scenario, states, number, tables=TABLES):
    engine, store = new_engine(scenario)
    engine.restore({service: text.encode() for service, text in states.items()}, number)
    engine.finish()
    return last_rows(vnclear.Run(store).table, tables)


def scenario_of(name, archive=OF_1_1_0):
    text = archive[name]["text"]
    return load(text) if text else vnclear.load(name)


@pytest.mark.parametrize("name", OF_1_0_0)
def test_a_state_of_1_0_0_resumes_at_any_hour(name):
    scenario = vnclear.load(name)
    wanted = last_rows(vnclear.run(scenario).table)
    for instant, states in OF_1_0_0[name].items():
        # By then 1.0.0 had handed the defaulter the bonds that are now held for sale.
        if (name, instant) == ("bond-buyer-default", "2024-09-18 16:55:00"):
            continue
        # And it had opened the day without suspending a bankrupt member's clients.
        if name == "bankruptcy" and instant > "2024-03-05 07":
            continue
        assert resumed(scenario, states, 1) == wanted, instant


@pytest.mark.parametrize("name", OF_1_1_0)
def test_a_state_of_1_1_0_resumes_at_any_hour(name):
    scenario = scenario_of(name)
    wanted = last_rows(vnclear.run(scenario).table)
    for instant, states in OF_1_1_0[name]["states"].items():
        found = resumed(scenario, states, 3)
        # By then 1.1.0 had merged a named client's paid loss with its next gain.
        if name != "named-gain-held" or instant < "2024-03-05 16:50":
            assert found == wanted, instant


@pytest.mark.parametrize("part", range(4))
def test_a_state_of_1_2_0_resumes_at_any_hour(part):
    names, tables = list(of_1_2_0())[part::4], (*TABLES, "clients", "publications")
    assert len(names) == 8
    for name in names:
        scenario = scenario_of(name, of_1_2_0())
        wanted = last_rows(vnclear.run(scenario).table, tables)
        for instant, states in of_1_2_0()[name]["states"].items():
            # What was published by then is in the run's database, and not in the state.
            later = [row for row in wanted["publications"] if row["time"] > instant]
            found = resumed(scenario, states, 4, tables)
            assert found == wanted | {"publications": later}, (name, instant)


@pytest.mark.parametrize(
    ("release", "name", "snapshot_at", "stopped_at"),
    [
        ("1.1.0", "clients-cash", "2024-03-04 16:55:00", "2024-03-05 10:00:00"),
        ("1.1.0", "closeout-lapses", "2024-03-05 14:00:00", "2024-03-06 10:00:00"),
        ("1.2.0", "default-drill", "2024-03-05 10:30:00", "2024-03-06 09:10:00"),
        ("1.2.0", "broker-month-end", "2025-05-30 16:55:00", "2025-06-02 16:00:00"),
        ("1.2.0", "funds-futures", "2024-03-20 11:00:00", "2024-03-22 09:00:00"),
    ],
)
def test_a_release_s_sandbox_resumes_and_so_does_its_snapshot(
    release, name, snapshot_at, stopped_at, tmp_path
):
    with tarfile.open(HERE / release / "sandboxes.tar.xz") as archive:
        archive.extraction_filter = getattr(tarfile, "data_filter", None)
        archive.extractall(tmp_path)
    text = (tmp_path / f"{name}.yaml").read_text(encoding="utf-8")
    wanted = last_rows(vnclear.run(load(text)).table)
    with sandbox_in(tmp_path / name, text) as sandbox:
        assert sandbox.clock().now == stopped_at
        sandbox.advance(sandbox.clock().end)
        assert last_rows(sandbox.table) == wanted
        assert sandbox.restore_snapshot("earlier").now == snapshot_at
        sandbox.advance(sandbox.clock().end)
        assert last_rows(sandbox.table) == wanted


def test_the_balances_of_a_1_1_0_sandbox_become_opening_entries():
    # The loss of 500m and the gain of 100m have been reported, and fall due the next morning.
    states = OF_1_1_0["clients-cash"]["states"]["2024-03-04 16:55:00"]
    engine, store = new_engine(scenario_of("clients-cash"))
    engine.restore({service: text.encode() for service, text in states.items()}, 3)
    engine.finish()
    entries = vnclear.Run(store).table("client_entries", kind="opening")
    assert [(e["account"], e["free_cash"], e["margin"], e["owed"]) for e in entries] == [
        ("001C000001", 200_000_000, 3_000_000_000, -500_000_000),
        ("001C000002", 0, 1_000_000_000, 100_000_000),
    ]


def with_a_standing_close_out(release):
    """Returns an engine, and a state in which the close-out of 100 contracts stands."""
    engine, _ = new_engine(scenario_of("closeout-lapses"))
    states = OF_1_1_0["closeout-lapses"]["states"]["2024-03-05 16:55:00"]
    saved = {service: text.encode() for service, text in states.items()}
    if release == "this":
        engine.restore(saved, 3)
        saved = engine.save()
    return engine, saved


@pytest.mark.parametrize("release", ["1.1.0", "this"])
@pytest.mark.parametrize(
    ("part", "key"),
    [
        ("clearing_house", "mandates"),
        ("clearing_house", "closed_out"),
        ("member", "close_outs"),
        ("settlement_bank", "debtors"),
        ("exchange", "closing"),
        ("engine", "traps"),
    ],
)
def test_a_renamed_key_is_refused_by_name(release, part, key):
    engine, saved = with_a_standing_close_out(release)
    assert f'"{key}":'.encode() in saved[part]
    saved[part] = saved[part].replace(f'"{key}":'.encode(), f'"{key}_renamed":'.encode())
    with pytest.raises(vnclear.InputError, match=key):
        engine.restore(saved, 3)


def test_a_key_that_this_release_saved_may_not_be_missing():
    engine, saved = with_a_standing_close_out("this")
    house = json.loads(saved["clearing_house"])
    assert house["state"].pop("mandates")[0]["quantity"] == 100
    with pytest.raises(vnclear.InputError, match="lacks the key mandates"):
        engine.restore(saved | {"clearing_house": json.dumps(house).encode()})


def test_a_later_format_is_refused():
    engine, saved = with_a_standing_close_out("this")
    later = json.dumps(json.loads(saved["member"]) | {"format": FORMAT + 1}).encode()
    with pytest.raises(vnclear.InputError, match=f"format {FORMAT + 1}"):
        engine.restore(saved | {"member": later})


@pytest.mark.parametrize(("part", "key"), [("clearing_house", "monitoring"), ("engine", "cursor")])
def test_a_key_that_1_1_0_saved_may_not_be_missing(part, key):
    engine, saved = with_a_standing_close_out("1.1.0")
    state = json.loads(saved[part])
    del state[key]
    with pytest.raises(vnclear.InputError, match=f"lacks the key {key}"):
        engine.restore(saved | {part: json.dumps(state).encode()}, 3)


def test_a_timer_that_nothing_would_answer_is_refused():
    engine, saved = with_a_standing_close_out("this")
    renamed = b'"timers":[{"name":"renamed","time":1,"subject":""}]'
    saved["clearing_house"] = saved["clearing_house"].replace(b'"timers":[]', renamed)
    with pytest.raises(vnclear.InputError, match="timer 'renamed'"):
        engine.restore(saved)
