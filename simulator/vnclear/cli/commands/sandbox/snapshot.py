"""`vnclear snapshot ...`: save a sandbox's market under a name, and go back to it."""

from typing import Annotated

import typer

from vnclear.cli import sandboxes

Name = Annotated[str, typer.Argument(help="Such as before-default.")]


def save(target: sandboxes.Target, name: Name) -> None:
    """Save the market as it is now, replacing any snapshot of that name."""
    with sandboxes.operator(target) as sandbox:
        print(f"saved {name} at {sandbox.save_snapshot(name).time}")


def restore(target: sandboxes.Target, name: Name) -> None:
    """Put the clock, the books and the result tables back as they were."""
    with sandboxes.operator(target) as sandbox:
        print(f"restored {name}; the clock is at {sandbox.restore_snapshot(name).now}")


def delete(target: sandboxes.Target, name: Name) -> None:
    """Delete a snapshot."""
    with sandboxes.operator(target) as sandbox:
        sandbox.delete_snapshot(name)
    print(f"deleted {name}")


def list_all(target: sandboxes.Target) -> None:
    """List the snapshots, by their simulated time."""
    from vnclear.cli.output import print_table

    with sandboxes.operator(target) as sandbox:
        print_table(("name", "time"), ((each.name, each.time) for each in sandbox.snapshots()))


def register(app: typer.Typer) -> None:
    group = sandboxes.group("Save a sandbox's market under a name, and go back to it.")
    for command in (save, restore, delete):
        group.command()(command)
    group.command("list")(list_all)
    app.add_typer(group, name="snapshot")
