"""Fills in a layout's text, several times faster than `%` or `str.format` would."""

import re
from collections.abc import Callable, Mapping
from functools import cache
from typing import Any

Template = Callable[[Mapping[str, Any]], str]
_SLOT = re.compile(r"<([a-z_0-9]+)>")


@cache
def compile_template(text: str) -> Template:
    """Turns text with `<name>` slots into one f-string. Values never become part of the code."""
    pieces = _SLOT.split(text)
    source = [f'f"{{values[{p!r}]}}"' if n % 2 else repr(p) for n, p in enumerate(pieces)]
    template: Template = eval(f"lambda values: {' '.join(source)}", {})
    return template
