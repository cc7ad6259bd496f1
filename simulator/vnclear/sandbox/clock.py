"""The sandbox's clock as its users see it: frozen or running, and what falls due next."""

import dataclasses
import threading
import time

from vnclear import logs
from vnclear.errors import DATABASE_FAILED, VnclearError, input_error
from vnclear.sandbox.live import LiveMarket, StoppingError
from vnclear.sandbox.operating import read_instant
from vnclear_api.v1.gateway_pb2 import SandboxClock
from vnclear_services.market.clock import DAY, stamp

_FASTEST = 1_000_000
_TICK = 0.05


class LiveClock:
    def __init__(self, live: LiveMarket) -> None:
        self._live = live
        self._speed = 0.0
        # Held through a tick, so that a frozen clock has stopped when `run` returns.
        self._ticking = threading.Lock()
        self._entries: dict[int, list[str]] = {}
        for name, due in dataclasses.asdict(live.market.timetable).items():
            if f"timetable.{name}" not in live.market.rulebook.foreign_settings:
                self._entries.setdefault(due, []).append(name)

    def read(self) -> SandboxClock:
        now, end = self._live.now, self._live.end
        clock = SandboxClock(now=stamp(now), speed=self._speed, end=stamp(end))
        if (due := self._live.market.calendar.next_time(now, sorted(self._entries))) <= end:
            clock.next_deadline = stamp(due)
            clock.next_entries.extend(self._entries[due % DAY])
        return clock

    def instant(self, text: str) -> int:
        """Reads a date and time, or a time of the present day."""
        return read_instant(text, self._live.now, "to")

    def run(self, speed: float) -> None:
        if not 0 <= speed <= _FASTEST:
            raise input_error(f"must be from 0 to {_FASTEST:,}", key="speed")
        with self._ticking:
            self._speed = speed

    def keep_time(self, stop: threading.Event) -> None:
        """Moves a running clock until told to stop. One that cannot keep up runs slower."""
        owed, before = 0.0, time.monotonic()
        while not stop.wait(_TICK):
            with self._ticking:
                now = time.monotonic()
                seconds, owed = divmod(owed + min(now - before, 1) * self._speed, 1)
                before = now
                if seconds:
                    self._tick(int(seconds))

    def _tick(self, seconds: int) -> None:
        try:
            self._live.run_on(seconds)
        except StoppingError:
            return
        except VnclearError as error:
            # A database comes back, and the clock then goes on. Any other failure would recur.
            if not str(error).startswith(DATABASE_FAILED):
                logs.log("error", stamp(self._live.now), f"the clock has stopped: {error}")
                self._speed = 0
        if self._live.now == self._live.end:
            self._speed = 0
