"""The jobs that earlier releases stored, whole or interrupted."""

import json
import tarfile

import pytest

from support import ROOT
from vnclear.errors import InputError
from vnclear.studies.stress.answers.tables import TABLES

SAME_COMMAND = "after-default.yaml --defaulters 1 --shock=-30%"


def stored_by(release, lab):
    with tarfile.open(ROOT / f"tests/releases/{release}/stored.tar.xz") as archive:
        archive.extraction_filter = getattr(tarfile, "data_filter", None)
        wanted = [each for each in archive if "stress" in each.name or "default" in each.name]
        archive.extractall(lab.folder, wanted)
    return lab.folder / "stress"


@pytest.fixture
def job(lab):
    return stored_by("1.0.0", lab)


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir() if path.is_file()}


def test_it_is_shown_as_it_was_stored_and_left_alone(stress, command, job):
    before = contents(job)
    shown = stress("stress --format json")
    stored = [json.loads(line) for line in before["cases.jsonl"].splitlines()]
    for old, new in zip(stored, json.loads(shown.stdout), strict=True):
        assert new | {"number": new["case"]} == new | old
        assert new["cash_needed"] is new["failed_by_shock"] is None
    assert "vnclear 1.0.0 made these answers" in shown.stderr
    assert "fails in the rulebook replay, and is untested" in stress("stress").stdout
    assert stress("stress --check").exit_code == 1
    for table in ("verdicts", "shocks", "layers", "exposures", "losses"):
        assert stress("stress --format csv --show", table).stdout.count("\n") > 1
    for asked in ("--show loss_over_margin", "--check-standard"):
        with pytest.raises(InputError, match="has no standard measure"):
            stress("stress", asked)
    assert "fail_to_pay" in stress("stress --case 1").stdout
    for name in ("page.html", "tables.xlsx"):
        assert command(f"report stress --out {name}").exit_code == 0
    assert contents(job) == before


@pytest.mark.parametrize(
    ("answers", "asked"),
    [
        (1, f"{SAME_COMMAND} --out stress"),
        (2, SAME_COMMAND),
        (1, "stress"),
        (2, "stress --overwrite"),
    ],
)
def test_it_goes_on_without_mixing_old_answers_and_new(stress, job, answers, asked):
    lines = (job / "cases.jsonl").read_text().splitlines(keepends=True)[:answers]
    # As if a correction had since changed the first answer.
    lines[0] = lines[0].replace('"risk_fund":1750000000', '"risk_fund":1')
    (job / "cases.jsonl").write_text("".join(lines) + '{"number":2,"se' * (answers == 1))
    if asked == SAME_COMMAND:
        (job.parent / "runs").mkdir()
        job = job.rename(job.parent / "runs/after-default-stress-39e0bf9f")
    before = contents(job)
    done = stress(asked, "--format json")
    assert f"holds {answers} of 2 answers from vnclear 1.0.0" in done.stderr
    assert f"1 of the {answers} answers from vnclear 1.0.0 have changed" in done.stderr
    # Alpha owes 500 x 37.5m, of which its margin meets 11bn and the fund 6bn.
    assert [case["layers"]["risk_fund"] for case in json.loads(done.stdout)] == [1_750_000_000] * 2
    assert contents(job / "made-by-1.0.0") == before
    if asked.startswith(SAME_COMMAND):
        assert "already holds 2 of 2 answers" in stress(asked).stderr


def test_a_job_of_1_1_0_keeps_its_figures_until_it_is_worked_out_again(stress, command, lab):
    before = contents(job := stored_by("1.1.0", lab))
    shown = {name: stress("stress --format json --show", name) for name in TABLES}
    (stored,) = json.loads(before["standard.json"])
    amounts = [row["amount"] for row in json.loads(shown["loss_over_margin"].stdout)]
    assert [amounts] == stored["amounts"]
    assert sum(row["share"] for row in json.loads(shown["contributions"].stdout)) == sum(amounts)
    for name in ("liquidity", "concentration", "largest_members"):
        assert "vnclear 1.1.0 did not work it out" in shown[name].stderr
    assert command("report stress --out tables.xlsx").exit_code == 0
    assert contents(job) == before
    assert "Liquidity holds" in stress("stress --overwrite").stdout
    assert contents(job / "made-by-1.1.0") == before


def test_another_question_does_not_replace_it(stress, job):
    before = contents(job)
    with pytest.raises(InputError, match="holds another stress job"):
        stress("after-default.yaml --defaulters 1 --shock=-31% --out stress")
    assert contents(job) == before
