"""Runs random markets with faults and bursts of orders on both transports, and compares them."""

import argparse
import multiprocessing
import sys
from collections import defaultdict
from contextlib import closing
from itertools import count, islice
from pathlib import Path

sys.path.insert(0, str(Path(__file__).resolve().parent.parent))

import vnclear
from simulation import draws
from simulation.markets import market
from vnclear.engine.engine import Engine
from vnclear.engine.grpc_transport import GrpcTransport
from vnclear.engine.transport import LocalTransport, nodes_for

CONTRACT = "VN30F2512"


class Rows(defaultdict):
    def write(self, batch):
        for table, rows in batch.items():
            self[table] += rows


def with_bursts(scenario):
    """Adds enough orders, five times a day, for a burst to go in slices."""
    among = [account["id"] for member in scenario["members"] for account in member["accounts"]]
    flow = {"orders_per_day": 400, "every": "1h", "among": among, "contract": CONTRACT}
    return scenario | {"order_flow": [flow]}


def seeds_with_faults(first=0):
    for seed in count(first):
        scenario, harmless = market(seed)
        events = scenario["events"] + harmless
        if CONTRACT in scenario["prices"] and any(e["do"] in draws.FAULTS for e in events):
            yield seed


def journal(seed, transport_type):
    """Returns a seed's rows, the error that ended it if any, and how many slices were given."""
    scenario, harmless = market(seed)
    scenario = with_bursts(scenario | {"events": scenario["events"] + harmless})
    plan, rows, slices = vnclear.Scenario.from_dict(scenario)._plan, Rows(list), []
    with closing(transport_type(nodes_for(plan.setup))) as transport:
        start = transport.start

        def counting(node, method, request):
            slices.append(getattr(request, "unfinished", False))
            return start(node, method, request)

        transport.start = counting
        engine, ending = Engine(plan.setup, plan.script, transport, rows), ""
        try:
            engine.finish()
        except vnclear.InvariantError as error:
            ending = str(error)
        engine.journal.flush()
    return rows, ending, sum(slices)


def compare(seed):
    """Returns the seed, what differs, and how many slices went over gRPC."""
    local, remote = (journal(seed, kind) for kind in (LocalTransport, GrpcTransport))
    tables = sorted(name for name in {*local[0], *remote[0]} if local[0][name] != remote[0][name])
    return seed, tables + [ending for ending in {local[1], remote[1]} if ending], remote[2]


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=200, help="how many to run")
    parser.add_argument("--first", type=int, default=0, help="the first seed to consider")
    options = parser.parse_args()
    seeds, failed, sliced = list(islice(seeds_with_faults(options.first), options.seeds)), 0, 0
    with multiprocessing.get_context("spawn").Pool() as pool:
        for seed, wrong, slices in pool.imap_unordered(compare, seeds):
            failed, sliced = failed + bool(wrong), sliced + bool(slices)
            if wrong:
                print(f"seed {seed}: {', '.join(wrong)}", flush=True)
    print(f"{len(seeds) - failed} the same, {failed} not; {sliced} had bursts in slices")
    return bool(failed)


if __name__ == "__main__":
    sys.exit(main())
