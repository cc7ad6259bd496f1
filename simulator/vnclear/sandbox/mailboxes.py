"""Lets readers wait for a member's mail, or for the clock. The writer never waits for them."""

import threading
from collections.abc import Callable, Iterable, Mapping


class Mailboxes:
    """Shows only what is already in the database."""

    def __init__(self) -> None:
        self._changed: dict[str, threading.Condition] = {}
        # By member: its last sequence number, and the time by which all up to there had come.
        self._marks: dict[str, tuple[int, int]] = {}

    def open(self, members: Iterable[str]) -> None:
        """Gives a mailbox to each member that has none."""
        for member in members:
            self._changed.setdefault(member, threading.Condition())
            self._marks.setdefault(member, (0, 0))

    def mark(self, member: str) -> tuple[int, int]:
        return self._marks[member]

    def publish(self, last_sequences: Mapping[str, int], now: int) -> None:
        for member, before in self._marks.items():
            if (mark := (last_sequences.get(member, 0), now)) != before:
                self._marks[member] = mark
                self.wake(member)

    def wake(self, member: str) -> None:
        with self._changed[member]:
            self._changed[member].notify_all()

    def wait(self, member: str, seen: tuple[int, int], wanted: Callable[[], bool]) -> None:
        """Waits for another mark, or for a `wake` that finds it no longer wanted."""
        with self._changed[member]:
            self._changed[member].wait_for(lambda: self._marks[member] != seen or not wanted())
