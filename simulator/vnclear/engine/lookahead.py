"""Takes many instants of scripted trades in one call to each service, with the same journal.

The exchange matches a window of trades tentatively. The clearing house novates them until an
instant at which it sends something that could change what follows: a margin call to a member that
acts on it, or the suspension of an account that trades again in the window. The exchange then
rewinds to that instant, which is finished in lock step. Everything else is quiet, and reaches its
receiver late but in order. While the clearing house has one window, the exchange already has the
next, and the members and the journal have the one before.

A member that may close its clients sees the trades first, and only those that it could not answer
are taken ahead.
"""

from collections.abc import Callable
from heapq import merge
from operator import attrgetter
from typing import NamedTuple

import msgspec

from vnclear.engine.journal import Journal
from vnclear.engine.router import Router, delivery
from vnclear.engine.transport import Transport
from vnclear.errors import InvariantError
from vnclear.scenario.script import Script
from vnclear_api.v1.institution_pb2 import (
    PHASE_PREVIEW,
    Envelope,
    RewindRequest,
    StepRequest,
    StepResponse,
)
from vnclear_services.market.clock import NEVER
from vnclear_services.market.parties import CLEARING_HOUSE, EXCHANGE
from vnclear_services.market.reference import Market
from vnclear_services.wire.fix import codec as fix

_SMALLEST_WINDOW, _LARGEST_WINDOW, _LARGEST_PREVIEW = 16, 500, 8000
_TIME = attrgetter("time")
Waiting = Callable[[], dict[str, StepResponse]]


class Window(NamedTuple):
    """Trades that the exchange has been given."""

    end: int
    last_instant: int
    matching: Waiting


class Novated:
    """A window that the clearing house has taken, as far as it went."""

    def __init__(self, matched: StepResponse, response: StepResponse, last_instant: int) -> None:
        self.matched = matched
        self.response = response
        self.reached = response.reached if response.stopped else last_instant
        self.sent = list(response.outbox)
        self.to_answer = (
            [e for e in self.sent if e.time == self.reached] if response.stopped else []
        )
        self.suspensions: list[Envelope] = []
        self.for_members: list[Envelope] = []
        for envelope in self.sent[: len(self.sent) - len(self.to_answer)]:
            (self.suspensions if envelope.receiver == EXCHANGE else self.for_members).append(
                envelope
            )


class Lookahead:
    """Runs scripted trades through the exchange and the clearing house, a window at a time."""

    def __init__(
        self, market: Market, script: Script, transport: Transport, router: Router, journal: Journal
    ) -> None:
        self._script = script
        self._transport = transport
        self._router = router
        self._journal = journal
        self._size = _LARGEST_WINDOW
        self._members_done: Waiting = dict
        # The exchange's confirmations of suspensions go with a later window.
        self._confirmations: list[Envelope] = []
        closers = {m.id for m in market.members.values() if m.terms and m.terms.close}
        self._previewers = [node.name for node in transport.nodes if closers & {*node.members}]
        self._preview_size = _LARGEST_PREVIEW
        # The place in the script up to which a preview has failed.
        self._in_lock_step_until = 0

    def end_of_batch(self, first: int, until: int, now: int) -> int:
        """Returns the end of the trades from `first`, up to a time, that may be taken ahead."""
        end = self._script.end_of_trades(first, until)
        if not self._previewers:
            return end
        while self._in_lock_step_until <= first < end:
            end = self._end_of_window(first, end, self._preview_size)
            request = self._script.request(first, end)
            request.phase, request.time = PHASE_PREVIEW, now
            responses = self._router.call(dict.fromkeys(self._previewers, request))
            if not any(response.stopped for response in responses.values()):
                return end
            if self._preview_size == _SMALLEST_WINDOW:
                self._in_lock_step_until = end
            self._preview_size = max(self._preview_size // 4, _SMALLEST_WINDOW)
        return first

    def _end_of_window(self, first: int, end: int, size: int) -> int:
        """Returns the end of about so many trades, which is never within an instant."""
        last = self._script.times[min(first + size, end) - 1]
        return min(end, self._script.end_of_trades(first, last))

    def run(self, first: int, end: int, progress: Callable[[int], None]) -> int:
        """Takes trades until `end` or the first answer; returns the next one's place."""
        script, begun = self._script, first
        window = self._match(first, end, NEVER)
        matched = window.matching()["exchange"]
        request = self._novation(matched)
        behind: Novated | None = None
        while True:
            novating, self._confirmations = self._router.start({"clearing_house": request}), []
            replies = self._suspend(behind) if behind else []
            ahead = (
                self._match(window.end, end, script.times[first] - 1) if window.end < end else None
            )
            if behind:
                self._pass_on(behind, replies)
            # The clearing house is the slowest, so its next step is made ready before it ends.
            following = ahead.matching()["exchange"] if ahead else StepResponse()
            request = self._novation(following)
            behind = Novated(matched, novating()["clearing_house"], window.last_instant)
            matched = following

            stopped, reached = behind.response.stopped, behind.reached
            taken = min(end, script.end_of_trades(first, reached)) - first
            first += taken
            size = taken if stopped else max(self._size, 2 * taken)
            self._size = min(max(size, _SMALLEST_WINDOW), _LARGEST_WINDOW)
            progress(reached)
            if ahead and not stopped and not _overtaken(behind.suspensions, matched):
                window = ahead
                continue
            self._transport.call("exchange", "Rewind", RewindRequest(time=reached))
            self._pass_on(behind, self._suspend(behind))
            self._catch_up()
            self._router.deliver(behind.to_answer)
            self._preview_size = min(max(2 * (first - begun), _SMALLEST_WINDOW), _LARGEST_PREVIEW)
            return first

    def _match(self, first: int, end: int, final_until: int) -> Window:
        """Starts the exchange on the next window."""
        end = self._end_of_window(first, end, self._size)
        request, last = self._script.request(first, end), self._script.times[end - 1]
        request.tentative, request.time = True, final_until
        return Window(end, last, self._router.start({"exchange": request}))

    def _novation(self, matched: StepResponse) -> StepRequest:
        request = delivery([*self._confirmations, *matched.outbox])
        request.stop_for_answers, request.last_use = True, matched.last_use
        return request

    def _suspend(self, novated: Novated) -> list[Envelope]:
        """Returns the exchange's replies: confirmations, and cancellations of resting orders."""
        responses = self._router.call(self._router.sort(novated.suspensions))
        return [envelope for response in responses.values() for envelope in response.outbox]

    def _pass_on(self, novated: Novated, replies: list[Envelope]) -> None:
        router, reached = self._router, novated.reached
        self._confirmations += [e for e in replies if e.receiver == CLEARING_HOUSE]
        for_members = novated.for_members
        if cancellations := [e for e in replies if e.receiver != CLEARING_HOUSE]:
            for_members = sorted(for_members + cancellations, key=_TIME)
        self._wait_for_members()
        self._members_done = router.start(router.sort(for_members))
        # Within each instant: the matches, then what the clearing house sent, then the replies.
        kept = [envelope for envelope in novated.matched.outbox if envelope.time <= reached]
        router.note_sent(sorted(kept + novated.sent + replies, key=_TIME))
        refused = (rows for rows in novated.matched.rows if rows.time <= reached)
        router.record(merge(refused, novated.response.rows, key=_TIME))
        self._journal.flush(only_if_full=True)

    def _wait_for_members(self) -> None:
        """Records the members' calls to their clients, which need no message."""
        responses = self._members_done()
        _check_silent(responses)
        self._router.record(merge(*(each.rows for each in responses.values()), key=_TIME))

    def _catch_up(self) -> None:
        self._wait_for_members()
        _check_silent(self._router.call(self._router.sort(self._confirmations)))
        self._members_done, self._confirmations = dict, []


def _overtaken(suspensions: list[Envelope], matched: StepResponse) -> bool:
    """Tells whether the next window has already used an account whose standing has just changed."""
    used = msgspec.json.decode(matched.last_use) if suspensions and matched.last_use else ()
    return any(fix.read(envelope.text)[1]["account"] in used for envelope in suspensions)


def _check_silent(responses: dict[str, StepResponse]) -> None:
    for name, response in responses.items():
        if response.outbox:
            raise InvariantError(f"{name} answered a message that was sent as needing no answer")
