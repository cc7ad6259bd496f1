"""Starts services as processes that end with this one.

Most of a service's start is importing, and all import the same modules. So on Linux one *launcher*
process imports them once and forks each service. It lives as long as this process, which is itself
never forked. Elsewhere each service is a new interpreter: Windows has no fork, and macOS's system
libraries do not survive one.

This module imports little, so that a command can start the launcher before its own imports.
"""

import atexit
import os
import select
import signal
import socket
import subprocess
import sys
import threading
from contextlib import suppress
from typing import Protocol

CAN_FORK = sys.platform == "linux"
_SECONDS_TO_START = 60
# -P keeps files in the user's folder from shadowing modules.
_PYTHON = sys.executable, "-P", "-m"


class Child(Protocol):
    """A service's process. It ends when its input closes, which happens however this one dies."""

    pid: int

    def wait_for_port(self) -> int | None:
        """Returns the port at which it serves, or None if it failed to start."""

    def has_ended(self) -> bool: ...

    def end(self) -> None:
        """Kills it, and waits until it is gone."""


def start_child(role: str, token: str) -> Child:
    return _Forked(role, token) if CAN_FORK else _Spawned(role, token)


def start_launcher() -> None:
    """Lets the launcher do its importing while the caller does its own."""
    if CAN_FORK:
        _LAUNCHER.start()


def _port_in(line: bytes) -> int | None:
    return int(line) if line.strip().isdigit() else None


def _socket_pair(kind: socket.SocketKind) -> tuple[socket.socket, socket.socket]:
    """Returns two ends that block, whatever default timeout the user's program has set."""
    ours, theirs = socket.socketpair(type=kind)
    ours.setblocking(True)
    theirs.setblocking(True)
    return ours, theirs


class _Spawned:
    """A service in an interpreter of its own."""

    def __init__(self, role: str, token: str) -> None:
        # In a session of its own, a child is spared the terminal's Ctrl-C.
        command, pipe = [*_PYTHON, "vnclear_services.host", role], subprocess.PIPE
        self._process = subprocess.Popen(
            command, stdin=pipe, stdout=pipe, bufsize=0, start_new_session=True
        )
        self.pid = self._process.pid
        with suppress(BrokenPipeError):
            assert self._process.stdin
            self._process.stdin.write(f"{token}\n".encode())

    def wait_for_port(self) -> int | None:
        assert self._process.stdout
        limit = threading.Timer(_SECONDS_TO_START, self._process.kill)
        limit.start()
        try:
            return _port_in(self._process.stdout.readline())
        finally:
            limit.cancel()

    def has_ended(self) -> bool:
        return self._process.poll() is not None

    def end(self) -> None:
        self._process.kill()
        self._process.wait()
        for pipe in filter(None, (self._process.stdin, self._process.stdout)):
            pipe.close()


class _Forked:
    """A service that the launcher forks. One socket is its input and output, and shows its end."""

    def __init__(self, role: str, token: str) -> None:
        self.pid = 0
        self._socket, theirs = _socket_pair(socket.SOCK_STREAM)
        self._socket.settimeout(_SECONDS_TO_START)
        # If this fails, `wait_for_port` finds the socket closed.
        with theirs, suppress(OSError):
            self._socket.sendall(f"{token}\n".encode())
            _LAUNCHER.fork(role, theirs)

    def wait_for_port(self) -> int | None:
        with suppress(OSError, ValueError), self._socket.makefile("rb") as lines:
            self.pid = int(lines.readline())
            return _port_in(lines.readline())
        if not self.pid:
            _LAUNCHER.end()
        return None

    def has_ended(self) -> bool:
        if self._socket.fileno() < 0:
            return True
        # `select.select` would refuse a process that has over 1,024 files open.
        watch = select.poll()
        watch.register(self._socket, select.POLLHUP)
        return bool(watch.poll(0))

    def end(self) -> None:
        # One that is not yet known by its id ends as soon as it finds its input closed.
        if self.pid and not self.has_ended():
            with suppress(OSError):
                os.kill(self.pid, signal.SIGKILL)
                self._socket.recv(1)
        self._socket.close()


class _Launcher:
    """This process's launcher, which is started when it is first needed, and again if it dies."""

    def __init__(self) -> None:
        self._lock = threading.RLock()
        self._running: tuple[subprocess.Popen[bytes], socket.socket] | None = None

    def forget(self) -> None:
        """Leaves the launcher to its owner, of which this process is a fork."""
        if self._running:
            process, requests = self._running
            requests.close()
            # This finds that it is no child of ours, which spares a warning that it still runs.
            process.poll()
        self._lock, self._running = threading.RLock(), None

    def start(self) -> socket.socket:
        """Returns the socket on which the launcher takes requests."""
        with self._lock:
            if self._running and self._running[0].poll() is not None:
                self.end()
            if not self._running:
                ours, theirs = _socket_pair(socket.SOCK_SEQPACKET)
                with theirs, theirs.makefile("rb") as requests:
                    command = [*_PYTHON, "vnclear_services.host.launcher"]
                    process = subprocess.Popen(
                        command, stdin=requests, stdout=subprocess.DEVNULL, start_new_session=True
                    )
                self._running = process, ours
            return self._running[1]

    def fork(self, role: str, lifeline: socket.socket) -> None:
        with self._lock:
            socket.send_fds(self.start(), [role.encode()], [lifeline.fileno()])

    def end(self) -> None:
        """Ends the launcher. The services that it forked go on."""
        with self._lock:
            if self._running:
                (process, requests), self._running = self._running, None
                requests.close()
                process.kill()
                process.wait()


_LAUNCHER = _Launcher()
atexit.register(_LAUNCHER.end)
if CAN_FORK:
    os.register_at_fork(after_in_child=_LAUNCHER.forget)
