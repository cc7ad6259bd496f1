"""`vnclear token rotate` and `vnclear backup`."""

from pathlib import Path
from typing import Annotated

import typer

from vnclear.cli import sandboxes
from vnclear.errors import input_error


def rotate(
    target: sandboxes.Target,
    holder: Annotated[str, typer.Argument(help="operator, clock, or a member's id.")],
) -> None:
    """Replace one token, and print the new one: that in VNCLEAR_NEW_TOKEN, if it is set."""
    with sandboxes.operator(target) as sandbox:
        print(sandbox.rotate_token(holder, sandboxes.new_token()))


def backup(
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="The sandbox's folder.")],
    to: Annotated[Path, typer.Argument(metavar="TARGET", help="A new or empty folder.")],
) -> None:
    """Copy a sandbox, running or not, to a folder from which `vnclear serve` resumes it."""
    if sandboxes.is_address(folder):
        raise input_error("a backup holds every token and all mail, so it needs the folder", folder)
    from vnclear.serve.backup import back_up

    back_up(folder, to)
    print(f"Copied to {to}. To use it: vnclear serve SCENARIO --out {to}")


def register(app: typer.Typer) -> None:
    group = sandboxes.group("Replace a sandbox's tokens.")
    group.command()(rotate)
    app.add_typer(group, name="token")
    app.command()(backup)
