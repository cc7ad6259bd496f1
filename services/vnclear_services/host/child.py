"""The life of a service that an engine started."""

import os
import sys
from typing import NoReturn

from vnclear_services.host.roles import institution_class
from vnclear_services.host.server import serve


def serve_parent(role: str) -> NoReturn:
    """Reads a token from standard input, prints a port, and serves there until the input closes.

    That happens however the engine's process dies.
    """
    institution_class(role)
    if token := sys.stdin.readline().strip():
        _server, port = serve(role, "127.0.0.1:0", token)
        print(port, flush=True)
        sys.stdin.read()
    os._exit(0)
