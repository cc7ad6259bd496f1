"""A service as the engine's child: `python -m vnclear_services.host ROLE`.

It reads its token from standard input, prints its port, and ends when standard input closes,
which happens however its parent dies.
"""

import os
import sys

from vnclear_services.host.process import tune_memory
from vnclear_services.host.roles import institution_class
from vnclear_services.host.server import serve

if __name__ == "__main__":
    tune_memory()
    institution_class(sys.argv[1])
    if token := sys.stdin.readline().strip():
        server, port = serve(sys.argv[1], "127.0.0.1:0", token)
        print(port, flush=True)
        sys.stdin.read()
    os._exit(0)
