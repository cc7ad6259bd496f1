"""How a function becomes an endpoint: who may call it, what it is given, and how it fails.

A handler's annotations say what it takes (`query`, `body`, `name`) and returns. Both the routing
and the OpenAPI description read them, so the two cannot differ.
"""

import asyncio
import inspect
import threading
import time
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property, partial
from hashlib import sha256
from typing import Any, TypeVar, get_origin, get_type_hints

import anyio
import msgspec
from starlette.exceptions import HTTPException
from starlette.requests import ClientDisconnect, Request
from starlette.responses import Response

from vnclear import logs
from vnclear.errors import InputError, InvariantError, VnclearError, input_error
from vnclear.gateways.admission import (
    CALLS_AT_ONCE,
    Admission,
    Ground,
    NotAdmittedError,
    Role,
    cause_for,
)
from vnclear.gateways.http import shapes
from vnclear.gateways.http.repeats import Repeats
from vnclear.gateways.http.views.inspector import Inspector
from vnclear.gateways.served import ServedSandbox
from vnclear.sandbox import intake
from vnclear.sandbox.changes import MOST_ADDED
from vnclear.sandbox.live import StoppingError
from vnclear_services.host.feed import Fault, FeedError
from vnclear_services.market.clock import stamp

Handler = TypeVar("Handler", bound=Callable[..., Any])
ReadCertification = Callable[[], shapes.Certification]
KEY_HEADER = "Idempotency-Key"
_STATUSES = ((InputError, 400), (InvariantError, 409), (StoppingError, 503), (VnclearError, 500))
_GROUNDS = {Ground.UNKNOWN_TOKEN: 401, Ground.WRONG_ROLE: 403, Ground.OVER_LIMIT: 429}
_FAULTS = {Fault.INVALID_ARGUMENT: 400, Fault.NOT_FOUND: 404, Fault.OUT_OF_RANGE: 404}
# A caller that stops in the middle of its body must not keep one of its token's places.
_SECONDS_FOR_A_BODY = 30


@dataclass(frozen=True)
class Call:
    sandbox: ServedSandbox
    inspector: Inspector
    admission: Admission
    certification: ReadCertification | None
    # The member's id, OPERATOR or CLOCK.
    caller: str
    request: Request
    stopping: threading.Event

    def may_wait_until(self, deadline: float) -> bool:
        """Tells whether to go on waiting. A caller that has gone must not keep its place."""
        if time.monotonic() >= deadline or self.stopping.is_set():
            return False
        return not anyio.from_thread.run(self.request.is_disconnected)

    def check_token(self, role: Role) -> None:
        """Refuses a caller whose token was rotated while it waited."""
        self.admission.caller(self.request.headers["authorization"], role)


@dataclass(frozen=True)
class Endpoint:
    method: str
    path: str
    role: Role
    handler: Callable[..., Any]

    @cached_property
    def takes(self) -> dict[str, Any]:
        """The type of each argument after the call: any of `name`, `query`, `body` and `key`."""
        hints = inspect.get_annotations(self.handler)
        return {name: hint for name, hint in hints.items() if name not in ("call", "return")}


class Endpoints(list[Endpoint]):
    def __init__(self, role: Role) -> None:
        self._role = role

    def at(self, method: str, path: str, role: Role | None = None) -> Callable[[Handler], Handler]:
        def add(handler: Handler) -> Handler:
            self.append(Endpoint(method, f"/api{path}", role or self._role, handler))
            return handler

        return add


def json_response(content: object, status: int = 200) -> Response:
    return Response(msgspec.json.encode(content) + b"\n", status, media_type="application/json")


def refusal(status: int, cause: str) -> Response:
    # A cause may quote text that is not Unicode, such as half of a surrogate pair.
    response = json_response(shapes.Error(cause.encode(errors="replace").decode()[:800]), status)
    if status == 401:
        response.headers["WWW-Authenticate"] = "Bearer"
    if status in (429, 503):
        response.headers["Retry-After"] = "1"
    return response


async def _body_of(request: Request) -> str:
    body = bytearray()
    try:
        async with asyncio.timeout(_SECONDS_FOR_A_BODY):
            async for chunk in request.stream():
                body += chunk
                if len(body) > intake.LARGEST_REQUEST:
                    raise HTTPException(413, f"a request may have {intake.LARGEST_REQUEST:,} bytes")
        return body.decode("utf-8-sig")
    except (TimeoutError, ClientDisconnect):
        raise HTTPException(408, "the body did not come whole") from None
    except UnicodeDecodeError:
        raise input_error("the body must be UTF-8 text") from None


def _query_of(request: Request, shape: Any) -> dict[str, Any]:
    """Returns the query's keys. Only one that the shape has as a list may be repeated."""
    given = request.query_params
    hints = get_type_hints(shape) if isinstance(shape, type) else {}
    lists = {key for key, hint in hints.items() if get_origin(hint) is list}
    if any(len(given.getlist(key)) > 1 for key in given if key not in lists):
        raise input_error("give each key of the query once")
    return {key: given.getlist(key) if key in lists else given[key] for key in given}


async def _arguments(endpoint: Endpoint, request: Request) -> dict[str, Any]:
    takes = endpoint.takes
    query = _query_of(request, takes.get("query")) if request.query_params else {}
    arguments: dict[str, Any] = dict(request.path_params)
    try:
        if "query" in takes:
            arguments["query"] = msgspec.convert(query, takes["query"], strict=False)
        elif query:
            raise input_error("this call takes no query", key=next(iter(query)))
        if "body" in takes:
            body, wanted = await _body_of(request), takes["body"]
            is_shape = isinstance(wanted, type) and issubclass(wanted, shapes.Given)
            arguments["body"] = msgspec.json.decode(body, type=wanted) if is_shape else body
    except (msgspec.MsgspecError, RecursionError) as error:
        raise input_error(str(error).replace("$.", "")) from None
    return arguments


class Dispatcher:
    """Admits each request, runs its handler in a thread, and turns errors into statuses."""

    def __init__(
        self,
        sandbox: ServedSandbox,
        certification: ReadCertification | None,
        stopping: threading.Event,
    ) -> None:
        self._sandbox = sandbox
        self._admission = Admission(sandbox.access, sandbox.allowances)
        self._new_call = partial(
            Call,
            sandbox,
            Inspector(sandbox.live),
            self._admission,
            certification,
            stopping=stopping,
        )
        self._repeats = Repeats()
        # A thread for every call that can be open, so that no token can use up another's.
        self._threads = CALLS_AT_ONCE * (len(sandbox.access.tokens) + MOST_ADDED)

    @cached_property
    def _limiter(self) -> anyio.CapacityLimiter:
        return anyio.CapacityLimiter(self._threads)

    async def _work(self, endpoint: Endpoint, caller: str, request: Request) -> Callable[[], Any]:
        """Returns the handler with its arguments, to be done once for any one key."""
        arguments = await _arguments(endpoint, request)
        work = partial(endpoint.handler, self._new_call(caller, request), **arguments)
        given = request.headers.get(KEY_HEADER, "") if endpoint.method == "POST" else ""
        key = intake.checked_key(given)
        if "key" in endpoint.takes:
            return partial(work, key=key)
        if not key:
            return work
        # A digest, since a body may be large.
        asked = sha256(msgspec.json.encode([endpoint.path, arguments])).digest()
        return partial(self._repeats.once, caller, key, asked, work)

    async def answer(self, endpoint: Endpoint, request: Request) -> Response:
        caller = None
        try:
            token = request.headers.get("authorization", "")
            caller = self._admission.caller(token, endpoint.role)
            with self._admission.open_call(caller):
                work = await self._work(endpoint, caller, request)
                result = await anyio.to_thread.run_sync(work, limiter=self._limiter)
            return result if isinstance(result, Response) else json_response(result)
        except NotAdmittedError as error:
            return refusal(_GROUNDS[error.ground], error.cause)
        except FeedError as error:
            return refusal(_FAULTS[error.fault], error.cause)
        except HTTPException as error:
            return refusal(error.status_code, error.detail)
        except VnclearError as error:
            status = next(status for kind, status in _STATUSES if isinstance(error, kind))
            return refusal(status, cause_for(caller, error))
        except Exception as error:
            failure = f"{endpoint.method} {endpoint.path} failed: {error!r}"
            logs.log("error", stamp(self._sandbox.live.now), f"console: {failure}")
            return refusal(500, "the console failed; the sandbox's log has the cause")
