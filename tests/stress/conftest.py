import contextlib
import shlex
import textwrap

import pytest
import typer
from typer.testing import CliRunner

import vnclear
from vnclear.cli.commands.report import report
from vnclear.cli.commands.stress import stress as stress_command
from vnclear.scenario.catalogue import find_scenario
from vnclear.scenario.plan import load_plan
from vnclear.studies.stress.answers.folder import read_job
from vnclear.studies.stress.ask.questions import Questions, make_request
from vnclear.studies.stress.run.job import run_job
from vnclear.studies.stress.run.study import Study
from vnclear.studies.stress.run.workers import ThisProcess

# A contract is worth 100m, so a move of 1% is 1m a contract. The fund is 40bn.
MARKET = """
name: market
start: 2024-03-04
end: 2024-03-05
clearing_house: {risk_fund: 2_000_000_000, capital: 5_000_000_000}
prices: {VN30F2403: 1000.0}
members:
  - id: "001"
    name: Alpha
    group: A
    cash: 900_000_000_000
    clearing_fund: 10_000_000_000
    accounts:
      - {id: 001P000001, margin: 11_000_000_000, positions: {VN30F2403: 500}}
      - {id: 001C000001, margin: 34_000_000_000, positions: {VN30F2403: 1500}}
  - id: "002"
    name: Beta
    cash: 900_000_000_000
    clearing_fund: 10_000_000_000
    accounts:
      - {id: 002P000001, margin: 17_000_000_000, positions: {VN30F2403: 1000}}
  - id: "003"
    name: Gamma
    cash: 900_000_000_000
    clearing_fund: 10_000_000_000
    accounts:
      - {id: 003P000001, margin: 68_000_000_000, positions: {VN30F2403: -3000}}
  - {id: "004", name: Delta, group: A, cash: 900_000_000_000, clearing_fund: 10_000_000_000}
"""


class Lab:
    """Asks questions of scenarios in a folder of its own."""

    def __init__(self, folder):
        self.folder = folder
        self._jobs = 0

    def market(self, more="", changes=()):
        """Writes the market, with keys added and (old, new) pairs of its text replaced."""
        text = MARKET
        for old, new in changes:
            assert old in text
            text = text.replace(old, new)
        return self.write("market.yaml", text + textwrap.dedent(more))

    def write(self, name, text):
        (self.folder / name).write_text(textwrap.dedent(text), encoding="utf-8")
        return self.folder / name

    def study(self, scenario=None, **asked):
        plan = load_plan(find_scenario(str(scenario or self.market())))
        return Study(make_request(plan, Questions(**asked)))

    def finish(self, study, workers=None, on_progress=lambda count: None):
        self._jobs += 1
        folder = self.folder / f"job-{self._jobs}"
        return run_job(study, folder, False, workers or ThisProcess(), print, on_progress)

    def job(self, scenario=None, **asked):
        return self.finish(self.study(scenario, **asked))

    def case(self, who, scenario=None, **asked):
        job = self.job(scenario, defaulters=[len(who.split())], **asked)
        (found,) = [case for case in job.cases if " ".join(case.defaulters) == who]
        return found

    def run(self, path, **options):
        return vnclear.run(vnclear.load(path), **options)


@pytest.fixture
def lab(tmp_path):
    return Lab(tmp_path)


@pytest.fixture(scope="session")
def command():
    """Runs `stress ...` or `report ...` in this process."""
    app = typer.Typer()
    app.command("stress")(stress_command)
    app.command("report")(report)

    def invoke(line):
        words = shlex.split(line)
        words += ["--workers=1"] * (words[0] == "stress")
        return CliRunner().invoke(app, words, catch_exceptions=False)

    return invoke


@pytest.fixture
def stress(lab, command, monkeypatch):
    """Runs the command in a folder that holds market.yaml."""
    monkeypatch.chdir(lab.folder)
    lab.market()
    return lambda *arguments: command(" ".join(map(str, ["stress", *arguments])))


@pytest.fixture(scope="session")
def usual_job(command, tmp_path_factory):
    """The summary and the answers of Cover-2 with no shock given, which takes reverse stress."""
    folder = tmp_path_factory.mktemp("usual")
    Lab(folder).market()
    with contextlib.chdir(folder):
        summary = command("stress market.yaml --cover 2").stdout
    return summary, read_job(*(folder / "runs").iterdir())


@pytest.fixture(scope="session")
def drawn_job(tmp_path_factory):
    """What one process, left in peace, makes of the question that test_workers.py asks."""
    return Lab(tmp_path_factory.mktemp("drawn")).job(cover=[1, 2], draws=24, volatility="15%")
