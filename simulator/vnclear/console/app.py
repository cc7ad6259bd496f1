"""The console's web application."""

import threading

from starlette.applications import Starlette
from starlette.types import ASGIApp

from vnclear.console.parts import Parts


def application(parts: Parts, host: str, secure: bool, stopping: threading.Event) -> ASGIApp:
    return Starlette()
