import subprocess
import sys

from sandbox_support import MARKET

USERS_TESTS = """
import pytest, vnclear

@pytest.mark.parametrize("amount", [1, 2])
def test_each_starts_clean(vnclear_sandbox, amount):
    vnclear_sandbox.advance("10:00")
    vnclear_sandbox.member().pay("001C000001", amount)
    assert [row["amount"] for row in vnclear_sandbox.table("ledger")] == [amount]

@pytest.mark.vnclear("own.yaml")
def test_a_file_beside_the_test(vnclear_sandbox):
    assert vnclear_sandbox.member("003").status().scenario == "three"

@pytest.mark.vnclear("bond-delivery")
def test_a_bundled_scenario(vnclear_sandbox):
    assert vnclear_sandbox.clock().now == "2024-09-13 00:00:00"

@pytest.mark.vnclear(scenario=vnclear.load("default-waterfall"))
def test_a_scenario_object(vnclear_sandbox):
    assert vnclear_sandbox.table("run", key="name")[0]["value"] == "default-waterfall"
"""
UNUSED = """
import sys

def test_nothing_heavy_is_loaded():
    assert "vnclear.pytest_plugin" in sys.modules
    assert not {"grpc", "sqlalchemy", "google.protobuf", "vnclear_services"} & set(sys.modules)
"""


def run_pytest(folder, *options):
    command = [sys.executable, "-m", "pytest", "-q", "--strict-markers", *options]
    command += ["--basetemp", folder / "temp", "-p", "no:hypothesispytest"]
    return subprocess.run(command, cwd=folder, capture_output=True, text=True, timeout=300).stdout


def test_each_test_gets_its_own_sandbox_under_xdist(tmp_path):
    (tmp_path / "suite").mkdir()
    (tmp_path / "suite/test_users.py").write_text(USERS_TESTS)
    (tmp_path / "suite/own.yaml").write_text(MARKET)
    assert "5 passed" in (output := run_pytest(tmp_path, "-n", "2")), output


def test_the_plugin_costs_nothing_when_unused(tmp_path):
    (tmp_path / "test_other.py").write_text(UNUSED)
    assert "1 passed" in (output := run_pytest(tmp_path)), output
