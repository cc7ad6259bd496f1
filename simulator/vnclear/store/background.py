"""Lets the engine go on while the database takes its last batch."""

from concurrent.futures import Future, ThreadPoolExecutor

from vnclear.store.store import Batch, Store


class BackgroundWriter:
    """Writes one batch at a time, in order. Once one fails, every later call raises its error."""

    def __init__(self, store: Store, waits: bool = False) -> None:
        """With `waits`, a write returns when it is done. Ctrl-C still cannot cut one short."""
        self._store = store
        self._waits = waits
        self._thread = ThreadPoolExecutor(max_workers=1)
        self._latest: Future[None] = self._thread.submit(lambda: None)

    def write(self, batch: Batch) -> None:
        self._latest.result()
        self._latest = self._thread.submit(self._store.write, batch)
        if self._waits:
            self._latest.result()

    def close(self) -> None:
        """Returns when everything is written."""
        self._thread.shutdown()
        self._latest.result()
