"""The API's description, made from its endpoints and shapes."""

import inspect
from collections.abc import Sequence
from importlib.metadata import version
from typing import Any, get_args

import msgspec
from starlette.responses import Response

from vnclear.gateways.admission import NEEDS
from vnclear.gateways.http import shapes
from vnclear.gateways.http.endpoints import KEY_HEADER, Endpoint

_ABOUT = """\
A vnclear sandbox over HTTP. Times are Vietnam time on the simulated clock, written
YYYY-MM-DD HH:MM:SS. Amounts are whole dong.

After a status from 400 to 499 nothing has happened, except that after 409 the clock stands just
before a close that broke an invariant. After 500 or 503 the outcome is unknown: repeat the request
with the same Idempotency-Key."""
_KEY = {
    "name": KEY_HEADER,
    "in": "header",
    "description": "A request with a key that you have used gets the first response again, and "
    "does nothing. Up to 100 printable ASCII characters.",
    "schema": {"type": "string", "maxLength": 100},
}
_TEXT = {"text/plain": {"schema": {"type": "string"}}}
_REFERENCE = "#/components/schemas/{name}"


class _Schemas(dict[str, Any]):
    def json(self, shape: Any) -> dict[str, Any]:
        (schema,), components = msgspec.json.schema_components([shape], ref_template=_REFERENCE)
        self.update(components)
        return {"application/json": {"schema": schema}}


def _parameters(endpoint: Endpoint) -> list[dict[str, Any]]:
    takes = endpoint.takes
    found: list[dict[str, Any]] = [_KEY] * (endpoint.method == "POST")
    if "name" in takes:
        found.append({"name": "name", "in": "path", "required": True, "schema": {"type": "string"}})
    if "query" in takes:
        (schema,), components = msgspec.json.schema_components([takes["query"]])
        if not components:
            found.append({"name": "keys", "in": "query", "explode": True, "schema": schema})
        for component in components.values():
            for name, schema in component["properties"].items():
                about = schema.pop("description")
                found.append({"name": name, "in": "query", "description": about, "schema": schema})
    return found


def _operation(endpoint: Endpoint, schemas: _Schemas) -> dict[str, Any]:
    summary, _, more = (inspect.getdoc(endpoint.handler) or "").partition("\n\n")
    returns = inspect.get_annotations(endpoint.handler)["return"]
    content = _TEXT if returns is Response else schemas.json(returns)
    operation = {
        "operationId": endpoint.handler.__name__,
        "tags": [endpoint.role],
        "summary": summary,
        "description": " ".join([*more.split(), f"Needs {NEEDS[endpoint.role]}."]),
        "parameters": _parameters(endpoint),
        "responses": {
            "200": {"description": "Done.", "content": content},
            "default": {
                "description": "Refused, or failed.",
                "content": schemas.json(shapes.Error),
            },
        },
    }
    if body := endpoint.takes.get("body"):
        # A handler that reads the body's text itself notes the shape beside it.
        shape = get_args(body)[1] if get_args(body) else body
        content = schemas.json(shape) | (_TEXT if shape is shapes.Submission else {})
        operation["requestBody"] = {"required": True, "content": content}
    return operation


def description(endpoints: Sequence[Endpoint]) -> dict[str, Any]:
    schemas, paths = _Schemas(), dict[str, dict[str, Any]]()
    for each in endpoints:
        paths.setdefault(each.path, {})[each.method.lower()] = _operation(each, schemas)
    return {
        "openapi": "3.1.0",
        "info": {"title": "vnclear sandbox", "version": version("vnclear"), "description": _ABOUT},
        "security": [{"token": []}],
        "paths": paths,
        "components": {
            "securitySchemes": {"token": {"type": "http", "scheme": "bearer"}},
            "schemas": schemas,
        },
    }
