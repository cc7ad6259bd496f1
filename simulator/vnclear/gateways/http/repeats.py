"""Answers a repeated request as it was first answered, for the calls that store no key.

Those calls set something, such as the clock's speed, so after a restart a repeat sets it again.
"""

import threading
from collections import defaultdict
from collections.abc import Callable

from vnclear.errors import input_error

_MOST_KEYS = 1000


class Repeats:
    """Remembers the latest keys of each caller, with the requests and their answers."""

    def __init__(self) -> None:
        self._answers: dict[str, dict[str, tuple[object, object]]] = defaultdict(dict)
        self._lock = threading.Lock()
        # By caller and key, while its request runs: set when that ends.
        self._running: dict[tuple[str, str], threading.Event] = {}

    def once(self, caller: str, key: str, request: object, work: Callable[[], object]) -> object:
        """Does the work, unless this key has already had it done. A failure is not remembered."""
        mine = threading.Event()
        while (running := self._running.setdefault((caller, key), mine)) is not mine:
            running.wait()
        try:
            with self._lock:
                earlier = self._answers[caller].get(key)
            if earlier and earlier[0] != request:
                raise input_error("was used for another request", key="key")
            answer = earlier[1] if earlier else work()
            with self._lock:
                answers = self._answers[caller]
                answers[key] = request, answer
                if len(answers) > _MOST_KEYS:
                    del answers[next(iter(answers))]
            return answer
        finally:
            del self._running[caller, key]
            mine.set()
