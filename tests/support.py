"""What the tests share. A test's input is a scenario in the user's own syntax."""

import re
import subprocess
import sys
import tempfile
import textwrap
from pathlib import Path

import pytest

import vnclear

ROOT = Path(__file__).resolve().parent.parent
SHARED = ROOT.parent / "shared"
needs_shared = pytest.mark.skipif(not SHARED.is_dir(), reason="the outside data is not here")


def assert_shows(shown, printed):
    """What a page shows is the whole output, but for its lines of `...`."""
    lines = (
        r"(?:.*\n)*" if line == "..." else re.escape(line) + r" *\n" for line in shown.splitlines()
    )
    assert re.fullmatch("".join(lines), printed), printed


def load(text):
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "scenario.yaml")
        path.write_text(textwrap.dedent(text), encoding="utf-8")
        return vnclear.load(path)


def play(*parts, **options):
    """Runs the scenario that the parts make up together, and requires its `expect` to hold."""
    run = vnclear.run(load("\n".join(map(textwrap.dedent, parts))), **options)
    assert run.failures == []
    return run


def cli(*arguments, **options):
    command = [sys.executable, "-m", "vnclear", *map(str, arguments)]
    return subprocess.run(command, capture_output=True, encoding="utf-8", timeout=300, **options)


def after(preparation, command):
    """Returns a command that runs some Python in its process first.

    `preexec_fn` and `user` of `subprocess` would fork the tests' process, and a child that is
    forked beside gRPC's threads can crash.
    """
    code = f"import os, sys; {preparation}; os.execv(sys.argv[1], sys.argv[1:])"
    return [sys.executable, "-c", code, *map(str, command)]


def interruptible(command):
    """Returns the command with SIGINT restored, which a shell's background jobs ignore."""
    return after("import signal; signal.signal(signal.SIGINT, signal.SIG_DFL)", command)


def small_market(events="", expect="", *, end="2024-03-05", rules="{}", extra=""):
    """Plays events on a market of three members, from Monday 4 March 2024, with VN30F2403 at 1250.

    001C000001 is long 10 with 300m, 002P000001 short 10 with 50bn; 003P000001 is flat with 50bn.
    """
    market = f"""
        name: small
        start: 2024-03-04
        end: {end}
        rules: {rules}
        prices: {{VN30F2403: 1250, VN30F2404: 1245}}
        members:
          - {{id: "001", cash: 1_000_000_000, clearing_fund: 10_000_000_000, accounts: [
              {{id: 001C000001, margin: 300_000_000, positions: {{VN30F2403: 10}}}},
              {{id: 001C000002}}]}}
          - {{id: "002", cash: 50_000_000_000, clearing_fund: 10_000_000_000, accounts: [
              {{id: 002P000001, margin: 50_000_000_000, positions: {{VN30F2403: -10}}}}]}}
          - {{id: "003", cash: 50_000_000_000, clearing_fund: 10_000_000_000, accounts: [
              {{id: 003P000001, margin: 50_000_000_000}}]}}
    """
    return play(market, extra, "events:", events, "expect:", expect)


def trade(
    at, price, quantity=1, buyer="003P000001", seller="002P000001", more="", contract="VN30F2403"
):
    """Returns one event line. A bare time is on 4 March 2024."""
    at = at if " " in at else f"2024-03-04 {at}"
    terms = f"contract: {contract}, price: {price}, quantity: {quantity}"
    return f"- {{at: {at}, do: trade, {terms}, buyer: {buyer}, seller: {seller}, {more}}}\n"


def codes(run):
    return [row["code"] for row in run.table("rejections")]


def flow(run, time):
    """Returns "type sender>receiver" for each message of one instant."""
    short = {"VSDSVN06": "vsd", "BANKVNVX": "bank", "HNXXVNVX": "hnx"}

    def name(bic):
        return short.get(bic, bic[3:6])

    messages = run.table("messages", time=time)
    return [f"{m['type']} {name(m['sender'])}>{name(m['receiver'])}" for m in messages]
