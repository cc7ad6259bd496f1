"""The engine, made safe against a crash at any moment.

Every change is a command. A command, the rows it made and the mail it brought are stored in one
transaction, and only then is anyone told. The engine is deterministic, so after a failure the last
saved state and the commands since then give back exactly what was stored.
"""

import threading
import time
from collections.abc import Callable, Iterator
from concurrent.futures import Future
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import replace
from functools import partial
from importlib.metadata import version
from typing import Any, TypeVar

import msgspec

from vnclear import logs
from vnclear.engine.engine import Engine
from vnclear.engine.grpc_transport import GrpcTransport
from vnclear.engine.runner import describe_run
from vnclear.engine.transport import Transport
from vnclear.errors import InputError, ServiceError, VnclearError, input_error, nearest
from vnclear.sandbox import CLOSE_TABLES, intake, saved, snapshots
from vnclear.sandbox.mailboxes import Mailboxes
from vnclear.sandbox.records import COMMANDS_KEY, Command, Entry, Posted, Records
from vnclear.sandbox.waiting import WaitingRoom
from vnclear.scenario.plan import Plan
from vnclear.scenario.schema.events import kind_of
from vnclear.store.store import Batch
from vnclear_api.v1.gateway_pb2 import (
    CertificationTask,
    InjectResponse,
    Mail,
    Snapshot,
    SubmitResponse,
)
from vnclear_api.v1.institution_pb2 import PHASE_INSPECT, Envelope, StepRequest
from vnclear_api.v1.instructions_pb2 import Instruction
from vnclear_services.market.clock import DAY, clock_text, instant, stamp
from vnclear_services.market.parties import CLEARING_HOUSE
from vnclear_services.market.reference import Market
from vnclear_services.market.tables import RejectionRow
from vnclear_services.wire.fix.market_data import BOOKS, BookView

_ATTEMPTS = 3
# The kind of a submission that was sent together with the next one.
_WITH_NEXT = "submit_with_next"
Result = TypeVar("Result")


class StoppingError(ServiceError):
    """The sandbox is shutting down. The request may be repeated once it is back."""


class LiveMarket:
    """Any thread may call it; commands run one at a time."""

    def __init__(self, plan: Plan, records: Records, transport: Transport) -> None:
        self.market = Market(plan.setup)
        self.records = records
        self.external = {m.id: m.bic for m in self.market.members.values() if m.external}
        self.mailboxes = Mailboxes(self.external)
        self.now = instant(plan.setup.start)
        self.end = instant(plan.setup.end, DAY - 1)
        # As it is stored, and as the open transaction has it.
        self.progress, self._progress = saved.Progress(), saved.Progress()
        # Gets each new envelope from a member, once stored, with the answers to it.
        self.on_submit: Callable[[Envelope, list[Mail]], None] = lambda *_: None
        # A certification's case cannot follow the market back in time.
        self.may_restore = True
        # What last went wrong, until something is stored again; and whether it is being mended.
        self.failure, self.is_recovering = "", False
        self._waiting = WaitingRoom(self._serve_together)
        self._plan = plan
        self._transport = transport
        self._lock = threading.RLock()
        self._stopping = False
        # None while its state may be ahead of the database, or behind it.
        self._engine: Engine | None = None
        # The open transaction, None during a replay, and what has gone into it.
        self._entry: Entry | None = None
        self._mail: list[Posted] = []
        self._rejections: list[str] = []
        self._sequences: dict[str, int] = {}
        self._attempt(lambda _: None)

    def submit(self, member: str, envelope: Envelope, key: str = "") -> SubmitResponse:
        """Sends what `intake` has made of a member's message or form."""
        command = Command("submit", envelope.SerializeToString(), member, key or intake.new_key())
        # An order or a form often brings mail to other members, and has no ACK to mark its own.
        if envelope.type.startswith("MT"):
            return SubmitResponse.FromString(self._waiting.ask(command))
        return SubmitResponse.FromString(self._attempt(partial(self._commit, command)))

    def _serve_together(self, waiting: list[tuple[Command, Future[bytes]]]) -> None:
        """Sends MT messages together, one from each member so that its mail is its answer.

        Whatever is unusual, such as a repeated key or a failure, is then served by itself.
        """
        with self._lock:
            while waiting:
                firsts = {command.member: (command, answer) for command, answer in waiting[::-1]}
                group = [
                    request for request in waiting if firsts[request[0].member][1] is request[1]
                ]
                if len(group) > 1:
                    with suppress(VnclearError):
                        self._attempt(partial(self._commit_new, group), attempts=1)
                for command, answer in (request for request in group if not request[1].done()):
                    try:
                        answer.set_result(self._attempt(partial(self._commit, command)))
                    except VnclearError as error:
                        answer.set_exception(error)
                waiting = [request for request in waiting if not request[1].done()]

    def _commit_new(self, group: list[tuple[Command, Future[bytes]]], engine: Engine) -> None:
        earlier = self.records.earlier([command for command, _ in group])
        new = [request for request, found in zip(group, earlier, strict=True) if found is None]
        # A fault can withhold an ACK, or release mail that answers something else.
        if new and not (engine.state.faults.traps or engine.state.faults.offline):
            *first, last = (command for command, _ in new)
            commands = [*(command._replace(kind=_WITH_NEXT) for command in first), last]
            for (_, answer), response in zip(new, self._store(engine, commands), strict=True):
                answer.set_result(response)

    def inject(self, instruction: Instruction, key: str = "") -> InjectResponse:
        body = instruction.SerializeToString(deterministic=True)
        command = Command("inject", body, key=key or intake.new_key())
        return InjectResponse.FromString(self._attempt(partial(self._commit, command)))

    def assign(self, member: str, task: CertificationTask) -> None:
        body = task.SerializeToString(deterministic=True)
        command = Command("task", body, member, intake.new_key())
        self._attempt(partial(self._commit, command))

    def advance(self, to: int) -> None:
        """Moves the clock a close at a time, so that each close is saved."""

        def next_leg(engine: Engine) -> None:
            if self.now < to:
                until = min(to, engine.state.next_close)
                self._store(engine, [Command("advance", str(until).encode())])

        with self._lock:
            if to < self.now:
                raise input_error(f"the clock is at {stamp(self.now)} and never goes back")
            if to > self.end:
                raise input_error(f"the scenario ends at {stamp(self.end)}")
            while self.now < to:
                self._attempt(next_leg)

    def run_on(self, seconds: int) -> None:
        with self._lock:
            self.advance(min(self.now + seconds, self.end))

    def inspect(self, *tables: str) -> dict[str, list[Any]]:
        """Returns the named tuples that these tables would get if the day closed now."""
        for table in tables:
            if table not in CLOSE_TABLES:
                cause = f"{table!r} does not fill at the close; those that do are"
                raise input_error(f"{cause} {', '.join(CLOSE_TABLES)}", key="table")
        return self._attempt(lambda engine: engine.inspect(*tables))

    def books(self) -> list[BookView]:
        """Returns the exchange's book in each listed contract."""

        def ask(engine: Engine) -> list[BookView]:
            request = StepRequest(phase=PHASE_INSPECT, time=engine.state.now, tables=[BOOKS])
            (rows,) = self._transport.call("exchange", "Step", request).rows
            return msgspec.json.decode(rows.json, type=list[BookView])

        return self._attempt(ask)

    def snapshots(self) -> list[Snapshot]:
        return self.records.snapshots()

    def save_snapshot(self, name: str) -> Snapshot:
        """Replaces any snapshot of that name."""

        def save(engine: Engine) -> Snapshot:
            snapshot = Snapshot(name=snapshots.checked_name(name), time=stamp(self.now))
            with self._writing(engine) as entry:
                contents = snapshots.Contents(
                    engine.save(), entry.tables(), self._last_numbers(), self._progress.undone
                )
                entry.save_snapshot(snapshot, contents.packed())
            return snapshot

        return self._attempt(save)

    def restore_snapshot(self, name: str, key: str = "") -> None:
        """Puts the clock, the books and the result tables back, and tells each member so."""
        if not self.may_restore:
            raise input_error("a snapshot cannot be restored during a certification")
        body = snapshots.checked_name(name).encode()
        command = Command("restore", body, key=key or intake.new_key())
        self._attempt(lambda engine: self._restore(engine, command))

    def _restore(self, engine: Engine, command: Command) -> None:
        """The new state is saved with the command, so no replay ever passes through one."""
        if self._earlier_response(command) is not None:
            return
        name = command.body.decode()
        if (body := self.records.snapshot(name)) is None:
            known = [snapshot.name for snapshot in self.snapshots()]
            hint = nearest(name, known) if known else "none has been saved"
            raise input_error(f"no snapshot {name!r}; {hint}")
        contents = snapshots.unpack(body)
        with self._writing(engine) as entry:
            engine.restore(contents.states)
            entry.replace_tables(contents.tables)
            self._progress.undone = contents.undone_by_restoring(self._last_numbers())
            restored = Snapshot(name=name, time=stamp(engine.state.now))
            for member in self.external:
                notice = Mail(time=restored.time, sender=CLEARING_HOUSE, type="RESTORED")
                notice.restored.CopyFrom(restored)
                self._post(member, notice)
            self._progress.commands += 1
            entry.add_commands(self._progress.commands, [command], [b""])
            self._save(engine, entry)

    def _last_numbers(self) -> dict[str, int]:
        return self._sequences | {COMMANDS_KEY: self._progress.commands}

    def repair(self) -> None:
        """Restarts a service that has died or hangs, and after a failure tries the database."""

        def mend(engine: Engine) -> None:
            if isinstance(self._transport, GrpcTransport):
                self._transport.check()
            if self.failure:
                with self._writing(engine) as entry:
                    self._save(engine, entry)

        self._attempt(mend, attempts=2)

    def stop(self) -> None:
        """Refuses further commands, and saves the state once the present one is done."""
        self._stopping = True
        # If this fails, the next start replays instead.
        with self._lock, suppress(ServiceError):
            if self._engine:
                with self.records.entry() as entry:
                    self._save(self._engine, entry)

    def _attempt(self, work: Callable[[Engine], Result], attempts: int = _ATTEMPTS) -> Result:
        """Does the work, recovering and trying again if a service or the database fails."""
        with self._lock, ExitStack() as at_the_end:
            at_the_end.callback(setattr, self, "is_recovering", False)
            failures = 0
            while not self._stopping:
                try:
                    return work(self._engine or self._recover())
                except ServiceError as error:
                    failures += 1
                    if str(error) != self.failure:
                        logs.log("warning", stamp(self.now), f"{error}; recovering")
                    self._engine, self.failure, self.is_recovering = None, str(error), True
                    if failures == attempts:
                        raise
                    time.sleep(0.1 * failures**3)
                except VnclearError:
                    raise
                except Exception as error:
                    # What a service in this process raises; behind gRPC it is a ServiceError.
                    raise ServiceError(f"a service failed: {error!r}") from error
            raise StoppingError("the sandbox is stopping")

    def _recover(self) -> Engine:
        self._entry, self.is_recovering = None, True
        states = self.records.states()
        if isinstance(self._transport, GrpcTransport):
            self._transport.revive()
        engine = Engine(self._plan.setup, self._plan.script, self._transport, self)
        engine.on_outside = self._take_mail
        if states:
            self._replay(engine, states)
            self._publish(engine)
        else:
            self._begin(engine)
        return engine

    @contextmanager
    def _writing(self, engine: Engine) -> Iterator[Entry]:
        """One transaction, with the mail that it brings. Only after it is anyone told."""
        self._engine, self._mail, self._rejections = None, [], []
        with self.records.entry() as self._entry:
            yield self._entry
            self._entry.add_mail(self._mail)
        self.failure = ""
        self.records.remember(self._mail)
        self._publish(engine)

    def _begin(self, engine: Engine) -> None:
        self._sequences = {}
        with self._writing(engine) as entry:
            describe_run(self._plan, engine)
            engine.advance(engine.state.now)
            entry.save(saved.scenario_states(self._plan))
            self._save(engine, entry)

    def _replay(self, engine: Engine, states: dict[str, bytes]) -> None:
        names = {node.name for node in self._transport.nodes}
        if {n for n in states if n.startswith("member")} != {n for n in names if "member" in n}:
            raise input_error("name the same members as at the first start", key="--service")
        engine.restore(states)
        progress = saved.read_progress(states)
        commands = self.records.commands(after=progress.commands)
        self._apply(engine, commands, progress)
        if engine.state.counts != self.records.row_counts():
            raise input_error(
                "a replay does not give the stored journal; start this sandbox with vnclear "
                f"{progress.release}, which ran it, and stop it with Ctrl-C before upgrading"
            )
        self._progress, self._sequences = progress, self.records.last_sequences()
        logs.log("info", stamp(engine.state.now), "resumed", replayed=len(commands))

    def _earlier_response(self, command: Command) -> bytes | None:
        if isinstance(earlier := self.records.earlier([command])[0], InputError):
            raise earlier
        return earlier

    def _commit(self, command: Command, engine: Engine) -> bytes:
        """Returns the command's response."""
        if (earlier := self._earlier_response(command)) is not None:
            return earlier
        if command.kind == "inject":
            self._check_in_time(Instruction.FromString(command.body))
        return self._store(engine, [command])[0]

    def _store(self, engine: Engine, commands: list[Command]) -> list[bytes]:
        """Applies new commands in one transaction, and returns their responses."""
        close, answers = engine.state.next_close, dict[str, list[Mail]]()
        with self._writing(engine) as entry:
            self._apply(engine, commands, self._progress)
            for member, mail, _ in self._mail:
                # In a group, what comes before a member's own ACK is the work of another.
                if len(commands) == 1 or member in answers or mail.type in ("ACK", "NAK"):
                    answers.setdefault(member, []).append(mail)
            responses = [
                SubmitResponse(answers=answers.get(command.member)).SerializeToString()
                if command.member
                else InjectResponse(rejections=self._rejections).SerializeToString()
                for command in commands
            ]
            entry.add_commands(self._progress.commands, commands, responses)
            if engine.state.next_close != close:
                self._save(engine, entry)
        for command in commands:
            if command.kind in ("submit", _WITH_NEXT):
                sent = Envelope.FromString(command.body)
                sent.time = self.now
                self.on_submit(sent, answers.get(command.member, []))
        return responses

    def _check_in_time(self, instruction: Instruction) -> None:
        """A scenario moves such an event back to its time. A live clock cannot go back."""
        kind = kind_of(instruction)
        if kind.latest and self.now % DAY >= (due := getattr(self.market.timetable, kind.latest)):
            raise input_error(f"must come before {clock_text(due)} on its day", key=kind.name)

    def _apply(self, engine: Engine, commands: list[Command], progress: saved.Progress) -> None:
        together = []
        for kind, body, member, _ in commands:
            until = engine.state.now
            progress.commands += 1
            if kind == "advance":
                until = int(body)
            elif kind == "inject":
                engine.inject(Instruction.FromString(body), "operator")
            elif kind == "task":
                task = CertificationTask.FromString(body)
                mail = Mail(time=stamp(until), sender=CLEARING_HOUSE, type="TASK", task=task)
                self._post(member, mail)
            else:
                together.append(envelope := Envelope.FromString(body))
                progress.submitted[member] = progress.submitted.get(member, 0) + 1
                progress.fix_sequences[member] = max(
                    progress.fix_sequences.get(member, 0), intake.fix_sequence(envelope.text)
                )
                if kind == _WITH_NEXT:
                    continue
                engine.submit(*together)
                together = []
            engine.advance(until)

    def _save(self, engine: Engine, entry: Entry) -> None:
        self._progress.format, self._progress.release = saved.FORMAT, version("vnclear")
        entry.save(engine.save() | {saved.PROGRESS: msgspec.json.encode(self._progress)})

    def _publish(self, engine: Engine) -> None:
        self._engine, self._entry, self.now = engine, None, engine.state.now
        counts = dict(self._progress.submitted), dict(self._progress.fix_sequences)
        self.progress = replace(self._progress, submitted=counts[0], fix_sequences=counts[1])
        self.records.undone = self.progress.undone
        self.mailboxes.publish(self._sequences, self.now)

    def write(self, batch: Batch) -> None:
        """Takes the engine's rows. Those of a replay are stored already."""
        if self._entry:
            self._entry.add_rows(batch)
            refused = (RejectionRow._make(row) for _, *row in batch.get("rejections", ()))
            self._rejections += (f"{row.code}: {row.reason}" for row in refused)

    def _take_mail(self, envelope: Envelope) -> None:
        mail = Mail(
            time=stamp(envelope.time),
            sender=envelope.sender,
            type=envelope.type,
            reference=envelope.reference,
        )
        content = None
        if envelope.HasField("file"):
            content = envelope.file.content.encode()
            mail.file.name, mail.file.size = envelope.file.name, len(content)
        elif envelope.HasField("document"):
            mail.document.CopyFrom(envelope.document)
        else:
            mail.text = envelope.text
        if member := self.market.member_ids.get(envelope.receiver):
            self._post(member, mail, content)

    def _post(self, member: str, mail: Mail, content: bytes | None = None) -> None:
        if self._entry:
            mail.sequence = self._sequences[member] = self._sequences.get(member, 0) + 1
            self._mail.append(Posted(member, mail, content))
