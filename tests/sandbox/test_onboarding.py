"""Runs the onboarding guide. A `$` line is a command, and the lines after it are in its output."""

import os
import re
import shlex
import shutil
import subprocess
import sys
from contextlib import ExitStack
from pathlib import Path

from support import ROOT


def blocks(page, language):
    text = (ROOT / "docs" / page).read_text(encoding="utf-8")
    return re.findall(rf"```{language}\n(.*?)```", text, re.DOTALL)


def test_every_command_of_the_guide_does_what_it_says(tmp_path):
    shutil.copytree(ROOT / "examples", tmp_path / "examples")
    (tmp_path / "test_margin.py").write_text(blocks("onboarding.md", "python")[0])
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    options = {"cwd": tmp_path, "env": os.environ | {"PATH": path}, "encoding": "utf-8"}
    _, *steps = re.split(r"^\$ ", "".join(blocks("onboarding.md", "console")), flags=re.MULTILINE)
    assert len(steps) > 15
    with ExitStack() as stack:
        for command, *promised in map(str.splitlines, steps):
            words = shlex.split(command, comments=True)
            if words[:2] == ["vnclear", "serve"]:
                server = stack.enter_context(
                    subprocess.Popen(words, stdout=subprocess.PIPE, **options)
                )
                stack.callback(server.terminate)
                output = "".join(server.stdout.readline() for _ in promised)
            else:
                done = subprocess.run(words, capture_output=True, timeout=300, **options)
                assert done.returncode == command.endswith("# exit status 1"), done
                output = done.stdout
            for line in promised:
                assert re.search(".*".join(map(re.escape, line.split("..."))), output), output
        example = [sys.executable, "-c", blocks("sandbox.md", "python")[0]]
        assert "4 ACK {1:F21VSDALPXX" in subprocess.check_output(example, **options)
