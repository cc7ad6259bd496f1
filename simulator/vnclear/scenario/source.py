"""A scenario as a tree of text, with the line of every key.

YAML would read 001 as 1, 09:15 as 555 and 1250.10 as a float, so scalars stay text until the
key that holds them says what they are.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field
from datetime import datetime
from pathlib import Path
from typing import Any

import yaml

from vnclear.errors import InputError, Problem, input_error
from vnclear.scenario.text_files import read_text

Location = tuple[str | int, ...]


@dataclass
class Source:
    """`tree` holds dicts, lists, text and None."""

    tree: Any
    name: str
    folder: Path
    lines: dict[Location, int] = field(default_factory=dict)

    def line(self, location: Location) -> int:
        while location and location not in self.lines:
            location = location[:-1]
        return self.lines.get(location, 0)

    def problem(self, location: Location, cause: str) -> Problem:
        key = "".join(f"[{part}]" if isinstance(part, int) else f".{part}" for part in location)
        return Problem(self.name, self.line(location), key.lstrip("."), cause)


def _convert(node: yaml.Node, location: Location, source: Source) -> Any:
    source.lines.setdefault(location, node.start_mark.line + 1)
    if isinstance(node, yaml.ScalarNode):
        return None if not node.style and node.value in ("", "~", "null") else node.value
    if isinstance(node, yaml.SequenceNode):
        return [_convert(item, (*location, place), source) for place, item in enumerate(node.value)]
    result: dict[str, Any] = {}
    for key, value in node.value:
        inner = (*location, str(key.value))
        source.lines[inner] = key.start_mark.line + 1
        if not isinstance(key, yaml.ScalarNode) or key.value in result:
            raise InputError(source.problem(inner, "a key must be text, and appear once"))
        result[key.value] = _convert(value, inner, source)
    return result


def read_source(path: Path) -> Source:
    source = Source(None, str(path), path.parent)
    try:
        root = yaml.compose(read_text(path), getattr(yaml, "CBaseLoader", yaml.BaseLoader))
    except yaml.YAMLError as error:
        mark = getattr(error, "problem_mark", None)
        cause = f"is not valid YAML: {getattr(error, 'problem', error)}"
        raise input_error(cause, path, mark.line + 1 if mark else 0) from None
    source.tree = _convert(root, (), source) if root else None
    return source


def _as_text(value: Any) -> Any:
    if isinstance(value, Mapping):
        return {str(key): _as_text(inner) for key, inner in value.items()}
    if isinstance(value, list | tuple):
        return [_as_text(inner) for inner in value]
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, datetime):
        return value.isoformat(" ", "seconds")
    return None if value is None else str(value)


def source_from_data(data: Mapping[str, Any], folder: Path) -> Source:
    return Source(_as_text(data), "scenario", folder)
