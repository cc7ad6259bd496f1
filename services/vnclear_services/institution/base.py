"""The contract between an institution and whatever hosts it."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Container, Mapping, Sequence
from typing import Any, ClassVar, Generic, TypeVar

from vnclear_api.v1.institution_pb2 import Declaration, Envelope
from vnclear_api.v1.instructions_pb2 import Trade
from vnclear_services.institution.outbox import Outbox
from vnclear_services.institution.saved_state import Saved
from vnclear_services.market.clock import DAY, day_of
from vnclear_services.market.reference import Market

State = TypeVar("State")
# It is given the saved state, the market, and the instant at which the state was saved.
Upgrade = Callable[[Saved, Market, int], None]


class Institution(ABC, Generic[State]):
    """A state machine without I/O. All that changes is in `state`, which is plain data.

    A change to a state's shape needs a new format in `saved_state.py`. A new field also needs a
    default, and any other change a step in `upgrades`, so that earlier releases' states still load.
    """

    state_type: ClassVar[type]
    # By format: what rewrites a state of an earlier format in that one.
    upgrades: ClassVar[Mapping[int, Upgrade]] = {}

    def __init__(self, market: Market, outbox: Outbox, state: State) -> None:
        self.market = market
        self.outbox = outbox
        self.clock = outbox.clock
        self.state = state

    @classmethod
    @abstractmethod
    def opening_state(cls, market: Market, members: Sequence[str]) -> State:
        """Returns the state before the first day. `members` are those that a member host plays."""

    @abstractmethod
    def receive(self, envelope: Envelope) -> None:
        """Acts on one message, document, file or instruction."""

    @abstractmethod
    def wake(self) -> None:
        """Does everything that has fallen due by now."""

    @abstractmethod
    def wake_at(self) -> int:
        """Returns when something next falls due."""

    def wake_members(self, members: Sequence[str]) -> None:
        """Wakes only these of the members that it plays, as one slice of a wake."""
        raise TypeError(f"{type(self).__name__} plays no members")

    def end_step(self) -> None:
        """Acts on all that a step's messages of one instant have changed together."""

    def may_answer(self, trades: Sequence[Trade]) -> bool:
        """Tells whether the prices and the positions that follow could make it send anything."""
        return False

    def close(self, declaration: Declaration) -> None:
        """Records the day's rows, and declares what the invariants need."""

    def inspect(self, tables: Container[str]) -> None:
        """Records the rows that these tables would get if the day closed now. Nothing changes."""

    def checkpoint(self) -> Callable[[], None]:
        """Returns a function that undoes the scripted trades taken after this call."""
        raise TypeError(f"{type(self).__name__} cannot take a tentative step")


Steps = Sequence[tuple[int, Callable[[], None]]]


class Routine:
    """Runs a table of (time of day, step) on every business day, in the table's order."""

    def __init__(self, market: Market, outbox: Outbox, steps: Steps) -> None:
        self._calendar = market.calendar
        self._clock = outbox.clock
        self._steps: dict[int, list[Callable[[], None]]] = {}
        for time, step in steps:
            self._steps.setdefault(time, []).append(step)
        self._times = sorted(self._steps)
        self._next = (-1, 0)

    def next_after(self, done: int) -> int:
        if self._next[0] != done:
            self._next = (done, self._calendar.next_time(done, self._times))
        return self._next[1]

    def run(self, done: int) -> int:
        """Runs the steps due after `done`, up to now; returns the new `done`.

        After an outage, only today's steps are made up.
        """
        while (due := self.next_after(done)) <= self._clock.now:
            if day_of(due) == self._clock.today:
                for step in self._steps[due % DAY]:
                    step()
            done = due
        return done


def content(envelope: Envelope) -> tuple[str, Any]:
    """Returns the name and the content of an envelope's instruction or document."""
    holder: Any = envelope.instruction if envelope.HasField("instruction") else envelope.document
    name = holder.WhichOneof(holder.DESCRIPTOR.oneofs[0].name)
    return name, getattr(holder, name)
