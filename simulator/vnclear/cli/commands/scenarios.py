"""`vnclear scenarios`."""

from pathlib import Path
from typing import Annotated

import typer


def scenarios(
    name: Annotated[
        str | None, typer.Argument(help="Write this one out, as a starting point.")
    ] = None,
    out: Annotated[Path, typer.Option(metavar="DIR", help="Where to write it.")] = Path(),
) -> None:
    """List the bundled scenarios, or write one out."""
    from vnclear.cli.output import print_table
    from vnclear.scenario import catalogue

    if name:
        for path in catalogue.write_out(name, out):
            print(f"wrote {path}")
    else:
        print_table(
            ("name", "shows"), ((n, catalogue.summary(p)) for n, p in catalogue.bundled().items())
        )


def register(app: typer.Typer) -> None:
    app.command()(scenarios)
