"""How a command finds a running sandbox."""

import os
import re
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from vnclear.errors import input_error

if TYPE_CHECKING:
    from vnclear.client import Member, Sandbox

Target = Annotated[
    str,
    typer.Argument(
        metavar="DIR",
        help="The sandbox's folder. Or HOST:PORT, with a token in VNCLEAR_TOKEN and, for TLS, "
        "a PEM file in VNCLEAR_CERTIFICATE.",
    ),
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


def _token_for(target: str) -> str | None:
    """Returns None if the target is a folder."""
    quieten_grpc()
    if Path(target).is_dir() or not re.fullmatch(r"[^/\\]+:[0-9]+", target):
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
