"""Further gRPC services that a role offers beside the step protocol: a publisher's three calls."""

import threading
from collections.abc import Iterator, Sequence
from datetime import date
from difflib import get_close_matches
from fnmatch import fnmatchcase

import grpc

from vnclear_api.v1 import benchmark_pb2 as calls
from vnclear_api.v1 import benchmark_pb2_grpc
from vnclear_services.benchmarks.publisher import BasePublisher, Publication
from vnclear_services.host.host import Host
from vnclear_services.host.roles import PUBLISHERS
from vnclear_services.market import value_types

# A page stays well under the 4 MiB that a client accepts by default.
_PAGE_BYTES = 1_000_000
# Each subscriber holds one of the server's threads, and the engine needs one too.
_MOST_SUBSCRIBERS = 32
_POLL_SECONDS = 0.02


def _messages(publication: Publication, explain: bool) -> list[calls.Publication]:
    return [
        calls.Publication(
            date=day,
            time=time,
            series=series,
            value=value or "",
            flag=flag,
            detail=(detail or "") if explain else "",
        )
        for day, time, series, value, flag, detail in publication.rows()
    ]


def _is_wanted(publication: Publication, series: Sequence[str]) -> bool:
    return not series or publication.series in series


class _Publications(benchmark_pb2_grpc.BenchmarkServiceServicer):
    def __init__(self, host: Host) -> None:
        self._host = host
        self._seats = threading.Semaphore(_MOST_SUBSCRIBERS)

    def _published(self) -> list[Publication]:
        institution = getattr(self._host, "institution", None)
        return getattr(institution and institution.state, "published", [])

    def _require_known(self, series: Sequence[str], context: grpc.ServicerContext) -> bool:
        """Ends the call for a series that will never come. False before the service is opened."""
        publisher = getattr(self._host, "institution", None)
        if not isinstance(publisher, BasePublisher):
            return False
        known = publisher.series_patterns()
        for name in series:
            if not any(fnmatchcase(name, pattern) for pattern in known):
                close = get_close_matches(name[:60].upper(), known, n=1, cutoff=0.4)
                hint = f"; did you mean {close[0]!r}?" if close else ""
                context.abort(grpc.StatusCode.NOT_FOUND, f"no series {name[:60]!r}{hint}")
        return True

    def GetLatest(
        self, request: calls.GetLatestRequest, context: grpc.ServicerContext
    ) -> calls.GetLatestResponse:
        self._require_known(request.series, context)
        latest: dict[str, Publication] = {}
        for each in self._published():
            if _is_wanted(each, request.series) and each.day >= latest.get(each.series, each).day:
                latest[each.series] = each
        if missing := [series for series in request.series if series not in latest]:
            context.abort(grpc.StatusCode.NOT_FOUND, f"nothing is published as {missing[0][:60]!r}")
        found = (_messages(each, request.explain)[-1] for each in latest.values())
        return calls.GetLatestResponse(publications=found)

    def GetHistory(
        self, request: calls.GetHistoryRequest, context: grpc.ServicerContext
    ) -> calls.GetHistoryResponse:
        try:
            first = value_types.day(request.first_date) if request.first_date else date.min
            last = value_types.day(request.last_date) if request.last_date else date.max
            start = value_types.count(request.page_token or "0")
        except ValueError as error:
            context.abort(grpc.StatusCode.INVALID_ARGUMENT, str(error))
        self._require_known(request.series, context)
        response, size, published = calls.GetHistoryResponse(), 0, self._published()
        for place in range(start, len(published)):
            if first <= published[place].day <= last and _is_wanted(
                published[place], request.series
            ):
                if size > _PAGE_BYTES:
                    response.next_page_token = str(place)
                    break
                messages = _messages(published[place], request.explain)
                response.publications.extend(messages)
                size += sum(message.ByteSize() for message in messages)
        return response

    def Subscribe(
        self, request: calls.SubscribeRequest, context: grpc.ServicerContext
    ) -> Iterator[calls.SubscribeResponse]:
        checked = self._require_known(request.series, context)
        if not self._seats.acquire(blocking=False):
            context.abort(grpc.StatusCode.RESOURCE_EXHAUSTED, "too many subscribers")
        ended = threading.Event()

        def leave() -> None:
            ended.set()
            self._seats.release()

        if not context.add_callback(leave):
            leave()
        seen = self._published()
        place = 0 if request.replay else len(seen)
        context.send_initial_metadata(())
        while not ended.wait(_POLL_SECONDS):
            checked = checked or self._require_known(request.series, context)
            if (published := self._published()) is not seen:
                # The service was opened again or restored: go on from where the two records part.
                pairs = enumerate(zip(seen[:place], published, strict=False))
                shared = min(place, len(published))
                seen, place = published, next((n for n, (a, b) in pairs if a != b), shared)
            for each in seen[place:]:
                place += 1
                if _is_wanted(each, request.series):
                    for message in _messages(each, request.explain):
                        yield calls.SubscribeResponse(publication=message)


def add_services(role: str, host: Host, server: grpc.Server) -> list[str]:
    """Adds them to the server and returns their full names."""
    if role not in PUBLISHERS:
        return []
    benchmark_pb2_grpc.add_BenchmarkServiceServicer_to_server(_Publications(host), server)
    return [calls.DESCRIPTOR.services_by_name["BenchmarkService"].full_name]
