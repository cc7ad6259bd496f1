"""Gathers the requests that arrive while one is being served, so that they can share a commit."""

import threading
from collections.abc import Callable
from concurrent.futures import Future
from typing import Generic, TypeVar

Request = TypeVar("Request")
Response = TypeVar("Response")


class WaitingRoom(Generic[Request, Response]):
    """Has no thread of its own: the caller who has waited longest serves all who wait."""

    def __init__(self, serve: Callable[[list[tuple[Request, Future[Response]]]], None]) -> None:
        """`serve` gives each future its result or its exception."""
        self._serve = serve
        self._lock = threading.Lock()
        self._is_busy = False
        self._waiting: list[tuple[Request, Future[Response], threading.Lock]] = []

    def ask(self, request: Request) -> Response:
        answer, bell = Future[Response](), threading.Lock()
        with self._lock:
            self._waiting.append((request, answer, bell))
            if self._is_busy:
                bell.acquire()
            self._is_busy = True
        # It rings once the answer is there, or when it is this caller's turn to serve.
        bell.acquire()
        if not answer.done():
            self._serve_all()
        return answer.result()

    def _serve_all(self) -> None:
        with self._lock:
            group, self._waiting = self._waiting, []
        try:
            self._serve([(request, answer) for request, answer, _ in group])
        except BaseException as error:
            for _, answer, _ in group:
                if not answer.done():
                    answer.set_exception(error)
        for _, _, bell in group:
            bell.release()
        with self._lock:
            self._is_busy = bool(self._waiting)
            if self._waiting:
                self._waiting[0][2].release()
