"""What earlier releases promised and stored. See docs/compatibility.md."""

import json
import os
import subprocess
import sys
import tarfile
import zipfile

import pytest

import vnclear
from public_names import public_names
from support import ROOT, cli
from vnclear.client import connect

RELEASES = sorted((ROOT / "tests/releases").glob("*.*.*"))
each_release = pytest.mark.parametrize("release", RELEASES, ids=lambda path: path.name)


@pytest.fixture
def stored(release, tmp_path):
    with tarfile.open(release / "stored.tar.xz") as archive:
        archive.extraction_filter = getattr(tarfile, "data_filter", None)
        archive.extractall(tmp_path)
    return tmp_path


@each_release
def test_no_public_name_has_gone(release):
    assert set((release / "names.txt").read_text().splitlines()) - public_names() == set()


@each_release
def test_a_stored_run_opens_whole_and_its_scenario_still_passes(stored):
    with vnclear.open_run(stored / "run") as run:
        for table, rows in json.loads((stored / "run.json").read_text()).items():
            found = zip(rows, run.table(table), strict=True)
            assert [{column: new[column] for column in old} for old, new in found] == rows
    assert vnclear.run(vnclear.load(stored / "after-default.yaml")).failures == []


@each_release
def test_a_stored_sandbox_resumes_and_finishes_its_delivery(stored):
    serve = "serve", "bond-delivery-clean.yaml", "--out", "sandbox", "--port", "0"
    with subprocess.Popen([sys.executable, "-m", "vnclear", *serve], cwd=stored) as server:
        try:
            with connect(stored / "sandbox", wait=60) as sandbox:
                assert sandbox.clock().now == "2024-09-17 16:40:00"
                sandbox.advance("2024-09-18 18:00")
                # The arithmetic is in the scenario's comments.
                assert sum(row["amount"] for row in sandbox.table("deliveries")) == 3_720_839_726
                assert sandbox.table("breaks") == []
        finally:
            server.terminate()


@each_release
def test_a_stored_stress_job_can_be_reported(stored):
    assert cli("report", stored / "stress", "--out", stored / "page.html").returncode == 0
    assert "Alpha Securities" in (stored / "page.html").read_text(encoding="utf-8")


def test_the_wheel_holds_everything_and_runs_away_from_the_checkout(tmp_path):
    build = [sys.executable, "-m", "build", "--wheel", "--no-isolation", "--outdir", tmp_path, ROOT]
    subprocess.run(build, check=True, capture_output=True)
    with zipfile.ZipFile(next(tmp_path.glob("*.whl"))) as wheel:
        wheel.extractall(tmp_path / "site")
    for root in ("protos/vnclear_api", "services/vnclear_services", "simulator/vnclear"):
        files = (path for path in (ROOT / root).rglob("*") if "__pycache__" not in path.parts)
        inside = (tmp_path / "site" / path.relative_to((ROOT / root).parent) for path in files)
        assert [path for path in inside if not path.exists()] == []
    options = {"cwd": tmp_path, "env": os.environ | {"PYTHONPATH": str(tmp_path / "site")}}
    assert cli("run", "index-expiry", **options).returncode == 0
