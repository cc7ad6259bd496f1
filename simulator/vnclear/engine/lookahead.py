"""Takes many instants of scripted trades in one call to each service, with the same journal.

The exchange matches a window of trades tentatively. The clearing house novates them until an
instant at which it sends something that may be answered, such as a suspension; the exchange then
rewinds to that instant, which is finished in lock step. Members get the rest in one call, while
the next window is already on its way.
"""

from collections.abc import Callable
from heapq import merge
from operator import attrgetter

from vnclear.engine.journal import Journal
from vnclear.engine.router import Router
from vnclear.engine.transport import Transport
from vnclear.errors import InvariantError
from vnclear.scenario.script import Script
from vnclear_api.v1.institution_pb2 import PHASE_DELIVER, RewindRequest, StepRequest, StepResponse

_SMALLEST_WINDOW, _LARGEST_WINDOW = 16, 2000
_TIME = attrgetter("time")


class Lookahead:
    def __init__(
        self, script: Script, transport: Transport, router: Router, journal: Journal
    ) -> None:
        self._script = script
        self._transport = transport
        self._router = router
        self._journal = journal
        self._window = _LARGEST_WINDOW

    def run(self, first: int, end: int, progress: Callable[[int], None]) -> int:
        """Takes trades until `end` or the first answer; returns the next one's place."""
        script, router = self._script, self._router
        members_done: Callable[[], dict[str, StepResponse]] = dict
        while True:
            last = script.times[min(first + self._window, end) - 1]
            request = script.request(first, min(end, script.end_of_trades(first, last)))
            request.tentative = True
            matched = router.start({"exchange": request})()["exchange"]
            matches = StepRequest(phase=PHASE_DELIVER, inbox=matched.outbox, stop_for_answers=True)
            novating = router.start({"clearing_house": matches})
            self._journal.flush(only_if_full=True)
            novated = novating()["clearing_house"]
            _check_silent(members_done())

            stopped = bool(matched.outbox) and novated.stopped
            reached = novated.reached if stopped else last
            if reached < last:
                self._transport.start("exchange", "Rewind", RewindRequest(time=reached))()
            sent = list(novated.outbox)
            to_answer = (
                [envelope for envelope in sent if envelope.time == reached] if stopped else []
            )
            members_done = router.start(router.sort(sent[: len(sent) - len(to_answer)]))
            kept = [envelope for envelope in matched.outbox if envelope.time <= reached]
            router.note_sent(sorted(kept + sent, key=_TIME))
            router.record(
                merge((r for r in matched.rows if r.time <= reached), novated.rows, key=_TIME)
            )

            taken = min(end, script.end_of_trades(first, reached)) - first
            first += taken
            self._window = min(
                max(2 * taken if stopped else 2 * self._window, _SMALLEST_WINDOW), _LARGEST_WINDOW
            )
            progress(reached)
            if stopped or first == end:
                _check_silent(members_done())
                router.deliver(to_answer)
                return first


def _check_silent(responses: dict[str, StepResponse]) -> None:
    for name, response in responses.items():
        if response.outbox or response.rows:
            raise InvariantError(f"{name} answered a message that was sent as needing no answer")
