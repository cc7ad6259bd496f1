"""The console's web application: the page's files, the API and its description."""

from functools import partial
from importlib.resources import files
from pathlib import PurePath

from starlette.applications import Starlette
from starlette.exceptions import HTTPException
from starlette.requests import Request
from starlette.responses import Response
from starlette.routing import Route
from starlette.types import ASGIApp

from vnclear.gateways.http import openapi
from vnclear.gateways.http.calls import benchmark_api, common_api, member_api, operator_api
from vnclear.gateways.http.endpoints import Dispatcher, json_response, refusal
from vnclear.gateways.http.guard import Guard
from vnclear.report.page import layer_tones

ENDPOINTS = (
    *common_api.ENDPOINTS,
    *member_api.ENDPOINTS,
    *operator_api.ENDPOINTS,
    *benchmark_api.ENDPOINTS,
)
# The report's own styles and sequence diagram.
_FROM_THE_REPORT = ("page.css", "run.css", "page.js", "run.js")
_MEDIA_TYPES = {".html": "text/html", ".css": "text/css", ".js": "text/javascript"}


def _file_routes() -> list[Route]:
    """Only these files are served, so no path from a request ever reaches the disk."""
    report = files("vnclear.report") / "templates"
    sources = {
        f"/{each.name}": each for each in (files("vnclear.gateways.http") / "page").iterdir()
    }
    sources |= {f"/report/{name}": report / name for name in _FROM_THE_REPORT}
    served = {
        path: (source.read_bytes(), media_type)
        for path, source in sources.items()
        if (media_type := _MEDIA_TYPES.get(PurePath(path).suffix))
    }
    served["/"] = served.pop("/index.html")
    served["/report/layers.css"] = layer_tones().encode(), _MEDIA_TYPES[".css"]

    async def serve(content: bytes, media_type: str, request: Request) -> Response:
        return Response(content, media_type=media_type)

    return [Route(path, partial(serve, *each)) for path, each in served.items()]


def _describe(request: Request) -> Response:
    return json_response(openapi.description(ENDPOINTS))


def _no_such_call(request: Request, error: Exception) -> Response:
    assert isinstance(error, HTTPException)
    return refusal(error.status_code, f"{error.detail.lower()}; /openapi.json lists the calls")


def application(dispatcher: Dispatcher, host: str, secure: bool) -> ASGIApp:
    calls = [Route(e.path, partial(dispatcher.answer, e), methods=[e.method]) for e in ENDPOINTS]
    routes = [*calls, Route("/openapi.json", _describe), *_file_routes()]
    return Guard(
        Starlette(routes=routes, exception_handlers={HTTPException: _no_such_call}), host, secure
    )
