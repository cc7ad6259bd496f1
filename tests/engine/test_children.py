"""Services come from one launcher, never from the user's process, and none outlives it."""

import gc
import socket
import subprocess
import sys
import threading
from contextlib import closing

import psutil
import pytest

import vnclear
from sandbox_support import is_gone, until
from vnclear.engine import children
from vnclear.engine.grpc_transport import GrpcTransport
from vnclear.engine.transport import Node

NODES = [Node("exchange", ()), Node("vnibor", ())]
with_fork = pytest.mark.skipif(not children.CAN_FORK, reason="only Linux has the launcher")


def parent_of_new_services():
    with closing(GrpcTransport(NODES)) as transport:
        transport.check()
        services = [psutil.Process(child.pid) for child in transport.processes.values()]
        (parent,) = {service.parent() for service in services}
    until(lambda: all(map(is_gone, services)))
    return parent


@with_fork
def test_later_runs_reuse_the_launcher_and_one_that_died_is_replaced():
    launcher = parent_of_new_services()
    assert launcher.parent() == psutil.Process() and launcher.num_threads() == 1
    assert parent_of_new_services() == launcher
    with closing(GrpcTransport(NODES)) as transport:
        launcher.kill()
        until(lambda: is_gone(launcher))
        transport.check()
        assert parent_of_new_services() not in (launcher, psutil.Process())


def test_without_fork_each_service_is_a_child_of_its_own(monkeypatch):
    monkeypatch.setattr(children, "CAN_FORK", False)
    assert parent_of_new_services() == psutil.Process()


@with_fork
def test_a_default_timeout_for_sockets_does_not_reach_the_services_which_bear_their_names():
    children._LAUNCHER.end()
    socket.setdefaulttimeout(30)
    try:
        with closing(GrpcTransport(NODES)) as transport:
            transport.check()
            names = [psutil.Process(child.pid).name() for child in transport.processes.values()]
    finally:
        socket.setdefaulttimeout(None)
    assert names == ["exchange", "vnibor"]


@pytest.mark.filterwarnings("ignore::ResourceWarning")
def test_a_simulation_that_is_dropped_unclosed_leaves_no_service_or_thread():
    threads = set(threading.enumerate())
    simulation = vnclear.Simulation(vnclear.load("daily-cycle"), transport="grpc")
    simulation.inspect("accounts")
    services = [psutil.Process(c.pid) for c in simulation._engine._transport.processes.values()]
    del simulation
    gc.collect()
    until(lambda: all(map(is_gone, services)) and set(threading.enumerate()) <= threads)


USERS_PROGRAM = """
import os, sys, vnclear
from vnclear.engine import children
children.CAN_FORK &= sys.argv[1] == "fork"
os.fork = None
with vnclear.Simulation(vnclear.load("daily-cycle"), transport="grpc"):
    print("started", flush=True)
    sys.stdin.read()
"""


@pytest.mark.parametrize(("way", "count"), [pytest.param("fork", 5, marks=with_fork), ("new", 4)])
def test_no_process_outlives_a_parent_that_is_killed(way, count):
    command, pipe = [sys.executable, "-c", USERS_PROGRAM, way], subprocess.PIPE
    with subprocess.Popen(command, stdin=pipe, stdout=pipe) as parent:
        assert parent.stdout.readline().strip() == b"started"
        descendants = psutil.Process(parent.pid).children(recursive=True)
        parent.kill()
    assert len(descendants) == count
    until(lambda: all(map(is_gone, descendants)))
