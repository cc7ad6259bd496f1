"""Times three stress jobs as whole commands, and checks samples of their answers.

The replay's book has 25 members and 1,000 accounts. The standard measure's has 100,000 accounts
in four contracts, read from CSV files.
"""

import json
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from random import Random

import vnclear

MEMBERS, ACCOUNTS_EACH = 25, 40
SHOCKS = [f"{sign}{size}%" for size in (7, 15, 20, 30, 40) for sign in "-+"]
LARGE_BOOK, DRAWS = 100_000, 1_000
PRICES = {"VN30F2403": 1250, "VN30F2404": 1248, "VN30F2406": 1245, "VN30F2409": 1240}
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


def write_large_book(folder):
    """Pairs of accounts hold opposite positions in one to three contracts."""
    random, accounts = Random(2), ["id,margin," + ",".join(PRICES)]
    for pair in range(LARGE_BOOK // 2):
        held = {code: random.randint(-40, 40) for code in random.sample([*PRICES], 1 + pair % 3)}
        margin = sum(map(abs, held.values())) * MARGIN_A_CONTRACT
        for sign in (1, -1):
            name = f"{random.randint(1, MEMBERS):03d}C{len(accounts):06d}"
            accounts.append(
                f"{name},{margin}," + ",".join(str(sign * held.get(c, 0)) for c in PRICES)
            )
    members = ["id,cash,clearing_fund"] + [f"{m + 1:03d},0,10000000000" for m in range(MEMBERS)]
    for name, lines in (("accounts.csv", accounts), ("members.csv", members)):
        Path(folder, name).write_text("\n".join(lines), encoding="utf-8")
    files = {"members": "members.csv", "accounts": "accounts.csv"}
    large = {"name": "large", "start": "2024-03-04", "end": "2024-03-04", "prices": PRICES}
    Path(folder, "large.yaml").write_text(json.dumps(large | {"files": files}), encoding="utf-8")


def stress(folder, *options):
    command = [sys.executable, "-m", "vnclear", "stress", *options]
    return subprocess.run(command, cwd=folder, capture_output=True, check=True).stdout


def timed(folder, *options):
    """Returns the median of three runs, and the rows that they all printed."""
    seconds, outputs = [], set()
    for _ in range(3):
        started = time.perf_counter()
        outputs.add(stress(folder, *options, "--out=job", "--overwrite", "--format=json"))
        seconds.append(time.perf_counter() - started)
    (output,) = outputs
    return statistics.median(seconds), json.loads(output)


def check_against_whole_runs(folder, cases):
    drawing = [case for case in cases if any(case["layers"].values())]
    for case in [max(cases, key=lambda case: case["fund_needed"]), *Random(3).sample(drawing, 4)]:
        path = Path(folder, "case.yaml")
        path.write_bytes(stress(folder, "job", f"--case={case['case']}"))
        with vnclear.run(vnclear.load(path)) as run:
            for layer, amount in case["layers"].items():
                if sum(row["amount"] for row in run.table("defaults", layer=layer)) != amount:
                    sys.exit(f"case {case['case']} differs from its whole run in {layer}")


def replay(folder, title, most_seconds, *options):
    seconds, cases = timed(folder, "market.yaml", "--cover=2", "--workers=2", *options)
    check_against_whole_runs(folder, cases)
    reaching = sum(case["fund_needed"] > 0 for case in cases)
    target = f"target: under {most_seconds} s"
    print(f"{title}: {len(cases):,} cases, of which {reaching:,} reach the clearing fund")
    print(f"  two cores  {seconds:6.1f} s   {target}")


def main():
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "market.yaml").write_text(json.dumps(scenario()), encoding="utf-8")
        replay(folder, "Cover-2, one day", 10, *(f"--shock={shock}" for shock in SHOCKS))
        # The price limit on each of three days, which margin all but meets; then far beyond it.
        for move in ("7%", "10%"):
            shocks = f"--shock=-{move}", f"--shock=+{move}"
            replay(folder, f"Cover-2, three days of {move}", 20, *shocks, "--days=3")
        write_large_book(folder)
        draws = f"--draws={DRAWS}", "--volatility=8%"
        seconds, rows = timed(folder, "large.yaml", *draws, "--show=loss_over_margin")
    over = sum(row["amount"] > 0 for row in rows)
    print(f"Standard measure: {LARGE_BOOK:,} accounts, {DRAWS:,} shocks, {over:,} figures above 0")
    print(f"  one core   {seconds:6.1f} s   target: under 30 s")


if __name__ == "__main__":
    main()
