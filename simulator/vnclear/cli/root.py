"""The options and help of `vnclear` itself, before any command."""

from typing import Annotated

import typer


def _print_version(wanted: bool) -> None:
    if wanted:
        from importlib.metadata import version

        print(f"vnclear {version('vnclear')}")
        raise typer.Exit


def root(
    version: Annotated[
        bool,
        typer.Option("--version", callback=_print_version, is_eager=True, help="Show the version."),
    ] = False,
) -> None:
    """Simulates Vietnam's derivatives market. Start with: vnclear run default-waterfall

    Exit status: 0 success; 1 an expectation, check or invariant failed; 2 bad input or usage;
    3 a service or database failed.
    """
