"""Runs a sandbox's background work, so that none of it can end unseen."""

import threading
import time
from collections.abc import Callable

from vnclear import logs

# It goes on until the event is set.
Work = Callable[[threading.Event], None]
# Seconds: before failed work starts again, and for which it must then last to count as well.
_PAUSE, _PROBATION = 1.0, 3.0


class Loops:
    """Gives each piece of work a thread, and starts the work again whenever it fails or ends."""

    def __init__(self) -> None:
        self._stop = threading.Event()
        self._threads: list[threading.Thread] = []
        # By name: when it last failed.
        self._failed: dict[str, float] = {}

    def start(self, name: str, work: Work) -> None:
        """`name` is for the log and for health checks, which need no token."""
        thread = threading.Thread(target=self._keep_up, args=[name, work], name=name, daemon=True)
        thread.start()
        self._threads.append(thread)

    def _keep_up(self, name: str, work: Work) -> None:
        known = ""
        while not self._stop.is_set():
            try:
                work(self._stop)
                cause = "it ended"
            except (Exception, SystemExit) as error:
                cause = repr(error)
            if not self._stop.is_set():
                if cause != known or not self._is_failing(name):
                    logs.log("error", "", f"{name} has failed, and starts again: {cause}")
                known, self._failed[name] = cause, time.monotonic()
                self._stop.wait(_PAUSE)

    def _is_failing(self, name: str) -> bool:
        return name in self._failed and time.monotonic() < self._failed[name] + _PAUSE + _PROBATION

    def trouble(self) -> str:
        """Names work that has stopped, or has failed within the last few seconds."""
        for thread in self._threads:
            if self._is_failing(thread.name) or not (thread.is_alive() or self._stop.is_set()):
                return f"{thread.name} has failed; the sandbox's log has the cause"
        return ""

    def close(self) -> None:
        self._stop.set()
        for thread in self._threads:
            thread.join()
