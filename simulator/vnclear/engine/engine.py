"""Drives the services through simulated time. `clock.py` has the order within an instant.

The script, each service's timetable, delayed messages and the close are processes on the clock.
Each delivers what it sends, and the answers to that, until nothing is left.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from functools import partial
from typing import Any

import msgspec

from vnclear import logs
from vnclear.engine.bursts import Bursts
from vnclear.engine.clock import MarketClock, Turn
from vnclear.engine.faults import Faults, FaultsState
from vnclear.engine.invariants import Audit, opening_audit
from vnclear.engine.journal import Journal, Sink
from vnclear.engine.lookahead import Lookahead
from vnclear.engine.router import Router, rows_in
from vnclear.engine.transport import Transport
from vnclear.errors import InvariantError, VnclearError, input_error, internal_error
from vnclear.scenario.schema.events import Kind, kind_of
from vnclear.scenario.script import Script
from vnclear_api.v1 import institution_pb2 as protocol
from vnclear_api.v1.institution_pb2 import Envelope, StepRequest
from vnclear_api.v1.instructions_pb2 import Instruction
from vnclear_services.institution.saved_state import SavedStateError, read_state, write_state
from vnclear_services.market import parties
from vnclear_services.market.clock import DAY, NEVER, instant, stamp
from vnclear_services.market.reasons import Reason, Refusal
from vnclear_services.market.reference import Market
from vnclear_services.market.settings.setup import Setup
from vnclear_services.market.tables import ROW_TYPES, NoteRow, RejectionRow


@dataclass
class EngineState:
    """What the engine itself must save: the time, its place in the script, and its own tallies."""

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
        self.script = script
        # Gets each envelope that reaches a member with no service, after any fault. It returns
        # what is sent in answer.
        self.on_outside: Callable[[Envelope], Sequence[Envelope]] = lambda _: ()
        # Get the time: as the clock moves, and once a close is checked and written.
        self.on_progress: Callable[[int], None] = _ignore
        self.on_close: Callable[[int], None] = _ignore
        # While it is false every instant goes in lock step. The journal is the same either way.
        self.may_look_ahead: Callable[[], bool] = lambda: True
        self._transport = transport
        self._sink = sink
        self._wakes: dict[str, int] = {}
        self.open(setup)

    def open(self, setup: Setup) -> None:
        """Builds every service afresh, at the first instant of a market with this setup."""
        self.market = market = Market(setup)
        self.end = instant(setup.end, DAY - 1)
        packed = msgspec.json.encode(setup)
        nodes = self._transport.nodes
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
        self._lookahead = Lookahead(
            self.market, self.script, self._transport, self._router, self.journal
        )
        self._bursts = Bursts(self._transport, self._router)
        self._start_processes()

    def _start_processes(self) -> None:
        """Builds the clock from the state, since a process cannot be saved."""
        self.clock = MarketClock(self.state.now)
        # The last instant at which a service has acted on its timetable.
        self.last_wake = 0
        self._repeat(Turn.DELAYED_MESSAGES, self._faults.next_due, self._release_delayed)
        self._repeat(Turn.SCRIPT, self._next_event, self._play)
        roles: dict[str, list[str]] = {}
        for node in self._transport.nodes:
            roles.setdefault(node.role, []).append(node.name)
        for turn, names in enumerate(roles.values(), Turn.SERVICES):
            self._repeat(turn, self._next_wake_of(names), partial(self._wake, names))
        self._repeat(Turn.CLOSE, lambda: self.state.next_close, self._close)

    def _repeat(self, turn: int, due: Callable[[], int], action: Callable[[], None]) -> None:
        def act() -> int:
            self.catch_up()
            self._do(action)
            self.journal.flush(only_if_full=True)
            self.on_progress(self.state.now)
            return self.state.now

        self.clock.repeat(turn, due, act)

    def catch_up(self) -> None:
        """Brings the market's time up to the clock's, in whole seconds."""
        self.state.now = max(self.state.now, int(self.clock.now))

    def _do(self, action: Callable[[], None]) -> None:
        """Does an action. A fault in our own code becomes an error that a user can pass on."""
        try:
            action()
        except VnclearError:
            raise
        except Exception as error:
            raise internal_error(error, f"at {stamp(self.state.now)}") from error

    def save(self) -> dict[str, bytes]:
        """Returns the whole state as JSON by service, with the engine's own under "engine"."""
        self.journal.flush()
        saved = self._call(
            "Save", {node.name: protocol.SaveRequest() for node in self._transport.nodes}
        )
        return {name: r.state for name, r in saved.items()} | {"engine": write_state(self.state)}

    def restore(self, saved: dict[str, bytes], unnumbered: int = 0, snapshot: str = "") -> None:
        """Goes back, or on, to a saved state. Rows are then numbered from where that left off.

        `unnumbered` is the format of a state that does not give its own. A state that cannot be
        read whole raises InputError, or from a gRPC service ServiceError. `snapshot` is the name
        that the publishers give their subscribers.
        """
        try:
            state = read_state(saved["engine"], EngineState, {}, unnumbered)
            requests = {
                node.name: protocol.RestoreRequest(
                    state=saved[node.name], time=state.now, format=unnumbered, snapshot=snapshot
                )
                for node in self._transport.nodes
            }
            self._resume(state, self._call("Restore", requests))
        except SavedStateError as error:
            raise input_error(str(error), key="saved state") from None

    def _close_after(self, time: int) -> int:
        return self.market.calendar.next_time(time, [self.market.timetable.day_closes])

    def _next_event(self) -> int:
        times, cursor = self.script.times, self.state.cursor
        return times[cursor] if cursor < len(times) else NEVER

    def _next_wake_of(self, names: list[str]) -> Callable[[], int]:
        """Returns a function that tells when these services next have something to do."""
        wakes, faults = self._wakes, self._faults.state
        if names == ["settlement_bank"]:
            # A bank that is down does nothing.
            return lambda: NEVER if parties.BANK in faults.offline else wakes["settlement_bank"]
        if len(names) == 1:
            return partial(wakes.__getitem__, names[0])
        return lambda: min(map(wakes.__getitem__, names))

    def _release_delayed(self) -> None:
        self._router.deliver(self._faults.release(self.state.now))

    def advance(self, to: int) -> None:
        """Does everything due by `to`, which must not be in the past, and stops the clock there."""
        self.clock.set_alarms(self.state.now)
        self.clock.run_through(to)
        self.state.now = to
        self.journal.flush()

    def finish(self) -> None:
        """Runs to the end of the scenario, and warns of faults that did nothing."""
        self.advance(self.end)
        notes = [NoteRow(stamp(self.end), None, text) for text in self.idle_faults()]
        self._router.record_rows("notes", notes, self.end)

    def idle_faults(self) -> list[str]:
        """Describes the injected faults that no message has met so far."""
        return self._faults.idle()

    def _play(self) -> None:
        """Plays the next event. Trades that follow each other at one instant go together."""
        state, script, first = self.state, self.script, self.state.cursor
        # A delayed message comes before the events of its instant; all else comes after them.
        horizon = min(int(self.clock.peek()), self._faults.next_due() - 1)
        if (
            not self._faults.active
            and self.may_look_ahead()
            and (end := self._lookahead.end_of_batch(first, horizon, state.now)) > first
        ):
            state.cursor = self._lookahead.run(first, end, self.on_progress)
            state.now = script.times[state.cursor - 1]
        elif (end := script.end_of_trades(first, state.now)) > first:
            state.cursor = end
            self._router.send(self._router.step({"exchange": script.request(first, end)}))
        else:
            state.cursor += 1
            event = script.request(first, first + 1).inbox[0]
            self._play_event(event.instruction, event.reference)

    def inject(self, instruction: Instruction, reference: str) -> None:
        """Plays a checked event at the present instant, for a caller that is not the script."""
        self._do(partial(self._play_event, instruction, reference, is_live=True))
        self.clock.set_alarms(self.state.now)

    def _play_event(self, instruction: Instruction, reference: str, is_live: bool = False) -> None:
        kind, now = kind_of(instruction), self.state.now
        event = kind.message(instruction)
        try:
            if "engine" in kind.to:
                self._router.deliver(self._faults.take(kind.name, event, now))
                return
            receivers = self._receivers(kind, event)
            if is_live and kind.name == "fail_to_pay":
                self._check_clients(event.member, event.clients)
        except Refusal as refusal:
            row = RejectionRow(stamp(now), reference, refusal.reason.name, refusal.text, None, None)
            self._router.record_rows("rejections", [row], now)
            return
        envelope = partial(
            Envelope, time=now, type=kind.name, reference=reference, instruction=instruction
        )
        if len(receivers) > 1 and parties.CLEARING_HOUSE in receivers:
            # The publishers do not hear of what the clearing house refuses.
            refusals = self._router.refusals
            self._router.deliver([envelope(receiver=parties.CLEARING_HOUSE)])
            if self._router.refusals > refusals:
                return
            receivers.remove(parties.CLEARING_HOUSE)
        self._router.deliver([envelope(receiver=bic) for bic in receivers])

    def _check_clients(self, member: str, clients: Sequence[str]) -> None:
        """Refuses names that the clearing house would refuse only after the member had acted."""
        known = {row.account for row in self.inspect("accounts")["accounts"]} if clients else ()
        for name in clients:
            if parties.member_of(name) != member:
                raise Refusal(Reason.NOT_YOUR_ACCOUNT, name)
            if name not in known:
                raise Refusal(Reason.UNKNOWN_ACCOUNT, name)
            if parties.is_own(name):
                raise Refusal(Reason.OWN_ACCOUNT, name)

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

    def _wake(self, names: list[str]) -> None:
        """Wakes one role's services that are due: the members' together, or one other."""
        self.last_wake = self.state.now
        if names == ["member"] and self._transport.takes_slices and not self._faults.active:
            self._bursts.wake_members(self.state.now)
            return
        request = StepRequest(phase=protocol.PHASE_WAKE, time=self.state.now)
        due = {name: request for name in names if self._wakes[name] <= self.state.now}
        self._router.send(self._router.step(due))

    def inspect(self, *tables: str) -> dict[str, list[Any]]:
        """Returns the rows that these tables of the close would get now. Nothing changes."""
        wanted = [*tables, "balances"] if "members" in tables else tables
        request = StepRequest(phase=protocol.PHASE_INSPECT, time=self.state.now, tables=wanted)
        names = ["settlement_bank", "clearing_house"]
        if "clients" in tables:
            names += [node.name for node in self._transport.nodes if node.members]
        responses = self._router.call(dict.fromkeys(names, request))
        rows = self._named_rows(responses)
        return {table: rows.get(table, []) for table in tables}

    def view(self, service: str, name: str) -> bytes:
        """Returns the JSON of a service's own view that is no result table. Nothing changes."""
        request = StepRequest(phase=protocol.PHASE_INSPECT, time=self.state.now, tables=[name])
        (rows,) = self._transport.call(service, "Step", request).rows
        return bytes(rows.json)

    def _named_rows(self, responses: dict[str, protocol.StepResponse]) -> dict[str, list[Any]]:
        """Unpacks rows by table. Each member gets its cash, which only the bank knows."""
        rows: dict[str, list[Any]] = {}
        for batch in (batch for response in responses.values() for batch in response.rows):
            row_type = ROW_TYPES[batch.table]
            rows.setdefault(batch.table, []).extend(map(row_type._make, rows_in(batch)))
        # Members that are hosted apart answer out of order.
        rows.get("clients", []).sort()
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
        declared = {name: response.declaration for name, response in responses.items()}
        simulated = {member for node in self._transport.nodes for member in node.members}
        rows = self._named_rows(responses)
        for table, table_rows in rows.items():
            self._router.record_rows(table, table_rows, now)
        self.journal.flush()
        breaches = self.state.audit.breaches(self.market, rows, declared, simulated)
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
