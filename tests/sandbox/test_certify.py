import ast
import json
import shlex
import subprocess
import sys
from xml.etree import ElementTree

import pytest

from sandbox_support import WITHDRAW, until
from support import ROOT, cli
from vnclear.certify import messages, results
from vnclear.certify.cases import Candidate, Expect, Task
from vnclear.certify.catalogue import catalogue
from vnclear.certify.examiner import Session, examine, plan_of
from vnclear.client import connect
from vnclear.sandbox import intake
from vnclear.sandbox.message_files import read_messages
from vnclear.sandbox.server import Settings
from vnclear_services.market import value_types
from vnclear_services.market.reference import Market

ALPHA = Candidate("001", "VSDALPXX")
CASES = {case.name: case for case in catalogue(ALPHA)}


def example(script, *arguments):
    return shlex.join([sys.executable, str(ROOT / "examples" / script), *arguments])


def certify(folder, command, *options):
    done = cli("certify", "--command", command, "--out", folder, "--settle", 0, *options)
    cases = ElementTree.parse(folder / "junit.xml").iter("testcase")
    return done, {case.get("name"): case.find("failure") for case in cases}


def sit(name, folder, act=lambda member: None, command=None):
    """Runs a case in this process. `act` may send things before it starts."""

    def on_ready(_):
        with connect(folder) as sandbox:
            act(sandbox)

    quick = {"patience": 30 if command else 0, "settle": 0, "say": len, "on_ready": on_ready}
    session = Session(
        candidate=ALPHA, folder=folder, settings=Settings(overwrite=True), command=command, **quick
    )
    return examine(CASES[name], session)


def test_the_example_member_passes_the_whole_catalogue_under_any_name(tmp_path):
    done, failures = certify(tmp_path, example("member.py"), "--member", "079", "--bic", "VSDOWNXX")
    assert done.returncode == 0, done.stdout
    assert failures == dict.fromkeys(CASES) and "17 of 17 cases passed" in done.stdout
    shown = cli("show", tmp_path / "cases/deposit", "ledger", "--format", "json").stdout
    assert [(e["credit"], e["amount"]) for e in json.loads(shown)] == [("VSDOWNXX.C", 120_000_000)]


def test_the_example_member_imports_nothing_of_ours_but_the_stubs():
    nodes = list(ast.walk(ast.parse((ROOT / "examples/member.py").read_text(encoding="utf-8"))))
    modules = [node.module for node in nodes if isinstance(node, ast.ImportFrom)]
    modules += [name.name for node in nodes if isinstance(node, ast.Import) for name in node.names]
    roots = {module.partition(".")[0] for module in modules}
    assert roots - sys.stdlib_module_names == {"grpc", "vnclear_api"}


@pytest.mark.parametrize(
    ("fault", "causes"),
    [
        ("pays-late", {"pay-by-0930": "came at 2024-03-05 09:45:00, after the deadline"}),
        ("wrong-amount", {"pay-by-0930": "amount: expected 12000000, received 20000000"}),
        (
            "books-duplicates",
            {
                "duplicate-trade": "quantity: expected 4, received 8",
                "duplicate-credit": "amount: expected 570000000, received 640000000",
            },
        ),
    ],
)
def test_a_planted_fault_fails_the_right_case(tmp_path, fault, causes):
    command, patience = example("faulty_member.py", fault), 3 if fault == "pays-late" else 60
    done, failures = certify(tmp_path, command, "--patience", patience, *causes)
    assert done.returncode == 1
    for name, cause in causes.items():
        assert cause in failures[name].get("message")
        assert cause in done.stdout and cause in (tmp_path / "report.html").read_text()
    assert "Expected, for example" in done.stdout
    assert sit("deposit", tmp_path / "other", command=command).failure is None


def test_a_member_that_does_nothing_fails_every_case(tmp_path, monkeypatch):
    monkeypatch.setattr("vnclear.certify.examiner._LATE_WAIT", 0)
    for name in CASES:
        assert "nothing came" in sit(name, tmp_path).failure.cause, name
    command = example("faulty_member.py", "does-nothing")
    done, failures = certify(tmp_path / "c", command, "--patience", 1, "deposits")
    assert done.returncode == 1 and "nothing came" in failures["deposit"].get("message")


def test_every_sample_message_would_pass_its_own_step():
    for case in CASES.values():
        market = Market(plan_of(case).setup)
        for step in (step for step in case.steps if isinstance(step, Expect)):
            sample = step.sample.replace("\n", "|") + "|" if "FIX" in step.kind else step.sample
            (sent,) = read_messages(sample)
            envelope = (intake.message if isinstance(sent, str) else intake.form)(ALPHA.bic, sent)
            envelope.time = value_types.time(f"{market.setup.start} 10:00")
            assert messages.differences(step, envelope, market) == [], case.name


@pytest.mark.parametrize(
    ("sent", "cause"),
    [
        ([WITHDRAW, WITHDRAW.replace("WD0001", "AGAIN")], "MT103 came when nothing more was due"),
        ([WITHDRAW.replace("VND", "USD")], "refused by NAK: T52"),
        ([WITHDRAW.replace("VSDSVN06", "BANKVNVX")], "to VSDSVN06, received MT103 to BANKVNVX"),
        (["<script>\x1b\uffff"], "refused by NAK: H01"),
    ],
)
def test_other_mistakes_are_named_and_stay_text_in_the_results(tmp_path, sent, cause):
    def act(sandbox):
        sandbox.advance("10:00")
        for text in sent:
            sandbox.member().send(text)

    result = sit("withdrawal", tmp_path, act)
    assert cause in result.failure.cause
    results.write_junit([result], tmp_path / "junit.xml")
    results.write_page([result], ALPHA, 17, tmp_path / "report.html")
    assert ElementTree.parse(tmp_path / "junit.xml").find("testsuite").get("failures") == "1"
    page = (tmp_path / "report.html").read_text(encoding="utf-8")
    assert "<script>" not in page and "Only part of the catalogue" in page


def test_a_system_that_crashes_fails_at_once_with_its_last_words(tmp_path):
    failure = sit("deposit", tmp_path, command="echo no licence; exit 7").failure
    assert failure.cause == "the command ended with status 7: no licence"


def test_an_engineer_can_sit_a_case_by_hand_through_the_folders(tmp_path):
    folder = tmp_path / "c"
    command = [sys.executable, "-m", "vnclear", "certify", "withdrawal", "--out", folder]
    pipes = {"stdin": subprocess.DEVNULL, "stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
    with subprocess.Popen([*command, "--patience", "60", "--settle", "0"], text=True, **pipes) as p:
        told = until(lambda: "Next:" in (line := p.stderr.readline()) and line)
        (folder / "gateway/VSDALPXX/send/w.fin").write_text(WITHDRAW)
        assert "MT103 to the clearing house" in told
        assert "1 of 1 cases passed" in p.communicate()[0]


def test_certify_leaves_a_folder_that_is_not_its_own_alone(tmp_path):
    (tmp_path / "cases").mkdir()
    done = cli("certify", "--out", tmp_path, "--patience", 0)
    assert (done.returncode, [p.name for p in tmp_path.iterdir()]) == (2, ["cases"])
    assert "did you mean 'deposit'" in cli("certify", "depsit", "--out", tmp_path).stderr


def test_the_manual_lists_every_case_and_task():
    page = (ROOT / "docs/guides/certification.md").read_text(encoding="utf-8")
    for case in CASES.values():
        assert f"| `{case.name}` | {case.label} |" in page
        assert all(f"`{step.action}`" in page for step in case.steps if isinstance(step, Task))
