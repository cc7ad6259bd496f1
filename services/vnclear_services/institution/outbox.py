"""An institution's only way out: messages, documents, files and rows for the store."""

from collections.abc import Iterable
from functools import cache

import msgspec
from google.protobuf.message import Message

from vnclear_api.v1.documents_pb2 import Document
from vnclear_api.v1.institution_pb2 import StepResponse
from vnclear_services.institution.clock import Clock
from vnclear_services.market.reasons import Refusal
from vnclear_services.market.tables import DEFINITIONS, NoteRow, RejectionRow, Row


@cache
def _document_name(full_name: str) -> str:
    fields = Document.DESCRIPTOR.fields
    return next(f.name for f in fields if f.message_type and f.message_type.full_name == full_name)


class Outbox:
    """Collects what a step puts out, and dates it by its clock."""

    def __init__(self, now: int) -> None:
        self.response = StepResponse()
        # Whether anything was sent that its receiver may answer.
        self.awaits_answer = False
        # By account: when it last tries to trade in the window being taken ahead of the clock.
        self.last_use: dict[str, int] = {}
        self._rows: dict[type, list[Row]] = {}
        self.clock = Clock(now)

    def set_time(self, now: int) -> None:
        # The engine must know the instant of each refusal and note; other rows keep their order.
        if RejectionRow in self._rows or NoteRow in self._rows:
            self.flush()
        if now != self.clock.now:
            self.clock.set(now)

    def flush(self) -> None:
        for kind, rows in self._rows.items():
            table, packed = DEFINITIONS[kind].name, msgspec.json.encode(rows)
            self.response.rows.add(time=self.clock.now, table=table, json=packed)
        self._rows.clear()

    def text(
        self,
        sender: str,
        receiver: str,
        label: str,
        reference: str,
        text: str,
        opens: str | None = None,
        answers: str | None = None,
        quiet: bool = False,
    ) -> None:
        """Sends MT or FIX text. A quiet message can change nothing that was taken ahead."""
        if not quiet:
            self.awaits_answer = True
        # Setting the fields one by one is quicker than passing them to `add`.
        envelope = self.response.outbox.add()
        envelope.time, envelope.sender, envelope.receiver = self.clock.now, sender, receiver
        envelope.type, envelope.reference, envelope.text = label, reference, text
        if opens:
            envelope.opens = opens
        if answers:
            envelope.answers = answers

    def document(self, sender: str, receiver: str, content: Message, quiet: bool = False) -> None:
        self.awaits_answer |= not quiet
        name = _document_name(content.DESCRIPTOR.full_name)
        envelope = self.response.outbox.add(
            time=self.clock.now, sender=sender, receiver=receiver, type=name
        )
        getattr(envelope.document, name).CopyFrom(content)

    def file(
        self, sender: str, receiver: str, name: str, content: str, reference: str = ""
    ) -> None:
        envelope = self.response.outbox.add()
        envelope.time, envelope.sender, envelope.receiver = self.clock.now, sender, receiver
        envelope.type, envelope.reference = "FILE", reference
        envelope.file.name, envelope.file.content = name, content

    def record(self, row: Row) -> None:
        """Adds a row to the result table that its type defines."""
        self._rows.setdefault(type(row), []).append(row)

    def record_all(self, rows: Iterable[Row]) -> None:
        """Adds rows that are all of one table."""
        if listed := list(rows):
            self._rows.setdefault(type(listed[0]), []).extend(listed)

    def refuse(self, party: str, reference: str, refusal: Refusal, account: str = "") -> None:
        code, time = refusal.reason.name, self.clock.stamp
        self.record(RejectionRow(time, reference, code, refusal.text, party, account or None))

    def note(self, party: str, text: str) -> None:
        """Tells the user of something doubtful that did not stop the run."""
        self.record(NoteRow(self.clock.stamp, party, text))
