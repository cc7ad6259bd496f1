"""Prints the measures that need no other release, each beside its target."""

import compileall
import statistics
import subprocess
import sys
import tempfile
from collections.abc import Callable
from functools import partial
from pathlib import Path

import seeded_orders
from busy_day import Measure, measure, run
from floor import floor

OTHER_SCRIPTS = ("broker_day", "own_process", "components", "parser", "sandbox", "stress", "report")


def show(name: str, value: float, target: float, unit: str = "", at_least: bool = False) -> None:
    met = value >= target if at_least else value <= target
    bound = "at least" if at_least else "at most"
    print(f"{name}: {value:,.2f}{unit} ({bound} {target:,.2f}{unit}: {'met' if met else 'MISSED'})")


def beside_floor(work: Callable[[], tuple[Measure, int]], runs: int) -> tuple[Measure, float]:
    """A shared machine's speed drifts, so each run is held to the floors around it."""
    floors, results = [floor()], []
    for _ in range(runs):
        result, messages = work()
        floors.append(floor())
        results.append((result, messages / result.seconds / statistics.mean(floors[-2:])))
    print(f"  floors: {', '.join(f'{each:,.0f}' for each in floors)} messages a second")
    print(f"  shares: {', '.join(f'{share:.3f}' for _, share in results)}")
    return sorted(results, key=lambda each: each[1])[runs // 2]


def orders() -> None:
    for name, target in (("busy", 0.42), ("quiet", 0.27)):
        _, share = beside_floor(partial(seeded_orders.run, name), runs=5)
        show(f"{name} orders, share of the floor", share, target, at_least=True)


def scripted(trades: int, accounts: int) -> tuple[Measure, int]:
    """A trade is three messages: the match, and a confirmation to each side."""
    return run(trades, accounts), 3 * trades


def clearing() -> None:
    peak, share = beside_floor(partial(scripted, 250_000, 100_000), runs=3)
    show("peak day, share of the floor", share, 0.35, at_least=True)
    show("peak day, memory", peak.megabytes, 1500, " MB")
    tenth, share = beside_floor(partial(scripted, 25_000, 10_000), runs=5)
    show("a tenth, share of the floor", share, 1 / 4, at_least=True)
    local = run(25_000, 10_000, transport="local")
    show("gRPC over local, 25,000 trades", tenth.seconds / local.seconds, 2, "x")
    show("ten times the trades", run(250_000, 10_000).seconds / tenth.seconds, 12, "x")
    show("ten times the accounts", run(25_000, 100_000).seconds / tenth.seconds, 12, "x")
    ten = run(25_000, 10_000, days=10)
    show("ten times the days", ten.seconds / tenth.seconds, 12, "x")
    thirds = ", ".join(f"{each:.0f}" for each in ten.thirds)
    print(f"memory in each third of the ten days: {thirds} MB")


def ledgers() -> None:
    """Takes turns, in the order A B C C B A, so that the machine's drift cancels out."""
    order = (None, 500_000_000, 0)
    runs = [(cash, run(250_000, 100_000, cash=cash)) for cash in (*order, *reversed(order))]
    seconds = {cash: sum(m.seconds for each, m in runs if each == cash) for cash in order}
    show("peak day, losses paid from free cash", seconds[order[1]] / seconds[None], 1.25, "x")
    show("peak day, losses paid from margin", seconds[0] / seconds[None], 1.25, "x")
    show("peak day with ledgers, memory", max(m.megabytes for _, m in runs), 2000, " MB")


def start_up() -> None:
    def median(*arguments: object) -> float:
        return statistics.median(measure(*arguments).seconds for _ in range(5))

    with tempfile.TemporaryDirectory() as folder:
        cycle = "run", "daily-cycle", "--out", folder, "--overwrite", "--transport"
        show("daily-cycle, gRPC", median(*cycle, "grpc"), 4, " s")
        show("daily-cycle, local", median(*cycle, "local"), 1.5, " s")
    show("vnclear --help", median("--help"), 0.3, " s")


if __name__ == "__main__":
    sys.stdout.reconfigure(line_buffering=True)
    # As pip does on installing. Under PYTHONDONTWRITEBYTECODE each process would compile anew.
    for source in ("protos", "services", "simulator"):
        compileall.compile_dir(Path(__file__).parents[1] / source, quiet=1)
    orders()
    clearing()
    ledgers()
    start_up()
    for script in OTHER_SCRIPTS:
        subprocess.run([sys.executable, Path(__file__).with_name(f"{script}.py")], check=True)
