import csv
import io
import json
import os
import signal
import subprocess
import sys
import time

import grpc
import pytest
from grpc_health.v1 import health_pb2, health_pb2_grpc
from grpc_reflection.v1alpha import reflection_pb2, reflection_pb2_grpc

import vnclear
from support import cli, interruptible
from vnclear.scenario.catalogue import bundled
from vnclear_api.v1 import institution_pb2, institution_pb2_grpc


@pytest.fixture(scope="module")
def waterfall(tmp_path_factory):
    folder = tmp_path_factory.mktemp("run")
    return folder, cli("run", "default-waterfall", "--out", folder)


def test_run_tells_the_story_in_one_screen(waterfall):
    _, result = waterfall
    assert (result.returncode, result.stderr) == (0, "")
    assert len(result.stdout.splitlines()) <= 32
    for text in (
        "VN30F2403 875.00",
        "Alpha Securities 101,250,000,000",
        "other_funds",
        "12,555,555,555",
    ):
        assert text in result.stdout


def test_show_prints_json_csv_and_a_table_with_filters(command, waterfall):
    folder, _ = waterfall
    where = "--where", "layer=other_funds", "--where", "payer=003"
    row = {
        "date": "2024-03-05",
        "defaulter": "001",
        "layer": "other_funds",
        "payer": "003",
        "amount": 6_277_777_778,
    }
    assert json.loads(command("show", folder, "defaults", *where, "--format", "json").stdout) == [
        row
    ]
    printed = command("show", folder, "defaults", *where, "--format", "csv").stdout
    assert list(csv.DictReader(io.StringIO(printed))) == [{k: str(v) for k, v in row.items()}]
    table = command(
        "show", folder, "defaults", "--containing", "margin", "--columns", "amount", "--limit", 1
    )
    assert table.stdout.split() == ["amount", "8,000,000,000"]
    assert json.loads(command("show", folder, "deliveries", "--format", "json").stdout) == []


@pytest.mark.parametrize(
    ("arguments", "said"),
    [
        (["default"], "did you mean 'defaults'"),
        (["defaults", "--where", "payr=1"], "did you mean 'payer'"),
        (["defaults", "--where", "amount=1; DROP TABLE run"], "holds numbers"),
        (["defaults", "--where", "amount"], "NAME=VALUE"),
    ],
)
def test_show_explains_a_bad_request(command, waterfall, arguments, said):
    result = command("show", waterfall[0], *arguments)
    assert (result.returncode, result.stdout) == (2, "")
    assert said in result.stderr


def test_export_writes_messages_that_mt_check_accepts(command, waterfall, tmp_path):
    assert command("export", waterfall[0], tmp_path).returncode == 0
    assert (tmp_path / "VSDALPXX" / "20240304_Settlement_001.csv.par").is_file()
    assert command("mt", "check", *tmp_path.glob("*/*.fin")).returncode == 0
    assert command("export", waterfall[0], tmp_path).returncode == 2


def test_an_earlier_run_is_never_overwritten_unasked(command, tmp_path):
    def run(*arguments):
        return command("run", *arguments, "--transport", "local")

    assert [run("reports").returncode for _ in range(2)] == [0, 0]
    assert sorted(path.name for path in (tmp_path / "runs").iterdir()) == ["reports", "reports-2"]
    refused = run("accounts", "--out", "runs/reports")
    assert refused.returncode == 2 and "--overwrite" in refused.stderr
    assert (
        vnclear.open_run(tmp_path / "runs/reports").table("run", key="name")[0]["value"]
        == "reports"
    )
    assert run("accounts", "--out", "runs/reports", "--overwrite").returncode == 0


def test_a_written_out_scenario_with_a_wrong_expectation_exits_1_and_shows_both_values(
    command, tmp_path
):
    assert "index-expiry" in command("scenarios").stdout
    assert command("scenarios", "index-expiry", "--out", tmp_path).returncode == 0
    path = tmp_path / "index-expiry.yaml"
    path.write_text(path.read_text().replace("price: 1261.34", "price: 1261.35"))
    result = command("run", path, "--transport", "local")
    assert result.returncode == 1
    assert "price expected 1261.35, found 1261.34" in result.stdout


def test_a_bad_scenario_exits_2_before_anything_starts(command, tmp_path):
    path = tmp_path / "bad.yaml"
    path.write_text(
        bundled()["daily-cycle"].read_text().replace("clearing_fund: 15", "clearing_fnd: 15")
    )
    result = command("run", path, "--log-level", "info")
    assert result.returncode == 2
    cause = "unknown key; did you mean 'clearing_fund'?"
    assert result.stderr == f"error: {path}:19: members[1].clearing_fnd: {cause}\n"
    assert not (tmp_path / "runs").exists()


@pytest.fixture
def long_run(tmp_path):
    """A run of years, once its first day has closed, with each service's log entry."""
    path = tmp_path / "long.yaml"
    path.write_text(bundled()["living-market"].read_text().replace("end: 2024", "end: 2034"))
    logging = "--log-level", "info", "--log-format", "json"
    command = [sys.executable, "-m", "vnclear", "run", path, "--out", tmp_path / "run", *logging]
    with subprocess.Popen(interruptible(command), stderr=subprocess.PIPE, text=True) as process:
        services = {}
        while (entry := json.loads(process.stderr.readline()))["event"] != "day closed":
            if entry["event"] == "service started":
                services[entry["service"]] = entry
        assert entry["time"] == "2024-03-04 17:00:00"
        yield process, services, tmp_path / "run"
        process.kill()


def all_end(services):
    def alive(pid):
        state = subprocess.run(
            ["ps", "-o", "stat=", "-p", str(pid)], capture_output=True, text=True
        ).stdout
        return state.strip()[:1] not in ("", "Z")

    for _ in range(200):
        if not any(alive(service["pid"]) for service in services.values()):
            return True
        time.sleep(0.05)
    return False


def test_services_have_health_checks_reflection_and_a_token_and_die_with_their_parent(long_run):
    process, services, _ = long_run
    assert sorted(services) == ["clearing_house", "exchange", "member", "settlement_bank"]
    for service in services.values():
        assert service["address"].startswith("127.0.0.1:")
        with grpc.insecure_channel(service["address"], [("grpc.enable_http_proxy", 0)]) as channel:
            health = health_pb2_grpc.HealthStub(channel).Check(health_pb2.HealthCheckRequest())
            assert health.status == health.SERVING
            request = reflection_pb2.ServerReflectionRequest(list_services="")
            (reply,) = reflection_pb2_grpc.ServerReflectionStub(channel).ServerReflectionInfo(
                iter([request])
            )
            assert "vnclear_api.v1.InstitutionService" in [
                s.name for s in reply.list_services_response.service
            ]
            with pytest.raises(grpc.RpcError) as error:
                institution_pb2_grpc.InstitutionServiceStub(channel).Save(
                    institution_pb2.SaveRequest()
                )
            assert error.value.code() == grpc.StatusCode.UNAUTHENTICATED
    process.kill()
    assert all_end(services)


def test_a_dead_service_gives_exit_3_and_its_name(long_run):
    process, services, _ = long_run
    os.kill(services["settlement_bank"]["pid"], signal.SIGKILL)
    errors = process.stderr.read()
    assert process.wait() == 3
    assert "service settlement_bank failed" in errors and "Traceback" not in errors
    assert all_end(services)


def test_ctrl_c_leaves_no_process_and_a_readable_run(long_run):
    process, services, folder = long_run
    process.send_signal(signal.SIGINT)
    errors = process.stderr.read()
    assert process.wait() == 130 and "Traceback" not in errors
    assert all_end(services)
    with vnclear.open_run(folder) as run:
        assert run.table("run", key="status")[0]["value"] == "interrupted"
        assert len(run.table("accounts", date="2024-03-04")) == 40


@pytest.mark.skipif(sys.platform == "win32", reason="it needs a POSIX shell")
def test_a_run_needs_no_standard_error(tmp_path):
    command = ["sh", "-c", '"$0" -m vnclear run daily-cycle 2>&-', sys.executable]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, check=True)
    assert done.stdout.endswith("expectations met.\n")
