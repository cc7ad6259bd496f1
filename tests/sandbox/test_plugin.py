import subprocess
import sys

from sandbox_support import MARKET

USERS_TESTS = """
import pytest, socket, vnclear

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

@pytest.mark.vnclear("sandbox", rulebook=2025)
def test_a_rulebook_and_the_addresses(vnclear_sandbox):
    assert vnclear_sandbox.table("run", key="rulebook")[0]["value"] == "2025"
    socket.create_connection(vnclear_sandbox.fix_address.split(":")).close()
    assert vnclear_sandbox.console_url.startswith("http://127.0.0.1:")
"""
LASTING = """
import pytest

pytestmark = pytest.mark.vnclear("sandbox-2025")

@pytest.mark.parametrize("hour", [1, 2])
def test_a_modules_goes_on(vnclear_module_sandbox, hour):
    assert vnclear_module_sandbox.clock().now == f"2025-06-02 0{hour - 1}:00:00"
    vnclear_module_sandbox.advance(f"0{hour}:00")

@pytest.mark.vnclear("sandbox")
def test_a_marker_that_would_be_passed_over(vnclear_module_sandbox): ...

@pytest.mark.vnclear("sandbox", rulbook=2025)
def test_an_unknown_keyword(vnclear_sandbox): ...

@pytest.mark.vnclear(rulebook=2024)
def test_an_unknown_rulebook(vnclear_sandbox): ...
"""
IN_A_RUN = """
def test_a_runs_goes_on(vnclear_session_sandbox):
    assert vnclear_session_sandbox.table("run", key="rulebook")[0]["value"] == "2025"
    assert vnclear_session_sandbox.clock().now == "2024-03-04 0{}:00:00"
    vnclear_session_sandbox.advance("01:00")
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
    assert "6 passed" in (output := run_pytest(tmp_path, "-n", "2")), output


def test_the_plugin_costs_nothing_when_unused_and_a_sandbox_can_outlast_a_test(tmp_path):
    for place, text in enumerate((UNUSED, LASTING, IN_A_RUN.format(0), IN_A_RUN.format(1))):
        (tmp_path / f"test_{place}.py").write_text(text)
    output = run_pytest(tmp_path, "-o", "vnclear_rulebook=2025", "--tb=line", "-rE", "-vv")
    assert "5 passed, 3 errors" in output, output
    for cause in ("its marker from `pytestmark`", "no keyword 'rulbook'", "found '2024'"):
        assert cause in output
