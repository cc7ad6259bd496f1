"""An institution's only way out: messages, documents, files and rows for the store."""

from collections.abc import Iterable, Sequence
from datetime import date
from functools import cache

import msgspec
from google.protobuf.message import Message

from vnclear_api.v1.documents_pb2 import Document
from vnclear_api.v1.institution_pb2 import File, StepResponse
from vnclear_services.market.clock import DAY, day_of, stamp
from vnclear_services.market.reasons import Refusal


@cache
def _document_name(full_name: str) -> str:
    fields = Document.DESCRIPTOR.fields
    return next(f.name for f in fields if f.message_type and f.message_type.full_name == full_name)


class Post:
    """Tells the time, and collects what a step puts out."""

    def __init__(self, now: int) -> None:
        self.response = StepResponse()
        # Whether anything was sent that its receiver may answer.
        self.awaits_answer = False
        # By account: when it last tries to trade in the window being taken ahead of the clock.
        self.last_use: dict[str, int] = {}
        self._rows: dict[str, list[Sequence[object]]] = {}
        self.set_time(now)

    def set_time(self, now: int) -> None:
        # The engine must know the instant of each refusal; other rows only keep their order.
        if "rejections" in self._rows:
            self.flush()
        self.now = now
        self.today: date = day_of(now)
        self.time_of_day = now % DAY
        self.stamp = stamp(now)
        self.date = self.stamp[:10]

    def flush(self) -> None:
        for table, rows in self._rows.items():
            self.response.rows.add(time=self.now, table=table, json=msgspec.json.encode(rows))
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
        envelope.time, envelope.sender, envelope.receiver = self.now, sender, receiver
        envelope.type, envelope.reference, envelope.text = label, reference, text
        if opens:
            envelope.opens = opens
        if answers:
            envelope.answers = answers

    def document(self, sender: str, receiver: str, content: Message) -> None:
        self.awaits_answer = True
        name = _document_name(content.DESCRIPTOR.full_name)
        envelope = self.response.outbox.add(
            time=self.now, sender=sender, receiver=receiver, type=name
        )
        getattr(envelope.document, name).CopyFrom(content)

    def file(
        self, sender: str, receiver: str, name: str, content: str, reference: str = ""
    ) -> None:
        self.response.outbox.add(
            time=self.now,
            sender=sender,
            receiver=receiver,
            type="FILE",
            reference=reference,
            file=File(name=name, content=content),
        )

    def record(self, table: str, *row: object) -> None:
        """Adds a row, given in the order of the table's columns."""
        self._rows.setdefault(table, []).append(row)

    def record_all(self, table: str, rows: Iterable[Sequence[object]]) -> None:
        self._rows.setdefault(table, []).extend(rows)

    def refuse(self, party: str, reference: str, refusal: Refusal, account: str = "") -> None:
        code = refusal.reason.name
        self.record("rejections", self.stamp, reference, code, refusal.text, party, account or None)

    def note(self, party: str, text: str) -> None:
        """Tells the user of something doubtful that did not stop the run."""
        self.record("notes", self.stamp, party, text)
