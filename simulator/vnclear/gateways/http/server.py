"""Listens for the console's requests, and serves them from a thread of the sandbox's process."""

import selectors
import socket
import threading
from pathlib import Path
from typing import TYPE_CHECKING

from vnclear.gateways.served import ServedSandbox

if TYPE_CHECKING:
    import uvicorn

    from vnclear.gateways.http.connections import BoundedListener
    from vnclear.gateways.http.endpoints import ReadCertification

# Seconds that a stopping sandbox gives the requests that are still open.
_GRACE = 2


class ConsoleServer:
    """Loads the web server at the first connection, since most tests' sandboxes never get one."""

    def __init__(
        self,
        listener: socket.socket,
        sandbox: ServedSandbox,
        certification: "ReadCertification | None",
        host: str,
        tls: tuple[Path, Path] | None,
    ) -> None:
        self._listener = listener
        self._sandbox = sandbox
        self._certification = certification
        self._host = host
        self._tls = tls

    def run(self, stop: threading.Event) -> None:
        """Serves until the event is set. After a failure it may run again."""
        with selectors.DefaultSelector() as selector:
            selector.register(self._listener, selectors.EVENT_READ)
            while not selector.select(0.05):
                if stop.is_set():
                    return
        import asyncio

        from vnclear.gateways.http.connections import BoundedListener

        with BoundedListener(self._listener) as listener:
            server = self._load(listener, stop)
            # Windows' own kind of loop would not call the listener's `accept`.
            with asyncio.Runner(loop_factory=asyncio.SelectorEventLoop) as runner:
                runner.run(self._serve(server, listener, stop))

    async def _serve(
        self, server: "uvicorn.Server", listener: "BoundedListener", stop: threading.Event
    ) -> None:
        import asyncio

        serving = asyncio.create_task(server.serve([listener]))
        while not serving.done():
            await asyncio.wait([serving], timeout=0.1)
            listener.cut_overdue()
            server.should_exit = stop.is_set()
        await serving

    def _load(self, listener: "BoundedListener", stop: threading.Event) -> "uvicorn.Server":
        import uvicorn

        from vnclear.gateways.http.app import application
        from vnclear.gateways.http.endpoints import Dispatcher

        dispatcher = Dispatcher(self._sandbox, self._certification, stop)
        certificate, key = self._tls or (None, None)
        config = uvicorn.Config(
            listener.timing(application(dispatcher, self._host, secure=bool(self._tls))),
            ssl_certfile=certificate,
            ssl_keyfile=key,
            # The process's logging is left as it is.
            log_config=None,
            log_level="critical",
            access_log=False,
            http="h11",
            ws="none",
            lifespan="off",
            proxy_headers=False,
            server_header=False,
            timeout_graceful_shutdown=_GRACE,
        )
        return uvicorn.Server(config)
