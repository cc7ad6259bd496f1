"""How a command finds a running sandbox."""

import os
import re
import sys
import tempfile
from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from vnclear.cli import options
from vnclear.errors import input_error

if TYPE_CHECKING:
    from vnclear.client import Member, Sandbox
    from vnclear.remote.listing import Listing
    from vnclear.store.store import Store

Target = Annotated[
    str,
    typer.Argument(
        metavar="DIR",
        help="The sandbox's folder. Or HOST:PORT, with a token in VNCLEAR_TOKEN and, for TLS, "
        "a PEM file in VNCLEAR_CERTIFICATE.",
    ),
]
Results = Annotated[
    Path,
    typer.Argument(
        metavar="DIR",
        help="A run's or a sandbox's folder. Or HOST:PORT, with the operator's token in "
        "VNCLEAR_TOKEN.",
    ),
]
Keys = Annotated[
    list[str] | None,
    typer.Argument(metavar="[KEY=VALUE]...", help="A list is [A, B], a map {A: 1}."),
]
Host = Annotated[str, typer.Option(help="The address to listen on.")]
Port = Annotated[
    int | None,
    typer.Option(min=0, max=65535, help="0 picks a free one. [default: the last, or any]"),
]
TlsCertificate = Annotated[
    Path | None, typer.Option(metavar="PEM", help="Serve TLS with this certificate.")
]
TlsKey = Annotated[Path | None, typer.Option(metavar="PEM", help="Its key.")]


def tls(host: str, certificate: Path | None, key: Path | None) -> tuple[Path, Path] | None:
    if certificate and key:
        return certificate, key
    if certificate or key:
        raise input_error("give both --tls-cert and --tls-key, or neither")
    if host not in ("127.0.0.1", "localhost", "::1"):
        print("warning: tokens will cross the network unencrypted; see --tls-cert", file=sys.stderr)
    return None


def group(about: str) -> typer.Typer:
    return typer.Typer(help=about, no_args_is_help=True, rich_markup_mode=None)


def quieten_grpc() -> None:
    """Its own log lines would only repeat our errors. Call it before gRPC is imported."""
    os.environ.setdefault("GRPC_VERBOSITY", "NONE")


def is_address(target: str | Path) -> bool:
    return not Path(target).is_dir() and bool(re.fullmatch(r"[^/\\]+:[0-9]+", str(target)))


def _token_for(target: str) -> str | None:
    """Returns None if the target is a folder."""
    quieten_grpc()
    if not is_address(target):
        return None
    if not (token := os.environ.get("VNCLEAR_TOKEN", "").strip()):
        raise input_error("an address needs a token in VNCLEAR_TOKEN", target)
    return token


def operator(target: str) -> "Sandbox":
    token = _token_for(target)
    from vnclear.client import Sandbox, connect

    certificate = os.environ.get("VNCLEAR_CERTIFICATE")
    return Sandbox(target, token, certificate=certificate) if token else connect(target)


@contextmanager
def member(target: str, name: str | None) -> Iterator["Member"]:
    token = _token_for(target)
    from vnclear.client import Member, connect

    if token:
        with Member(target, token, certificate=os.environ.get("VNCLEAR_CERTIFICATE")) as own:
            if name not in (None, actual := own.status().member):
                raise input_error(f"the token is that of member {actual}", key="--member")
            yield own
    else:
        with connect(target) as sandbox:
            yield sandbox.member(name)


def listing(target: str, member: str | None) -> "Listing":
    """Returns a sandbox's addresses, with all its tokens or, given an address, with the one."""
    from vnclear.remote.listing import read_listing

    if not (token := _token_for(target)):
        return read_listing(Path(target))
    from vnclear.remote.connection import listing_at

    found = listing_at(target, token, os.environ.get("VNCLEAR_CERTIFICATE") or None)
    if member is not None and member not in found.members:
        raise input_error(f"the token is not that of member {member}", key="--member")
    return found


def home(target: Path) -> Path:
    """Returns where a command writes by default: in a run's folder or, for an address, here."""
    return Path() if is_address(target) else target


@contextmanager
def results(target: Path) -> Iterator["Store"]:
    """Opens the result tables in a folder, or a passing copy of those at an address."""
    from vnclear.store.folder import open_store

    if not is_address(target):
        with closing(open_store(target)) as store:
            yield store
        return
    with tempfile.TemporaryDirectory(prefix="vnclear-") as copy:
        with operator(str(target)) as sandbox:
            sandbox._copy_tables(copy)
        with closing(open_store(Path(copy))) as store:
            yield store


def keys(given: list[str] | None, as_text: tuple[str, ...]) -> dict[str, object]:
    """Reads KEY=VALUE words. A value may be a list or a map, unless its key is always text."""
    import yaml

    fields: dict[str, object] = {}
    for key, text in options.pairs(given, "KEY=VALUE").items():
        fields[key] = text
        if key not in as_text and text[:1] in ("[", "{"):
            try:
                fields[key] = yaml.load(text, yaml.BaseLoader)
            except (yaml.YAMLError, RecursionError):
                raise input_error("expected [A, B] or {A: 1, B: 2}", key=key) from None
    return fields


def new_token() -> str:
    """Returns the token that the user supplies for a holder. An argument would show in `ps`."""
    return os.environ.get("VNCLEAR_NEW_TOKEN", "").strip()
