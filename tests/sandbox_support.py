"""What the sandbox's tests share."""

import json
import signal
import socket
import subprocess
import sys
import time
from contextlib import contextmanager
from functools import cache

import psutil
from typer.testing import CliRunner

from support import ROOT, load
from vnclear import ServiceError
from vnclear.cli.app import build
from vnclear.client import connect
from vnclear.serve.server import Settings, serving

OPEN_ACCOUNT, WITHDRAW = (
    (ROOT / "examples/fin" / name).read_bytes().decode()
    for name in ("open-account.fin", "withdraw.fin")
)
# 001 and 003 are external, 002 is simulated.
MARKET = """
name: three
start: 2024-03-04
end: 2024-03-08
prices: {VN30F2403: 1250.0}
members:
  - id: "001"
    bic: VSDALPXX
    external: true
    cash: 50_000_000_000
    clearing_fund: 10_000_000_000
    accounts: [{id: 001C000001, margin: 500_000_000}]
  - id: "002"
    bic: VSDBETXX
    cash: 50_000_000_000
    clearing_fund: 10_000_000_000
    accounts: [{id: 002P000001, margin: 20_000_000_000}]
  - id: "003"
    bic: VSDGAMXX
    external: true
    cash: 50_000_000_000
    clearing_fund: 10_000_000_000
    accounts: [{id: 003C000001, margin: 700_000_000}]
"""


def withdrawal(reference, amount=1_000_000):
    return WITHDRAW.replace("WD0001", reference).replace("50000000", str(amount))


def report_request(reference, report):
    return (
        f"{{1:F01VSDALPXXAXXX0001000001}}{{2:I598VSDSVN06XXXXN}}{{4:\n:20:{reference}\n:12:620\n"
        f":77E:{report}\n:16R:GENL\n:23G:NEWM\n:98A::PREP//20240304\n:13B::STAT//{report}\n"
        ":16S:GENL\n-}"
    )


def types(mail):
    return [piece.type for piece in mail]


def is_gone(process):
    """Tells whether a process has ended, even if another has taken its id."""
    try:
        return not process.is_running() or process.status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


def until(condition, seconds=60):
    deadline = time.monotonic() + seconds
    while not (result := condition()):
        assert time.monotonic() < deadline, "gave up waiting"
        time.sleep(0.02)
    return result


_app = cache(build)


def command(*words, status=0, **variables):
    """Runs `vnclear` in this process. An error is raised, not turned into an exit status."""
    variables, words = {"GRPC_VERBOSITY": "NONE"} | variables, [str(word) for word in words]
    on_broken_pipe = signal.getsignal(signal.SIGPIPE)
    try:
        result = CliRunner().invoke(_app(), words, env=variables, catch_exceptions=False)
    finally:
        # `show` lets a broken pipe end its process, which here is the tests' own.
        signal.signal(signal.SIGPIPE, on_broken_pipe)
    assert result.exit_code == status, result.output
    return result


def trouble(address):
    try:
        assert command("health", address).stdout == "serving\n"
    except ServiceError as error:
        return str(error)
    return ""


def free_port():
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


@contextmanager
def sandbox_in(folder, scenario=MARKET, **settings):
    """Serves from this process, and connects."""
    with serving(load(scenario)._plan, folder, Settings(**settings)), connect(folder) as sandbox:
        yield sandbox


class Served:
    """`vnclear serve` as a process. Its output goes to `log`."""

    def __init__(self, scenario, folder, *options, env=None):
        self.folder, self.log, self.env = folder, folder.with_suffix(".log"), env
        self.command = [sys.executable, "-m", "vnclear", "serve", scenario, "--out", folder]
        self.command += [*options, "--log-level", "info", "--log-format", "json"]

    def start(self, *options):
        (self.folder / "sandbox.json").unlink(missing_ok=True)
        with self.log.open("a") as log:
            self.process = subprocess.Popen(
                [*self.command, *options], stdout=log, stderr=log, env=self.env
            )
        until(lambda: (self.folder / "sandbox.json").exists() or self.process.poll() is not None)
        assert self.process.poll() is None, self.log.read_text()

    def kill(self):
        self.process.kill()
        self.process.wait()

    def logged(self, event):
        lines = (line for line in self.log.read_text().splitlines() if line.endswith("}"))
        return [entry for entry in map(json.loads, lines) if entry["event"] == event]

    def __enter__(self):
        self.start()
        return self

    def __exit__(self, *_):
        self.process.terminate()
        self.process.wait()
