"""The `vnclear` command: it finds the commands, and turns errors into exit statuses."""

import io
import os
import pkgutil
import signal
import sys
from importlib import import_module
from pathlib import Path
from typing import TYPE_CHECKING

from vnclear.cli import commands
from vnclear.cli.health import CERTIFICATE_VARIABLE, check_health
from vnclear.errors import ServiceError, VnclearError, internal_error
from vnclear_services.host.process import tune_memory

if TYPE_CHECKING:
    import typer


def build() -> "typer.Typer":
    import typer

    from vnclear.cli.root import root

    app = typer.Typer(
        callback=root,
        no_args_is_help=True,
        add_completion=False,
        rich_markup_mode=None,
        pretty_exceptions_enable=False,
    )
    found = pkgutil.walk_packages(commands.__path__, f"{commands.__name__}.")
    for module in sorted(found, key=lambda module: module.name.rpartition(".")[2]):
        if not module.ispkg:
            import_module(module.name).register(app)
    return app


def _run() -> None:
    match sys.argv[1:]:
        # Building the command line would cost a container's health check more than the check does.
        case ["health", address] if not address.startswith("-"):
            certificate = os.environ.get(CERTIFICATE_VARIABLE)
            check_health(address, Path(certificate) if certificate else None)
            sys.exit(0)
        case _:
            build()(prog_name="vnclear")


def main() -> None:
    tune_memory()
    # A polite kill ends a run as tidily as Ctrl-C does.
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    # A daemon may be started with its standard error closed.
    sys.stderr = sys.stderr or Path(os.devnull).open("w", encoding="utf-8")  # noqa: SIM115
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(encoding="utf-8", errors="backslashreplace")
    try:
        _run()
    except VnclearError as error:
        print(f"error: {error}", file=sys.stderr)
        sys.exit(error.exit_status)
    except KeyboardInterrupt:
        sys.exit(130)
    except Exception as error:
        print(f"error: {internal_error(error, 'in this command')}", file=sys.stderr)
        sys.exit(ServiceError.exit_status)
