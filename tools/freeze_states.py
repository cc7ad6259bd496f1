"""Stores what this release saves in the middle of each procedure, for later ones to resume."""

import json
import lzma
import shutil
import subprocess
import sys
import tarfile
import tempfile
from importlib.metadata import version
from pathlib import Path

import vnclear
from vnclear.client import connect
from vnclear.engine.engine import Engine
from vnclear.engine.transport import LocalTransport, nodes_for
from vnclear.scenario.catalogue import bundled
from vnclear.store.folder import create_store
from vnclear_services.market.clock import at, instant, stamp

ROOT = Path(__file__).resolve().parent.parent
FOLDERS = (
    ROOT / "tests/clearing_house/cases",
    ROOT / "tests/clients/cases",
    ROOT / "tools/to_freeze",
)
# Between them: defaults, close-outs, auctions, moves, deliveries, calls, faults, clients' money,
# a broker's terms, the benchmarks and both rulebooks.
SCENARIOS = """
    after-default two-defaulters bankruptcy bond-buyer-default bond-sellers-fail faults
    forced-close-out margin-calls order-book clients-cash replenishment assessments rulebook-2025
    securities-margin benchmarks closeout-lapses close-out-then-move move-slow-bank port-stuck
    deliveries-overlap lost-deposit-advice late-index named-gain-held cured-before-close-out
    delivery-waits-for-cash default-drill broker-day broker-month-end funds-futures
    netted-gain-vanishes free-cash-stays-behind take-over-reworks-notice
"""
TIMES = at(9, 10), at(10), at(11, 20), at(15, 32), at(16, 40), at(16, 55)
# By scenario: the instant of a sandbox's snapshot, and the later one at which it is stopped.
SANDBOXES = {
    "default-drill": ("2024-03-05 10:30", "2024-03-06 09:10"),
    "broker-month-end": ("2025-05-30 16:55", "2025-06-02 16:00"),
    "funds-futures": ("2024-03-20 11:00", "2024-03-22 09:00"),
}


def _path(name: str) -> Path:
    paths = (folder / f"{name}.yaml" for folder in FOLDERS)
    return bundled().get(name) or next(path for path in paths if path.exists())


def _states(name: str) -> dict[str, object]:
    """Returns the states saved through a scenario, and its text unless it is bundled."""
    plan = vnclear.load(_path(name))._plan
    transport = LocalTransport(nodes_for(plan.setup))
    engine = Engine(plan.setup, plan.script, transport, create_store(None, None, False))
    states = {}
    for day in list(engine.market.calendar.days(plan.setup.start, plan.setup.end))[:5]:
        for time in TIMES:
            engine.advance(now := instant(day, time))
            states[stamp(now)] = {part: body.decode() for part, body in engine.save().items()}
    text = None if name in bundled() else _path(name).read_text(encoding="utf-8")
    return {"text": text, "states": states}


def _store_sandbox(folder: Path, name: str, snapshot_at: str, stop_at: str) -> None:
    shutil.copy(_path(name), folder)
    serve = [sys.executable, "-m", "vnclear", "serve", f"{name}.yaml", "--out", name, "--port", "0"]
    with subprocess.Popen(serve, cwd=folder) as server:
        try:
            with connect(folder / name, wait=60) as sandbox:
                sandbox.advance(snapshot_at)
                sandbox.save_snapshot("earlier")
                sandbox.advance(stop_at)
        finally:
            server.terminate()
    for path in (folder / name).iterdir():
        if path.is_file() and path.name != "run.db":
            path.unlink()


def freeze_states(target: Path) -> None:
    """Writes `saved_states.xz` and `sandboxes.tar.xz`. It replaces neither."""
    states = {name: _states(name) for name in SCENARIOS.split()}
    with lzma.open(target / "saved_states.xz", "xt", encoding="utf-8") as file:
        json.dump(states, file)
    with tempfile.TemporaryDirectory() as folder:
        for name, instants in SANDBOXES.items():
            _store_sandbox(Path(folder), name, *instants)
        with tarfile.open(target / "sandboxes.tar.xz", "x:xz") as archive:
            archive.add(folder, ".")


if __name__ == "__main__":
    freeze_states(ROOT / "tests/releases" / version("vnclear"))
