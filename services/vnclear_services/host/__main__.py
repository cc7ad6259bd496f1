"""A service, started without the launcher: `python -m vnclear_services.host ROLE`."""

import sys

from vnclear_services.host.child import serve_parent
from vnclear_services.host.process import tune_memory

if __name__ == "__main__":
    tune_memory()
    serve_parent(sys.argv[1])
