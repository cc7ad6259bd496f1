"""The guide's commands, and certification with nothing but folders and curl."""

import os
import re
import shlex
import shutil
import subprocess

import pytest

import vnclear
from sandbox_support import command
from support import ROOT
from vnclear.gateways.http.app import ENDPOINTS
from vnclear.serve.server import Settings, serving

GUIDE = (ROOT / "docs/guides/console.md").read_text(encoding="utf-8")
needs_curl = pytest.mark.skipif(
    not all(map(shutil.which, ("bash", "curl", "jq"))), reason="needs bash, curl and jq"
)


@needs_curl
def test_every_command_of_the_guide_does_what_it_says(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    blocks = "".join(re.findall(r"```console\n(.*?)```", GUIDE, re.DOTALL))
    _, serve, *steps = re.split(r"^\$ ", blocks, flags=re.MULTILINE)
    assert serve == "vnclear serve sandbox --out runs/sandbox\n" and len(steps) > 10
    variables = ""
    with serving(vnclear.load("sandbox")._plan, tmp_path / "runs/sandbox", Settings()):
        for line, *promised in map(str.splitlines, steps):
            if line.startswith("vnclear "):
                output = command(*shlex.split(line)[1:]).stdout
            elif re.match("[A-Z]+=", line):
                variables += f"{line}\n"
            else:
                shell = ["bash", "-e", "-c", variables + line]
                output = subprocess.check_output(
                    shell, env=os.environ | {"no_proxy": "*"}, text=True
                )
            for each in promised:
                assert re.search(".*".join(map(re.escape, each.split("..."))), output), output


def test_the_reference_lists_every_call():
    page = (ROOT / "docs/reference/gateways.md").read_text(encoding="utf-8")
    table = page.partition("| Calls under")[2].split("\n\n")[0]
    listed = re.findall(r"`(GET|POST) (/[^`]*)`", table)
    assert {(m, f"/api{path}") for m, path in listed} == {(e.method, e.path) for e in ENDPOINTS}


@needs_curl
def test_a_system_with_only_folders_and_curl_is_certified(tmp_path):
    """These cases need all that the folders lack: tasks and FIX, the time, and a form."""
    cases = "trade-confirmation", "pay-by-0930", "reports-differ", "evening-notice"
    member = shlex.join(["bash", str(ROOT / "examples/curl_member.sh")])
    options = "--command", member, "--out", tmp_path / "out", "--patience", 60, "--settle", 0
    # The later rulebook asks more of a member: it has two spellings of a contract.
    assert "4 of 4 cases passed." in command("certify", *cases, *options, "--rulebook", 2025).stdout
