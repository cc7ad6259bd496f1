"""One service's steps on a gRPC stream that stays open, which costs half as much as a call each."""

import threading
from collections import deque
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from queue import SimpleQueue
from time import monotonic
from typing import Any

import grpc

from vnclear_api.v1.institution_pb2 import StepRequest, StepResponse
from vnclear_services.host.channels import was_silent

Metadata = tuple[tuple[str, str], ...]
_STEPS = "/vnclear_api.v1.InstitutionService/Steps"
# A ping is sent each second, and deadlines are looked at as often, so either may strike this late.
_LATE = 2
# A real silence cannot be noticed before this share of its limit has passed.
_EARLY = 0.9
# How long `start` gives gRPC's own thread to take a step up.
_SECONDS_TO_HAND_OVER = 0.005


class CallFailedError(Exception):
    """A call ended without its response."""

    def __init__(self, code: grpc.StatusCode, details: str | None) -> None:
        super().__init__(code, details)
        self.code, self.details = code, details or ""
        self.is_overdue = code is grpc.StatusCode.DEADLINE_EXCEEDED
        self.is_gone = code is grpc.StatusCode.UNAVAILABLE
        self.hangs = self.is_overdue or (self.is_gone and was_silent(self.details))

    def is_untimely(self, limit: float, since: float) -> bool:
        """Tells whether a time limit struck late or early, as one does after Ctrl-Z.

        It is early if it ran out while this process was stopped, before the wait even began.
        The service may then be well. If asked again, it repeats its response and not its work.
        """
        return self.hangs and not _EARLY * limit < monotonic() - since <= limit + _LATE


@dataclass
class _Step:
    number: int
    request: bytes
    outcome: StepResponse | CallFailedError | None = None


class StepStream:
    """Sends steps without waiting for earlier ones. The service takes and answers them in order."""

    def __init__(
        self, channel: grpc.Channel, metadata: Metadata, patience: float, longest: float
    ) -> None:
        """A service hangs if it is silent for `patience` seconds, or a step takes `longest`."""
        # Requests go as bytes, so that a caller is free to change or reuse its own.
        steps: Any = channel.stream_stream(_STEPS, response_deserializer=StepResponse.FromString)
        self._connect: Callable[[Iterator[bytes]], Any] = partial(steps, metadata=metadata)
        self._patience, self._longest = patience, longest
        self._unanswered: deque[_Step] = deque()
        self._call: Any = None
        self._queue: SimpleQueue[bytes | None] = SimpleQueue()
        self._is_taken = threading.Event()
        self._heard_at = monotonic()
        self._waiting_since: float | None = None

    def start(self, number: int, request: StepRequest) -> Callable[[], StepResponse]:
        """Sends a step; returns a function that waits for its response."""
        self._is_taken.clear()
        step = self._send(number, request)
        # The thread that sends needs the interpreter, which a busy caller would keep from it.
        self._is_taken.wait(_SECONDS_TO_HAND_OVER)
        return partial(self._wait, step)

    def call(self, number: int, request: StepRequest) -> StepResponse:
        return self._wait(self._send(number, request))

    def _send(self, number: int, request: StepRequest) -> _Step:
        earliest = self._unanswered[0].number if self._unanswered else number
        if self._call is None:
            self._open()
        request.number, request.earliest = number, earliest
        step = _Step(number, request.SerializeToString())
        self._unanswered.append(step)
        self._queue.put(step.request)
        return step

    def _open(self) -> None:
        """Opens a new stream, on which every unanswered step goes again."""
        self.close()
        self._queue = SimpleQueue()
        for step in self._unanswered:
            self._queue.put(step.request)
        self._call, self._heard_at = self._connect(self._requests(self._queue)), monotonic()

    def _requests(self, queue: SimpleQueue[bytes | None]) -> Iterator[bytes]:
        while (request := queue.get()) is not None:
            self._is_taken.set()
            yield request

    def _wait(self, step: _Step) -> StepResponse:
        while step.outcome is None:
            self._receive()
        if isinstance(step.outcome, CallFailedError):
            raise step.outcome
        return step.outcome

    def drain(self) -> None:
        """Waits for every step that was sent, so that a call beside the stream comes after them."""
        if self._unanswered:
            self._wait(self._unanswered[-1])

    def _receive(self) -> None:
        """Takes the next response. If the stream is lost for good, every unanswered step fails."""
        since = monotonic()
        outcome = self._next(since)
        if isinstance(outcome, CallFailedError) and self._is_worth_repeating(outcome, since):
            self._open()
            outcome = self._next(monotonic())
        if isinstance(outcome, CallFailedError):
            self.close()
            while self._unanswered:
                self._unanswered.pop().outcome = outcome
        else:
            step = self._unanswered.popleft()
            step.request, step.outcome, self._heard_at = b"", outcome, monotonic()

    def _next(self, since: float) -> StepResponse | CallFailedError:
        self._waiting_since = since
        try:
            response: StepResponse = next(self._call)
            return response
        except StopIteration:
            return CallFailedError(grpc.StatusCode.UNAVAILABLE, "it ended the stream")
        except grpc.RpcError as error:
            if error.code() is not grpc.StatusCode.CANCELLED:
                return CallFailedError(error.code(), error.details())
            if monotonic() - since > self._longest:
                return CallFailedError(grpc.StatusCode.DEADLINE_EXCEEDED, "")
            return CallFailedError(grpc.StatusCode.UNAVAILABLE, "it cancelled the stream")
        finally:
            self._waiting_since = None

    def _is_worth_repeating(self, failure: CallFailedError, since: float) -> bool:
        """A stream can break while idle, with its service well. A dead one refuses at once."""
        if failure.is_overdue:
            return failure.is_untimely(self._longest, since)
        if failure.hangs:
            return failure.is_untimely(self._patience, self._heard_at)
        return failure.is_gone

    def cancel_if_overdue(self) -> None:
        """Ends the wait for a step that is past its deadline. Another thread calls it."""
        call, since = self._call, self._waiting_since
        if call is not None and since is not None and monotonic() - since > self._longest:
            call.cancel()

    def close(self) -> None:
        if self._call is not None:
            self._call.cancel()
            self._queue.put(None)
        self._call = None
