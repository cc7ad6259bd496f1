"""The operator's commands: `vnclear clock ...` and `vnclear inject`."""

import sys
from datetime import date
from typing import TYPE_CHECKING, Annotated

import typer

from vnclear.cli import sandboxes
from vnclear.errors import input_error

if TYPE_CHECKING:
    from vnclear_api.v1.gateway_pb2 import SandboxClock


def _print(clock: "SandboxClock") -> None:
    print(f"{clock.now}, {f'running at {clock.speed:g}x' if clock.speed else 'frozen'}")
    if clock.next_deadline:
        print(f"next: {clock.next_deadline} {', '.join(clock.next_entries)}")


def show(target: sandboxes.Target) -> None:
    """Print the time and the next deadline."""
    with sandboxes.operator(target) as sandbox:
        _print(sandbox.clock())


def advance(
    target: sandboxes.Target,
    to: Annotated[
        str | None, typer.Option(metavar="TIME", help='"2024-03-04 10:00", or 10:00 for today.')
    ] = None,
    next_deadline: Annotated[
        bool, typer.Option("--next", help="To the next time in the day's timetable.")
    ] = False,
) -> None:
    """Move the clock on; return when everything due by then is done."""
    if (to is not None) == next_deadline:
        raise input_error("give either --to TIME or --next")
    with sandboxes.operator(target) as sandbox:
        _print(sandbox.advance(to))


def run(
    target: sandboxes.Target,
    speed: Annotated[float, typer.Option(help="Simulated seconds in a real second.")] = 1,
) -> None:
    """Let the clock run."""
    with sandboxes.operator(target) as sandbox:
        _print(sandbox.run(speed))


def freeze(target: sandboxes.Target) -> None:
    """Stop the clock."""
    run(target, 0)


def end(
    target: sandboxes.Target,
    day: Annotated[str, typer.Argument(metavar="YYYY-MM-DD", help="Today or later.")],
) -> None:
    """Give the sandbox another last day."""
    from vnclear.scenario.holidays import calendar_warnings

    with sandboxes.operator(target) as sandbox:
        last = sandbox.move_end(day).end
    print(f"the sandbox ends at {last}")
    for warning in calendar_warnings(date.fromisoformat(last[:10]), "a new scenario's `calendar`"):
        print(f"warning: {warning}", file=sys.stderr)


def inject(
    target: sandboxes.Target,
    event: Annotated[str, typer.Argument(help="A scenario's `do`, such as trade.")],
    keys: sandboxes.Keys = None,
) -> None:
    """Play a scenario event in a sandbox, now. The exit status is 1 if it led to a rejection."""
    from vnclear.text.terminal import plain

    fields = sandboxes.keys(keys, as_text=("text", "name", "find", "replace", "containing"))
    with sandboxes.operator(target) as sandbox:
        response = sandbox._inject(event, fields)
        rejections = response.rejections
        # A rejection may also be of something that the event brought about.
        failed = "was partly done" if response.partly_done else "led to a rejection"
        print(f"{event} {failed if rejections else 'played'} at {sandbox.clock().now}")
    for rejection in rejections:
        print(plain(f"refused: {rejection}"))
    raise typer.Exit(1 if rejections else 0)


def register(app: typer.Typer) -> None:
    group = sandboxes.group("Read and move a sandbox's clock.")
    for command in (show, advance, run, freeze, end):
        group.command()(command)
    app.add_typer(group, name="clock")
    app.command()(inject)
