"""Takes many instants of scripted trades in one call to each service, with the same journal.

The exchange matches a window of trades tentatively. The clearing house novates them until an
instant at which it sends something that could change what follows: a margin call to a member that
acts on it, or the suspension of an account that trades again in the window. The exchange then
rewinds to that instant, which is finished in lock step. Everything else is quiet, and reaches its
receiver late but in order, while the next window is already on its way.
"""

from collections.abc import Callable, Iterable
from functools import partial
from heapq import merge
from operator import attrgetter

from vnclear.engine.journal import Journal
from vnclear.engine.router import Router
from vnclear.engine.transport import Transport
from vnclear.errors import InvariantError
from vnclear.scenario.script import Script
from vnclear_api.v1.institution_pb2 import (
    PHASE_DELIVER,
    Envelope,
    RewindRequest,
    Rows,
    StepRequest,
    StepResponse,
)
from vnclear_services.market.parties import CLEARING_HOUSE, EXCHANGE

_SMALLEST_WINDOW, _LARGEST_WINDOW = 16, 1000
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
        # The exchange's confirmations of suspensions go with the next window.
        confirmations: list[Envelope] = []
        unrecorded: Callable[[], object] = dict
        while True:
            last = script.times[min(first + self._window, end) - 1]
            request = script.request(first, min(end, script.end_of_trades(first, last)))
            request.tentative = True
            matched = router.call({"exchange": request})["exchange"]
            matches = StepRequest(phase=PHASE_DELIVER, stop_for_answers=True, inbox=confirmations)
            matches.inbox.extend(matched.outbox)
            matches.last_use = matched.last_use
            novating = router.start({"clearing_house": matches})
            # While the clearing house works, the last window is written down.
            unrecorded()
            novated = novating()["clearing_house"]
            _check_silent(members_done())

            stopped = novated.stopped
            reached = novated.reached if stopped else last
            if reached < last:
                self._transport.call("exchange", "Rewind", RewindRequest(time=reached))
            sent = list(novated.outbox)
            to_answer = [e for e in sent if e.time == reached] if stopped else []
            quiet = sent[: len(sent) - len(to_answer)]
            replies = self._suspend([e for e in quiet if e.receiver == EXCHANGE])
            confirmations = [e for e in replies if e.receiver == CLEARING_HOUSE]
            for_members = [e for e in quiet if e.receiver != EXCHANGE]
            if cancellations := [e for e in replies if e.receiver != CLEARING_HOUSE]:
                for_members = sorted(for_members + cancellations, key=_TIME)
            members_done = router.start(router.sort(for_members))
            unrecorded = partial(self._record, matched, reached, [*sent, *replies], novated.rows)

            taken = min(end, script.end_of_trades(first, reached)) - first
            first += taken
            wanted = 2 * (taken if stopped else self._window)
            self._window = min(max(wanted, _SMALLEST_WINDOW), _LARGEST_WINDOW)
            progress(reached)
            if stopped or first == end:
                unrecorded()
                _check_silent(members_done())
                _check_silent(router.call(router.sort(confirmations)))
                router.deliver(to_answer)
                return first

    def _suspend(self, requests: list[Envelope]) -> list[Envelope]:
        responses = self._router.call(self._router.sort(requests))
        return [envelope for response in responses.values() for envelope in response.outbox]

    def _record(
        self, matched: StepResponse, reached: int, later: list[Envelope], rows: Iterable[Rows]
    ) -> None:
        """Within each instant: the matches, then what the clearing house sent, then the replies."""
        kept = [envelope for envelope in matched.outbox if envelope.time <= reached]
        self._router.note_sent(sorted(kept + later, key=_TIME))
        self._router.record(merge((r for r in matched.rows if r.time <= reached), rows, key=_TIME))
        self._journal.flush(only_if_full=True)


def _check_silent(responses: dict[str, StepResponse]) -> None:
    for name, response in responses.items():
        if response.outbox or response.rows:
            raise InvariantError(f"{name} answered a message that was sent as needing no answer")
