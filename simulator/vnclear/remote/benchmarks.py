"""A connection's calls to a sandbox's benchmark publishers."""

import time
from collections.abc import Iterator
from datetime import date
from functools import cached_property

import grpc

from vnclear.remote.connection import Connection
from vnclear_api.v1 import benchmark_pb2 as calls
from vnclear_api.v1.benchmark_pb2_grpc import BenchmarkServiceStub
from vnclear_services.host.channels import bearer


class BenchmarkReader(Connection):
    """Reads the benchmarks with a member's token or the operator's. No series means all."""

    @cached_property
    def _benchmarks(self) -> BenchmarkServiceStub:
        return BenchmarkServiceStub(self._channel)

    def latest_benchmarks(self, *series: str, explain: bool = False) -> list[calls.Publication]:
        """Returns each series' value for its latest day, after any correction."""
        request = calls.GetLatestRequest(series=series, explain=explain)
        return list(self._call(self._benchmarks.GetLatest, request).publications)

    def benchmark_history(
        self,
        *series: str,
        first_date: str | date | None = None,
        last_date: str | date | None = None,
        daily: bool = False,
        explain: bool = False,
    ) -> list[calls.Publication]:
        """Returns what was published for these days. `daily` leaves out five-second values."""
        request = calls.GetHistoryRequest(series=series, daily=daily, explain=explain)
        request.first_date, request.last_date = str(first_date or ""), str(last_date or "")
        found: list[calls.Publication] = []
        while True:
            page = self._call(self._benchmarks.GetHistory, request)
            found += page.publications
            if not page.next_page_token:
                return found
            request.page_token = page.next_page_token

    def follow_benchmarks(
        self, *series: str, after: int = 0, explain: bool = False
    ) -> Iterator[calls.Publication]:
        """Yields the publications after a sequence number, and those that come until `close`.

        One that has the field `restored` is no value, but the notice of a restored snapshot.
        """
        deadline: float | None = time.monotonic() + self._wait
        while not self._closed:
            request = calls.SubscribeRequest(
                series=series, explain=explain, replay=True, after=after
            )
            stream = self._benchmarks.Subscribe(request, metadata=bearer(self.token))
            try:
                # Only a subscription that is in place has any.
                if stream.initial_metadata():
                    deadline = None
                for response in stream:
                    after = response.publication.sequence
                    yield response.publication
            except grpc.RpcError as error:
                deadline = deadline or time.monotonic() + self._wait
                if not self._closed:
                    self._wait_or_raise(error, deadline)
            finally:
                stream.cancel()
