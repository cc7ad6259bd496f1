"""Turns a layout, written as data, into a writer, a fast reader and a checker.

A layout has one line for each field, as it appears on the wire, with `<name:kind>` for each
value. `NAME{` and `}` stand for a 16R/16S pair, and `name*{` for a run of fields that repeats.
A leading `?` marks what is optional. The fast reader takes only the exact form; whatever it
declines goes to the checker, which either reads it or names the fault.
"""

import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from vnclear_services.wire.mt import text
from vnclear_services.wire.mt.errors import MtError
from vnclear_services.wire.mt.kinds import Kind, kind
from vnclear_services.wire.mt.syntax import Field

Values = dict[str, Any]
_SLOT = re.compile(r"<(\w*):([^>]+)>")


@dataclass(frozen=True)
class Line:
    tag: str
    # Literal text, and (name, kind) for each slot. A slot without a name has one possible value.
    parts: tuple[str | tuple[str, Kind], ...]
    optional: bool

    def slots(self) -> Iterator[tuple[str, Kind]]:
        return (part for part in self.parts if not isinstance(part, str))

    def pattern(self) -> str:
        return "".join(
            re.escape(part)
            if isinstance(part, str)
            else (f"(?P<{part[0]}>{part[1].pattern})" if part[0] else part[1].pattern)
            + part[1].suffix
            for part in self.parts
        )

    @cached_property
    def qualifier(self) -> str:
        """The fixed start that tells this field from others with its tag."""
        first = self.parts[0]
        if isinstance(first, str) and self.tag in ("16R", "16S"):
            return first
        return first[:5] if isinstance(first, str) and first.startswith(":") else ""

    def starts(self, field: Field) -> bool:
        return field.tag == self.tag and field.value.startswith(self.qualifier)

    def read(self, field: Field) -> Values:
        value = field.value.replace("\n", "\r\n")
        if found := re.fullmatch(self.pattern(), value):
            return found.groupdict()
        loose = (re.escape(p) if isinstance(p, str) else f"({p[1].loose})" for p in self.parts)
        if found := re.fullmatch("".join(loose), value, re.DOTALL):
            for (_, slot), part in zip(self.slots(), found.groups(), strict=True):
                if fault := slot.fault(part):
                    raise MtError(*fault, field.line, self.tag)
        shape = "".join(
            p if isinstance(p, str) else f"<{p[0] or p[1].pattern}>" for p in self.parts
        )
        raise MtError("T31", f"expected {shape}", field.line, self.tag)


@dataclass(frozen=True)
class Group:
    items: tuple["Line | Group", ...]
    optional: bool = False
    # The key of the list of values, if the group repeats.
    repeats: str = ""

    def slots(self) -> Iterator[tuple[str, Kind]]:
        return (slot for item in self.items for slot in item.slots())

    def starts(self, field: Field) -> bool:
        return self.items[0].starts(field)


def _compile(lines: Iterator[str]) -> tuple[Line | Group, ...]:
    items: list[Line | Group] = []
    for source in lines:
        optional, line = source.startswith("?"), source.removeprefix("?")
        if line == "}":
            break
        if line.endswith("*{"):
            items.append(Group(_compile(lines), optional=True, repeats=line[:-2]))
        elif line.endswith("{"):
            start, end = (Line(tag, (line[:-1],), False) for tag in ("16R", "16S"))
            items.append(Group((start, *_compile(lines), end), optional))
        else:
            _, tag, content = line.split(":", 2)
            pieces = _SLOT.split(content)
            parts: list[str | tuple[str, Kind]] = [pieces[0]]
            for name, slot, literal in zip(pieces[1::3], pieces[2::3], pieces[3::3], strict=True):
                parts += [(name, kind(slot)), literal]
            items.append(Line(tag, tuple(part for part in parts if part), optional))
    return tuple(items)


def _pattern(item: Line | Group) -> str:
    if isinstance(item, Line):
        pattern = f":{item.tag}:{item.pattern()}\r\n"
    else:
        pattern = "(?!)" if item.repeats else "".join(map(_pattern, item.items))
    return f"(?:{pattern})?" if item.optional else pattern


def _template(item: Line | Group, given: tuple[str, ...]) -> str:
    if isinstance(item, Group) and item.repeats:
        return f"%({item.repeats})s"
    if item.optional and not any(name in given for name, _ in item.slots()):
        return ""
    if isinstance(item, Group):
        return "".join(_template(inner, given) for inner in item.items)
    parts = (
        part
        if isinstance(part, str)
        else (f"%({part[0]})s" if part[0] else part[1].pattern) + "," * part[1].comma
        for part in item.parts
    )
    return f":{item.tag}:{''.join(parts)}\r\n"


def _check(group: Group, fields: list[Field], values: Values, last_line: int) -> None:
    """Takes the group's fields off the end of a reversed list."""
    for item in group.items:
        present = bool(fields) and item.starts(fields[-1])
        if isinstance(item, Group) and item.repeats:
            values[item.repeats] = []
            while fields and item.starts(fields[-1]):
                values[item.repeats].append({})
                _check(item, fields, values[item.repeats][-1], last_line)
        elif item.optional and not present:
            values.update((name, None) for name, _ in item.slots() if name)
        elif isinstance(item, Group):
            _check(item, fields, values, last_line)
        elif present:
            values.update(item.read(fields.pop()))
        else:
            found = f"field {fields[-1].tag}" if fields else "the end of the message"
            line = fields[-1].line if fields else last_line
            wanted = f":{item.tag}:{item.qualifier}"
            raise MtError("T31", f"missing: expected {wanted}, found {found}", line, item.tag)


class Layout:
    """One message's fields. `key` is its type, with sub-type and keyword for an MT598."""

    def __init__(self, key: str, title: str, source: str) -> None:
        self.key = key
        self.type = key[:3]
        self.label = f"MT{self.type}"
        self.title = title
        self.source = [line.strip() for line in source.splitlines() if line.strip()]
        self._templates: dict[tuple[str, ...], str] = {}

    @cached_property
    def root(self) -> Group:
        return Group(_compile(iter(self.source)))

    @cached_property
    def _free_text(self) -> list[str]:
        return [name for name, slot in self.root.slots() if slot.free_text]

    @cached_property
    def _repeated(self) -> list[Group]:
        return [item for item in self.root.items if isinstance(item, Group) and item.repeats]

    @cached_property
    def _exact(self) -> re.Pattern[str]:
        trailer = r"-\}(?:\{5:(?:\{[^{}]*\})*\})?\Z"
        return re.compile("(?!)" if self._repeated else _pattern(self.root) + trailer)

    def write(self, values: Mapping[str, Any]) -> str:
        """Returns the fields of block 4. An optional part is written if its values are given."""
        given = tuple(values)
        template = self._templates.get(given)
        if template is None:
            template = self._templates[given] = _template(self.root, given)
        if self._free_text or self._repeated:
            values = dict(values)
            values.update((n, text.encode(values[n])) for n in self._free_text if n in values)
            for group in self._repeated:
                each = Group(group.items)
                rows = (_template(each, tuple(row)) % row for row in values[group.repeats])
                values[group.repeats] = "".join(rows)
        return template % values

    def read_exact(self, message: str, start: int) -> Values | None:
        """Reads from the first field to the end of the message, if it has the exact form."""
        found = self._exact.match(message, start)
        return self._decoded(found.groupdict()) if found else None

    def check(self, fields: list[Field]) -> Values:
        """Reads parsed fields, or raises the first fault."""
        values: Values = {}
        rest = fields[::-1]
        _check(self.root, rest, values, fields[-1].line if fields else 1)
        if rest:
            raise MtError("T31", "not expected here", rest[-1].line, rest[-1].tag)
        return self._decoded(values)

    def _decoded(self, values: Values) -> Values:
        for name in self._free_text:
            if values[name]:
                values[name] = text.decode(values[name])
        return values
