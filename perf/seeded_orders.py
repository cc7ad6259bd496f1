"""Measures whole runs of markets whose orders come from `order_flow`.

python perf/seeded_orders.py [busy|quiet]
"""

import sqlite3
import sys
import tempfile
from contextlib import closing
from pathlib import Path

from busy_day import Measure, measure

# By name: the last day, the flow, and the transport.
MARKETS = {
    "busy": ("2024-03-05", "members: 25, accounts: 5000, orders_per_day: 25000", "grpc"),
    "quiet": ("2024-09-04", "members: 5, accounts: 50, orders_per_day: 100", "local"),
}


def write_scenario(folder: Path, name: str) -> Path:
    end, flow, _ = MARKETS[name]
    (folder / "scenario.yaml").write_text(
        f"name: {name}\nstart: 2024-03-04\nend: {end}\nprices: {{VN30F2403: 1250}}\n"
        "members: [{id: '001', clearing_fund: 10_000_000_000}]\n"
        f"order_flow: [{{{flow}}}]\n"
    )
    return folder / "scenario.yaml"


def run(name: str) -> tuple[Measure, int]:
    """Returns the measure, and the number of MT and FIX messages."""
    with tempfile.TemporaryDirectory() as folder:
        scenario, out = write_scenario(Path(folder), name), Path(folder, "run")
        result = measure("run", scenario, "--out", out, "--transport", MARKETS[name][2])
        with closing(sqlite3.connect(out / "run.db")) as database:
            messages = database.execute("SELECT count(*) FROM messages").fetchone()[0]
    times = f"{result.seconds:.1f} s ({result.cpu_seconds:.1f} s CPU)"
    print(f"  {name} orders: {times}, {messages:,} messages")
    return result, messages


if __name__ == "__main__":
    for each in sys.argv[1:] or MARKETS:
        run(each)
