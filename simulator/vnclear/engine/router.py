"""Carries envelopes between the services, in a fixed order, and records all that they put out."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from operator import attrgetter
from typing import Any

import msgspec

from vnclear import logs
from vnclear.engine.faults import Faults
from vnclear.engine.invariants import Audit
from vnclear.engine.journal import Journal
from vnclear.engine.transport import Transport
from vnclear.errors import InvariantError
from vnclear_api.v1.institution_pb2 import PHASE_DELIVER, Envelope, Rows, StepRequest, StepResponse
from vnclear_services.market.clock import stamp
from vnclear_services.market.parties import NETWORK
from vnclear_services.market.reference import Market
from vnclear_services.market.tables import ROW_TYPES

_MOST_ROUNDS = 10_000
# Envelopes in a slice of reports, each of which is two files and a notice.
_FILE_SLICE = 15
_LOG_LEVELS = {"notes": "warning", "rejections": "info", "defaults": "info", "breaks": "info"}


def rounds() -> Iterator[int]:
    """Counts one instant's rounds of answers, and fails if they never end."""
    yield from range(_MOST_ROUNDS)
    raise InvariantError(f"messages still circulate after {_MOST_ROUNDS} rounds at one instant")


def delivery(inbox: Iterable[Envelope]) -> StepRequest:
    """Returns the step that hands over these envelopes."""
    request = StepRequest()
    request.phase, add = PHASE_DELIVER, request.inbox.add
    # This is a third quicker than `extend`, which would serialise and parse each one.
    for envelope in inbox:
        add().CopyFrom(envelope)
    return request


def rows_in(batch: Rows) -> list[Any]:
    """Unpacks a service's rows. The columns that an earlier release's service lacks are empty."""
    rows: list[Any] = msgspec.json.decode(batch.json)
    if rows and (lacking := [None] * (len(ROW_TYPES[batch.table]._fields) - len(rows[0]))):
        return [row + lacking for row in rows]
    return rows


class Router:
    """Steps the services, and delivers what each sends until no answer is left."""

    def __init__(
        self,
        market: Market,
        transport: Transport,
        wakes: dict[str, int],
        journal: Journal,
        audit: Audit,
        faults: Faults,
        outside: Callable[[Envelope], Sequence[Envelope]],
    ) -> None:
        self._market = market
        self._transport = transport
        # How many rejections have been recorded since this router was made.
        self.refusals = 0
        self._wakes = wakes
        self._journal = journal
        self._audit = audit
        self._faults = faults
        self._outside = outside
        # By BIC: the service that plays that party.
        self.node_of = {bic: node.name for node in transport.nodes for bic in node.bics}

    def start(self, requests: dict[str, StepRequest]) -> Callable[[], dict[str, StepResponse]]:
        """Starts a step in several services at once; returns a function that waits for them all."""
        names = [node.name for node in self._transport.nodes if node.name in requests]
        calls = {name: self._transport.start(name, "Step", requests[name]) for name in names}

        def wait() -> dict[str, StepResponse]:
            responses = {name: call() for name, call in calls.items()}
            self._wakes.update((name, response.wake_at) for name, response in responses.items())
            return responses

        return wait

    def call(self, requests: dict[str, StepRequest]) -> dict[str, StepResponse]:
        """Runs a step in several services at once, and waits for them all."""
        if len(requests) != 1:
            return self.start(requests)()
        ((name, request),) = requests.items()
        inbox = request.inbox
        if self._transport.takes_slices and len(inbox) > _FILE_SLICE and inbox[0].HasField("file"):
            response = self._deliver_in_slices(name, inbox)
        else:
            response = self._transport.call(name, "Step", request)
        self._wakes[name] = response.wake_at
        return {name: response}

    def _deliver_in_slices(self, name: str, inbox: Sequence[Envelope]) -> StepResponse:
        """Hands over reports a few at a time: they can be large, and gRPC copies each request."""
        response = StepResponse()
        for first in range(0, len(inbox), _FILE_SLICE):
            request = delivery(inbox[first : first + _FILE_SLICE])
            request.unfinished = first + _FILE_SLICE < len(inbox)
            response.MergeFrom(self._transport.call(name, "Step", request))
        return response

    def step(self, requests: dict[str, StepRequest]) -> list[Envelope]:
        """Runs a step and records its rows; returns what was sent.

        Members' output is put in order of sender, so that how they are hosted makes no difference.
        """
        sent: list[Envelope] = []
        first_member = end_of_members = 0
        for name, response in self.call(requests).items():
            if response.rows:
                self.record(response.rows)
            sent += response.outbox[:]
            if name == "exchange":
                first_member = len(sent)
            elif name.startswith("member"):
                end_of_members = len(sent)
        if end_of_members > first_member:
            members = slice(first_member, end_of_members)
            sent[members] = sorted(sent[members], key=attrgetter("sender"))
        return sent

    def record(self, batches: Iterable[Rows]) -> None:
        for batch in batches:
            self.record_rows(batch.table, rows_in(batch), batch.time)

    def record_rows(self, table: str, rows: list[Any], time: int) -> None:
        self.refusals += len(rows) * (table == "rejections")
        self._journal.add(table, rows)
        self._audit.see_rows(self._market, table, rows)
        if table in _LOG_LEVELS and logs.enabled(_LOG_LEVELS[table]):
            for row in rows:
                text = " ".join(str(value) for value in row[1:] if value is not None)
                logs.log(_LOG_LEVELS[table], stamp(time), text, table=table)

    def note_sent(self, envelopes: Sequence[Envelope]) -> None:
        self._journal.add_envelopes(envelopes)
        self._audit.see_envelopes(envelopes)
        if logs.enabled("debug"):
            for envelope in envelopes:
                parties = {"sender": envelope.sender, "receiver": envelope.receiver}
                logs.log(
                    "debug",
                    stamp(envelope.time),
                    envelope.type,
                    **parties,
                    reference=envelope.reference,
                )

    def send(self, envelopes: Sequence[Envelope]) -> None:
        """Sends new envelopes, and all that follows from them."""
        self.deliver(self._sent(envelopes))

    def _sent(self, envelopes: Sequence[Envelope]) -> Sequence[Envelope]:
        if not envelopes:
            return envelopes
        self.note_sent(envelopes)
        if self._faults.active:
            return [result for envelope in envelopes for result in self._faults.intercept(envelope)]
        return envelopes

    def deliver(self, envelopes: Sequence[Envelope]) -> None:
        """Delivers envelopes, then the answers to them, round by round until none is left."""
        for _ in rounds():
            if not (envelopes and (requests := self.sort(envelopes))):
                return
            envelopes = self._sent(self.step(requests))

    def sort(self, envelopes: Sequence[Envelope]) -> dict[str, StepRequest]:
        """Sorts envelopes by service. Those for an external member leave the simulation.

        A request to the network gives way to what it has sent again, and to its answer.
        """
        inboxes: dict[str | None, list[Envelope]] = {}
        while envelopes:
            if self._faults.state.offline:
                envelopes = [envelope for envelope in envelopes if self._faults.passes(envelope)]
            for envelope in envelopes:
                inboxes.setdefault(self.node_of.get(envelope.receiver), []).append(envelope)
            envelopes = []
            for envelope in inboxes.pop(None, ()):
                if envelope.receiver == NETWORK:
                    envelopes += self._faults.retrieve(envelope)
                    self.note_sent(envelopes[-1:])
                elif answers := self._outside(envelope):
                    envelopes += self._sent(answers)
        return {str(name): delivery(inbox) for name, inbox in inboxes.items()}
