"""Times whole commands in turns with another release, and compares the fastest run of each."""

import argparse
import json
import sys
import tempfile
from collections.abc import Callable
from functools import partial
from pathlib import Path

import busy_day
import seeded_orders
from busy_day import Measure, measure

import stress

Command = tuple[object, ...]


def daily_cycle(folder: Path) -> Command:
    return "run", "daily-cycle", "--transport=grpc"


def orders(name: str, folder: Path) -> Command:
    transport = seeded_orders.MARKETS[name][2]
    return "run", seeded_orders.write_scenario(folder, name), f"--transport={transport}"


def peak_day(folder: Path) -> Command:
    return "run", busy_day.write_scenario(folder, 250_000, 100_000), "--transport=grpc"


def cover_2(shocks: list[str], days: int, folder: Path) -> Command:
    market = folder / "market.yaml"
    market.write_text(json.dumps(stress.scenario()), encoding="utf-8")
    options = (f"--shock={shock}" for shock in shocks)
    return "stress", market, "--cover=2", "--workers=2", f"--days={days}", *options


def standard_measure(folder: Path) -> Command:
    stress.write_large_book(folder)
    draws = f"--draws={stress.DRAWS}", "--volatility=8%"
    return "stress", folder / "large.yaml", *draws, "--show=loss_over_margin"


# By name: what writes the input, and how many times as fast as release 1.1.0 it is to be.
WORK: dict[str, tuple[Callable[[Path], Command], float]] = {
    "daily-cycle": (daily_cycle, 1.4),
    "busy": (partial(orders, "busy"), 1.25),
    "quiet": (partial(orders, "quiet"), 1.15),
    "peak": (peak_day, 1),
    "cover-2": (partial(cover_2, stress.SHOCKS, 1), 1),
    "three-days": (partial(cover_2, ["-7%", "+7%"], 3), 1),
    "standard": (standard_measure, 1),
}


def compare(name: str, other: str, runs: int) -> None:
    write, target = WORK[name]
    results: dict[str, list[Measure]] = {other: [], sys.executable: []}
    with tempfile.TemporaryDirectory() as folder:
        command = write(Path(folder))
        for turn in range(runs):
            # Whichever goes first in one turn goes last in the next.
            for number, python in list(enumerate(results))[:: -1 if turn % 2 else 1]:
                out = f"--out={folder}/out{number}", "--overwrite"
                results[python].append(measure(*command, *out, python=python))
    theirs, ours = (min(run.seconds for run in each) for each in results.values())
    print(f"{name}: {theirs / ours:.2f} times as fast (target {target})", flush=True)
    for label, each in zip(("other", "this"), results.values(), strict=True):
        fastest = min(each, key=lambda run: run.seconds)
        print(
            f"  {label:5} {' '.join(f'{run.seconds:.2f}' for run in each)} s; the fastest took "
            f"{fastest.cpu_seconds:.1f} s of CPU and {fastest.megabytes:,.0f} MB",
            flush=True,
        )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("python", help="the interpreter that has the other release installed")
    parser.add_argument("--only", action="append", choices=WORK, help="may be given again")
    parser.add_argument("--runs", type=int, default=5)
    options = parser.parse_args()
    for name in options.only or WORK:
        compare(name, options.python, options.runs)


if __name__ == "__main__":
    main()
