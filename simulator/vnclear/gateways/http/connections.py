"""Bounds the console's connections, in number and in time. The web server does neither.

It works on the sockets, so that a connection counts from before its TLS handshake.
"""

import socket
import time
from contextlib import suppress
from dataclasses import dataclass
from math import inf
from typing import Any

from starlette.types import ASGIApp, Message, Receive, Scope, Send

from vnclear_services.host.channels import SECONDS_TO_GREET, most_connections

# From the start of a response until the next request's headers are whole.
_SECONDS_TO_GO_ON = 30


@dataclass
class _Connection:
    socket: socket.socket
    # Infinite while a request is being answered, which admission bounds for each token.
    deadline: float

    def cut(self) -> None:
        """Has the event loop find the connection ended, and close it."""
        with suppress(OSError):
            self.socket.shutdown(socket.SHUT_RDWR)


class BoundedListener(socket.socket):
    """A copy of a listening socket, for one event loop.

    At the cap, a newcomer takes the place of the connection that is nearest to its deadline, so
    idlers lock nobody out.
    """

    def __init__(self, listener: socket.socket) -> None:
        super().__init__(fileno=listener.dup().detach())
        self._most = most_connections()
        # By the peer's host and port, which is all that a request tells of its connection.
        self._open: dict[tuple[Any, ...], _Connection] = {}

    def accept(self) -> tuple[socket.socket, Any]:
        if len(self._open) >= self._most:
            self._forget_closed()
        if len(self._open) >= self._most:
            idlest = min(self._open.values(), key=lambda each: each.deadline)
            if idlest.deadline == inf:
                super().accept()[0].close()
            else:
                idlest.cut()
            # The event loop asks again after its next turn.
            raise BlockingIOError
        connected, peer = super().accept()
        self._open[peer[:2]] = _Connection(connected, time.monotonic() + SECONDS_TO_GREET)
        return connected, peer

    def _forget_closed(self) -> None:
        self._open = {peer: each for peer, each in self._open.items() if each.socket.fileno() >= 0}

    def cut_overdue(self) -> None:
        self._forget_closed()
        for each in self._open.values():
            if each.deadline < time.monotonic():
                each.cut()

    def timing(self, app: ASGIApp) -> ASGIApp:
        """Wraps an application, so that a connection has no deadline while it awaits an answer."""

        async def timed(scope: Scope, receive: Receive, send: Send) -> None:
            connection = self._open.get(tuple(scope.get("client") or ()))
            if not connection:
                return

            async def send_in_time(message: Message) -> None:
                connection.deadline = time.monotonic() + _SECONDS_TO_GO_ON
                await send(message)

            connection.deadline = inf
            try:
                await app(scope, receive, send_in_time)
            finally:
                connection.deadline = time.monotonic() + _SECONDS_TO_GO_ON

        return timed
