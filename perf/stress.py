"""Times Cover-2 over 25 members, 1,000 accounts and 10 shocks: 3,000 cases, as whole commands."""

import json
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from random import Random

MEMBERS, ACCOUNTS_EACH = 25, 40
SHOCKS = [f"{sign}{size}%" for size in (7, 15, 20, 30, 40) for sign in "-+"]
MOST_SECONDS, LEAST_SPEED_UP = 60, 1.7
# A contract is worth 125m dong, so this is 22% against an initial margin of 17%.
MARGIN_A_CONTRACT = 27_500_000


def scenario():
    """Every account holds a position. Members lean long or short, so that defaults bite."""
    random = Random(1)
    leans = [random.uniform(0.15, 0.85) for _ in range(MEMBERS)]
    sizes = [random.randint(1, 400) for _ in range(MEMBERS * ACCOUNTS_EACH // 2)]
    places = sorted(
        range(MEMBERS * ACCOUNTS_EACH), key=lambda n: random.random() - leans[n // ACCOUNTS_EACH]
    )
    held = dict(zip(places, sizes + [-size for size in sizes], strict=True))
    members = [
        {
            "id": f"{m + 1:03d}",
            "cash": 1_000_000_000_000,
            "clearing_fund": 10_000_000_000,
            "accounts": [
                {
                    "id": f"{m + 1:03d}{'C' if a else 'P'}{a + 1:06d}",
                    "margin": abs(held[m * ACCOUNTS_EACH + a]) * MARGIN_A_CONTRACT,
                    "positions": {"VN30F2403": held[m * ACCOUNTS_EACH + a]},
                }
                for a in range(ACCOUNTS_EACH)
            ],
        }
        for m in range(MEMBERS)
    ]
    days = {"start": "2024-03-04", "end": "2024-03-05"}
    return {"name": "cover-2", **days, "prices": {"VN30F2403": 1250}, "members": members}


def timed(folder, workers, turn):
    command = [sys.executable, "-m", "vnclear", "stress", "market.yaml", "--cover=2"]
    command += [f"--shock={shock}" for shock in SHOCKS]
    command += [f"--workers={workers}", f"--out=job-{workers}-{turn}", "--format=json"]
    started = time.perf_counter()
    done = subprocess.run(command, cwd=folder, capture_output=True, check=True)
    return time.perf_counter() - started, json.loads(done.stdout)


def main():
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "market.yaml").write_text(json.dumps(scenario()), encoding="utf-8")
        # A shared machine's speed drifts, so the two take turns.
        runs = [timed(folder, workers, turn) for turn in range(3) for workers in (1, 2)]
    cases = runs[0][1]
    if any(again != cases for _, again in runs):
        sys.exit("one worker and two gave different results")
    one, two = (statistics.median(seconds for seconds, _ in runs[n::2]) for n in (0, 1))
    reaching = sum(case["fund_needed"] > 0 for case in cases)
    print(f"Cover-2: {len(cases):,} cases, of which {reaching:,} reach the clearing fund")
    print(f"  one core   {one:6.1f} s")
    print(f"  two cores  {two:6.1f} s   target: under {MOST_SECONDS} s")
    print(f"  speed-up   {one / two:6.2f}     target: at least {LEAST_SPEED_UP}")


if __name__ == "__main__":
    main()
