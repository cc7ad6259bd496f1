"""The member's system as a child process, started afresh for each case."""

import os
import signal
import subprocess
import sys
from contextlib import suppress
from pathlib import Path


class System:
    def __init__(self, command: str, variables: dict[str, str], log: Path) -> None:
        """The command is the user's own, and is given to the shell as typed."""
        self.log = log
        self._closed = False
        with log.open("wb") as output:
            self._process = subprocess.Popen(
                command,
                shell=True,
                env=os.environ | variables,
                stdin=subprocess.DEVNULL,
                stdout=output,
                stderr=subprocess.STDOUT,
                start_new_session=True,
            )

    def crash(self) -> str:
        """Says how it failed, if it has. A launcher that ends with status 0 has not."""
        if not (status := self._process.poll()):
            return ""
        last = self.log.read_bytes()[-1000:].decode(errors="replace").strip().splitlines()[-1:]
        return ": ".join([f"the command ended with status {status}", *last])

    def close(self) -> None:
        """Ends the command and all that it started: politely, and after three seconds by force."""
        if self._closed:
            return
        self._closed = True
        if sys.platform == "win32":
            tree = ["taskkill", "/T", "/F", "/PID", str(self._process.pid)]
            subprocess.run(tree, capture_output=True)
        else:
            for stop in (signal.SIGTERM, signal.SIGKILL):
                with suppress(ProcessLookupError, subprocess.TimeoutExpired):
                    os.killpg(self._process.pid, stop)
                    self._process.wait(3)
        self._process.wait()
