"""Kills and hangs a sandbox and its services at seeded moments, then checks every dong and letter.

    python tests/sandbox/soak.py --kills 300 [--seed 1] [--postgres 60]

In each round the clock moves, and members send at once over all four gateways: payments by gRPC,
HTTP and a file, and an order by FIX. The operator then adds a member, rotates a token, calls a
member back, or restores a snapshot. Meanwhile one process is killed or stopped. Each day the end
is moved, and the stand-in pays a member's loss. Each payment has an amount of its own, so the
bank's ledger shows any that was lost or doubled. Only what this program started is signalled.
"""

import argparse
import sys
import tempfile
import threading
import time
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing, nullcontext, suppress
from datetime import date, datetime, timedelta
from datetime import time as time_of_day
from functools import partial
from pathlib import Path
from random import Random

import psutil

sys.path.insert(0, str(Path(__file__).parents[1]))

from console_support import Http
from fix_support import order
from postgres_support import NOT_INSTALLED, postgres_programs, running_postgres
from sandbox_support import MARKET, Served, is_gone, until, withdrawal
from soak_support import FixSession, over_http, persist
from vnclear import InputError, ServiceError
from vnclear.client import Sandbox, connect

BICS = {"001": "VSDALPXX", "003": "VSDGAMXX", "004": "VSDDELXX"}
OPENING = {"001": 500_000_000, "003": 700_000_000, "004": 900_000_000}
# 005 is away, and loses a point each day.
SCENARIO = MARKET.replace("2024-03-08", "2024-03-04")
SCENARIO = SCENARIO.replace("VN30F2403: 1250.0", "VN30F2406: 1250, VN30F2409: 1250")
SCENARIO = SCENARIO.replace("20_000_000_000", "20_000_000_000, positions: {VN30F2409: -1}")
SCENARIO += """\
  - {id: "004", bic: VSDDELXX, external: true, clearing_fund: 10_000_000_000,
     accounts: [{id: 004C000001, margin: 900_000_000}]}
  - {id: "005", external: true, cash: 1_000_000_000, clearing_fund: 10_000_000_000,
     accounts: [{id: 005C000001, margin: 100_000_000, positions: {VN30F2409: 1}}]}
"""
DAYS = [day for n in range(35) if (day := date(2024, 3, 4) + timedelta(n)).weekday() < 5]
KINDS = {"kill sandbox": 25, "kill service": 45, "hang sandbox": 15, "hang service": 15}
# The sandbox gives a service up after three or four seconds. Some hangs are shorter.
HANGS = (0.2, 0.5, 6)
MOST_ADDED = 20


def draw(kills, seed, has_server):
    """Kills of the sandbox come in runs, since it starts far sooner without its services."""
    random, kinds = Random(seed), []
    while len(kinds) < kills:
        kinds += random.choices(list(KINDS), list(KINDS.values())) * random.randint(2, 6)
    return ["kill database" if has_server and n % 4 == 1 else kinds[n] for n in range(kills)]


class Soak:
    def __init__(self, served, sandbox, kinds, seed, postgres):
        self.served, self.sandbox, self.kinds, self.postgres = served, sandbox, kinds, postgres
        self.folder, self.home = served.folder, served.folder / "gateway/VSDALPXX"
        # One for each thread that draws.
        self.random, self.commands = Random(seed), Random(-seed - 0.5)
        self.http = partial(over_http, self.folder)
        self.fix = FixSession(self.folder, "003")
        self.bics, self.opening = dict(BICS), dict(OPENING)
        # By member: each withdrawal that must stand, and the mail that its stream has brought.
        self.withdrawn = {name: [] for name in BICS}
        self.followed = {name: [] for name in BICS}
        self.collected, self.done = Counter(), Counter()
        self.coming, self.retired, self.days = [], [], 0
        self.ended = threading.Event()
        # Services outlive a killed launcher, and are then no longer the sandbox's descendants.
        self.seen = set()

    def follow(self, name):
        """A rotated token, or a database that is down, ends a stream."""
        while not self.ended.wait(0.1):
            with suppress(InputError, ServiceError, ValueError):
                mail = self.followed[name]
                for piece in self.sandbox.member(name).receive(len(mail), follow=True):
                    mail.append(piece)

    def collect(self):
        for path in (self.home / "receive").glob("*.fin"):
            self.collected[path.name, path.read_bytes().decode()] += 1
            path.unlink()

    def withdrawal(self, name, amount, day):
        text = withdrawal(f"W{amount}", amount).replace(":240304", f":{day:%y%m%d}")
        return text.replace("VSDALPXX", self.bics[name]).replace("001C", f"{name}C")

    def withdraw(self, name, amounts, day):
        for amount in amounts:
            text, key = self.withdrawal(name, amount, day), str(amount)
            if name in ("001", "003"):
                answers = persist(self.sandbox.member(name).send, text, key=key)
                types = [mail.type for mail in answers]
            else:
                types = [mail["type"] for mail in self.http(name, "messages", text, key)["answers"]]
            assert types == ["ACK", "MT900"], types
            self.withdrawn[name].append(amount)

    def open_day(self, now):
        self.days += 1
        persist(self.sandbox.move_end, now.date())
        persist(self.sandbox.set_away, "005")
        persist(self.sandbox.advance, now)
        price = {"do": "settlement_price", "contract": "VN30F2409", "price": 1250 - self.days}
        assert self.http("operator", "events", price, f"day{self.days}") == {"rejections": []}

    def work(self, number, now, pool):
        if now.time() == time_of_day(9, 20):
            self.open_day(now)
        with Sandbox(self.sandbox.address, self.sandbox.clock_token, wait=120) as clock:
            persist(clock.advance, now)
        first = 10 * number + 1
        (self.home / "send/next").write_bytes(self.withdrawal("001", first, now).encode())
        (self.home / "send/next").rename(self.home / f"send/{number}.fin")
        self.withdrawn["001"].append(first)
        sending = [
            pool.submit(self.withdraw, name, range(first + 2 * n + 1, first + 2 * n + 3), now)
            for n, name in enumerate(BICS)
        ]
        ours = order(f"O{number}", "1250", side=2 - number % 2, account="003C000001")
        self.fix.order(f"O{number}", ours.replace("VN30F2403", "VN30F2406"))
        theirs = {"do": "order", "account": "002P000001", "contract": "VN30F2406", "price": 1250}
        theirs |= {"side": "sell" if number % 2 else "buy", "quantity": 1}
        assert self.http("operator", "events", theirs, f"order{number}") == {"rejections": []}
        for each in sending:
            each.result()
        # Neither a snapshot nor the next day may overtake the file.
        until((self.home / f"archive/{number}.fin").exists, 180)
        if not self.coming:
            self.coming = self.commands.sample([self.add, self.rotate, self.recall, self.undo], 4)
        self.coming.pop()(number, now)

    def add(self, number, now):
        if len(self.bics) < len(BICS) + MOST_ADDED:
            name = f"{100 + len(self.bics)}"
            member = {"id": name, "accounts": [{"id": f"{name}C000001", "margin": 1_000_000}]}
            self.http("operator", "members", member | {"clearing_fund": 1}, f"add{number}")
            self.bics[name], self.opening[name], self.withdrawn[name] = (
                f"VSD{name}XX",
                1_000_000,
                [],
            )
            self.withdraw(name, [10 * number + 9], now)

    def rotate(self, number, now):
        holder = self.commands.choice(["clock", *BICS])
        self.retired.append(self.token_of(holder))
        new = persist(self.sandbox.rotate_token, holder, f"rotated-token-{number:06d}")
        # The list of tokens is missing while the sandbox starts again.
        until(lambda: self.token_of(holder) == new, 180)

    def token_of(self, holder):
        return self.sandbox.clock_token if holder == "clock" else self.sandbox.member(holder).token

    def recall(self, number, now):
        self.http("005", "away", {"away": False}, "")
        assert not persist(self.sandbox.member("005").status).away
        persist(self.sandbox.set_away, "005")

    def undo(self, number, now):
        name = {"name": f"round {number}"}
        persist(self.sandbox.save_snapshot, **name)
        self.http("004", "messages", self.withdrawal("004", 10 * number + 10, now), f"u{number}")
        self.http("operator", "snapshots/restore", name, f"restore{number}")
        assert self.http("operator", "snapshots/delete", name, f"delete{number}")["snapshots"] == []

    def services_of(self, sandbox):
        """Returns a sandbox's living services and their launcher."""
        self.seen.update(sandbox.children(recursive=True))
        return sorted((each for each in self.seen if not is_gone(each)), key=lambda each: each.pid)

    def disturb(self, number):
        kind, seconds = self.kinds[number], self.random.choice(HANGS)
        time.sleep(self.random.uniform(0, 0.8))
        sandbox = psutil.Process(self.served.process.pid)
        if kind == "kill sandbox":
            self.served.kill()
            until(lambda: all(map(is_gone, self.seen)))
            self.served.start("--transport", transport_for(self.kinds[number + 1 :]))
        elif kind == "kill database":
            self.postgres.stop()
            time.sleep(min(seconds, 2))
            self.postgres.start()
        else:
            # A service that is being started again is as good a victim as any.
            living = partial(self.services_of, sandbox)
            victim = self.random.choice(until(living)) if "service" in kind else sandbox
            if kind == "kill service":
                victim.kill()
            else:
                victim.suspend()
                time.sleep(seconds)
                with suppress(psutil.NoSuchProcess):
                    victim.resume()
        self.done[kind] += 1

    def run(self):
        each_day = max(3, -(-len(self.kinds) // len(DAYS)))
        with ThreadPoolExecutor(8) as pool:
            for name in BICS:
                threading.Thread(target=self.follow, args=[name], daemon=True).start()
            for number in range(len(self.kinds)):
                day, turn = divmod(number, each_day)
                now = datetime.fromisoformat(f"{DAYS[day]} 09:20") + timedelta(seconds=turn)
                disturbing = pool.submit(self.disturb, number)
                self.work(number, now, pool)
                disturbing.result()
                self.collect()
        persist(self.sandbox.advance, "18:00")

    def check(self):
        table, rounds = self.sandbox.table, len(self.kinds)
        for name, amounts in self.withdrawn.items():
            account, wanted = f"{name}C000001", sorted(amounts)
            paid = sorted(row["amount"] for row in table("ledger", narrative=f"IM//{account}"))
            assert paid == wanted, (name, Counter(paid) - Counter(wanted), {*wanted} - {*paid})
            assert table("accounts", account=account)[-1]["cash"] == self.opening[name] - sum(
                wanted
            )
            mail = list(self.sandbox.member(name).receive())
            assert [piece.sequence for piece in mail] == list(range(1, len(mail) + 1))
            acks = [piece.reference for piece in mail if piece.type == "ACK" and not piece.undone]
            assert sorted(acks) == sorted(f"W{amount}" for amount in wanted)
            if name in self.followed:
                until(lambda n=name, m=mail: len(self.followed[n]) >= len(m))
                seen = [(piece.sequence, piece.text) for piece in self.followed[name]]
                assert seen == [(piece.sequence, piece.text) for piece in mail]
        self.collect()
        texts = (m for m in self.sandbox.member("001").receive() if m.text)
        assert self.collected == Counter((f"{m.sequence:08d}_{m.type}.fin", m.text) for m in texts)
        assert len(list((self.home / "archive").iterdir())) == rounds == len(table("trades"))
        # Each order is taken, and then filled.
        self.fix.catch_up(2 * rounds)
        reports = sorted((report[11], report[39]) for report in self.fix.reports.values())
        assert reports == sorted((f"O{n}", status) for n in range(rounds) for status in "02")
        # A point is 100,000, and is paid on the next day.
        assert table("members", member="005")[-1]["cash"] == 10**9 - (self.days - 1) * 100_000
        for token in self.retired:
            assert (
                Http(self.folder).request("/api/status", Authorization=f"Bearer {token}").status
                == 401
            )
        assert table("breaks") == table("rejections") == table("defaults") == []

    def close(self):
        self.ended.set()
        self.fix.close()


def transport_for(coming):
    until_restart = coming[: coming.index("kill sandbox")] if "kill sandbox" in coming else coming
    return "grpc" if any("service" in kind for kind in until_restart) else "local"


def soak(folder, kinds, seed, postgres=None):
    """Returns how many of each kind it survived, and how many payments stand."""
    (folder / "soak.yaml").write_text(SCENARIO)
    options = ["--transport", transport_for(kinds)]
    options += ["--db", postgres.new_database()] if postgres else []
    with (
        Served(folder / "soak.yaml", folder / "sandbox", *options) as served,
        connect(served.folder, wait=120) as sandbox,
        closing(Soak(served, sandbox, kinds, seed, postgres)) as trial,
    ):
        trial.run()
        trial.check()
    return trial.done, sum(map(len, trial.withdrawn.values()))


def part(kills, seed, has_server):
    server = running_postgres() if has_server else nullcontext()
    with tempfile.TemporaryDirectory() as folder, server as postgres:
        try:
            done, payments = soak(Path(folder), draw(kills, seed, has_server), seed, postgres)
        except Exception:
            print(Path(folder, "sandbox.log").read_text()[-4000:], file=sys.stderr)
            raise
    counts = ", ".join(f"{kind}: {count}" for kind, count in sorted(done.items()))
    print(f"On {'PostgreSQL' if has_server else 'SQLite'}: {counts}")
    print(f"{payments:,} payments and {kills:,} trades, none lost and none doubled", flush=True)


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--kills", type=int, default=300, help="kills and hangs in all")
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--postgres", type=int, help="how many on PostgreSQL; by default a fifth")
    options = parser.parse_args()
    on_server = options.kills // 5 if options.postgres is None else options.postgres
    if options.kills < 1 or not 0 <= on_server <= options.kills:
        parser.error("--kills must be at least 1, and --postgres no more than that")
    if on_server and not postgres_programs():
        parser.error(f"{NOT_INSTALLED}; give --postgres 0 to do without")
    for kills, has_server in ((options.kills - on_server, False), (on_server, True)):
        if kills:
            part(kills, options.seed + has_server, has_server)


if __name__ == "__main__":
    main()
