"""Runs many seeds on all cores. A seed that fails is shrunk to a scenario file under runs/soak."""

import argparse
import multiprocessing
import sys
from collections import Counter
from pathlib import Path

sys.path.insert(0, str(Path(__file__).resolve().parent.parent))

from simulation.markets import market
from simulation.trial import as_file, shrink, trial, try_actions, try_seed


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=10_000, help="how many to run")
    parser.add_argument("--first", type=int, default=0, help="the first seed")
    parser.add_argument("--shrink", type=int, default=3, help="how many failures to shrink")
    options = parser.parse_args()
    seeds, failed, paths = range(options.first, options.first + options.seeds), [], Counter()
    moved = []
    with multiprocessing.get_context("spawn").Pool() as pool:
        for seed, wrong, walked in pool.imap_unordered(try_seed, seeds, chunksize=10):
            paths.update(walked)
            if wrong:
                failed.append(seed)
                print(f"seed {seed}: {wrong[0]}", flush=True)
        fewer = seeds[::10]
        for seed, wrong in zip(fewer, pool.imap(try_actions, fewer), strict=True):
            if wrong:
                moved.append(seed)
                print(f"seed {seed} of corporate actions alone: {wrong[0]}", flush=True)
    for seed in failed[: options.shrink]:
        case, file = shrink(*market(seed)), Path("runs/soak", f"seed-{seed}.yaml")
        file.parent.mkdir(parents=True, exist_ok=True)
        file.write_text(as_file(*case, trial(*case)[0]), encoding="utf-8")
        print(f"seed {seed} shrinks to {file}")
    for path, count in paths.items():
        print(f"{count / len(seeds):4.0%} reached {path}")
    print(f"{len(seeds) - len(failed)} passed, {len(failed)} failed")
    return bool(failed or moved)


if __name__ == "__main__":
    sys.exit(main())
