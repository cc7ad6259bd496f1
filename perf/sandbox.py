"""Measures the sandbox's gRPC gateway with 25 members connected at once.

Each member follows its stream and sends withdrawals (MT103). The time is from calling Submit to
holding the ACK. By then the bank has paid, and the ACK and the MT900 are on disk.
"""

import argparse
import json
import statistics
import subprocess
import sys
import tempfile
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from random import Random

import psutil

from vnclear.client import connect

MEMBERS = [f"{number:03d}" for number in range(1, 26)]
TARGET_MS, TARGET_RATE = 20, 400
SCENARIO = {
    "name": "gateway",
    "start": "2024-03-04",
    "end": "2024-03-04",
    "members": [
        {
            "id": member,
            "external": True,
            "clearing_fund": 10_000_000_000,
            "accounts": [{"id": f"{member}C000001", "margin": 1_000_000_000}],
        }
        for member in MEMBERS
    ],
}


def withdrawal(member, reference):
    bic = f"VSD{member}XX"
    return (
        f"{{1:F01{bic}AXXX0001000001}}{{2:I103VSDSVN06XXXXN}}{{4:\r\n:20:{reference}\r\n"
        f":23B:CRED\r\n:32A:240304VND1000,\r\n:50K:{bic}.C\r\n:59:{bic}.R\r\n"
        f":70:IM//{member}C000001\r\n:71A:BEN\r\n-}}"
    )


def measure(members, seconds, rate):
    """Each member sends `rate` a second at random moments, or with 0 as fast as it can."""
    started = time.perf_counter()

    def send(name):
        random, due, times = Random(name), started, []
        while (due := due + random.expovariate(rate) if rate else time.perf_counter()) < (
            started + seconds
        ):
            time.sleep(max(0, due - time.perf_counter()))
            text, before = withdrawal(name, f"R{rate:g}N{len(times)}"), time.perf_counter()
            answers = members[name].send(text)
            times.append((time.perf_counter() - before) * 1000)
            assert [mail.type for mail in answers] == ["ACK", "MT900"], answers
        return times

    with ThreadPoolExecutor(len(members)) as pool:
        times = [ms for own in pool.map(send, members) for ms in own]
    return times, time.perf_counter() - started


def processor_seconds():
    """Of the members (this process), the sandbox, and its services."""
    members = psutil.Process()
    (sandbox,) = members.children()
    groups = [members], [sandbox], sandbox.children(recursive=True)
    return [sum(sum(process.cpu_times()[:2]) for process in group) for group in groups]


def report(title, times, seconds, rate_target="", target=""):
    print(
        f"{title}: {len(times) / seconds:.0f} messages a second{rate_target}; submit to ACK: "
        f"median {statistics.median(times):.1f} ms{target}, "
        f"95th percentile {statistics.quantiles(times, n=20)[-1]:.1f} ms"
    )


def load(folder, seconds):
    with connect(folder) as sandbox:
        sandbox.advance("10:00")
        members, acks = {name: sandbox.member(name) for name in MEMBERS}, []

        def follow(member):
            for mail in member.receive(follow=True):
                if mail.type == "ACK":
                    acks.append(mail.reference)

        for member in members.values():
            member.status()
            threading.Thread(target=follow, args=[member], daemon=True).start()
        paced, before = measure(members, seconds, 1), processor_seconds()
        flat_out = measure(members, seconds, 0)
        used = [after - start for after, start in zip(processor_seconds(), before, strict=True)]
        sent, deadline = len(paced[0]) + len(flat_out[0]), time.monotonic() + 10
        while len(acks) < sent and time.monotonic() < deadline:
            time.sleep(0.05)
    print(f"{len(members)} members connected (target 25); streams got {len(acks)} of {sent} ACKs")
    report("Each sending 1 a second", *paced, target=f" (target under {TARGET_MS})")
    report("All sending without a pause", *flat_out, f" (target {TARGET_RATE})")
    each = zip(("members", "sandbox", "services"), used, strict=True)
    costs = (f"{name} {1000 * spent / len(flat_out[0]):.2f} ms" for name, spent in each)
    print(f"Processor time for each of those messages: {', '.join(costs)}")


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seconds", type=float, default=10)
    parser.add_argument("--transport", choices=("grpc", "local"), default="grpc")
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as temporary:
        scenario, folder = Path(temporary, "gateway.yaml"), Path(temporary, "sandbox")
        scenario.write_text(json.dumps(SCENARIO))
        command = [sys.executable, "-m", "vnclear", "serve", scenario, "--out", folder]
        command += ["--transport", options.transport]
        with subprocess.Popen(command, stdout=subprocess.PIPE) as server:
            try:
                server.stdout.readline()
                load(folder, options.seconds)
            finally:
                server.terminate()


if __name__ == "__main__":
    main()
