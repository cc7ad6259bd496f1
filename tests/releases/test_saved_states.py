"""States that release 1.0.0 saved in mid-procedure resume to the same end as an unbroken run.

`saved_states.xz` holds, by bundled scenario and instant, what that release's engine saved.
"""

import json
import lzma
from pathlib import Path

import pytest

import vnclear
from vnclear.engine.engine import Engine
from vnclear.engine.transport import LocalTransport, nodes_for
from vnclear.store.folder import create_store

STATES = json.loads(lzma.decompress(Path(__file__).with_name("saved_states.xz").read_bytes()))
TABLES = ("members", "accounts", "positions", "holdings", "losses", "debts", "balances")


def last_rows(read):
    day = max(row["date"] for row in read("members"))
    return {table: [row for row in read(table) if row["date"] == day] for table in TABLES}


@pytest.mark.parametrize("name", STATES)
def test_a_state_of_1_0_0_resumes_at_any_hour(name):
    scenario = vnclear.load(name)
    plan, wanted = scenario._plan, last_rows(vnclear.run(scenario).table)
    for instant, states in STATES[name].items():
        # By then 1.0.0 had handed the defaulter the bonds that are now held for sale.
        if (name, instant) == ("bond-buyer-default", "2024-09-18 16:55:00"):
            continue
        # And it had opened the day without suspending a bankrupt member's clients.
        if name == "bankruptcy" and instant > "2024-03-05 07":
            continue
        store = create_store(None, None, False)
        engine = Engine(plan.setup, plan.script, LocalTransport(nodes_for(plan.setup)), store)
        engine.restore({service: text.encode() for service, text in states.items()})
        engine.finish()
        assert last_rows(vnclear.Run(store).table) == wanted, instant
