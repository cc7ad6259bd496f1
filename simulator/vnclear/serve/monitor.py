"""Finds out whether a sandbox could take a request now, and mends it without waiting for one."""

import shutil
import threading
from collections.abc import Callable, Sequence
from concurrent.futures import Future
from contextlib import suppress
from pathlib import Path

from vnclear import logs
from vnclear.engine.grpc_transport import GrpcTransport
from vnclear.engine.transport import Transport
from vnclear.errors import VnclearError
from vnclear.gateways.admission import public_cause
from vnclear.remote.channel import RECOVERING
from vnclear.sandbox.live import LiveMarket
from vnclear_services.host.announcements import Health
from vnclear_services.market.clock import stamp

# Seconds: between rounds, for the services to answer, and for the whole examination.
_EVERY, _FOR_SERVICES, _FOR_ALL = 2.0, 2.0, 3.5
_LEAST_FREE_BYTES = 1024 * 1024


class Monitor:
    def __init__(
        self,
        live: LiveMarket,
        transport: Transport,
        folder: Path,
        parts: Sequence[Callable[[], str]],
    ) -> None:
        """Each of `parts` tells of the trouble, if any, in some other part of the sandbox."""
        self._live = live
        self._transport = transport
        self._folder = folder
        self._parts = parts
        # The last trouble in full, for the log.
        self._found = ""
        self._lock = threading.Lock()
        self._latest: Future[str] | None = None

    def trouble(self) -> str:
        """Says what is wrong, if anything. It needs no turn at the market, so it is never queued.

        A database that hangs holds up whoever asks it, so one thread asks for all callers.
        """
        with self._lock:
            if self._latest is None or self._latest.done():
                fresh = Future[str]()
                threading.Thread(target=self._report, args=[fresh], daemon=True).start()
                self._latest = fresh
            finding = self._latest
        try:
            found = finding.result(_FOR_ALL)
        except TimeoutError:
            found = "the database does not answer"
        self._found = found
        return public_cause(found)

    def _report(self, finding: Future[str]) -> None:
        try:
            finding.set_result(self._examine())
        except Exception as error:
            finding.set_result(str(error))

    def _examine(self) -> str:
        live = self._live
        live.records.check()
        if shutil.disk_usage(self._folder).free < _LEAST_FREE_BYTES:
            return "the disk that holds the sandbox's folder is full"
        silent = ""
        if isinstance(self._transport, GrpcTransport) and not live.is_recovering:
            silent = self._transport.trouble(_FOR_SERVICES)
        if live.is_recovering:
            return f"{RECOVERING}: {live.failure}"
        return silent or live.failure or next(filter(None, (ask() for ask in self._parts)), "")

    def watch(self, health: Health, stop: threading.Event) -> None:
        known = ""
        while not stop.wait(_EVERY):
            trouble = health.refresh()
            if trouble != known and not trouble.startswith(RECOVERING) and not stop.is_set():
                event = f"not serving: {self._found or trouble}" if trouble else "serving again"
                logs.log("warning", stamp(self._live.now), event)
                known = trouble
            if trouble:
                with suppress(VnclearError):
                    self._live.repair()
