"""All that members and the operator can do to a sandbox's market."""

import json
from collections.abc import Callable, Mapping
from concurrent.futures import Future
from contextlib import AbstractContextManager, suppress
from dataclasses import replace
from functools import partial
from itertools import chain
from typing import Any

import msgspec

from vnclear.engine.engine import Engine
from vnclear.engine.runner import describe_end
from vnclear.engine.transport import Transport
from vnclear.errors import InputError, VnclearError, input_error, nearest
from vnclear.sandbox import intake, snapshots
from vnclear.sandbox.changes import Changes
from vnclear.sandbox.durable import DurableMarket, StoppingError
from vnclear.sandbox.operating import check_in_time, check_reachable
from vnclear.sandbox.publications import StoredPublications, noting_restore
from vnclear.sandbox.records import SUBMIT, WITH_NEXT, Command, Entry, Records
from vnclear.sandbox.reshaping import check_names_free, reshape
from vnclear.sandbox.saved import Progress
from vnclear.sandbox.snapshots import Contents
from vnclear.sandbox.undone import COMMANDS_KEY
from vnclear.sandbox.waiting import WaitingRoom
from vnclear.scenario.plan import Plan
from vnclear_api.v1.gateway_pb2 import (
    CertificationTask,
    InjectResponse,
    Mail,
    Snapshot,
    SubmitResponse,
)
from vnclear_api.v1.institution_pb2 import Envelope
from vnclear_api.v1.instructions_pb2 import Instruction
from vnclear_services.host.feed import Feed
from vnclear_services.market.clock import day_of, stamp
from vnclear_services.market.parties import CLEARING_HOUSE
from vnclear_services.wire.fix.market_data import BOOKS, BookView

__all__ = ["LiveMarket", "StoppingError"]


class LiveMarket(DurableMarket):
    """Any thread may call it; commands run one at a time."""

    def __init__(self, plan: Plan, records: Records, transport: Transport) -> None:
        super().__init__(plan, records, transport)
        # A certification's case cannot follow the market back in time, nor let another act for it.
        self.is_certifying = False
        self.is_strict = False
        self._waiting = WaitingRoom(self._serve_together)
        self.benchmarks = Feed(StoredPublications(self))

    def submit(self, member: str, envelope: Envelope, key: str = "") -> SubmitResponse:
        """Sends what `intake` has made of a member's message or form."""
        # Stored with the message, so that a replay judges it as it was first judged.
        envelope.strict = self.is_strict
        body = envelope.SerializeToString(deterministic=True)
        command = Command(SUBMIT, body, member, key or intake.new_key())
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
            commands = [*(command._replace(kind=WITH_NEXT) for command in first), last]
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
            check_reachable(to, self.now, self.end)
            while self.now < to:
                self._attempt(next_leg)

    def run_on(self, seconds: int) -> None:
        with self._lock:
            self.advance(min(self.now + seconds, self.end))

    def idle_faults(self) -> list[str]:
        return self._attempt(Engine.idle_faults)

    def inspect(self, *tables: str) -> dict[str, list[Any]]:
        """Returns the named tuples that these tables would get if the day closed now."""
        return self._attempt(lambda engine: engine.inspect(*tables))

    def held_still(self) -> AbstractContextManager[object]:
        """Keeps other threads' commands waiting, so that several readings are of one moment."""
        return self._lock

    def books(self) -> tuple[Progress, list[BookView]]:
        """Returns how far the market has come, and its book then in each listed contract."""

        def ask(engine: Engine) -> tuple[Progress, list[BookView]]:
            books = msgspec.json.decode(engine.view("exchange", BOOKS), type=list[BookView])
            return self.progress, books

        return self._attempt(ask)

    def add_member(self, fields: Mapping[str, object], key: str = "") -> None:
        """Admits an external member, given the keys that a scenario would have for it."""
        body = json.dumps(fields, sort_keys=True).encode()
        command = Command("add_member", body, key=key or intake.new_key())

        def checked(engine: Engine) -> Changes:
            changes = self.changes.with_member(self._plan.setup, fields)
            check_names_free(changes.added[-1], engine.save(), "the market")
            # The member joins each snapshot's market too, when that is restored.
            for name in (snapshot.name for snapshot in self.snapshots()):
                where = f"snapshot {name!r}; delete that first"
                check_names_free(changes.added[-1], self._snapshot_named(name).states, where)
            return changes

        self._change(command, checked)

    def move_end(self, day: str) -> None:
        command = Command("move_end", day.encode(errors="replace"), key=intake.new_key())
        self._change(
            command, lambda _: self.changes.with_end(self._plan.setup, day, day_of(self.now))
        )

    def set_away(self, member: str, is_away: bool) -> None:
        """Has the simulator stand in for an external member, or ends that."""
        if member not in self.external:
            hint = nearest(member[:20], list(self.external)) if self.external else "none is"
            raise input_error(f"{member[:20]!r} is not external; {hint}", key="member")
        command = Command("away" if is_away else "back", member.encode(), key=intake.new_key())
        self._change(command, lambda _: self.changes.with_away(member, is_away))

    def _change(self, command: Command, checked: Callable[[Engine], Changes]) -> None:
        if self.is_certifying:
            raise input_error("a certification's market cannot be changed")

        def change(engine: Engine) -> None:
            if self._earlier_response(command) is not None:
                return
            if (changes := checked(engine)) != self.changes:
                with self._writing(engine) as entry:
                    self._changes, setup = changes, changes.applied_to(self._plan.setup)
                    if setup != self.market.setup:
                        reshape(engine, setup, self._transport.nodes)
                        entry.describe(describe_end(setup))
                    self._save_with(command, engine, entry)

        self._attempt(change)

    def snapshots(self) -> list[Snapshot]:
        return self.records.snapshots()

    def save_snapshot(self, name: str, key: str = "") -> Snapshot:
        """Replaces any snapshot of that name."""
        command = Command("save_snapshot", snapshots.checked_name(name).encode(), key=key)

        def save(engine: Engine) -> Snapshot:
            if key and (earlier := self._earlier_response(command)) is not None:
                return Snapshot.FromString(earlier)
            snapshot = Snapshot(name=name, time=stamp(self.now))
            with self._writing(engine) as entry:
                last, undone = self._last_numbers(), self._progress.undone
                contents = Contents(engine.save(), last, undone, len(self.changes.added))
                entry.save_snapshot(snapshot, snapshots.pack(contents))
                if key:
                    self._save_with(command, engine, entry, snapshot.SerializeToString())
            return snapshot

        return self._attempt(save)

    def delete_snapshot(self, name: str, key: str = "") -> None:
        body = snapshots.checked_name(name).encode()
        command = Command("delete_snapshot", body, key=key or intake.new_key())

        def delete(engine: Engine) -> None:
            if self._earlier_response(command) is None:
                self._snapshot_named(name)
                with self._writing(engine) as entry:
                    entry.delete_snapshot(name)
                    self._save_with(command, engine, entry)

        self._attempt(delete)

    def _snapshot_named(self, name: str) -> Contents:
        if (body := self.records.snapshot(name)) is None:
            known = [snapshot.name for snapshot in self.snapshots()]
            hint = nearest(name, known) if known else "none has been saved"
            raise input_error(f"no snapshot {name!r}; {hint}")
        return snapshots.unpack(body)

    def _save_with(
        self, command: Command, engine: Engine, entry: Entry, response: bytes = b""
    ) -> None:
        """Stores a command with the state that follows it, so that no replay passes through it."""
        self._progress.commands += 1
        entry.add_commands(self._progress.commands, [command], [response])
        self._save(engine, entry)

    def restore_snapshot(self, name: str, key: str = "") -> None:
        """Puts the clock, the books and the result tables back, and tells those who listen."""
        if self.is_certifying:
            raise input_error("a snapshot cannot be restored during a certification")
        body = snapshots.checked_name(name).encode()
        command = Command("restore", body, key=key or intake.new_key())
        with self._lock:
            try:
                self._attempt(lambda engine: self._restore(engine, command))
            finally:
                self.restores += 1

    def _restore(self, engine: Engine, command: Command) -> None:
        if self._earlier_response(command) is not None:
            return
        name = command.body.decode()
        contents = self._snapshot_named(name)
        then = replace(self.changes, added=self.changes.added[: contents.added])
        with self._writing(engine) as entry:
            if then != self.changes:
                engine.open(then.applied_to(self._plan.setup))
            engine.restore(contents.states, snapshot=name)
            if engine.state.now > self.end:
                raise input_error(f"snapshot {name!r} is after the end; move the end first")
            restored = Snapshot(name=name, time=stamp(engine.state.now))
            with noting_restore(entry, restored, engine.state.counts.get("publications", 0)):
                entry.replace_tables(chain([contents.tables], entry.snapshot_pages(name)))
            if then != self.changes:
                reshape(engine, self.market.setup, self._transport.nodes)
            self._progress.undone = contents.undone_by_restoring(self._last_numbers())
            for member in self.external:
                notice = Mail(time=restored.time, sender=CLEARING_HOUSE, type="RESTORED")
                notice.restored.CopyFrom(restored)
                self._post(member, notice)
            self._save_with(command, engine, entry)

    def _last_numbers(self) -> dict[str, int]:
        return self._sequences | {COMMANDS_KEY: self._progress.commands}

    def _earlier_response(self, command: Command) -> bytes | None:
        if isinstance(earlier := self.records.earlier([command])[0], InputError):
            raise earlier
        return earlier

    def _commit(self, command: Command, engine: Engine) -> bytes:
        """Returns the command's response."""
        if (earlier := self._earlier_response(command)) is not None:
            return earlier
        if command.kind == "inject":
            check_in_time(Instruction.FromString(command.body), self.market, self.now)
        return self._store(engine, [command])[0]
