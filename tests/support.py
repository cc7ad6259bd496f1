"""What the tests share. A test's input is a scenario in the user's own syntax."""

import subprocess
import sys
import tempfile
import textwrap
from pathlib import Path

import pytest

import vnclear

ROOT = Path(__file__).resolve().parent.parent
SHARED = ROOT.parent / "shared"
needs_shared = pytest.mark.skipif(not SHARED.is_dir(), reason="the outside data is not here")


def load(text):
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "scenario.yaml")
        path.write_text(textwrap.dedent(text), encoding="utf-8")
        return vnclear.load(path)


def play(*parts, **options):
    """Runs the scenario that the parts make up together, and requires its `expect` to hold."""
    run = vnclear.run(load("\n".join(map(textwrap.dedent, parts))), **options)
    assert run.failures == []
    return run


def cli(*arguments, **options):
    command = [sys.executable, "-m", "vnclear", *map(str, arguments)]
    return subprocess.run(command, capture_output=True, encoding="utf-8", timeout=300, **options)
