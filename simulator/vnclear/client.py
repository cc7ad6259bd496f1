"""A Python client for a running sandbox.

    with connect("runs/sandbox") as sandbox:
        sandbox.advance("10:00")
        ack, credit = sandbox.member().pay("001C000001", 100_000_000)

A refused request raises InputError. A sandbox that stays out of reach, or unable to serve, for
`wait` seconds raises ServiceError; until then a call is repeated, and is never applied twice. One
that is merely busy is waited for.
"""

import json
import secrets
import time
from collections.abc import Iterator, Mapping
from contextlib import suppress
from datetime import date, datetime
from functools import partial
from itertools import islice
from pathlib import Path
from typing import Any

import grpc

from vnclear.errors import InputError, input_error
from vnclear.remote.benchmarks import BenchmarkReader
from vnclear.remote.connection import AnyPath
from vnclear.remote.listing import Listing, read_listing
from vnclear_api.v1 import gateway_pb2 as api
from vnclear_api.v1.documents_pb2 import Document
from vnclear_services.host.channels import bearer
from vnclear_services.market import value_types

__all__ = ["LocalSandbox", "Member", "Sandbox", "connect"]


class Member(BenchmarkReader):
    """An external member's end of the gRPC gateway. What sends returns the mail it brought."""

    # How far the mail has been read for reports of amendments, and those that were found.
    _amendments: tuple[int, tuple[api.Mail, ...]] = (0, ())

    def status(self) -> api.GetStatusResponse:
        return self._call(self._gateway.GetStatus, api.GetStatusRequest())

    def send(self, message: str | Document, *, key: str = "") -> list[api.Mail]:
        """Sends one MT or FIX message, or a form. A second send with one `key` does nothing."""
        request = api.SubmitRequest(key=key or secrets.token_hex(16))
        if isinstance(message, str):
            request.text = message
        else:
            request.document.CopyFrom(message)
        return list(self._call(self._gateway.Submit, request).answers)

    def pay(self, to: str, amount: int | str) -> list[api.Mail]:
        """Pays in to an account's margin, or for "settlement", "compensation" or "repayment"."""
        from vnclear.remote.compose import payment

        status = self.status()
        now = value_types.time(status.clock.now)
        return self.send(payment(status.bic, status.submitted + 1, now, to, amount))

    def order(
        self,
        account: str,
        contract: str,
        side: str,
        quantity: int,
        price: object = None,
        *,
        type: str = "LO",
        id: str | None = None,
        counterparty: str | None = None,
    ) -> list[api.Mail]:
        """Enters an order. Its id is the `reference` of each answer."""
        terms = {"account": account, "quantity": quantity, "price": price, "type": type, "id": id}
        return self._send_order(contract, side, counterparty=counterparty, **terms)

    def amend(
        self, id: str, contract: str, side: str, quantity: int, price: object = None
    ) -> list[api.Mail]:
        """Changes an order's total quantity or its price. `id` is any that the order has had."""
        return self._send_order(contract, side, original_id=id, quantity=quantity, price=price)

    def cancel(self, id: str, contract: str, side: str) -> list[api.Mail]:
        """Cancels what is left of an order. `id` is any that the order has had."""
        return self._send_order(contract, side, original_id=id)

    def _send_order(self, contract: str, side: str, **terms: object) -> list[api.Mail]:
        from vnclear.remote.compose import latest_id, order

        status, given = self.status(), {"contract": contract, "side": side, **terms}
        now = value_types.time(status.clock.now)
        if "original_id" in given:
            reports = self._amendments_on(status.clock.now[:10])
            given["original_id"] = latest_id(str(given["original_id"]), reports)
        return self.send(order(status.bic, status.last_fix_sequence + 1, now, given))

    def _amendments_on(self, day: str) -> list[str]:
        """Returns the day's reports of amendments, reading only the mail that has not been read."""
        after, kept = self._amendments
        for mail in self.receive(after):
            if mail.HasField("restored") and self._amendments[0]:
                # Some of what was kept is undone, and only reading it again tells which.
                self._amendments = 0, ()
                return self._amendments_on(day)
            after = mail.sequence
            if mail.type == "FIX-8" and not mail.undone and "\x01150=5\x01" in mail.text:
                kept += (mail,)
        self._amendments = after, kept
        return [mail.text for mail in kept if mail.time.startswith(day)]

    def receive(self, after: int = 0, *, follow: bool = False) -> Iterator[api.Mail]:
        """Yields the mail after a sequence number; with `follow`, also what comes until `close`."""
        deadline: float | None = time.monotonic() + self._wait
        while not self._closed:
            request = api.ReceiveRequest(after=after, follow=follow)
            stream = self._gateway.Receive(request, metadata=bearer(self.token))
            try:
                for response in stream:
                    deadline = None
                    for mail in response.mail:
                        after = mail.sequence
                        yield mail
                if not follow:
                    return
            except grpc.RpcError as error:
                deadline = deadline or time.monotonic() + self._wait
                if not self._closed:
                    self._wait_or_raise(error, deadline)
            finally:
                stream.cancel()

    def reports(self) -> list[api.Mail]:
        return list(self._call(self._gateway.ListReports, api.ListReportsRequest()).reports)

    def download(self, name: str, sequence: int = 0) -> str:
        """Returns the latest report file of that name, or the one that a piece of mail brought."""
        request = api.DownloadReportRequest(name=name, sequence=sequence)
        download = self._gateway.DownloadReport
        return self._read(
            download, request, lambda parts: b"".join(p.chunk for p in parts).decode()
        )

    def set_away(self, away: bool = True) -> None:
        """Has the simulator stand in for this member, and pay what it owes; or ends that."""
        self._call(self._gateway.SetAway, api.SetAwayRequest(away=away))


def _as_text(where: Mapping[str, object]) -> dict[str, str]:
    return {c: str(int(v) if isinstance(v, bool) else v) for c, v in where.items()}


class Sandbox(BenchmarkReader):
    """The operator's end of the gRPC gateway. The clock's token allows its first three calls."""

    def clock(self) -> api.SandboxClock:
        return self._call(self._operator.GetClock, api.GetClockRequest()).clock

    def advance(self, to: str | datetime | None = None) -> api.SandboxClock:
        """Moves the clock to a time, or the next deadline, and does everything due by then."""
        if to is None and not (to := self.clock().next_deadline):
            raise input_error("the scenario has no deadline left")
        if isinstance(to, datetime):
            to = to.isoformat(" ", "seconds")
        elif ":" in to[:3]:
            # Named in full, the time means the same if the call has to be repeated.
            to = f"{self.clock().now[:10]} {to}"
        return self._call(self._operator.AdvanceClock, api.AdvanceClockRequest(to=to)).clock

    def run(self, speed: float) -> api.SandboxClock:
        """Lets the clock run at so many simulated seconds a second. 0 freezes it."""
        return self._call(self._operator.RunClock, api.RunClockRequest(speed=speed)).clock

    def inject(self, do: str, /, **keys: object) -> list[str]:
        """Plays a scenario event now; returns the rejections that it led to."""
        return list(self._inject(do, keys).rejections)

    def _inject(self, do: str, keys: Mapping[str, object]) -> api.InjectResponse:
        if "do" in keys:
            raise input_error(f"the event is named already, as {do}", key="do")
        event = json.dumps({"do": do, **keys}, default=str)
        request = api.InjectRequest(event=event, key=secrets.token_hex(16))
        return self._call(self._operator.Inject, request)

    def inspect(self, table: str, /, **where: object) -> list[dict[str, Any]]:
        """Returns the rows that a table such as `accounts` would get if the day closed now."""
        request = api.InspectRequest(table=table, where=_as_text(where))
        return list(json.loads(self._call(self._operator.Inspect, request).rows))

    def save_snapshot(self, name: str) -> api.Snapshot:
        """Saves the market as it is now, replacing any snapshot of that name."""
        return self._call(self._operator.SaveSnapshot, api.SaveSnapshotRequest(name=name)).snapshot

    def restore_snapshot(self, name: str) -> api.SandboxClock:
        """Puts the clock, the books and the result tables back as they were."""
        request = api.RestoreSnapshotRequest(name=name, key=secrets.token_hex(16))
        return self._call(self._operator.RestoreSnapshot, request).clock

    def snapshots(self) -> list[api.Snapshot]:
        return list(self._call(self._operator.ListSnapshots, api.ListSnapshotsRequest()).snapshots)

    def delete_snapshot(self, name: str) -> None:
        request = api.DeleteSnapshotRequest(name=name, key=secrets.token_hex(16))
        self._call(self._operator.DeleteSnapshot, request)

    def table(self, name: str, /, **where: object) -> list[dict[str, Any]]:
        """Returns the rows so far of a result table that hold all the given values."""
        empty = [column for column, value in where.items() if value is None]
        rows = self._rows(name or " ", {c: where[c] for c in where if c not in empty})
        if rows and (unknown := [column for column in empty if column not in rows[0]]):
            raise input_error(f"{name} has no column {unknown[0]!r}")
        return [row for row in rows if all(row[column] is None for column in empty)]

    def _rows(
        self, name: str, where: Mapping[str, object], containing: str = "", most: int | None = None
    ) -> list[dict[str, Any]]:
        def take(pages: Iterator[api.ReadTableResponse]) -> list[dict[str, Any]]:
            return list(islice((row for page in pages for row in json.loads(page.rows)), most))

        request = api.ReadTableRequest(table=name, where=_as_text(where), containing=containing)
        return self._read(self._operator.ReadTable, request, take)

    def _copy_tables(self, folder: AnyPath) -> None:
        """Copies the result tables, as of one moment, into a new folder that `open_run` opens."""
        from vnclear.remote.copying import store_pages
        from vnclear.store.folder import holds_run

        if holds_run(Path(folder)):
            raise input_error("holds an earlier run", folder)
        take = partial(store_pages, Path(folder))
        self._read(self._operator.CopyTables, api.CopyTablesRequest(), take)

    def members(self) -> list[api.ExternalMember]:
        """Lists the external members."""
        return list(self._call(self._operator.ListMembers, api.ListMembersRequest()).members)

    def add_member(self, id: str, /, *, token: str = "", **keys: object) -> str:
        """Admits an external member, given a scenario's keys for it. Returns its token.

        Any warning about those keys is printed.
        """
        from vnclear.readers.notices import warn

        if "id" in keys:
            raise input_error(f"the member is named already, as {id}", key="id")
        member = json.dumps({"id": id, **keys}, default=str)
        request = api.AddMemberRequest(member=member, token=token, key=secrets.token_hex(16))
        response = self._call(self._operator.AddMember, request)
        for warning in response.warnings:
            warn(warning)
        return response.token

    def set_away(self, member: str, away: bool = True) -> None:
        """Has the simulator stand in for an external member, and pay what it owes; or ends that."""
        self._call(self._operator.SetMemberAway, api.SetMemberAwayRequest(member=member, away=away))

    def move_end(self, day: str | date) -> api.SandboxClock:
        """Gives the sandbox another last day."""
        return self._call(self._operator.MoveEnd, api.MoveEndRequest(day=str(day))).clock

    def rotate_token(self, holder: str, token: str = "") -> str:
        """Replaces the token of "operator", "clock" or a member's id. Returns the new one."""
        request = api.RotateTokenRequest(holder=holder, token=token or secrets.token_urlsafe(32))
        try:
            self._call(self._operator.RotateToken, request)
        except InputError:
            # If an answer was lost, the repeat bore the very token that had been replaced.
            if holder != "operator" or not self._is_operators(request):
                raise
        if holder == "operator":
            self.token = request.token
        return request.token

    def _is_operators(self, request: api.RotateTokenRequest) -> bool:
        with suppress(InputError):
            own = Sandbox(
                self.address, request.token, certificate=self._certificate, wait=self._wait
            )
            with own:
                return bool(own._call(own._operator.RotateToken, request))
        return False


class LocalSandbox(Sandbox):
    """A sandbox whose folder is at hand, with every member's token and the result tables."""

    def __init__(self, folder: Path, wait: float) -> None:
        self.folder = folder
        # By token.
        self._members: dict[str, Member] = {}
        self._listing = listing = read_listing(folder, wait)
        self.console_url, self.fix_address = listing.console_url, listing.fix_address
        where = listing.address, listing.operator_token
        super().__init__(*where, certificate=listing.certificate, wait=wait)

    def _latest_listing(self) -> Listing:
        """Members may have been added, and tokens rotated. A stopped sandbox has no listing."""
        with suppress(InputError):
            self._listing = read_listing(self.folder)
        return self._listing

    @property
    def clock_token(self) -> str:
        """The token that can read and move the clock, and do nothing else."""
        return self._latest_listing().clock_token

    def member(self, id: str | None = None) -> Member:
        """Returns an external member's connection. The id may be left out if there is only one."""
        listing = self._latest_listing()
        token = listing.members[listing.choose_member(id, "member")].token
        if token not in self._members or self._members[token]._closed:
            self._members[token] = Member(
                self.address, token, certificate=self._certificate, wait=self._wait
            )
        return self._members[token]

    def table(self, name: str, /, **where: object) -> list[dict[str, Any]]:
        """Returns the rows so far of a result table that hold all the given values."""
        from vnclear.api.runs import open_run

        with open_run(self.folder) as run:
            return run.table(name, **where)

    def close(self) -> None:
        for member in self._members.values():
            member.close()
        super().close()


def connect(folder: AnyPath, *, wait: float = 5) -> LocalSandbox:
    """Connects to the sandbox that is running in a folder, or starts there within `wait` s."""
    return LocalSandbox(Path(folder), wait)
