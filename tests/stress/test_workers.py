"""Processes and clusters give the same answers, whatever is lost on the way."""

import json
import os
import signal
import socket
import subprocess
import sys
import time
from contextlib import ExitStack
from multiprocessing import active_children
from types import SimpleNamespace

import pytest
from typer.testing import CliRunner

from support import interruptible
from vnclear.cli.app import build
from vnclear.errors import ServiceError
from vnclear.studies.stress.answers.folder import CASES, read_job
from vnclear.studies.stress.run import workers
from vnclear.studies.stress.run.workers import open_workers

ASKED = {"cover": [1, 2], "draws": 24, "volatility": "15%"}
OPTIONS = ["--cover=1", "--cover=2", "--draws=24", "--volatility=15%", "--format=json"]


def wait_for(condition):
    deadline = time.monotonic() + 120
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.005)


def once(action):
    """Returns a progress function that acts when the first answers are in."""
    pending = [action]
    return lambda count: pending and pending.pop()()


def test_a_lost_process_loses_no_case(lab, drawn_job):
    study, others = lab.study(**ASKED), set(active_children())
    with open_workers(2, "") as pool:
        victim = (set(active_children()) - others).pop()
        job = lab.finish(study, pool, once(victim.kill))
    assert victim.exitcode == -signal.SIGKILL
    assert job.complete
    assert job == drawn_job
    assert set(active_children()) == others


@pytest.mark.parametrize(("how", "status"), [(signal.SIGINT, 130), (signal.SIGKILL, -9)])
def test_an_interrupted_job_resumes(lab, stress, drawn_job, how, status):
    market, folder = lab.market(), lab.folder / "job"
    cases = folder / CASES
    command = [sys.executable, "-m", "vnclear", "stress", market, *OPTIONS, "--workers=2"]
    with subprocess.Popen(
        interruptible([*command, "--out", folder]), stderr=subprocess.PIPE, start_new_session=True
    ) as process:
        wait_for(lambda: cases.exists() and cases.stat().st_size)
        (os.killpg if how == signal.SIGINT else os.kill)(process.pid, how)
        # The workers hold this pipe too, so it closes only when they have gone.
        errors = process.communicate(timeout=60)[1]
    assert process.returncode == status
    assert b"Traceback" not in errors
    done = read_job(folder)
    assert not done.complete
    with cases.open("ab") as file:
        file.write(b'{"number":9,"sett')
    resumed = stress(folder)
    assert f"already holds {len(done.cases)} of 144" in resumed.stderr
    assert len(cases.read_bytes().splitlines()) == 144
    assert read_job(folder) == drawn_job


@pytest.fixture
def cluster(tmp_path):
    """A real scheduler and two workers, on loopback alone."""
    distributed = pytest.importorskip("distributed")
    file = tmp_path / "scheduler.json"
    local = ["--host=127.0.0.1", "--no-dashboard", "--dashboard-address=127.0.0.1:0"]
    with ExitStack() as stack:

        def start(program, *arguments):
            command = [sys.executable, "-m", f"distributed.cli.{program}", *arguments, *local]
            process = stack.enter_context(subprocess.Popen(command, stderr=subprocess.DEVNULL))
            stack.callback(process.kill)
            return process

        scheduler = start("dask_scheduler", "--port=0", f"--scheduler-file={file}")
        wait_for(lambda: file.exists() and file.read_text().endswith("}"))
        address = json.loads(file.read_text())["address"]
        options = ["--no-nanny", "--nthreads=2", f"--local-directory={tmp_path}"]
        started = [start("dask_worker", address, *options) for _ in range(2)]
        with distributed.Client(address, set_as_default=False) as client:
            client.wait_for_workers(2, timeout=120)
        yield SimpleNamespace(address=address, scheduler=scheduler, workers=started)


def test_a_cluster_gives_the_same_answers_and_outlives_a_worker(
    lab, cluster, drawn_job, monkeypatch
):
    market = lab.market()
    study = lab.study(market, **ASKED)
    with open_workers(None, cluster.address) as pool:
        assert pool.count == 4
        assert lab.finish(study, pool, once(cluster.workers[0].kill)) == drawn_job
    assert cluster.workers[0].wait() == -signal.SIGKILL

    folder = lab.folder / "by-command"
    words = ["stress", str(market), *OPTIONS, f"--cluster={cluster.address}", f"--out={folder}"]
    assert CliRunner().invoke(build(), words, catch_exceptions=False).exit_code == 0
    assert read_job(folder) == drawn_job

    monkeypatch.setattr(workers, "_SECONDS_TO_WAIT", 2)
    with open_workers(None, cluster.address) as pool, pytest.raises(ServiceError, match="failed"):
        lab.finish(study, pool, once(cluster.scheduler.kill))


def test_an_address_without_a_scheduler_is_a_failed_service(monkeypatch):
    pytest.importorskip("distributed")
    monkeypatch.setattr(workers, "_SECONDS_TO_WAIT", 0.2)
    with socket.socket() as unused:
        unused.bind(("127.0.0.1", 0))
        with pytest.raises(ServiceError, match="no Dask scheduler answers"):
            open_workers(None, f"tcp://127.0.0.1:{unused.getsockname()[1]}")
