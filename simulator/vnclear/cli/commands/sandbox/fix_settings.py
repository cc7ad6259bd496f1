"""`vnclear fix-settings`."""

from pathlib import Path
from typing import Annotated

import typer

from vnclear.cli import sandboxes
from vnclear.errors import input_error


def fix_settings(
    sandbox: Annotated[
        str | None,
        typer.Argument(
            metavar="[DIR]",
            help="A running sandbox's folder, or HOST:PORT with a member's token in VNCLEAR_TOKEN. "
            "Without it, only the dictionary.",
        ),
    ] = None,
    member: Annotated[
        str | None, typer.Option(metavar="ID", help="Needed if several members are external.")
    ] = None,
    out: Annotated[Path, typer.Option(metavar="DIR", help="Where to write.")] = Path("fix"),
    overwrite: Annotated[
        bool, typer.Option("--overwrite", help="Replace files that differ.")
    ] = False,
) -> None:
    """Write the FIX data dictionary, and a member's QuickFIX settings for a sandbox."""
    from vnclear.gateways.fix.quickfix import write_files
    from vnclear.text.terminal import plain

    listing = sandboxes.listing(sandbox, member) if sandbox else None
    if sandbox and listing and sandboxes.is_address(sandbox) and not listing.members:
        raise input_error("needs a member's token in VNCLEAR_TOKEN", sandbox)
    for path in write_files(out, listing, member, overwrite):
        print(plain(f"Wrote {path}"))


def register(app: typer.Typer) -> None:
    app.command()(fix_settings)
