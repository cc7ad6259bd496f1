"""Timers that a procedure sets for itself, such as "look again in five minutes"."""

from collections.abc import Callable
from dataclasses import dataclass

from vnclear_services.institution.clock import Clock
from vnclear_services.institution.saved_state import SavedStateError
from vnclear_services.market.clock import NEVER


@dataclass
class Timer:
    """A timer that is set. It is plain data, so it outlives a restart."""

    name: str
    time: int
    # What it is about, such as a defaulter, where several timers have one name.
    subject: str = ""


class Timers:
    """An institution's timers. Those due ring when it wakes, before its timetable's steps."""

    def __init__(self, state: list[Timer], clock: Clock) -> None:
        self._set = state
        self._clock = clock
        self._handlers: dict[str, Callable[[str], None]] = {}

    def handle(self, name: str, handler: Callable[[str], None]) -> None:
        """Says what the timers of a name do when they ring. The handler is given the subject."""
        self._handlers[name] = handler

    def check_handled(self) -> None:
        """Refuses a saved timer that no procedure would answer."""
        for timer in self._set:
            if timer.name not in self._handlers:
                raise SavedStateError(f"this release does not know its timer {timer.name!r}")

    def set(self, name: str, time: int, subject: str = "") -> None:
        """Sets a timer, in place of any with that name and subject.

        One that is set for now rings after the answers to what is being sent now.
        """
        self.cancel(name, subject)
        self._set.append(Timer(name, time, subject))

    def cancel(self, name: str, subject: str = "") -> None:
        self._set[:] = [each for each in self._set if (each.name, each.subject) != (name, subject)]

    def time_of(self, name: str, subject: str) -> int:
        """Returns when a timer that is set will ring."""
        return next(each.time for each in self._set if (each.name, each.subject) == (name, subject))

    def next_due(self) -> int:
        return min(timer.time for timer in self._set) if self._set else NEVER

    def ring(self) -> None:
        """Calls the handler of each timer that is due, earliest first, then in the order set."""
        due = [timer for timer in self._set if timer.time <= self._clock.now]
        for timer in sorted(due, key=lambda timer: timer.time):
            # An earlier handler may have cancelled it, or set it anew.
            if any(timer is each for each in self._set):
                self.cancel(timer.name, timer.subject)
                self._handlers[timer.name](timer.subject)
