"""Runs one seed and has it judged, and shrinks a scenario that fails."""

from collections import Counter, defaultdict
from copy import deepcopy
from unittest.mock import patch

import yaml

import vnclear
from simulation import publishers
from simulation.judge import judge
from simulation.judge.paths import reached
from simulation.markets import market
from vnclear.engine.engine import Engine
from vnclear.engine.transport import LocalTransport, nodes_for
from vnclear_services.market import parties
from vnclear_services.market.tables import ROW_TYPES

RESULTS = [
    "members",
    "accounts",
    "clients",
    "charges",
    "positions",
    "defaults",
    "losses",
    "debts",
    "deliveries",
    "holdings",
    "balances",
]


class Tables(defaultdict):
    """Keeps a run's rows in memory. A database would take as long as the run itself."""

    def write(self, batch):
        for table, rows in batch.items():
            self[table] += (ROW_TYPES[table]._make(row[1:]) for row in rows)


def is_batched(scenario):
    """These markets are too small for batches, so one seed in three batches two payments."""
    return scenario["seed"] % 3 == 0


def play(scenario):
    plan, tables = vnclear.Scenario.from_dict(scenario)._plan, Tables(list)
    least = 2 if is_batched(scenario) else parties.LEAST_IN_A_BATCH
    with patch.object(parties, "LEAST_IN_A_BATCH", least):
        engine = Engine(plan.setup, plan.script, LocalTransport(nodes_for(plan.setup)), tables)
        engine.finish()
    engine.journal.flush()
    return tables


def with_events(scenario, events):
    return scenario | {"events": scenario["events"] + events}


def _settled(tables, name):
    """A member's own measure of a client is of the close's very second, which a delay can cross."""
    rows = tables[name]
    return Counter(r._replace(need=None, assets=None) if name == "clients" else r for r in rows)


def trial(scenario, harmless):
    """Returns what is wrong, and what the run reached."""
    try:
        tables = play(scenario)
        wrong = judge(scenario, tables)
        if harmless and not wrong:
            twin = play(with_events(scenario, harmless))
            # Accounts that are opened in another order are listed in another order.
            wrong = [
                f"harmless faults: {name} differs"
                for name in RESULTS
                if _settled(twin, name) != _settled(tables, name)
            ]
    except Exception as error:
        return [f"{type(error).__name__}: {error}"], {}
    return wrong, reached(scenario, tables)


def try_seed(seed):
    return seed, *trial(*market(seed))


def try_actions(seed):
    """Returns what corporate actions alone have moved, in that seed's market."""
    scenario, *expected = publishers.actions_alone(seed)
    return publishers.moves(play(scenario), *expected)


def _simpler(scenario, harmless):
    """Yields copies with something left out: halves of the events first, then single things."""
    size = len(scenario["events"])
    while size := size // 2:
        for first in range(0, len(scenario["events"]), size):
            yield (
                scenario
                | {"events": scenario["events"][:first] + scenario["events"][first + size :]},
                harmless,
            )
    for place in range(len(harmless) if len(harmless) > 1 else 0):
        yield scenario, harmless[:place] + harmless[place + 1 :]
    if "order_flow" in scenario:
        yield {key: value for key, value in scenario.items() if key != "order_flow"}, harmless
    for setting in scenario["rules"].keys() - {"minimum_fund_direct"}:
        yield (
            scenario | {"rules": {k: v for k, v in scenario["rules"].items() if k != setting}},
            harmless,
        )
    for contract in scenario["prices"]:
        smaller = deepcopy(scenario)
        accounts = [account for member in smaller["members"] for account in member["accounts"]]
        if [
            account["positions"].pop(contract)
            for account in accounts
            if contract in account["positions"]
        ]:
            yield smaller, harmless


def shrink(scenario, harmless, fails=trial):
    """Returns a scenario, as short as it can find, that breaks the same rule."""

    def rule_broken(*case):
        return [text.split(":")[0] for text in fails(*case)[0][:1]]

    wanted, case = rule_broken(scenario, harmless), (scenario, harmless)
    while smaller := next((each for each in _simpler(*case) if rule_broken(*each) == wanted), None):
        case = smaller
    return case


def as_file(scenario, harmless, wrong):
    comment = "".join(f"# {text}\n" for text in wrong[:3])
    if is_batched(scenario):
        comment += "# This seed ran with parties.LEAST_IN_A_BATCH set to 2.\n"
    whole = with_events(scenario, harmless)
    events = [event | {"at": str(event["at"])} for event in whole["events"]]
    return comment + yaml.safe_dump(
        whole | {"events": events}, sort_keys=False, default_flow_style=None, width=200
    )
