"""Writes the scenario of a busy market, and measures a whole `vnclear run` of it.

python perf/busy_day.py [TRADES [ACCOUNTS [DAYS [TRANSPORT]]]]
"""

import os
import sqlite3
import subprocess
import sys
import tempfile
import time
from contextlib import closing
from dataclasses import dataclass
from datetime import date, timedelta
from pathlib import Path
from random import Random

import psutil

MEMBERS, CONTRACT = 25, "VN30F2506"
# 09:00 to 11:30 and 13:00 to 14:30.
SECONDS = [*range(32_400, 41_400), *range(46_800, 52_200)]
DAYS = [day for n in range(26) if (day := date(2025, 5, 12) + timedelta(n)).weekday() < 5]


def write_scenario(
    folder: Path, trades: int, accounts: int, days: int = 1, cash: int | None = None
) -> Path:
    """`trades` a day of 2.3 contracts on average, over a price that wanders some 3%.

    One account in a hundred is thinly margined, so warnings and suspensions come all day. With
    `cash`, each account has that much free, and so a ledger.
    """
    random = Random(9)
    names = [f"{n % MEMBERS + 1:03d}C{n // MEMBERS + 1:06d}" for n in range(accounts)]
    ample = 10**9 * max(1, round((trades * days / accounts) ** 0.5))
    with open(folder / "accounts.csv", "w") as file:
        header, free = ("", "") if cash is None else (",cash", f",{cash}")
        file.write(f"id,type,margin{header}\n")
        for number, name in enumerate(names):
            file.write(f"{name},individual,{ample // 8 if number % 100 == 99 else ample}{free}\n")
    with open(folder / "trades.csv", "w") as file:
        file.write("time,contract,price,quantity,buyer,seller\n")
        for day in DAYS[:days]:
            ticks = 12_000.0
            for second in sorted(random.choices(SECONDS, k=trades)):
                ticks = min(max(ticks + random.gauss(0, 300 / trades**0.5), 11_650), 12_350)
                clock = f"{second // 3600:02d}:{second // 60 % 60:02d}:{second % 60:02d}"
                price, size = (
                    round(ticks + random.uniform(-1, 1)) / 10,
                    random.choice((1, 1, 1, 2, 3, 6)),
                )
                file.write(
                    f"{day} {clock},{CONTRACT},{price},{size},{','.join(random.sample(names, 2))}\n"
                )
    member = "  - {{id: '{:03d}', cash: 5_000_000_000_000, clearing_fund: 15_000_000_000}}\n"
    (folder / "scenario.yaml").write_text(
        f"name: busy\nstart: {DAYS[0]}\nend: {DAYS[days]}\nprices: {{{CONTRACT}: 1200.0}}\n"
        "files: {accounts: accounts.csv, trades: trades.csv}\nmembers:\n"
        + "".join(member.format(number) for number in range(1, MEMBERS + 1))
    )
    return folder / "scenario.yaml"


@dataclass
class Measure:
    seconds: float
    # Of the whole machine, since forked services are no children that the command waits for.
    cpu_seconds: float
    # For each third of the time: the most megabytes resident in the command and its children.
    thirds: list[float]

    @property
    def megabytes(self) -> float:
        return max(self.thirds)


def _resident(pid: int) -> int:
    try:
        children = Path(f"/proc/{pid}/task/{pid}/children").read_text().split()
        pages = int(Path(f"/proc/{pid}/statm").read_text().split()[1])
    except OSError:
        return 0
    return pages * os.sysconf("SC_PAGE_SIZE") + sum(_resident(int(child)) for child in children)


def _busy_seconds() -> float:
    times = psutil.cpu_times()
    return times.user + times.system


def measure(*arguments: object, python: str = sys.executable) -> Measure:
    """Times one `vnclear` command, from the start of its process to its end."""
    command = [python, "-m", "vnclear", *map(str, arguments)]
    started, before, samples = time.perf_counter(), _busy_seconds(), []
    process = subprocess.Popen(command, stdout=subprocess.DEVNULL)
    while process.poll() is None:
        samples.append(_resident(process.pid) / 10**6)
        time.sleep(0.02)
    if process.returncode:
        sys.exit(f"{' '.join(command)} ended with status {process.returncode}")
    cpu = _busy_seconds() - before
    seconds, third = time.perf_counter() - started, len(samples) // 3 + 1
    return Measure(seconds, cpu, [max(samples[n * third :][:third], default=0) for n in range(3)])


def run(
    trades: int, accounts: int, days: int = 1, transport: str = "grpc", cash: int | None = None
) -> Measure:
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        scenario = write_scenario(folder, trades, accounts, days, cash)
        result = measure("run", scenario, "--out", folder / "run", "--transport", transport)
        with closing(sqlite3.connect(folder / "run" / "run.db")) as database:
            novated, warnings, suspensions = (
                database.execute(f"SELECT count(*) FROM {rows}").fetchone()[0]
                for rows in ("trades", "warnings", "warnings WHERE level = 3")
            )
    print(
        f"  {trades:,} trades x {days} day(s), {accounts:,} accounts, {transport}: "
        f"{result.seconds:.1f} s ({result.cpu_seconds:.1f} s CPU), {result.megabytes:,.0f} MB, "
        f"{trades * days / result.seconds:,.0f} trades/s; {novated:,} novated, "
        f"{warnings:,} warnings, {suspensions:,} suspensions",
        flush=True,
    )
    return result


if __name__ == "__main__":
    given = [int(text) if text.isdigit() else text for text in sys.argv[1:]]
    run(*given, *(250_000, 100_000)[len(given) :])
