"""Fills a template, and writes the one file."""

from base64 import b64encode
from collections.abc import Iterable, Iterator
from contextlib import suppress
from functools import cache
from hashlib import sha256
from importlib.metadata import version
from importlib.resources import files
from inspect import getmembers, isfunction
from pathlib import Path

import jinja2
from markupsafe import Markup

from vnclear.errors import input_error
from vnclear.text import words
from vnclear_services.market.layers import LAYERS, Layer

_SIGNATURE = b'<meta name="generator" content="vnclear '
_END_OF_BASICS = "/* The layout of a report. A statement takes only what is above. */"


def _asset(name: str) -> Markup:
    return Markup((files("vnclear.report") / "templates" / name).read_text(encoding="utf-8"))


def layer_tones() -> Markup:
    """Returns a class for each layer of the waterfall: its colour, and one that reads on it."""

    def tone(layer: Layer) -> str:
        red, green, blue = bytes.fromhex(layer.colour[1:])
        ink = "#1c1c1c" if 299 * red + 587 * green + 114 * blue > 140_000 else "#fff"
        return f".{layer} {{ --tone: {layer.colour}; --on-tone: {ink}; }}\n"

    return Markup("".join(map(tone, LAYERS)))


@cache
def _environment() -> jinja2.Environment:
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("vnclear.report"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.policies["json.dumps_kwargs"] = {"ensure_ascii": False, "separators": (",", ":")}
    environment.filters |= dict(getmembers(words, isfunction))
    environment.filters["whole"] = lambda number: "" if number is None else f"{number:,.0f}"
    environment.filters["at"] = lambda place: f"{place:.2f}%"
    return environment


def render(kind: str, **context: object) -> str:
    """Returns the page. Its policy lets a browser run our script alone, and fetch nothing."""
    template = _environment().get_template(f"{kind}.html")
    script = _asset("page.js") + _asset(f"{kind}.js")
    return template.render(
        style=_asset("page.css") + layer_tones() + _asset(f"{kind}.css"),
        script=script,
        script_hash=b64encode(sha256(script.encode()).digest()).decode(),
        version=version("vnclear"),
        **context,
    )


def render_printable(kind: str, **context: object) -> Iterator[str]:
    """Yields a page that has no script, piece by piece, so that it may be of any length."""
    return _environment().get_template(f"{kind}.html").generate(_printable(kind), **context)


@cache
def _printable(kind: str) -> dict[str, object]:
    basics = _asset("page.css").partition(_END_OF_BASICS)[0]
    return {"style": basics + _asset(f"{kind}.css"), "version": version("vnclear")}


def write(path: Path, text: str | Iterable[str], signature: bytes = _SIGNATURE) -> None:
    """Writes the file whole or not at all. It replaces only a file that starts as ours do."""
    partial = path.parent / f".{path.name}.partial"
    try:
        if path.exists():
            if not path.is_file():
                raise input_error("is not a file; give a name such as report.html", path)
            with path.open("rb") as earlier:
                head = earlier.read(500)
            if head and signature not in head:
                raise input_error("exists and is not a report; give --out another name", path)
        path.parent.mkdir(parents=True, exist_ok=True)
        with partial.open("w", encoding="utf-8", errors="replace", newline="") as file:
            file.writelines([text] if isinstance(text, str) else text)
        partial.replace(path)
    except OSError as error:
        raise input_error(f"cannot be written: {error.strerror}", path) from None
    finally:
        with suppress(OSError):
            partial.unlink()
