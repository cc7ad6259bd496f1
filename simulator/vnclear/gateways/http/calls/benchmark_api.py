"""What a member or the operator can ask of the benchmark publishers."""

import time
from typing import Annotated, Any

import msgspec
from msgspec import Struct, field

from vnclear.gateways.http.endpoints import Call, Endpoints
from vnclear.gateways.http.shapes import Given, about
from vnclear_api.v1 import benchmark_pb2 as calls

ENDPOINTS = Endpoints("reader")


class Restored(Struct):
    """The market has gone back to a snapshot."""

    snapshot: str
    undone_after: Annotated[int, about("Drop what you hold with a higher sequence number.")]


class Publication(Struct, omit_defaults=True):
    """A benchmark's value, or a notice. The values are simulated, not official."""

    sequence: Annotated[int, about("Rises, with gaps, and is never used twice. As over gRPC.")]
    date: Annotated[str, about("The day that the value is for.")]
    time: Annotated[str, about("When it was published.")]
    series: str
    value: Annotated[str | None, about("A decimal; null for a notice, or if there is none.")]
    flag: Annotated[str, about("The step of the method that was used, or the kind of notice.")]
    detail: Annotated[dict[str, Any] | None, about("With `explain`: how it came about.")] = None
    restored: Annotated[Restored | None, about("Only in the series RESTORED.")] = None


class SeriesQuery(Given):
    series: Annotated[list[str], about("An exact code; repeat it for more. None means all.")] = (
        field(default_factory=list)
    )
    explain: Annotated[bool, about("Whether to give each value's `detail`.")] = False


class HistoryQuery(SeriesQuery):
    first_date: Annotated[str, about("YYYY-MM-DD, included.")] = ""
    last_date: Annotated[str, about("YYYY-MM-DD, included.")] = ""
    daily: Annotated[bool, about("Whether to leave out the five-second values.")] = False
    page_token: Annotated[str, about("From the last response, to go on where it stopped.")] = ""


class SubscribeQuery(SeriesQuery):
    after: Annotated[int, about("The last response's `next_after`; 0 for all.", ge=0)] = 0
    wait: Annotated[float, about("Seconds to wait for a publication.", ge=0, le=60)] = 0


class LatestPublications(Struct):
    publications: list[Publication]


class PublicationHistory(Struct):
    publications: list[Publication]
    next_page_token: Annotated[str, about("Empty on the last page.")]


class NewPublications(Struct):
    publications: Annotated[list[Publication], about("Empty only if there is nothing new.")]
    next_after: Annotated[int, about("What to give as `after` in the next call.")]


def _shape(each: calls.Publication) -> Publication:
    found = Publication(
        each.sequence, each.date, each.time, each.series, each.value or None, each.flag
    )
    if each.detail:
        found.detail = msgspec.json.decode(each.detail)
    if each.HasField("restored"):
        found.restored = Restored(each.restored.snapshot, each.restored.undone_after)
    return found


@ENDPOINTS.at("GET", "/benchmarks/latest")
def read_latest_benchmarks(call: Call, query: SeriesQuery) -> LatestPublications:
    """Read each series' value for its latest day, after any correction."""
    latest = call.sandbox.live.benchmarks.latest(query.series, query.explain)
    return LatestPublications([_shape(each) for each in latest])


@ENDPOINTS.at("GET", "/benchmarks/history")
def read_benchmark_history(call: Call, query: HistoryQuery) -> PublicationHistory:
    """Read what has been published, in order. A correction is a later entry for the same date."""
    request = calls.GetHistoryRequest(**msgspec.structs.asdict(query))
    page = call.sandbox.live.benchmarks.history(request)
    return PublicationHistory([_shape(each) for each in page.publications], page.next_page_token)


@ENDPOINTS.at("GET", "/benchmarks/subscribe")
def follow_benchmarks(call: Call, query: SubscribeQuery) -> NewPublications:
    """Read the publications after a sequence number, waiting for one if there is none.

    Call it in a loop. When a snapshot is restored, a notice in the series RESTORED comes too.
    """
    deadline = time.monotonic() + query.wait
    pages = call.sandbox.live.benchmarks.follow(
        query.series, query.explain, query.after, lambda: call.may_wait_until(deadline)
    )
    for page in pages:
        if page.publications:
            break
    call.check_token("reader")
    return NewPublications([_shape(each) for each in page.publications], page.reached)
