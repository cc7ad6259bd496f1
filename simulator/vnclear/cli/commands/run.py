"""`vnclear run`."""

import os
import re
import sys
from itertools import count
from pathlib import Path
from typing import Annotated, Literal

import typer

from vnclear import logs
from vnclear.cli import options
from vnclear.errors import input_error, nearest


def run(
    scenario: options.Scenario,
    out: Annotated[
        Path | None, typer.Option(metavar="DIR", help="The run's folder. [default: runs/NAME]")
    ] = None,
    transport: Annotated[
        Literal["grpc", "local"], typer.Option(help="A process for each service, or one for all.")
    ] = "grpc",
    seed: Annotated[int | None, typer.Option(help="In place of the scenario's.")] = None,
    db: options.Database = None,
    overwrite: Annotated[bool, typer.Option("--overwrite", help="Replace an earlier run.")] = False,
    service: options.Services = None,
    log_level: options.LogLevel = "warning",
    log_format: options.LogFormat = "text",
) -> None:
    """Run a scenario, tell what happened, and check its expectations."""
    from vnclear.engine.children import start_launcher

    if transport == "grpc":
        start_launcher()
    from vnclear.cli.output import progress_bar
    from vnclear.cli.printing.run import Summary
    from vnclear.engine.runner import run_plan
    from vnclear.engine.transport import nodes_for
    from vnclear.scenario.catalogue import find_scenario
    from vnclear.scenario.plan import load_plan
    from vnclear.text.terminal import plain
    from vnclear_services.market.clock import DAY, instant, stamp

    logs.configure(log_level, log_format == "json")
    plan = load_plan(find_scenario(scenario)).with_seed(seed)
    addresses = options.pairs(service, "--service")
    names = [node.name for node in nodes_for(plan.setup, apart=addresses)]
    for name in addresses:
        if name not in names or transport == "local":
            cause = "needs --transport grpc" if transport == "local" else nearest(name, names)
            raise input_error(f"{name}: {cause}", key="--service")
    folder, start = out or _default_folder(plan.setup.name, overwrite), instant(plan.setup.start)
    token = os.environ.get("VNCLEAR_SERVICE_TOKEN", "")
    try:
        with progress_bar(instant(plan.setup.end, DAY) - start) as update:
            store = run_plan(
                plan,
                folder,
                transport,
                db,
                overwrite,
                lambda t: update(t - start, stamp(t)),
                addresses,
                token,
            )
    except KeyboardInterrupt:
        print(f"interrupted; what was done so far is in {folder}", file=sys.stderr)
        raise typer.Exit(130) from None
    Summary(store).print()
    results = list(store.read("expectations"))
    failed = [result for result in results if result["failure"]]
    print(f"\n{store.count('messages'):,} messages. See them with: vnclear show {folder} messages")
    store.close()
    for result in failed:
        print(plain(f"FAILED {plan.source.name}:{result['line']}: {result['failure']}"))
    if results:
        print(f"{len(results) - len(failed)} of {len(results)} expectations met.")
    raise typer.Exit(1 if failed else 0)


def _default_folder(name: str, overwrite: bool) -> Path:
    """Returns runs/NAME, numbered if an earlier run is there. A name never leaves `runs`."""
    safe = re.sub(r"[^\w-]+", "-", name).strip("-")[:60] or "run"
    folders = (Path("runs", safe if number == 1 else f"{safe}-{number}") for number in count(1))
    return next(folder for folder in folders if overwrite or not folder.exists())


def register(app: typer.Typer) -> None:
    app.command()(run)
