"""Kills and hangs a sandbox and its services at seeded moments, then checks every dong and letter.

    python tests/sandbox/soak.py --kills 300 [--seed 1]

In each round three members send at once over gRPC, one also sends a file, an order trades and the
clock moves, while one process is killed or stopped. Each payment has an amount of its own, so the
bank's ledger shows any that was lost or doubled. Only this program's own descendants are signalled.
"""

import argparse
import sys
import tempfile
import threading
import time
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from datetime import date, datetime, timedelta
from functools import partial
from pathlib import Path
from random import Random

import psutil

sys.path.insert(0, str(Path(__file__).parents[1]))

from sandbox_support import MARKET, Served, until, withdrawal
from vnclear.client import connect

BICS = {"001": "VSDALPXX", "003": "VSDGAMXX", "004": "VSDDELXX"}
OPENING = {"001": 500_000_000, "003": 700_000_000, "004": 900_000_000}
SCENARIO = MARKET.replace("2024-03-08", "2024-04-12").replace("VN30F2403", "VN30F2406")
SCENARIO += """\
  - {id: "004", bic: VSDDELXX, external: true, clearing_fund: 10_000_000_000,
     accounts: [{id: 004C000001, margin: 900_000_000}]}
"""
DAYS = [day for n in range(35) if (day := date(2024, 3, 4) + timedelta(n)).weekday() < 5]
KINDS = {"kill sandbox": 25, "kill service": 45, "hang sandbox": 15, "hang service": 15}
# The sandbox gives a service up after three or four seconds. Some hangs are shorter.
HANGS = (0.2, 0.5, 6)


def draw(kills, seed):
    """Kills of the sandbox come in runs, since it starts far sooner without its services."""
    random, kinds = Random(seed), []
    while len(kinds) < kills:
        kinds += random.choices(list(KINDS), list(KINDS.values())) * random.randint(2, 6)
    return kinds[:kills]


class Soak:
    def __init__(self, folder, served, sandbox, kinds, seed):
        self.served, self.sandbox, self.kinds = served, sandbox, kinds
        self.random, self.home = Random(seed), folder / "gateway/VSDALPXX"
        self.members = {name: sandbox.member(name) for name in BICS}
        # By member: each withdrawal that must stand, and the mail that its stream has brought.
        self.withdrawn = {name: [] for name in BICS}
        self.followed = {name: [] for name in BICS}
        self.collected = Counter()
        self.done = Counter()

    def follow(self, name):
        self.followed[name].extend(self.members[name].receive(follow=True))

    def collect(self):
        for path in (self.home / "receive").glob("*.fin"):
            self.collected[path.name, path.read_bytes().decode()] += 1
            path.unlink()

    def withdrawal(self, name, amount, day):
        text = withdrawal(f"W{amount}", amount).replace(":240304", f":{day:%y%m%d}")
        return text.replace("VSDALPXX", BICS[name]).replace("001C", f"{name}C")

    def withdraw(self, name, amounts, day):
        for amount in amounts:
            answers = self.members[name].send(self.withdrawal(name, amount, day))
            assert [mail.type for mail in answers] == ["ACK", "MT900"], answers
            self.withdrawn[name].append(amount)

    def work(self, number, now, pool):
        self.sandbox.advance(now)
        first = 10 * number + 1
        (self.home / "send/next").write_bytes(self.withdrawal("001", first, now).encode())
        (self.home / "send/next").rename(self.home / f"send/{number}.fin")
        self.withdrawn["001"].append(first)
        sending = [
            pool.submit(self.withdraw, name, range(first + 2 * n + 1, first + 2 * n + 3), now)
            for n, name in enumerate(BICS)
        ]
        ours, theirs = ("buy", "sell") if number % 2 else ("sell", "buy")
        self.members["003"].order("003C000001", "VN30F2406", ours, 1, 1250)
        order = {"contract": "VN30F2406", "side": theirs, "quantity": 1, "price": 1250}
        assert self.sandbox.inject("order", account="002P000001", **order) == []
        for each in sending:
            each.result()
        if number % 10 == 2:
            until(lambda: not any((self.home / "send").iterdir()))
            self.sandbox.save_snapshot("before")
            self.members["004"].send(self.withdrawal("004", first + 9, now))
            self.sandbox.restore_snapshot("before")

    def disturb(self, number):
        kind, seconds = self.kinds[number], self.random.choice(HANGS)
        time.sleep(self.random.uniform(0, 0.3))
        sandbox = psutil.Process(self.served.process.pid)
        if kind == "kill sandbox":
            self.served.kill()
            self.served.start("--transport", transport_for(self.kinds[number + 1 :]))
        else:
            # A service that is being started again is as good a victim as any.
            living = partial(services_of, sandbox)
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
        each_day = max(4, -(-len(self.kinds) // len(DAYS)))
        with ThreadPoolExecutor(8) as pool:
            for name in BICS:
                threading.Thread(target=self.follow, args=[name], daemon=True).start()
            for number in range(len(self.kinds)):
                day, turn = divmod(number, each_day)
                now = datetime.fromisoformat(f"{DAYS[day]} 09:20") + timedelta(seconds=turn)
                # A file must not be left over for a day whose date it does not bear.
                until(lambda t=turn: t or not any((self.home / "send").iterdir()))
                disturbing = pool.submit(self.disturb, number)
                self.work(number, now, pool)
                disturbing.result()
                self.collect()
        until(lambda: not any((self.home / "send").iterdir()))
        self.sandbox.advance("18:00")

    def check(self):
        table, rounds = self.sandbox.table, len(self.kinds)
        for name, member in self.members.items():
            account, wanted = f"{name}C000001", sorted(self.withdrawn[name])
            paid = sorted(row["amount"] for row in table("ledger", narrative=f"IM//{account}"))
            assert paid == wanted, (name, Counter(paid) - Counter(wanted), {*wanted} - {*paid})
            assert table("accounts", account=account)[-1]["cash"] == OPENING[name] - sum(wanted)
            mail = list(member.receive())
            assert [piece.sequence for piece in mail] == list(range(1, len(mail) + 1))
            acks = [piece.reference for piece in mail if piece.type == "ACK" and not piece.undone]
            assert sorted(acks) == sorted(f"W{amount}" for amount in wanted)
            until(lambda n=name, m=mail: len(self.followed[n]) >= len(m))
            seen = [(piece.sequence, piece.text) for piece in self.followed[name]]
            assert seen == [(piece.sequence, piece.text) for piece in mail]
        self.collect()
        texts = (m for m in self.members["001"].receive() if m.text)
        assert self.collected == Counter((f"{m.sequence:08d}_{m.type}.fin", m.text) for m in texts)
        assert len(list((self.home / "archive").iterdir())) == rounds == len(table("trades"))
        assert table("breaks") == table("rejections") == table("defaults") == []


def services_of(sandbox):
    with suppress(psutil.NoSuchProcess):
        return [child for child in sandbox.children() if child.status() != psutil.STATUS_ZOMBIE]


def transport_for(coming):
    until_restart = coming[: coming.index("kill sandbox")] if "kill sandbox" in coming else coming
    return "grpc" if any("service" in kind for kind in until_restart) else "local"


def soak(folder, kinds, seed):
    """Returns how many of each kind it survived, and how many payments stand."""
    (folder / "soak.yaml").write_text(SCENARIO)
    served = Served(folder / "soak.yaml", folder / "sandbox", "--transport", transport_for(kinds))
    with served, connect(served.folder, wait=120) as sandbox:
        trial = Soak(served.folder, served, sandbox, kinds, seed)
        trial.run()
        trial.check()
    return trial.done, sum(map(len, trial.withdrawn.values()))


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--kills", type=int, default=300, help="kills and hangs in all")
    parser.add_argument("--seed", type=int, default=1)
    options = parser.parse_args()
    if options.kills < 1:
        parser.error("--kills must be at least 1")
    with tempfile.TemporaryDirectory() as folder:
        try:
            done, payments = soak(Path(folder), draw(options.kills, options.seed), options.seed)
        except Exception:
            print(Path(folder, "sandbox.log").read_text()[-4000:], file=sys.stderr)
            raise
    print(", ".join(f"{kind}: {count}" for kind, count in sorted(done.items())))
    print(f"{payments:,} payments and {options.kills:,} trades, none lost and none doubled")


if __name__ == "__main__":
    main()
