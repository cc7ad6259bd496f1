"""How far a certification has come. It outlives each case's sandbox."""

import threading
import time
from dataclasses import dataclass, field

from vnclear.certify.cases import Case, Result
from vnclear.gateways.http import shapes

# In seconds. A browser lets a page in the background ask only once a minute.
_STILL_WATCHING = 90
_WAIT_FOR_WATCHER = 10


@dataclass
class Progress:
    """The examiner writes it, and the console reads it from another thread."""

    cases: list[Case]
    # By name: the cases that have started or cannot be played, and those that have their verdict.
    results: dict[str, Result] = field(default_factory=dict)
    judged: set[str] = field(default_factory=set)
    _last_read: float | None = None
    _end_was_read: threading.Event = field(default_factory=threading.Event)

    def judge(self, result: Result) -> None:
        self.results[result.case.name] = result
        self.judged.add(result.case.name)

    def show_the_end(self) -> None:
        """After the last verdict, waits until a page that has been watching has read it."""
        is_watched = self._last_read and time.monotonic() - self._last_read < _STILL_WATCHING
        if is_watched and all(case.name in self.judged for case in self.cases):
            self._end_was_read.wait(_WAIT_FOR_WATCHER)

    def for_console(self) -> shapes.Certification:
        """Returns each case's state, with what was said while it ran and why it failed."""
        judged = set(self.judged)
        cases = [shapes.Case(case.name, case.title, "waiting", []) for case in self.cases]
        for case in cases:
            if result := self.results.get(case.name):
                case.lines, failure = list(result.lines), result.failure
                case.state = result.state if failure or case.name in judged else "running"
                case.lines += [f"Not tested: {result.untested}."] * bool(result.untested)
                if failure:
                    case.cause, case.advice = failure.cause, failure.advice
                    case.expected, case.received = failure.expected, failure.received
        self._last_read = time.monotonic()
        if finished := all(case.name in judged for case in cases):
            self._end_was_read.set()
        return shapes.Certification(cases, finished)
