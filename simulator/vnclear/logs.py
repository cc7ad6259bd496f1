"""Logging on standard error, stamped with simulated time."""

import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from itertools import islice
from typing import Any

LEVELS = ("debug", "info", "warning", "error")
_MOST_NOTES = 100
_logger: Any = None
_settings = {"level": len(LEVELS), "json": False}
# By a warning's words and details, the times at which it was given.
_Held = dict[tuple[str, tuple[tuple[str, object], ...]], list[str]]
_held: ContextVar[_Held | None] = ContextVar("held", default=None)


def configure(level: str, as_json: bool) -> None:
    """Until this is called nothing is logged, as suits a library."""
    global _logger
    _settings.update(level=LEVELS.index(level), json=as_json)
    _logger = None


def enabled(level: str) -> bool:
    return LEVELS.index(level) >= _settings["level"]


def log(level: str, time: str, event: str, **details: object) -> None:
    global _logger
    if not enabled(level):
        return
    if details.get("table") == "notes" and (held := _held.get()) is not None:
        held.setdefault((event, tuple(details.items())), []).append(time)
        return
    if _logger is None:
        import structlog

        # The padding goes by position, since its name differs between versions.
        console = structlog.dev.ConsoleRenderer(0, colors=False, timestamp_key="time")
        renderer = structlog.processors.JSONRenderer() if _settings["json"] else console
        processors: list[Any] = [structlog.processors.add_log_level, renderer]
        _logger = structlog.wrap_logger(structlog.PrintLogger(sys.stderr), processors)
    # A line that cannot be written, as on a full disk, must not stop the work that it tells of.
    with suppress(OSError, ValueError):
        getattr(_logger, level)(event, time=time, **details)


@contextmanager
def each_note_once() -> Iterator[None]:
    """Holds back a run's notes to its end, and then logs each one once, with a count."""
    held: _Held = {}
    token = _held.set(held)
    try:
        yield
    finally:
        _held.reset(token)
        for (event, details), times in islice(held.items(), _MOST_NOTES):
            repeats = {"times": len(times), "last": times[-1]} if len(times) > 1 else {}
            log("warning", times[0], event, **dict(details), **repeats)
        if (more := len(held) - _MOST_NOTES) > 0:
            last = max(times[-1] for times in held.values())
            log("warning", last, f"and {more:,} more warnings, in the table notes")
