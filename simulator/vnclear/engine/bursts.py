"""Passes a burst of orders on in slices, so that members, exchange and clearing house work at once.

The members are woken a few at a time. What each slice sends goes on to its receivers at once, as a
slice of their next round, and so on until no answer is left. Every service still takes the same
envelopes in the same order as in lock step, and ends each round once, so the journal is the same.
Two bursts never overlap: the next one's draws read the positions that this one's trades change.
"""

from collections.abc import Callable, Iterator, Sequence
from itertools import pairwise
from operator import attrgetter

from vnclear.engine.router import Router, delivery, rounds
from vnclear.engine.transport import Node, Transport
from vnclear_api.v1.institution_pb2 import (
    PHASE_WAKE,
    Envelope,
    Rows,
    StepRequest,
    StepResponse,
)

# Each slice costs a call to each service, which fewer messages than this do not repay. On two
# cores, a fourth slice costs more than it gains.
_SMALLEST_SLICE, _MOST_SLICES = 12, 3
_MEMBERS = "member"
Waiting = Callable[[], dict[str, StepResponse]]
# By service: the slices of one round that it has been given.
Round = dict[str, list[Waiting]]


class Bursts:
    """Wakes the one service that plays all simulated members, and delivers all that follows."""

    def __init__(self, transport: Transport, router: Router) -> None:
        self._nodes = {node.name: node for node in transport.nodes}
        self._router = router
        # How much the members sent at their last wake, which is the best guess for the next.
        self._last_size = 0

    def wake_members(self, now: int) -> None:
        count = min(max(self._last_size // _SMALLEST_SLICE, 1), _MOST_SLICES)
        groups = groups_of(self._nodes[_MEMBERS], count)
        requests = (
            StepRequest(phase=PHASE_WAKE, time=now, members=group, unfinished=group != groups[-1])
            for group in groups
        )
        given = {_MEMBERS: [self._router.start({_MEMBERS: request}) for request in requests]}
        for number in rounds():
            given, sent = self._relay(given, is_wake=number == 0)
            if number == 0:
                self._last_size = sent
            if not given:
                return

    def _relay(self, given: Round, is_wake: bool) -> tuple[Round, int]:
        """Ends one round while it starts the next. Returns that, and how many envelopes went."""
        router, following = self._router, Round()
        sent: list[Envelope] = []
        # Those for the network or an external member, whose answers come last in any inbox.
        leaving: list[Envelope] = []
        parts = list(self._parts(given, is_wake))
        for place, (name, waits) in enumerate(parts, 1):
            rows, outbox = _collect(name, waits)
            inboxes: dict[str | None, list[Envelope]] = {}
            for envelope in outbox:
                inboxes.setdefault(router.node_of.get(envelope.receiver), []).append(envelope)
            leaving += inboxes.pop(None, ())
            slices = {str(receiver): delivery(inbox) for receiver, inbox in inboxes.items()}
            self._give(following, slices, is_last=place == len(parts) and not leaving)
            router.record(rows)
            sent += outbox
        router.note_sent(sent)
        if leaving:
            self._give(following, router.sort(leaving), is_last=True)
        return following, len(sent)

    def _parts(self, given: Round, is_wake: bool) -> Iterator[tuple[str, list[Waiting]]]:
        """Yields a round's slices in lock step's order, together where their output is sorted."""
        for name in self._nodes:
            if name == _MEMBERS and not is_wake and name in given:
                yield name, given[name]
            else:
                yield from ((name, [wait]) for wait in given.get(name, ()))

    def _give(self, given: Round, slices: dict[str, StepRequest], is_last: bool) -> None:
        """Starts these slices. The last of a round goes to every service that has had one."""
        if is_last:
            slices = {name: delivery(()) for name in given} | slices
        for name, request in slices.items():
            request.unfinished = not is_last
            given.setdefault(name, []).append(self._router.start({name: request}))


def _collect(name: str, waits: Sequence[Waiting]) -> tuple[list[Rows], list[Envelope]]:
    responses = [wait()[name] for wait in waits]
    outbox = [envelope for response in responses for envelope in response.outbox]
    if name == _MEMBERS:
        outbox.sort(key=attrgetter("sender"))
    return [rows for response in responses for rows in response.rows], outbox


def groups_of(node: Node, count: int) -> list[tuple[str, ...]]:
    """Splits a service's members into up to `count` groups of about one size.

    Members wake in order of id, and their messages go in order of BIC. So a group ends only where
    both orders agree on who comes before it.
    """
    size, bics = len(node.members), node.bics
    cuts = {size * number // count for number in range(1, count)} - {0}
    agreed = sorted(cut for cut in cuts if max(bics[:cut]) < min(bics[cut:]))
    return [node.members[first:end] for first, end in pairwise([0, *agreed, size])]
