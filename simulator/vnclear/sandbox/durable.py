"""The engine, made safe against a crash at any moment.

Every change is a command. A command, the rows it made and the mail it brought are stored in one
transaction, and only then is anyone told. The engine is deterministic, so after a failure the last
saved state and the commands since then give back exactly what was stored.
"""

import threading
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import replace
from functools import partial
from importlib.metadata import version
from typing import TypeVar

import msgspec

from vnclear import logs
from vnclear.engine.engine import Engine
from vnclear.engine.grpc_transport import GrpcTransport
from vnclear.engine.runner import describe_run
from vnclear.engine.transport import Transport
from vnclear.errors import ServiceError, VnclearError, input_error
from vnclear.sandbox import intake, saved
from vnclear.sandbox.changes import Changes
from vnclear.sandbox.mailboxes import Mailboxes
from vnclear.sandbox.records import SUBMIT, WITH_NEXT, Command, Entry, Posted, Records
from vnclear.sandbox.stand_in import StandIn
from vnclear.scenario.plan import Plan
from vnclear.scenario.schema.events import kind_of
from vnclear.store.store import Batch
from vnclear_api.v1.gateway_pb2 import (
    CertificationTask,
    InjectResponse,
    Mail,
    SubmitResponse,
)
from vnclear_api.v1.institution_pb2 import Envelope
from vnclear_api.v1.instructions_pb2 import Instruction
from vnclear_services.institution.saved_state import FORMAT
from vnclear_services.market.clock import DAY, instant, stamp
from vnclear_services.market.parties import CLEARING_HOUSE, INJECTED
from vnclear_services.market.reference import Market
from vnclear_services.market.tables import RejectionRow

_ATTEMPTS = 3
# These events refuse single accounts, and go on with the others.
_DIVISIBLE = ("assign_clients", "close_out")
Result = TypeVar("Result")


def _is_divisible(command: Command) -> bool:
    return (
        command.kind == "inject"
        and kind_of(Instruction.FromString(command.body)).name in _DIVISIBLE
    )


class StoppingError(ServiceError):
    """The sandbox is shutting down. The request may be repeated once it is back."""


class DurableMarket:
    """Stores commands and recovers from failures. `LiveMarket` says which commands there are."""

    def __init__(self, plan: Plan, records: Records, transport: Transport) -> None:
        self.records = records
        self.mailboxes = Mailboxes()
        self._show(Market(plan.setup))
        self.now = instant(plan.setup.start)
        # Each as it is stored, and as the open transaction has it.
        self.progress, self._progress = saved.Progress(), saved.Progress()
        self.changes = self._changes = Changes()
        # The rows of `publications` that are stored, and the restores tried since the start.
        # Subscribers read the database only when either has changed.
        self.published = self.restores = 0
        # Gets each new envelope from a member, once stored, with the answers to it.
        self.on_submit: Callable[[Envelope, list[Mail]], None] = lambda *_: None
        # What last went wrong, until something is stored again; and whether it is being mended.
        self.failure, self.is_recovering = "", False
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

    def repair(self) -> None:
        """Restarts a service that has died or hangs, and after a failure tries the database."""

        def mend(engine: Engine) -> None:
            if isinstance(self._transport, GrpcTransport):
                self._transport.check()
            if self.failure:
                with self._writing(engine) as entry:
                    self._save(engine, entry)

        self._attempt(mend, attempts=2)

    def view(self, service: str, name: str) -> bytes:
        """Returns the JSON of a service's own view that is no result table."""
        return self._attempt(lambda engine: engine.view(service, name))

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
        self._changes = saved.read_changes(states)
        setup = self._changes.applied_to(self._plan.setup)
        engine = Engine(setup, self._plan.script, self._transport, self)
        engine.on_outside = partial(self._take_mail, engine)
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
        progress = saved.read_progress(states)
        engine.restore(states, progress.format)
        commands = self.records.commands(after=progress.commands)
        self._apply(engine, commands, progress)
        if engine.state.counts != self.records.row_counts():
            raise input_error(
                "a replay does not give the stored journal; start this sandbox with vnclear "
                f"{progress.release}, which ran it, and stop it with Ctrl-C before upgrading"
            )
        self._progress, self._sequences = progress, self.records.last_sequences()
        logs.log("info", stamp(engine.state.now), "resumed", replayed=len(commands))

    def _store(self, engine: Engine, commands: list[Command]) -> list[bytes]:
        """Applies new commands in one transaction, and returns their responses."""
        close, answers = engine.state.next_close, dict[str, list[Mail]]()
        with self._writing(engine) as entry:
            before = engine.save()["clearing_house"] if _is_divisible(commands[0]) else None
            self._apply(engine, commands, self._progress)
            outcome = InjectResponse(rejections=self._rejections)
            if before and self._rejections:
                outcome.partly_done = engine.save()["clearing_house"] != before
            for member, mail, _ in self._mail:
                # In a group, what comes before a member's own ACK is the work of another.
                if len(commands) == 1 or member in answers or mail.type in ("ACK", "NAK"):
                    answers.setdefault(member, []).append(mail)
            responses = [
                SubmitResponse(answers=answers.get(command.member)).SerializeToString()
                if command.member
                else outcome.SerializeToString()
                for command in commands
            ]
            entry.add_commands(self._progress.commands, commands, responses)
            if engine.state.next_close != close:
                self._save(engine, entry)
        for command in commands:
            if command.kind in (SUBMIT, WITH_NEXT):
                sent = Envelope.FromString(command.body)
                sent.time = self.now
                self.on_submit(sent, answers.get(command.member, []))
        return responses

    def _apply(self, engine: Engine, commands: list[Command], progress: saved.Progress) -> None:
        together = []
        for kind, body, member, _ in commands:
            until = engine.state.now
            progress.commands += 1
            if kind == "advance":
                until = int(body)
            elif kind == "inject":
                engine.inject(Instruction.FromString(body), INJECTED)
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
                if kind == WITH_NEXT:
                    continue
                engine.submit(*together)
                together = []
            StandIn(engine, self._changes.away).advance(until)

    def _save(self, engine: Engine, entry: Entry) -> None:
        self._progress.format, self._progress.release = FORMAT, version("vnclear")
        own = {saved.PROGRESS: self._progress, saved.CHANGES: self._changes}
        entry.save(engine.save() | {name: msgspec.json.encode(each) for name, each in own.items()})

    def _show(self, market: Market) -> None:
        """Tells the gateways' threads of the members and the end."""
        external = {member.id: member.bic for member in market.members.values() if member.external}
        self.mailboxes.open(external)
        self.market: Market = market
        self.external: dict[str, str] = external
        self.end: int = instant(market.setup.end, DAY - 1)

    def _publish(self, engine: Engine) -> None:
        self._engine, self._entry, self.now = engine, None, engine.state.now
        if engine.market is not self.market:
            self._show(engine.market)
        self.changes = self._changes
        counts = dict(self._progress.submitted), dict(self._progress.fix_sequences)
        self.progress = replace(self._progress, submitted=counts[0], fix_sequences=counts[1])
        self.records.undone = self.progress.undone
        self.published = engine.state.counts.get("publications", 0)
        self.mailboxes.publish(self._sequences, self.now)

    def write(self, batch: Batch) -> None:
        """Takes the engine's rows. Those of a replay are stored already."""
        if self._entry:
            self._entry.add_rows(batch)
            refused = (RejectionRow._make(row) for _, *row in batch.get("rejections", ()))
            self._rejections += (f"{row.code}: {row.reason}" for row in refused)

    def _take_mail(self, engine: Engine, envelope: Envelope) -> list[Envelope]:
        """Posts what reaches an external member, and returns any answer of its stand-in."""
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
        if member := engine.market.member_ids.get(envelope.receiver):
            self._post(member, mail, content)
        away = self._changes.away
        return StandIn(engine, away).answer(envelope) if member in away else []

    def _post(self, member: str, mail: Mail, content: bytes | None = None) -> None:
        if self._entry:
            mail.sequence = self._sequences[member] = self._sequences.get(member, 0) + 1
            self._mail.append(Posted(member, mail, content))
