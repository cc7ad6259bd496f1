import sys

import pytest

from vnclear.cli.app import build
from vnclear.errors import VnclearError


@pytest.fixture(scope="session")
def app():
    import typer

    return typer.main.get_command(build())


@pytest.fixture
def command(app, capsys):
    """Runs a command in this process. Returns its exit status, its output and its errors."""

    def run(*arguments):
        capsys.readouterr()
        try:
            status = app.main(list(map(str, arguments)), "vnclear", standalone_mode=False)
        except VnclearError as error:
            print(f"error: {error}", file=sys.stderr)
            status = error.exit_status
        return status or 0, *capsys.readouterr()

    return run
