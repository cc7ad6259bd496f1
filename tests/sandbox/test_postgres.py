"""Against a real server: runs, sandboxes, and the compose file's own commands as processes."""

import os
import re
import subprocess
import sys
import time
from contextlib import ExitStack, suppress

import psycopg
import pytest
import yaml

import vnclear
from console_support import Http
from fix_support import Engine, order
from sandbox_support import (
    WITHDRAW,
    command,
    free_port,
    sandbox_in,
    trouble,
    types,
    until,
    withdrawal,
)
from support import ROOT
from vnclear.client import connect
from vnclear.store.schema import TABLES
from vnclear_services.host.roles import ROLES

COMPOSE = yaml.safe_load((ROOT / "docker/compose.yaml").read_text())["services"]


@pytest.mark.parametrize("name", ["default-waterfall", "bond-delivery"])
def test_a_run_gives_the_same_tables_as_in_sqlite(postgres, tmp_path, name):
    scenario, url = vnclear.load(name), postgres.new_database()
    vnclear.run(scenario, out=tmp_path, db=url).close()
    assert not (tmp_path / "run.db").exists()
    with vnclear.run(scenario) as local, vnclear.open_run(tmp_path) as stored:
        assert stored.failures == []
        for table in TABLES:
            assert stored.table(table) == local.table(table), table
    with pytest.raises(vnclear.InputError, match="holds an earlier run"):
        vnclear.run(scenario, db=url)


def test_statements_and_a_reconciliation_are_as_in_sqlite(postgres, tmp_path):
    scenario, written = vnclear.load(ROOT / "tests/commands/broker.yaml"), []
    figures = tmp_path / "close.csv"
    figures.write_text("account,equity,charges\n001C000001,365800000,0\n001C000002,190000000,0\n")
    for name, url in (("file", None), ("server", postgres.new_database())):
        vnclear.run(scenario, out=tmp_path / name, db=url).close()
        command("statement", tmp_path / name, "--from=2024-03-18", "--out", tmp_path / "s.csv")
        written.append((tmp_path / "s.csv").read_bytes())
        assert "your books agree" in command("reconcile", tmp_path / name, figures).stdout
    assert written[0] == written[1]


def test_a_sandbox_outlives_a_crash_of_its_database(postgres, tmp_path):
    url = postgres.new_database()
    with sandbox_in(tmp_path / "s", db=url) as sandbox:
        sandbox.advance("10:00")
        member = sandbox.member("001")
        sandbox.save_snapshot("start")
        member.send(withdrawal("UNDONE"))
        sandbox.advance("17:00")
        sandbox.restore_snapshot("start")
        first = member.send(WITHDRAW, key="a")
        engine = Engine(sandbox.folder)
        engine.logon()
        postgres.stop()
        try:
            # Only the operator hears where the database is.
            assert trouble(sandbox.address).endswith(": the database failed")
            with pytest.raises(vnclear.ServiceError, match=r"^the database failed$"):
                member.send(withdrawal("B"), key="b")
            reply = Http(sandbox.folder, "001").request("/api/reports")
            assert reply.json == {"error": "the database failed"}
            assert [(m[35], m[58]) for m in engine.ask(order("A"))] == [("5", reply.json["error"])]
            with pytest.raises(vnclear.ServiceError, match=str(postgres.port)):
                sandbox.snapshots()
        finally:
            postgres.start()
            engine.close()
        assert types(member.send(withdrawal("B"), key="b")) == ["ACK", "MT900"]
        assert member.send(WITHDRAW, key="a") == first
        assert command("health", sandbox.address).stdout == "serving\n"
        sandbox.advance("17:00")
    with sandbox_in(tmp_path / "s") as sandbox:
        assert [row["amount"] for row in sandbox.table("ledger")] == [50_000_000, 1_000_000]
        assert "449000000" in sandbox.member("001").download("20240304_Margin_001.csv")
    elsewhere = sandbox_in(tmp_path / "other", db=url)
    with pytest.raises(vnclear.InputError, match="holds an earlier run"), elsewhere:
        pass


def test_a_server_that_ends_idle_sessions_leaves_a_sandbox_well(postgres, tmp_path):
    url = postgres.new_database("idle")
    with psycopg.connect(url, autocommit=True) as admin:
        admin.execute("ALTER DATABASE idle SET idle_session_timeout = 300")
        others = "FROM pg_stat_activity WHERE datname = 'idle' AND pid <> pg_backend_pid()"
        with sandbox_in(tmp_path, db=url) as sandbox:
            sessions = admin.execute(f"SELECT pid {others}").fetchall()
            time.sleep(0.5)
            assert {*sessions} <= {*admin.execute(f"SELECT pid {others}")}
            # As a proxy would.
            admin.execute(f"SELECT pg_terminate_backend(pid, 5000) {others} AND state = 'idle'")
            assert trouble(sandbox.address) == ""


def test_the_image_is_not_root_and_every_service_has_a_checked_container():
    dockerfile = (ROOT / "docker/Dockerfile").read_text()
    assert re.findall(r"^USER (\d+)", dockerfile, re.MULTILINE) == ["10001"]
    assert 'ENTRYPOINT ["vnclear"]' in dockerfile
    for line in re.findall(r"^COPY (?!--from)(.*) \S+$", dockerfile, re.MULTILINE):
        assert all((ROOT / source).exists() for source in line.split())
    commands = [service.get("command", [""]) for service in COMPOSE.values()]
    assert sorted(words[1] for words in commands if words[0] == "service") == sorted(ROLES)
    assert all(service["healthcheck"]["test"][0] == "CMD" for service in COMPOSE.values())


def test_the_compose_files_commands_make_a_sandbox_that_survives_a_restart(postgres, tmp_path):
    postgres.new_database("vnclear")
    ports = {name: free_port() for name, service in COMPOSE.items() if "profiles" not in service}
    ports["postgres"] = postgres.port

    def here(name, text):
        """Puts a container's word on loopback, where each has a port in place of a host name."""
        text = re.sub(r"\$\{\w+(?::-(.*?)|:\?.*?)?\}", lambda found: found[1] or "secret", text)
        text = text.replace("0.0.0.0", "127.0.0.1").replace("/data", str(tmp_path))
        text = re.sub(r"(?<=[=@])([a-z-]+):\d+(?=$|/)", lambda m: f"127.0.0.1:{ports[m[1]]}", text)
        text = re.sub(r"\b74[12]0$", "0", text)
        return re.sub(r"\b(7400|5432)$", str(ports[name]), text)

    def start(name):
        service = COMPOSE[name]
        variables = {key: here(name, value) for key, value in service["environment"].items()}
        words = [sys.executable, "-m", "vnclear", *(here(name, w) for w in service["command"])]
        process = subprocess.Popen(words, env=os.environ | variables, stdout=subprocess.DEVNULL)
        stack.callback(process.wait)
        stack.callback(process.terminate)
        return process

    def is_healthy(name):
        _, program, *words = (here(name, word) for word in COMPOSE[name]["healthcheck"]["test"])
        if program == "vnclear":
            with suppress(vnclear.ServiceError):
                return command(*words).stdout == "serving\n"
            return False
        return subprocess.run([postgres.programs / program, *words]).returncode == 0

    with ExitStack() as stack:
        needed = COMPOSE["sandbox"]["depends_on"]
        processes = {name: start(name) for name in needed if name != "postgres"}
        for name in needed:
            until(lambda name=name: is_healthy(name))
        start("sandbox")
        until((tmp_path / "sandbox/sandbox.json").exists)
        assert is_healthy("sandbox")
        with connect(tmp_path / "sandbox") as sandbox:
            sandbox.advance("10:00")
            assert types(sandbox.member().send(WITHDRAW)) == ["ACK", "MT900"]
            processes["clearing-house"].kill()
            processes["clearing-house"].wait()
            start("clearing-house")
            assert "T98" in sandbox.member().send(WITHDRAW)[0].text
            sandbox.advance("17:00")
            assert sandbox.table("accounts", account="001C000001")[0]["cash"] == 450_000_000
    assert not (tmp_path / "sandbox/run.db").exists()
