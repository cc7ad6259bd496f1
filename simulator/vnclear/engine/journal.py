"""Numbers everything that a run puts out, and hands it to the store in batches."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any, Protocol

import msgspec
from google.protobuf.json_format import MessageToDict

from vnclear_api.v1.institution_pb2 import Envelope
from vnclear_services.market.clock import stamp

_BATCH = 4000


class Sink(Protocol):
    """Where a journal's rows go: a database, or memory."""

    def write(self, batch: Mapping[str, Sequence[Sequence[object]]]) -> None:
        """Keeps rows by table, all or none. Each row starts with its `seq`."""


class Journal:
    """Numbers each table's rows, and keeps them until there are enough to write."""

    def __init__(self, sink: Sink, counts: dict[str, int]) -> None:
        self._sink = sink
        self._counts = counts
        self._batch: dict[str, list[tuple[Any, ...]]] = {}
        # Is shown each table's new rows, numbered, as they are added.
        self.listener: Callable[[str, list[tuple[Any, ...]]], None] | None = None

    def add(self, table: str, rows: Iterable[Sequence[object]]) -> None:
        last = self._counts.get(table, 0)
        if numbered := [(seq, *row) for seq, row in enumerate(rows, last + 1)]:
            self._keep(table, numbered)

    def _keep(self, table: str, numbered: list[tuple[Any, ...]]) -> None:
        self._counts[table] = numbered[-1][0]
        self._batch.setdefault(table, []).extend(numbered)
        if self.listener:
            self.listener(table, numbered)

    def add_envelopes(self, envelopes: Iterable[Envelope]) -> None:
        messages, files, seq = [], [], self._counts.get("messages", 0)
        for envelope in envelopes:
            if (text := envelope.text) or envelope.HasField("text"):
                seq += 1
                time, sender, receiver = stamp(envelope.time), envelope.sender, envelope.receiver
                messages.append(
                    (seq, time, sender, receiver, envelope.type, envelope.reference, text)
                )
                continue
            head = stamp(envelope.time), envelope.sender, envelope.receiver
            if envelope.HasField("file"):
                file = envelope.file
                files.append((*head, file.name, envelope.reference, file.content))
            else:
                fields = MessageToDict(
                    getattr(envelope.document, envelope.type),
                    always_print_fields_with_no_presence=True,
                    preserving_proto_field_name=True,
                )
                text = msgspec.json.encode(fields, order="sorted").decode()
                self.add("documents", [(*head, envelope.type, text)])
        if files:
            self.add("files", files)
        if messages:
            self._keep("messages", messages)

    def flush(self, only_if_full: bool = False) -> None:
        if sum(map(len, self._batch.values())) > _BATCH * only_if_full:
            batch, self._batch = self._batch, {}
            self._sink.write(batch)
