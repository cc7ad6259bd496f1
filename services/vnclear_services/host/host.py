"""The step protocol over one institution. Both transports call these same methods."""

from collections.abc import Callable
from functools import partial
from typing import Any

import msgspec

from vnclear_api.v1 import institution_pb2 as protocol
from vnclear_services.host.failures import StepError, describe, fault_report
from vnclear_services.host.roles import institution_class
from vnclear_services.institution.base import Institution, Upgrade
from vnclear_services.institution.outbox import Outbox
from vnclear_services.institution.saved_state import Saved, SavedStateError, read_state, write_state
from vnclear_services.market.clock import instant
from vnclear_services.market.reference import Market
from vnclear_services.market.settings.setup import Setup


class Host:
    """Holds one institution, and turns each call of the protocol into its methods."""

    institution: Institution[Any]

    def __init__(self) -> None:
        # For each instant of the tentative steps: its time, and how to undo it and the rest.
        self._undo: list[tuple[int, Callable[[], None]]] = []
        # The instant that a delivery has reached. It lasts from one slice of a step to the next.
        self._delivering: int | None = None

    def open(self, request: protocol.OpenRequest) -> protocol.OpenResponse:
        market = Market(msgspec.json.decode(request.setup, type=Setup))
        kind = institution_class(request.role)
        outbox = Outbox(instant(market.setup.start))
        self.institution = kind(market, outbox, kind.opening_state(market, request.members))
        self._delivering = None
        return protocol.OpenResponse(wake_at=self.institution.wake_at(), streams=True)

    def step(self, request: protocol.StepRequest) -> protocol.StepResponse:
        institution, outbox = self.institution, self.institution.outbox
        outbox.response, outbox.awaits_answer = protocol.StepResponse(), False
        if request.phase == protocol.PHASE_DELIVER:
            self._deliver(request)
            if request.tentative:
                outbox.response.last_use = msgspec.json.encode(outbox.last_use)
        else:
            outbox.set_time(request.time)
            try:
                if request.phase == protocol.PHASE_WAKE:
                    self._wake(request)
                elif request.phase == protocol.PHASE_PREVIEW:
                    trades = [envelope.instruction.trade for envelope in request.inbox]
                    outbox.awaits_answer = institution.may_answer(trades)
                elif request.phase == protocol.PHASE_INSPECT:
                    institution.inspect(request.tables)
                else:
                    institution.close(outbox.response.declaration)
            except Exception as error:
                raise self._failure("on its timetable", error) from error
        if not request.unfinished:
            self._delivering = None
            outbox.flush()
        response = outbox.response
        response.reached, response.stopped = outbox.clock.now, outbox.awaits_answer
        response.wake_at = institution.wake_at()
        return response

    def _wake(self, request: protocol.StepRequest) -> None:
        if request.members:
            self.institution.wake_members(request.members)
        else:
            self.institution.wake()

    def _deliver(self, request: protocol.StepRequest) -> None:
        institution, outbox = self.institution, self.institution.outbox
        tentative, stop_for_answers = request.tentative, request.stop_for_answers
        now = self._delivering
        outbox.last_use = msgspec.json.decode(request.last_use) if request.last_use else {}
        if tentative:
            self._undo = [entry for entry in self._undo if entry[0] > request.time]
        for envelope in request.inbox:
            if envelope.time != now:
                if now is not None:
                    self._end_instant()
                if stop_for_answers and outbox.awaits_answer:
                    return
                now = envelope.time
                outbox.set_time(now)
                if tentative:
                    self._undo.append((now, institution.checkpoint()))
            try:
                institution.receive(envelope)
            except Exception as error:
                subject = f"{envelope.type} {envelope.reference}".strip()
                sender = envelope.sender or "the scenario"
                raise self._failure(f"on {subject} from {sender}", error) from error
        self._delivering = now
        if not request.unfinished:
            self._end_instant()

    def _end_instant(self) -> None:
        try:
            self.institution.end_step()
        except Exception as error:
            raise self._failure("after its messages", error) from error

    def _failure(self, doing: str, error: Exception) -> StepError:
        name, stamp = type(self.institution).__name__, self.institution.clock.stamp
        return StepError(fault_report(f"at {stamp}, in {name} {doing}", describe(error)))

    def rewind(self, request: protocol.RewindRequest) -> protocol.RewindResponse:
        if undo := next((undo for time, undo in self._undo if time > request.time), None):
            undo()
        self._undo = [entry for entry in self._undo if entry[0] <= request.time]
        return protocol.RewindResponse()

    def save(self, request: protocol.SaveRequest) -> protocol.SaveResponse:
        return protocol.SaveResponse(state=write_state(self.institution.state))

    def restore(self, request: protocol.RestoreRequest) -> protocol.RestoreResponse:
        """Replaces the institution's state. One that cannot be read whole changes nothing."""
        old = self.institution
        upgrades = {
            number: partial(_upgrade, step, old.market, request.time)
            for number, step in old.upgrades.items()
        }
        try:
            state: Any = read_state(request.state, old.state_type, upgrades, request.format)
            self.institution = type(old)(old.market, Outbox(request.time or old.clock.now), state)
        except SavedStateError as error:
            cause = f"the saved state of {type(old).__name__} cannot be used: {error}"
            raise SavedStateError(cause) from None
        self._undo, self._delivering = [], None
        return protocol.RestoreResponse(wake_at=self.institution.wake_at())


def _upgrade(step: Upgrade, market: Market, now: int, saved: Saved) -> None:
    step(saved, market, now)
