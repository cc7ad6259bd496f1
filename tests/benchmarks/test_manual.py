"""The examples on the benchmarks' pages run, and print what the pages show."""

import dataclasses
import os
import re
import shlex
import shutil
import subprocess

import pytest

import vnclear
from benchmark_support import benchmark
from sandbox_support import command
from support import ROOT, play
from vnclear.serve.server import Settings, serving
from vnclear_services.market.settings import benchmark_setup, bond_setup

NAMES = ("vnibor", "bond-index", "vnfin-lead", "fund-valuation")
PAGES = {"guide": ROOT / "docs/guides/benchmarks.md"}
PAGES |= {name: ROOT / f"docs/reference/{name}.md" for name in NAMES}
LIVE = "## Follow a fixing from a sandbox"


def blocks(page, language, live=False):
    before, _, after = PAGES[page].read_text("utf-8").partition(LIVE)
    return re.findall(rf"```{language}\n(.*?)```", after if live else before, re.DOTALL)


@pytest.mark.parametrize("page", PAGES)
def test_each_command_prints_what_is_shown(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    steps = re.split(r"(?m)^\$ ", "".join(blocks(page, "console")))[1:]
    assert steps
    for step in steps:
        line, _, shown = step.partition("\n")
        if line.startswith("cat "):
            (tmp_path / line[4:]).write_text(shown)
            continue
        output = benchmark(*shlex.split(line)[2:])
        printed = [" ".join(each.split()) for each in output.split("\n")]
        for promised in shown.splitlines():
            pattern = re.escape(" ".join(promised.split())).replace(r"\.\.\.", ".*")
            assert any(re.fullmatch(pattern, each) for each in printed), promised


@pytest.mark.skipif(
    not all(map(shutil.which, ("bash", "curl", "jq"))), reason="needs bash, curl and jq"
)
def test_the_guides_curl_and_python_follow_a_fixing(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    _, serve, *steps = re.split(r"(?m)^\$ ", "".join(blocks("guide", "console", live=True)))
    assert serve == "vnclear serve benchmarks --out runs/benchmarks\n"
    variables, answers = os.environ | {"no_proxy": "*"}, 0
    with serving(vnclear.load("benchmarks")._plan, tmp_path / "runs/benchmarks", Settings()):
        for line, *promised in map(str.splitlines, steps):
            if line.startswith("vnclear "):
                command(*shlex.split(line)[1:])
                continue
            name = re.match("[A-Z]*", line)[0]
            script = f'{line}; printf %s "${name}"' if name else line
            output = subprocess.check_output(["bash", "-ec", script], env=variables, text=True)
            if name:
                variables[name] = output
            else:
                pattern = ".*".join(map(re.escape, promised[0].split("...")))
                assert re.fullmatch(pattern, output.strip()), output
                answers += output.count('"sequence"')
        exec(*blocks("guide", "python", live=True), {})
    assert answers == 2
    assert [capsys.readouterr().out] == blocks("guide", "text", live=True)


@pytest.mark.parametrize("page", ["guide", "fund-valuation"])
def test_each_scenario_meets_its_expectations(page):
    (scenario,) = blocks(page, "yaml")
    assert play(scenario).table("expectations")


def test_every_setting_and_key_is_explained():
    text = "".join(path.read_text("utf-8") for path in PAGES.values())
    named = [*vars(benchmark_setup).values(), bond_setup.BondSetup]
    kinds = [kind for kind in named if ".settings." in getattr(kind, "__module__", "")]
    keys = {
        f.name for kind in kinds if dataclasses.is_dataclass(kind) for f in dataclasses.fields(kind)
    }
    assert {key for key in keys if not re.search(rf"\b{key}\b", text)} == {"conversion_factors"}
