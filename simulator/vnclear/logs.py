"""Logging on standard error, stamped with simulated time."""

import sys
from typing import Any

LEVELS = ("debug", "info", "warning", "error")
_logger: Any = None
_settings = {"level": len(LEVELS), "json": False}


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
    if _logger is None:
        import structlog

        console = structlog.dev.ConsoleRenderer(colors=False, timestamp_key="time", pad_event_to=0)
        renderer = structlog.processors.JSONRenderer() if _settings["json"] else console
        processors: list[Any] = [structlog.processors.add_log_level, renderer]
        _logger = structlog.wrap_logger(structlog.PrintLogger(sys.stderr), processors)
    getattr(_logger, level)(event, time=time, **details)
