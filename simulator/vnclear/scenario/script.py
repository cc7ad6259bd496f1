"""A run's instructions in time order, packed so that a day of trades takes little memory."""

from array import array
from bisect import bisect_left, bisect_right
from operator import le

from vnclear_api.v1.institution_pb2 import PHASE_DELIVER, StepRequest
from vnclear_api.v1.instructions_pb2 import Instruction


class Script:
    """Each entry is a serialised StepRequest of one envelope, so a run of them is one request."""

    def __init__(self) -> None:
        self.times = array("q")
        self._ends = array("q", [0])
        self._packed = bytearray()
        # The places of all entries but trades.
        self._others = array("q")
        self._renew_entry()

    def _renew_entry(self) -> None:
        """One message packs many entries, but it never gives back the memory of its old values."""
        self._entry = StepRequest()
        self._envelope = self._entry.inbox.add()

    def __len__(self) -> int:
        return len(self.times)

    def add(self, time: int, instruction: Instruction, reference: str) -> None:
        """`reference` says where the event was written. Call `sort` when all are in."""
        envelope = self._envelope
        envelope.time, envelope.reference = time, reference
        envelope.instruction.CopyFrom(instruction)
        packed = self._entry.SerializeToString(deterministic=True)
        if len(self.times) % 1000 == 999:
            self._renew_entry()
        self._append(time, packed, instruction.HasField("trade"))

    def _append(self, time: int, packed: bytes | bytearray, is_trade: bool) -> None:
        if not is_trade:
            self._others.append(len(self.times))
        self.times.append(time)
        self._packed += packed
        self._ends.append(len(self._packed))

    def sort(self) -> None:
        """Entries of one instant keep the order in which they were added."""
        if all(map(le, self.times, self.times[1:])):
            return
        times, ends, packed, others = self.times, self._ends, self._packed, set(self._others)
        self.times, self._ends, self._packed, self._others = (
            array("q"),
            array("q", [0]),
            bytearray(),
            array("q"),
        )
        for place in sorted(range(len(times)), key=times.__getitem__):
            self._append(times[place], packed[ends[place] : ends[place + 1]], place not in others)

    def request(self, first: int, end: int) -> StepRequest:
        request = StepRequest.FromString(bytes(self._packed[self._ends[first] : self._ends[end]]))
        request.phase = PHASE_DELIVER
        return request

    def end_of_trades(self, first: int, until: int) -> int:
        """Returns the end of the unbroken run of trades that starts at `first`, up to a time."""
        other = bisect_left(self._others, first)
        end = self._others[other] if other < len(self._others) else len(self)
        return bisect_right(self.times, until, first, end)
