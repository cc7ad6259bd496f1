"""Runs the guides. A `$` line is a command, and the lines after it are in its output."""

import os
import re
import shlex
import shutil
import subprocess
import sys
from contextlib import ExitStack
from pathlib import Path

import pytest

from sandbox_support import command
from support import ROOT


def blocks(page, language):
    text = (ROOT / "docs/guides" / page).read_text(encoding="utf-8")
    return re.findall(rf"```{language}\n(.*?)```", text, re.DOTALL)


@pytest.fixture
def follow(tmp_path, monkeypatch):
    """Runs a page's commands; a sandbox that they open lasts until the test ends."""
    shutil.copytree(ROOT / "examples", tmp_path / "examples")
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("PATH", f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}")

    def run(line, lines):
        words, status = shlex.split(line, comments=True), int(line.endswith("# exit status 1"))
        if words[:2] == ["vnclear", "serve"]:
            words += ["--transport", "local"]
            server = stack.enter_context(subprocess.Popen(words, stdout=subprocess.PIPE, text=True))
            stack.callback(server.terminate)
            return "".join(server.stdout.readline() for _ in range(lines))
        if words[0] == "vnclear":
            quick = ["--settle", 0] if words[1] == "certify" else []
            return command(*words[1:], *quick, status=status).stdout
        return subprocess.check_output(words, encoding="utf-8", timeout=300)

    def follow(page):
        _, *steps = re.split(r"^\$ ", "".join(blocks(page, "console")), flags=re.MULTILINE)
        for line, *promised in map(str.splitlines, steps):
            output = run(line, len(promised))
            for each in promised:
                assert re.search(".*".join(map(re.escape, each.split("..."))), output), output
        return len(steps)

    with ExitStack() as stack:
        yield follow


def test_connecting_your_system(follow):
    Path("test_margin.py").write_text(blocks("onboarding.md", "python")[0])
    assert follow("onboarding.md") > 15


def test_the_sandbox_guide(follow, capsys):
    assert follow("sandbox.md") > 8
    exec(blocks("sandbox.md", "python")[0])
    assert capsys.readouterr().out == "ACK MT910 600000000\n"


def test_the_certification_guide(follow):
    assert follow("certification.md") >= 2
