"""Imports the services once, and forks one for each request: `python -m` runs it.

Its standard input is a socket. A request is a role's name, with a socket that becomes the new
service's standard input and output. The launcher ends when its own input closes. It never starts
gRPC or a thread, since neither survives a fork.
"""

import gc
import os
import signal
import socket
import traceback
from contextlib import suppress
from pathlib import Path
from typing import NoReturn

from vnclear_services.host.process import tune_memory

# The publishers are left to import themselves, as most markets have none.
_ALWAYS_NEEDED = ("exchange", "clearing_house", "settlement_bank", "member")


def main() -> NoReturn:
    tune_memory()
    from vnclear_services.host.child import serve_parent
    from vnclear_services.host.roles import institution_class

    for role in _ALWAYS_NEEDED:
        institution_class(role)
    # The collector would otherwise write to every page that the forks share.
    gc.freeze()
    # A service that has ended is then cleared away without a wait.
    signal.signal(signal.SIGCHLD, signal.SIG_IGN)
    requests = socket.socket(fileno=os.dup(0))
    while request := _next_request(requests):
        role, lifeline = request
        if os.fork() == 0:
            try:
                requests.close()
                _adopt(lifeline)
                _take_name(role)
                serve_parent(role)
            except ConnectionError:
                # The engine has gone meanwhile.
                pass
            except Exception:
                traceback.print_exc()
            finally:
                os._exit(1)
        os.close(lifeline)
    os._exit(0)


def _next_request(requests: socket.socket) -> tuple[str, int] | None:
    with suppress(ConnectionError):
        role, files, _, _ = socket.recv_fds(requests, 100, 1)
        if role:
            return role.decode(), files[0]
    return None


def _adopt(lifeline: int) -> None:
    """Makes a socket this process's standard input and output, and says who is there."""
    os.dup2(lifeline, 0)
    os.dup2(lifeline, 1)
    os.close(lifeline)
    print(os.getpid(), flush=True)


def _take_name(role: str) -> None:
    """Lets `ps` and `top` tell the services apart, which all have the launcher's command line."""
    with suppress(OSError):
        Path("/proc/self/comm").write_text(role, encoding="ascii")


if __name__ == "__main__":
    main()
