"""Serves BenchmarkService from a feed, and keeps the feed of a publisher's own port."""

import threading
from bisect import bisect_right
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext
from dataclasses import dataclass, field
from functools import partial
from typing import Any, cast

import grpc

from vnclear_api.v1 import benchmark_pb2 as calls
from vnclear_api.v1 import benchmark_pb2_grpc
from vnclear_api.v1 import institution_pb2 as protocol
from vnclear_services.benchmarks.publisher import BasePublisher, Publication
from vnclear_services.host.feed import (
    SUBSCRIBED_AFTER,
    Feed,
    FeedError,
    Numbering,
    ReadRows,
    Restore,
    Wanted,
)
from vnclear_services.host.host import Host
from vnclear_services.host.roles import PUBLISHERS
from vnclear_services.market.tables import PublicationRow

SERVICE_NAME = calls.DESCRIPTOR.services_by_name["BenchmarkService"].full_name
# Each subscriber holds one of the server's threads, and the engine needs one too.
_MOST_SUBSCRIBERS = 32
Context = grpc.ServicerContext
# Admits a call, or with True a stream. It yields a function that tells whether that may go on.
Admit = Callable[[Context, bool], AbstractContextManager[Callable[[], bool]]]


class BenchmarkCalls(benchmark_pb2_grpc.BenchmarkServiceServicer):
    """The three calls, for a publisher's own port or a sandbox's."""

    def __init__(self, feed: Feed, admit: Admit) -> None:
        self._feed = feed
        self._admit = admit

    @contextmanager
    def _answering(self, context: Context, stream: bool = False) -> Iterator[Callable[[], bool]]:
        with self._admit(context, stream) as goes_on:
            try:
                yield goes_on
            except FeedError as error:
                context.abort(grpc.StatusCode[error.fault.name], error.cause)

    def GetLatest(
        self, request: calls.GetLatestRequest, context: Context
    ) -> calls.GetLatestResponse:
        with self._answering(context):
            found = self._feed.latest(request.series, request.explain)
            return calls.GetLatestResponse(publications=found)

    def GetHistory(
        self, request: calls.GetHistoryRequest, context: Context
    ) -> calls.GetHistoryResponse:
        with self._answering(context):
            return self._feed.history(request)

    def Subscribe(
        self, request: calls.SubscribeRequest, context: Context
    ) -> Iterator[calls.SubscribeResponse]:
        feed = self._feed
        with self._answering(context, stream=True) as goes_on:
            feed.check_series(request.series)
            after = request.after if request.after or request.replay else feed.last_sequence()
            context.send_initial_metadata(((SUBSCRIBED_AFTER, str(after)),))
            for page in feed.follow(request.series, request.explain, after, goes_on):
                for publication in page.publications:
                    yield calls.SubscribeResponse(publication=publication)


@dataclass
class _Record:
    """What a port has shown since the last restore. It only grows, so other threads may read it."""

    restores: tuple[Restore, ...] = ()
    published: list[Publication] = field(default_factory=list)
    # The number of rows before each publication, and after the last.
    rows_before: list[int] = field(default_factory=lambda: [0])

    def add(self, publication: Publication) -> None:
        self.published.append(publication)
        self.rows_before.append(self.rows_before[-1] + 1 + publication.repeats)

    def numbering(self) -> Numbering:
        return Numbering(self.rows_before[-1], self.restores)

    def rows(self, count: int, after: int, wanted: Wanted) -> Iterator[tuple[int, PublicationRow]]:
        first, end = (bisect_right(self.rows_before, place) - 1 for place in (after, count))
        for index in range(first, end):
            if not wanted.series or self.published[index].series in wanted.series:
                numbered = enumerate(self.published[index].rows(), self.rows_before[index] + 1)
                yield from ((place, row) for place, row in numbered if place > after)


class _PublishersHost(Host):
    """A publisher's host, which is also the source of the feed on its own port.

    An engine that recovers from a failure opens and restores every service, and plays the same
    steps again. Subscribers hear nothing of that. They do hear of a snapshot, and of a new run.
    """

    def __init__(self) -> None:
        super().__init__()
        self._record = _Record()
        self._patterns: list[str] | None = None
        self._is_just_opened = False
        # How many of the publisher's publications are known to be the record's too.
        self._agreed = 0

    @property
    def _publisher(self) -> BasePublisher[Any]:
        return cast(BasePublisher[Any], self.institution)

    def open(self, request: protocol.OpenRequest) -> protocol.OpenResponse:
        response = super().open(request)
        self._patterns = self._publisher.series_patterns()
        self._is_just_opened, self._agreed = True, 0
        return response

    def restore(self, request: protocol.RestoreRequest) -> protocol.RestoreResponse:
        response = super().restore(request)
        self._agreed = 0
        self._compare()
        if request.snapshot or not self._is_just_opened:
            self._go_back(request.snapshot)
        self._show_new()
        return response

    def step(self, request: protocol.StepRequest) -> protocol.StepResponse:
        response = super().step(request)
        if self._is_just_opened and self._record.published:
            self._go_back("")
        self._show_new()
        return response

    def _compare(self) -> None:
        published, shown = self._publisher.state.published, self._record.published
        end = min(len(published), len(shown))
        self._agreed = next((n for n in range(self._agreed, end) if published[n] != shown[n]), end)

    def _go_back(self, snapshot: str) -> None:
        """Drops from the record all that the publisher no longer has, with a notice."""
        old, agreed = self._record, self._agreed
        now, kept = self._publisher.clock.stamp, old.rows_before[agreed]
        restores = old.numbering().after_restoring(snapshot, now, kept)
        self._record = _Record(restores, old.published[:agreed], old.rows_before[: agreed + 1])

    def _show_new(self) -> None:
        self._is_just_opened = False
        self._compare()
        new = self._publisher.state.published[self._agreed :]
        if new and self._agreed < len(self._record.published):
            self._go_back("")
        for publication in new:
            self._record.add(publication)
        self._agreed += len(new)

    def series_patterns(self) -> list[str] | None:
        return self._patterns

    def version(self) -> object:
        return self._record.numbering(), self._patterns

    def at_one_moment(self) -> AbstractContextManager[tuple[Numbering, ReadRows]]:
        record = self._record
        numbering = record.numbering()
        return nullcontext((numbering, partial(record.rows, numbering.count)))


def _admit_anyone(
    seats: threading.Semaphore, context: Context, stream: bool
) -> AbstractContextManager[Callable[[], bool]]:
    if stream:
        if not seats.acquire(blocking=False):
            context.abort(grpc.StatusCode.RESOURCE_EXHAUSTED, "too many subscribers")
        if not context.add_callback(seats.release):
            seats.release()
    return nullcontext(context.is_active)


def host_for(role: str) -> Host:
    return _PublishersHost() if role in PUBLISHERS else Host()


def add_services(host: Host, server: grpc.Server) -> list[str]:
    """Adds what a host offers beside the step protocol, and returns the services' full names."""
    if not isinstance(host, _PublishersHost):
        return []
    admit = partial(_admit_anyone, threading.Semaphore(_MOST_SUBSCRIBERS))
    servicer = BenchmarkCalls(Feed(host), admit)
    benchmark_pb2_grpc.add_BenchmarkServiceServicer_to_server(servicer, server)
    return [SERVICE_NAME]
