"""Turns a layout, written as data, into a writer, a fast reader and a checker.

A layout has one line for each field, as it appears on the wire, with `<name:kind>` for each
value. `NAME{` and `}` stand for a 16R/16S pair, and `name*{` for a run of fields that repeats.
A leading `?` marks what is optional. The fast reader takes only the exact form; whatever it
declines goes to the checker, which either reads it or names the fault.
"""

import re
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from vnclear_services.wire.mt.errors import MtError
from vnclear_services.wire.mt.kinds import Kind, kind
from vnclear_services.wire.mt.syntax import Field
from vnclear_services.wire.templates import Template, compile_template

Values = dict[str, Any]
_SLOT = re.compile(r"<(\w*):([^>]+)>")
# More than any layout allows. It bounds the search for the part at fault.
_LONGEST_FIELD = 400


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

    @cached_property
    def _exact(self) -> re.Pattern[str]:
        return re.compile(self.pattern())

    @cached_property
    def _decoders(self) -> list[tuple[str, Callable[[str], str]]]:
        return [(name, slot.decode) for name, slot in self.slots() if slot.decode]

    def read(self, field: Field) -> Values:
        if len(field.value) > _LONGEST_FIELD:
            raise MtError("T33", f"too long, expected {self._shape}", field.line, self.tag)
        value = field.value.replace("\n", "\r\n")
        if found := self._exact.fullmatch(value):
            values = found.groupdict()
            for name, decode in self._decoders:
                values[name] = decode(values[name])
            return values
        if self._exact.fullmatch(value.rstrip()):
            raise MtError("T31", "ends with a space or an empty line", field.line, self.tag)
        loose = (re.escape(p) if isinstance(p, str) else f"({p[1].loose})" for p in self.parts)
        if found := re.fullmatch("".join(loose), value, re.DOTALL):
            for (_, slot), part in zip(self.slots(), found.groups(), strict=True):
                if fault := slot.fault(part):
                    raise MtError(*fault, field.line, self.tag)
        raise MtError("T31", f"expected {self._shape}", field.line, self.tag)

    @property
    def _shape(self) -> str:
        return ", then ".join(p if isinstance(p, str) else p[1].wanted for p in self.parts)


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

    @cached_property
    def _once(self) -> re.Pattern[str]:
        return re.compile(_pattern(Group(self.items)))

    @cached_property
    def _decoders(self) -> list[tuple[str, Callable[[str], Any]]]:
        found: list[tuple[str, Callable[[str], Any]]] = []
        for item in self.items:
            if isinstance(item, Group) and item.repeats:
                found.append((item.repeats, item._rows))
            else:
                found += [(name, slot.decode) for name, slot in item.slots() if slot.decode]
        return found

    def _rows(self, run: str) -> list[Values]:
        return [self.values(found) for found in self._once.finditer(run)]

    def values(self, found: re.Match[str]) -> Values:
        """Returns the values in a match of this group's exact form."""
        values = found.groupdict()
        for name, decode in self._decoders:
            if values[name] is not None:
                values[name] = decode(values[name])
        return values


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
    elif item.repeats:
        unnamed = re.sub(r"\(\?P<\w+>", "(?:", _pattern(Group(item.items)))
        return f"(?P<{item.repeats}>(?:{unnamed})*+)"
    else:
        pattern = "".join(map(_pattern, item.items))
    return f"(?:{pattern})?" if item.optional else pattern


def _template(item: Line | Group, given: tuple[str, ...]) -> str:
    if isinstance(item, Group) and item.repeats:
        return f"<{item.repeats}>"
    if item.optional and not any(name in given for name, _ in item.slots()):
        return ""
    if isinstance(item, Group):
        return "".join(_template(inner, given) for inner in item.items)
    parts = (
        part
        if isinstance(part, str)
        else (f"<{part[0]}>" if part[0] else part[1].pattern) + "," * part[1].comma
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
        self._templates: dict[tuple[str, ...], Template] = {}

    @cached_property
    def root(self) -> Group:
        return Group(_compile(iter(self.source)))

    @cached_property
    def _encoders(self) -> list[tuple[str, Callable[[str], str]]]:
        return [(name, slot.encode) for name, slot in self.root.slots() if slot.encode]

    @cached_property
    def _repeated(self) -> list[Group]:
        return [item for item in self.root.items if isinstance(item, Group) and item.repeats]

    @cached_property
    def _exact(self) -> re.Pattern[str]:
        trailer = r"-\}(?:\{5:(?:\{[^{}]*\})*\})?\Z"
        return re.compile(_pattern(self.root) + trailer)

    def write(self, values: Mapping[str, Any]) -> str:
        """Returns the fields of block 4. An optional part is written if its values are given."""
        given = tuple(values)
        template = self._templates.get(given)
        if template is None:
            template = self._templates[given] = compile_template(_template(self.root, given))
        if self._encoders or self._repeated:
            values = dict(values)
            values.update((n, encode(values[n])) for n, encode in self._encoders if n in values)
            for group in self._repeated:
                each = Group(group.items)
                values[group.repeats] = "".join(
                    compile_template(_template(each, tuple(row)))(row)
                    for row in values[group.repeats]
                )
        return template(values)

    def read_exact(self, message: str, start: int) -> Values | None:
        """Reads from the first field to the end of the message, if it has the exact form."""
        found = self._exact.match(message, start)
        return self.root.values(found) if found else None

    def check(self, fields: list[Field], line: int = 1) -> Values:
        """Reads the fields of the message that starts on `line`, or raises the first fault."""
        values: Values = {}
        rest = fields[::-1]
        _check(self.root, rest, values, fields[-1].line if fields else line)
        if rest:
            last = fields[-len(rest) - 1].tag
            reason = f"not expected here: an MT{self.key} ends with field {last}"
            raise MtError("T31", reason, rest[-1].line, rest[-1].tag)
        return values
