"""The gRPC gateway: one service for members, one for the operator, and two for both."""

import json
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing, contextmanager, nullcontext
from typing import Any

import grpc
from grpc import StatusCode

from vnclear.errors import InputError, InvariantError, VnclearError, input_error
from vnclear.gateways.access import OPERATOR
from vnclear.gateways.admission import (
    CALLS_AT_ONCE,
    Admission,
    Ground,
    NotAdmittedError,
    Role,
    cause_for,
)
from vnclear.gateways.served import ServedSandbox
from vnclear.sandbox import intake
from vnclear.sandbox.changes import MOST_ADDED, member_warnings
from vnclear.sandbox.live import StoppingError
from vnclear.sandbox.operating import rows_now
from vnclear_api.v1 import gateway_pb2 as api
from vnclear_api.v1 import gateway_pb2_grpc as stubs
from vnclear_api.v1.benchmark_pb2_grpc import add_BenchmarkServiceServicer_to_server
from vnclear_services.host import publications
from vnclear_services.host.announcements import REFLECTION_STREAMS, Health, Seats, announce
from vnclear_services.host.channels import keepalive, server_options
from vnclear_services.market.clock import stamp

# Seconds between pings to a client, and for its answer. Without one its calls are ended.
_KEEPALIVE = 10, 20
# At its cap gRPC turns newcomers away, so silent connections must go before a client gives up.
_GREETING_MILLISECONDS = 3000
# Each of the operator's streams holds a connection to the database.
_READINGS_AT_ONCE = 4
_CHUNK = 1024 * 1024
_STATUSES = {
    InputError: StatusCode.INVALID_ARGUMENT,
    InvariantError: StatusCode.FAILED_PRECONDITION,
    StoppingError: StatusCode.UNAVAILABLE,
}
_GROUNDS = {
    Ground.UNKNOWN_TOKEN: StatusCode.UNAUTHENTICATED,
    Ground.WRONG_ROLE: StatusCode.PERMISSION_DENIED,
    Ground.OVER_LIMIT: StatusCode.RESOURCE_EXHAUSTED,
}
Context = grpc.ServicerContext


def _authorization(context: Context) -> str:
    return str(dict(context.invocation_metadata()).get("authorization", ""))


class _Calls:
    """What the services share: the sandbox, and the admission of each call."""

    def __init__(
        self, sandbox: ServedSandbox, admission: Admission, seats: dict[str, Seats]
    ) -> None:
        """All services get the same `admission` and `seats`, so a token has one set of limits."""
        self._sandbox = sandbox
        self._live = sandbox.live
        self._clock = sandbox.clock
        self._in_step = sandbox.in_step
        self._admission = admission
        self._seats = seats

    @contextmanager
    def _admit(
        self, context: Context, role: Role = "member", stream: bool = False
    ) -> Iterator[str]:
        """Yields the caller, and turns our errors into gRPC's statuses."""
        caller = None
        try:
            caller = self._admission.caller(_authorization(context), role)
            if stream:
                self._seats.setdefault(caller, Seats(CALLS_AT_ONCE)).take(context)
            with nullcontext() if stream else self._admission.open_call(caller):
                yield caller
        except NotAdmittedError as error:
            context.abort(_GROUNDS[error.ground], error.cause)
        except VnclearError as error:
            # Details travel in a header, which has little room.
            cause = cause_for(caller, error)[:800]
            context.abort(_STATUSES.get(type(error), StatusCode.INTERNAL), cause)


class Members(_Calls, stubs.GatewayServiceServicer):
    def GetStatus(self, request: api.GetStatusRequest, context: Context) -> api.GetStatusResponse:
        live = self._live
        with self._admit(context) as member:
            return api.GetStatusResponse(
                scenario=live.market.setup.name,
                member=member,
                bic=live.external[member],
                clock=self._clock.read(),
                last_sequence=live.mailboxes.mark(member)[0],
                submitted=live.progress.submitted.get(member, 0),
                last_fix_sequence=live.progress.fix_sequences.get(member, 0),
                away=member in live.changes.away,
            )

    def Submit(self, request: api.SubmitRequest, context: Context) -> api.SubmitResponse:
        with self._admit(context) as member:
            self._admission.count_message(member)
            bic = self._live.external[member]
            envelope = (
                intake.form(bic, request.document)
                if request.HasField("document")
                else intake.message(bic, request.text)
            )
            return self._live.submit(member, envelope, intake.checked_key(request.key))

    def Receive(
        self, request: api.ReceiveRequest, context: Context
    ) -> Iterator[api.ReceiveResponse]:
        mailboxes, after = self._live.mailboxes, request.after
        with self._admit(context, stream=True) as member:
            if not 0 <= after <= (last := mailboxes.mark(member)[0]):
                context.abort(StatusCode.OUT_OF_RANGE, f"after: must be from 0 to {last}")
            context.add_callback(lambda: mailboxes.wake(member))
            token, holder = _authorization(context), self._sandbox.access.holder
            # The token may be rotated meanwhile.
            while context.is_active() and self._admission.caller(token, "member"):
                last, now = mark = mailboxes.mark(member)
                page = (
                    self._live.records.mail(member, after)[: last - after] if after < last else []
                )
                after += len(page)
                yield api.ReceiveResponse(mail=page, now=stamp(now) if after == last else "")
                if after == last:
                    if not request.follow:
                        return
                    mailboxes.wait(
                        member, mark, lambda: context.is_active() and bool(holder(token))
                    )

    def ListReports(
        self, request: api.ListReportsRequest, context: Context
    ) -> api.ListReportsResponse:
        with self._admit(context) as member:
            return api.ListReportsResponse(reports=self._live.records.reports(member))

    def DownloadReport(
        self, request: api.DownloadReportRequest, context: Context
    ) -> Iterator[api.DownloadReportResponse]:
        with self._admit(context, stream=True) as member:
            name = request.name.replace("\0", "?")[:100]
            content = self._live.records.report(member, name, request.sequence)
            if content is None:
                context.abort(StatusCode.NOT_FOUND, f"member {member} has no report {name!r}")
            for start in range(0, len(content), _CHUNK):
                yield api.DownloadReportResponse(chunk=content[start : start + _CHUNK])

    def SetAway(self, request: api.SetAwayRequest, context: Context) -> api.SetAwayResponse:
        with self._admit(context) as member:
            self._admission.count_message(member)
            self._live.set_away(member, request.away)
            return api.SetAwayResponse()


class Anyone(_Calls, stubs.SandboxServiceServicer):
    def Describe(self, request: api.DescribeRequest, context: Context) -> api.DescribeResponse:
        access = self._sandbox.access
        with self._admit(context, "either") as holder:
            return api.DescribeResponse(
                holder=holder,
                bic=self._live.external.get(holder, ""),
                console_port=access.console_port,
                fix_port=access.fix_port,
            )


class Readers(_Calls):
    """Admits the calls of BenchmarkService."""

    @contextmanager
    def admit(self, context: Context, stream: bool) -> Iterator[Callable[[], bool]]:
        token = _authorization(context)
        with self._admit(context, "reader", stream):
            # The token may be rotated meanwhile.
            yield lambda: context.is_active() and bool(self._admission.caller(token, "reader"))


class Operator(_Calls, stubs.OperatorServiceServicer):
    def GetClock(self, request: api.GetClockRequest, context: Context) -> api.GetClockResponse:
        with self._admit(context, "clock"):
            return api.GetClockResponse(clock=self._clock.read())

    def AdvanceClock(
        self, request: api.AdvanceClockRequest, context: Context
    ) -> api.AdvanceClockResponse:
        with self._admit(context, "clock"), self._in_step():
            self._live.advance(self._clock.instant(request.to))
            return api.AdvanceClockResponse(clock=self._clock.read())

    def RunClock(self, request: api.RunClockRequest, context: Context) -> api.RunClockResponse:
        with self._admit(context, "clock"):
            self._clock.run(request.speed)
            return api.RunClockResponse(clock=self._clock.read())

    def Inject(self, request: api.InjectRequest, context: Context) -> api.InjectResponse:
        with self._admit(context, "operator"), self._in_step():
            instruction = intake.event(self._live.market.setup, request.event)
            return self._live.inject(instruction, intake.checked_key(request.key))

    def Inspect(self, request: api.InspectRequest, context: Context) -> api.InspectResponse:
        with self._admit(context, "operator"):
            rows = rows_now(self._live.inspect, request.table, request.where)
            return api.InspectResponse(rows=json.dumps(rows, ensure_ascii=False))

    def SaveSnapshot(
        self, request: api.SaveSnapshotRequest, context: Context
    ) -> api.SaveSnapshotResponse:
        with self._admit(context, "operator"), self._in_step():
            return api.SaveSnapshotResponse(snapshot=self._live.save_snapshot(request.name))

    def RestoreSnapshot(
        self, request: api.RestoreSnapshotRequest, context: Context
    ) -> api.RestoreSnapshotResponse:
        with self._admit(context, "operator"), self._in_step():
            self._live.restore_snapshot(request.name, intake.checked_key(request.key))
            return api.RestoreSnapshotResponse(clock=self._clock.read())

    def ListSnapshots(
        self, request: api.ListSnapshotsRequest, context: Context
    ) -> api.ListSnapshotsResponse:
        with self._admit(context, "operator"):
            return api.ListSnapshotsResponse(snapshots=self._live.snapshots())

    def DeleteSnapshot(
        self, request: api.DeleteSnapshotRequest, context: Context
    ) -> api.DeleteSnapshotResponse:
        with self._admit(context, "operator"):
            self._live.delete_snapshot(request.name, intake.checked_key(request.key))
            return api.DeleteSnapshotResponse()

    def ReadTable(
        self, request: api.ReadTableRequest, context: Context
    ) -> Iterator[api.ReadTableResponse]:
        with self._admit(context, "operator", stream=True):
            pages = self._live.records.read_table(request.table, request.where, request.containing)
            with closing(pages):
                for page in pages:
                    yield api.ReadTableResponse(rows=json.dumps(page, ensure_ascii=False))

    def CopyTables(
        self, request: api.CopyTablesRequest, context: Context
    ) -> Iterator[api.CopyTablesResponse]:
        with (
            self._admit(context, "operator", stream=True),
            closing(self._live.records.all_tables()) as pages,
        ):
            for table, (columns, rows) in (each for page in pages for each in page.items()):
                text = json.dumps(rows, ensure_ascii=False)
                yield api.CopyTablesResponse(table=table, columns=columns, rows=text)

    def ListMembers(
        self, request: api.ListMembersRequest, context: Context
    ) -> api.ListMembersResponse:
        with self._admit(context, "operator"):
            members = map(self._sandbox.external_member, self._live.external)
            return api.ListMembersResponse(members=members)

    def AddMember(self, request: api.AddMemberRequest, context: Context) -> api.AddMemberResponse:
        with self._admit(context, "operator"):
            fields, key = (
                intake.json_keys(request.member, "member"),
                intake.checked_key(request.key),
            )
            member, token = self._sandbox.roster.add_member(fields, request.token, key)
            return api.AddMemberResponse(
                member=self._sandbox.external_member(member),
                token=token,
                warnings=member_warnings(self._live.market, member),
            )

    def SetMemberAway(
        self, request: api.SetMemberAwayRequest, context: Context
    ) -> api.SetMemberAwayResponse:
        with self._admit(context, "operator"):
            self._live.set_away(request.member, request.away)
            return api.SetMemberAwayResponse()

    def MoveEnd(self, request: api.MoveEndRequest, context: Context) -> api.MoveEndResponse:
        with self._admit(context, "operator"):
            self._live.move_end(request.day)
            return api.MoveEndResponse(clock=self._clock.read())

    def RotateToken(
        self, request: api.RotateTokenRequest, context: Context
    ) -> api.RotateTokenResponse:
        with self._admit(context, "operator"):
            token = self._sandbox.roster.rotate_token(request.holder, request.token)
            return api.RotateTokenResponse(token=token)


def new_server(tokens: int) -> grpc.Server:
    options = dict((*server_options(), *keepalive(*_KEEPALIVE)))
    options["grpc.max_receive_message_length"] = intake.LARGEST_REQUEST
    options["grpc.server_handshake_timeout_ms"] = _GREETING_MILLISECONDS
    threads = ThreadPoolExecutor(2 * CALLS_AT_ONCE * (tokens + MOST_ADDED) + REFLECTION_STREAMS)
    return grpc.server(threads, options=list(options.items()))


def listen(bind: Callable[[str], Any], host: str, ports: list[int]) -> int:
    """Binds the first of the ports that is free, and returns it."""
    for port in ports:
        try:
            return int(bind(f"{host}:{port}"))
        except RuntimeError:
            continue
    raise input_error(f"cannot listen on {host}:{ports[-1]}; is it in use?")


def add_gateway(server: grpc.Server, sandbox: ServedSandbox, trouble: Callable[[], str]) -> Health:
    admission = Admission(sandbox.access, sandbox.allowances)
    shared = sandbox, admission, {OPERATOR: Seats(_READINGS_AT_ONCE)}
    stubs.add_GatewayServiceServicer_to_server(Members(*shared), server)
    stubs.add_SandboxServiceServicer_to_server(Anyone(*shared), server)
    stubs.add_OperatorServiceServicer_to_server(Operator(*shared), server)
    benchmarks = publications.BenchmarkCalls(sandbox.live.benchmarks, Readers(*shared).admit)
    add_BenchmarkServiceServicer_to_server(benchmarks, server)
    names = [service.full_name for service in api.DESCRIPTOR.services_by_name.values()]
    return announce(server, [*names, publications.SERVICE_NAME], trouble)
