"""`vnclear console`, `vnclear templates` and `vnclear protos`."""

from collections.abc import Mapping
from pathlib import Path
from typing import Annotated
from urllib.parse import quote

import typer

from vnclear.cli import sandboxes
from vnclear.errors import input_error, nearest

Folder = Annotated[Path, typer.Argument(metavar="DIR", help="Where to write them.")]
Overwrite = Annotated[bool, typer.Option("--overwrite", help="Replace files that differ.")]


def console(
    target: sandboxes.Target,
    member: Annotated[
        str | None, typer.Option(metavar="ID", help="Sign in as this member alone.")
    ] = None,
) -> None:
    """Print a link that opens a running sandbox's console, signed in. It holds the tokens."""
    listing = sandboxes.listing(target, member)
    if not (url := listing.console_url):
        raise input_error("its sandbox has no console; start it again", target)
    if member is None:
        chosen = [*(each.token for each in listing.members.values()), listing.operator_token]
        chosen = list(filter(None, chosen)) or [listing.clock_token]
    else:
        chosen = [listing.members[listing.choose_member(member, "--member")].token]
    # A browser keeps what follows the # to itself.
    print(f"{url}/#{'&'.join(f'token={quote(token)}' for token in chosen)}")


def _write_all(folder: Path, contents: Mapping[str, bytes], overwrite: bool) -> None:
    """Refuses before it writes anything, since a user may have edited an earlier copy."""
    try:
        for name, content in contents.items():
            path = folder / name
            if path.exists() and path.read_bytes() != content and not overwrite:
                raise input_error("exists and differs; add --overwrite to replace it", path)
        for name, content in contents.items():
            (folder / name).parent.mkdir(parents=True, exist_ok=True)
            (folder / name).write_bytes(content)
    except OSError as error:
        cause = f"cannot be written: {error.strerror}"
        raise input_error(cause, error.filename or folder) from None


def templates(
    folder: Folder,
    scenario: Annotated[
        str, typer.Option(help="A file or a bundled scenario, whose first day and names they use.")
    ] = "sandbox",
    member: Annotated[
        str | None, typer.Option(metavar="ID", help="[default: the first external member]")
    ] = None,
    overwrite: Overwrite = False,
) -> None:
    """Write a filled-in example of every message and form: DIR/send and DIR/receive."""
    from vnclear.gateways.http.filling.defaults import sender_in
    from vnclear.gateways.http.filling.library import library
    from vnclear.scenario.catalogue import find_scenario
    from vnclear.scenario.plan import load_plan
    from vnclear_services.market.clock import at, instant
    from vnclear_services.market.reference import Market

    setup = load_plan(find_scenario(scenario)).setup
    market = Market(setup)
    if not market.members:
        raise input_error("has no members", scenario)
    if member is None:
        member = min(market.members.values(), key=lambda each: not each.external).id
    if member not in market.members:
        hint = nearest(member, list(market.members))
        raise input_error(f"no member {member!r}; {hint}", key="--member")
    now = instant(market.calendar.roll_forward(setup.start), at(10))
    accounts = [account.id for account in market.members[member].accounts]
    texts = library(sender_in(market, member, now, accounts, setup.prices))
    _write_all(folder, {name: text.encode() for name, text in texts.items()}, overwrite)
    sent = sum(name.startswith("send/") for name in texts)
    print(f"Wrote {sent} templates for member {member} to {folder / 'send'},")
    print(f"and {len(texts) - sent} examples of what it receives to {folder / 'receive'}.")


def protos(folder: Folder, overwrite: Overwrite = False) -> None:
    """Write the .proto files, from which to generate a gRPC client in any language."""
    from importlib.resources import files

    sources = (each for each in files("vnclear_api.v1").iterdir() if each.name.endswith(".proto"))
    contents = {f"vnclear_api/v1/{each.name}": each.read_bytes() for each in sources}
    _write_all(folder, contents, overwrite)
    print(f"Wrote {len(contents)} files to {folder / 'vnclear_api' / 'v1'}.")
    print(f"A member needs gateway.proto and documents.proto, with {folder} on the import path.")


def register(app: typer.Typer) -> None:
    for command in (console, templates, protos):
        app.command()(command)
