"""Lists every name that a release promises to keep."""

import dataclasses
import inspect
import typing

import typer

import vnclear
import vnclear.client
from vnclear.cli.app import build
from vnclear.scenario.document import Document
from vnclear.scenario.schema.events import kinds
from vnclear.store.schema import TABLES
from vnclear_services.market.reasons import Reason


def _python(owner, path, names):
    for name in names:
        value = getattr(owner, name)
        yield f"python {path}.{name}"
        if inspect.isclass(value) and not issubclass(value, Exception):
            yield from _python(value, f"{path}.{name}", [n for n in dir(value) if n[0] != "_"])
        elif inspect.isfunction(value):
            yield from (f"python {path}.{name}({p})" for p in inspect.signature(value).parameters)


def _commands(command, path):
    yield f"command {path}"
    for parameter in command.params:
        yield from (f"command {path} {flag}" for flag in parameter.opts if flag.startswith("-"))
    for name, inner in getattr(command, "commands", {}).items():
        yield from _commands(inner, f"{path} {name}")


def _keys(kind, path):
    if dataclasses.is_dataclass(kind) and isinstance(kind, type):
        for name, inner in typing.get_type_hints(kind).items():
            yield f"key {path}{name}"
            yield from _keys(inner, f"{path}{name}.")
    for inner in typing.get_args(kind):
        yield from _keys(inner, path)


def public_names():
    return {
        *_python(vnclear, "vnclear", vnclear.__all__),
        *_python(vnclear.client, "vnclear.client", vnclear.client.__all__),
        *_commands(typer.main.get_command(build()), "vnclear"),
        *_keys(Document, ""),
        *(f"event {kind.name} {key}" for kind in kinds().values() for key in ("do", *kind.keys)),
        *(f"column {table.name} {column}" for table in TABLES.values() for column in table.columns),
        *(f"code {reason.name}" for reason in Reason),
    }
