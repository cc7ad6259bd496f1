"""The clock. At each instant it delivers what is due until nothing is left, and only then moves on.

Within an instant: messages whose delay is over, then the scenario's events in their order, then
each service's timetable, then the close. So a deadline includes its own instant.
"""

from collections.abc import Callable, Generator
from dataclasses import dataclass, field
from functools import partial
from typing import Any

import msgspec
import simpy

from vnclear import logs
from vnclear.engine.faults import Faults, FaultsState
from vnclear.engine.invariants import Audit, opening_audit
from vnclear.engine.journal import Journal, Sink
from vnclear.engine.lookahead import Lookahead
from vnclear.engine.router import Router
from vnclear.engine.transport import Transport
from vnclear.errors import InvariantError, VnclearError, internal_error
from vnclear.scenario.schema.events import Kind, kind_of
from vnclear.scenario.script import Script
from vnclear_api.v1 import institution_pb2 as protocol
from vnclear_api.v1.institution_pb2 import Envelope, StepRequest
from vnclear_api.v1.instructions_pb2 import Instruction
from vnclear_services.market import parties
from vnclear_services.market.clock import DAY, instant, stamp
from vnclear_services.market.reasons import Reason, Refusal
from vnclear_services.market.reference import Market
from vnclear_services.market.setup import Setup
from vnclear_services.market.tables import ROW_TYPES, NoteRow, RejectionRow


@dataclass
class EngineState:
    """A new field needs a default, so that states saved by earlier releases still load."""

    now: int
    audit: Audit
    next_close: int
    # The place in the script of the next event.
    cursor: int = 0
    # By table: the rows written.
    counts: dict[str, int] = field(default_factory=dict)
    faults: FaultsState = field(default_factory=FaultsState)


def _ignore(_: Any) -> None:
    pass


class Engine:
    """Drives one transport's services. After an error, only `restore` makes it usable."""

    def __init__(self, setup: Setup, script: Script, transport: Transport, sink: Sink) -> None:
        self.market = market = Market(setup)
        self.script = script
        self.end = instant(setup.end, DAY - 1)
        # Gets each envelope that reaches a member with no service, after any fault.
        self.on_outside: Callable[[Envelope], None] = _ignore
        # Get the time: as the clock moves, and once a close is checked and written.
        self.on_progress: Callable[[int], None] = _ignore
        self.on_close: Callable[[int], None] = _ignore
        # Without it every instant goes in lock step. The journal is the same either way.
        self.looks_ahead = True
        self._transport = transport
        self._sink = sink
        self._wakes: dict[str, int] = {}
        packed = msgspec.json.encode(setup)
        nodes = transport.nodes
        opened = {
            n.name: protocol.OpenRequest(role=n.role, setup=packed, members=n.members)
            for n in nodes
        }
        responses = self._call("Open", opened)
        start = instant(setup.start)
        self._resume(
            EngineState(start, opening_audit(market), self._close_after(start - 1)), responses
        )

    def _call(self, method: str, requests: dict[str, Any]) -> dict[str, Any]:
        calls = {name: self._transport.start(name, method, r) for name, r in requests.items()}
        return {name: call() for name, call in calls.items()}

    def _resume(self, state: EngineState, responses: dict[str, Any]) -> None:
        self.state = state
        self.journal = Journal(self._sink, state.counts)
        self._wakes = {name: response.wake_at for name, response in responses.items()}
        self._faults = Faults(state.faults, self.journal)
        self._router = Router(
            self.market,
            self._transport,
            self._wakes,
            self.journal,
            state.audit,
            self._faults,
            lambda e: self.on_outside(e),
        )
        self._lookahead = Lookahead(self.script, self._transport, self._router, self.journal)

    def save(self) -> dict[str, bytes]:
        """Returns the whole state as JSON by service, with the engine's own under "engine"."""
        self.journal.flush()
        saved = self._call(
            "Save", {node.name: protocol.SaveRequest() for node in self._transport.nodes}
        )
        return {name: r.state for name, r in saved.items()} | {
            "engine": msgspec.json.encode(self.state)
        }

    def restore(self, saved: dict[str, bytes]) -> None:
        """Goes back, or on, to a saved state. Rows are then numbered from where that left off."""
        state = msgspec.json.decode(saved["engine"], type=EngineState)
        requests = {
            node.name: protocol.RestoreRequest(state=saved[node.name], time=state.now)
            for node in self._transport.nodes
        }
        self._resume(state, self._call("Restore", requests))

    def _close_after(self, time: int) -> int:
        return self.market.calendar.next_time(time, [self.market.timetable.day_closes])

    def _awake(self) -> dict[str, int]:
        if parties.BANK not in self._faults.state.offline:
            return self._wakes
        return {name: time for name, time in self._wakes.items() if name != "settlement_bank"}

    def _next_timer(self) -> int:
        return min(*self._awake().values(), self._faults.next_due(), self.state.next_close)

    def next_due(self) -> int:
        """Returns the next instant at which anything happens."""
        scripted = self.script.times[self.state.cursor : self.state.cursor + 1]
        return max(self.state.now, min([self._next_timer(), *scripted]))

    def advance(self, to: int) -> None:
        """Does everything due by `to`, which must not be in the past, and stops the clock there."""
        clock = simpy.Environment(initial_time=self.state.now)
        try:
            clock.run(clock.process(self._tick(clock, to)))
        except VnclearError:
            raise
        except Exception as error:
            raise internal_error(error, f"at {stamp(self.state.now)}") from error
        self.state.now = to
        self.journal.flush()

    def finish(self) -> None:
        """Runs to the end of the scenario, and warns of faults that did nothing."""
        self.advance(self.end)
        notes = [NoteRow(stamp(self.end), None, text) for text in self._faults.idle()]
        self._router.record_rows("notes", notes, self.end)

    def _tick(self, clock: simpy.Environment, to: int) -> Generator[simpy.Event, None, None]:
        while (due := self.next_due()) <= to:
            yield clock.timeout(due - clock.now)
            self.state.now = due
            if self._faults.next_due() <= due:
                self._router.deliver(self._faults.release(due))
            elif (
                self.state.cursor < len(self.script) and self.script.times[self.state.cursor] <= due
            ):
                self._play(to)
            elif min(self._awake().values()) <= due:
                self._wake()
            else:
                self._close()
            self.journal.flush(only_if_full=True)
            self.on_progress(self.state.now)

    def _play(self, to: int) -> None:
        """Plays the next event. Trades that follow each other at one instant go together."""
        state, script, first = self.state, self.script, self.state.cursor
        # A delayed message comes before the events of its instant; timetables come after them.
        horizon = min(to, self._next_timer(), self._faults.next_due() - 1)
        if (
            self.looks_ahead
            and not self._faults.active
            and (end := script.end_of_trades(first, horizon)) > first
        ):
            state.cursor = self._lookahead.run(first, end, self.on_progress)
            state.now = script.times[state.cursor - 1]
        elif (end := script.end_of_trades(first, state.now)) > first:
            state.cursor = end
            self._router.send(self._router.step({"exchange": script.request(first, end)}))
        else:
            state.cursor += 1
            event = script.request(first, first + 1).inbox[0]
            self.inject(event.instruction, event.reference)

    def inject(self, instruction: Instruction, reference: str) -> None:
        """Plays a checked event at the present instant."""
        kind, now = kind_of(instruction), self.state.now
        event = kind.message(instruction)
        try:
            if "engine" in kind.to:
                self._router.deliver(self._faults.take(kind.name, event, now))
                return
            receivers = self._receivers(kind, event)
        except Refusal as refusal:
            row = RejectionRow(stamp(now), reference, refusal.reason.name, refusal.text, None, None)
            self._router.record_rows("rejections", [row], now)
            return
        envelope = partial(
            Envelope, time=now, type=kind.name, reference=reference, instruction=instruction
        )
        self._router.deliver([envelope(receiver=bic) for bic in receivers])

    def _receivers(self, kind: Kind, event: Any) -> list[str]:
        nodes = self._transport.nodes
        if "member" in kind.to:
            member = event.member if "member" in kind.keys else parties.member_of(event.account)
            if member not in self.market.bics:
                raise Refusal(Reason.UNKNOWN_MEMBER, member)
            if not any(member in node.members for node in nodes):
                raise Refusal(Reason.MEMBER_EXTERNAL, member)
            return [self.market.bics[member]]
        publishers = self.market.setup.benchmarks.publishers() if "benchmarks" in kind.to else {}
        if not (found := [n.bics[0] for n in nodes if n.role in kind.to or n.role in publishers]):
            raise Refusal(Reason.PUBLISHER_NOT_IN_USE, kind.name)
        return found

    def submit(self, *envelopes: Envelope) -> None:
        """Sends external members' messages or forms, together, at the present instant."""
        for envelope in envelopes:
            envelope.time = self.state.now
        self._router.send(envelopes)

    def _wake(self) -> None:
        """Wakes the first role that is due: all the members' services together, or one other."""
        due = [name for name, time in self._awake().items() if time <= self.state.now]
        role = due[0].partition(":")[0]
        request = StepRequest(phase=protocol.PHASE_WAKE, time=self.state.now)
        self._router.send(
            self._router.step({n: request for n in due if n.partition(":")[0] == role})
        )

    def inspect(self, *tables: str) -> dict[str, list[Any]]:
        """Returns the rows that these tables of the close would get now. Nothing changes."""
        wanted = [*tables, "balances"] if "members" in tables else tables
        request = StepRequest(phase=protocol.PHASE_INSPECT, time=self.state.now, tables=wanted)
        responses = self._router.call({"settlement_bank": request, "clearing_house": request})
        rows = self._named_rows(responses)
        return {table: rows.get(table, []) for table in tables}

    def _named_rows(self, responses: dict[str, protocol.StepResponse]) -> dict[str, list[Any]]:
        """Unpacks rows by table. Each member gets its cash, which only the bank knows."""
        rows: dict[str, list[Any]] = {}
        for batch in (batch for response in responses.values() for batch in response.rows):
            row_type = ROW_TYPES[batch.table]
            rows.setdefault(batch.table, []).extend(
                map(row_type._make, msgspec.json.decode(batch.json))
            )
        if "members" in rows:
            cash, bics = {row.account: row.balance for row in rows["balances"]}, self.market.bics
            rows["members"] = [
                row._replace(cash=cash[parties.registered_account(bics[row.member])])
                for row in rows["members"]
            ]
        return rows

    def _close(self) -> None:
        now = self.state.now
        request = StepRequest(phase=protocol.PHASE_CLOSE, time=now)
        responses = self._router.call({node.name: request for node in self._transport.nodes})
        bank, house = (responses[n].declaration for n in ("settlement_bank", "clearing_house"))
        rows = self._named_rows(responses)
        for table, table_rows in rows.items():
            self._router.record_rows(table, table_rows, now)
        self.journal.flush()
        breaches = self.state.audit.breaches(self.market, rows, bank, house)
        unexplained = [
            text
            for text, bic in breaches
            if bic is None or not self._faults.explain(bic, self.market.member_ids.get(bic))
        ]
        if unexplained:
            raise InvariantError(
                f"at the close of {stamp(now)[:10]}: " + "; ".join(unexplained[:5])
            )
        self._faults.note_close(books_are_clean=not breaches)
        self.state.next_close = self._close_after(now)
        logs.log("info", stamp(now), "day closed", messages=self.state.counts.get("messages", 0))
        self.on_close(now)
