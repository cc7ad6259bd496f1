"""Runs `vnclear benchmark` in this process."""

import json
from contextlib import redirect_stderr, redirect_stdout
from io import StringIO
from types import SimpleNamespace

import typer

from vnclear.cli.commands.benchmark import register

# Making the command takes longer than most runs of it.
register(_app := typer.Typer())
_COMMAND = typer.main.get_command(_app)


def invoke(*arguments):
    with redirect_stdout(StringIO()) as out, redirect_stderr(StringIO()) as errors:
        assert not _COMMAND.main(["benchmark", *map(str, arguments)], standalone_mode=False)
    return SimpleNamespace(stdout=out.getvalue(), stderr=errors.getvalue())


def benchmark(*arguments):
    return invoke(*arguments).stdout


def rows(*arguments):
    return json.loads(benchmark(*arguments, "--format", "json"))


def figures(*arguments):
    return [(row["value"], row["flag"]) for row in rows(*arguments)]


def on_files(folder, command, **files):
    """Writes each text to a file under the flag of its name. Returns the rows and the warnings."""
    flags = []
    for name, text in files.items():
        (folder / f"{name}.csv").write_text(text.replace(" / ", "\n") + "\n", encoding="utf-8")
        flags += [f"--{name}", folder / f"{name}.csv"]
    result = invoke(*command.split(), *flags, "--format", "json", "--explain")
    return json.loads(result.stdout), result.stderr


def values(found, ending):
    return [row["value"] and float(row["value"]) for row in found if row["series"].endswith(ending)]
