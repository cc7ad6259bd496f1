import ast
import json
import re
import shlex
import subprocess
import sys
from xml.etree import ElementTree

import pytest

from certify_support import ALPHA, CASES, certify, example, sit
from sandbox_support import WITHDRAW, command, report_request, until
from support import ROOT
from vnclear import InputError
from vnclear.certify import comparing, results
from vnclear.certify.cases import Expect, MoveClock, Task
from vnclear.certify.examiner import plan_of
from vnclear.remote.compose import order
from vnclear.sandbox import intake
from vnclear.sandbox.message_files import read_messages
from vnclear_api.v1.documents_pb2 import Document
from vnclear_services.market import value_types
from vnclear_services.market.reference import Market

LATER = """
import sys
sys.path.insert(0, sys.argv[1])
from member import Member, main

class PaysAgainLater(Member):
    def deposit(self, account, amount):
        super().deposit(account, amount)
        self.later("2024-03-04 10:30", "pay", "BANKVNVX", "R", "C", amount, f"IM//{account}")

main(PaysAgainLater)
"""


def differences(name, expect, text, time="2024-03-04 10:00"):
    (sent,) = read_messages(text)
    envelope = (intake.message if isinstance(sent, str) else intake.form)(ALPHA.bic, sent)
    envelope.time = value_types.time(time)
    return "; ".join(comparing.differences(expect, envelope, Market(plan_of(CASES[name]).setup)))


def test_the_example_member_passes_the_standard_cases_under_any_name(tmp_path):
    done, failures = certify(tmp_path, example("member.py"), "--member", "079", "--bic", "VSDOWNXX")
    assert failures == dict.fromkeys(list(CASES)[:17]) and "17 of 17 cases passed" in done.stdout
    assert "Add --all" in done.stdout
    untested = (tmp_path / "report.html").read_text(encoding="utf-8").partition("<h2>Not tested")[2]
    assert "<td>killed-paying</td>" in untested and "<td>deposit</td>" not in untested
    shown = command("show", tmp_path / "cases/deposit", "ledger", "--format", "json").stdout
    assert [(e["credit"], e["amount"]) for e in json.loads(shown)] == [("VSDOWNXX.C", 120_000_000)]


@pytest.mark.parametrize("chosen", [[], ["--rulebook", 2025, "reconciliation", "margin-calls"]])
def test_the_example_member_of_release_1_1_0_still_passes_them(tmp_path, chosen):
    system = shlex.join([sys.executable, str(ROOT / "tests/releases/1.1.0/member.py")])
    # Long enough for it to answer whatever a dispute brings.
    _, failures = certify(tmp_path, system, "--settle", 0.2, *chosen)
    assert list(failures.values()) == [None] * (4 if chosen else 17)


def test_the_example_member_of_release_1_2_0_still_passes_its_daily_work(tmp_path):
    system = shlex.join([sys.executable, str(ROOT / "tests/releases/1.2.0/example/member.py")])
    _, failures = certify(tmp_path, system, "--settle", 0.2, "reconciliation", "margin-calls")
    assert list(failures.values()) == [None] * 3


def test_a_label_of_release_1_1_0_brings_no_new_case():
    labels = {case.label for case in CASES.values() if not case.is_strict}
    assert not labels & {case.label for case in CASES.values() if case.is_strict}


def test_it_passes_under_the_2025_rulebook_too_and_the_page_gives_the_caveat(tmp_path):
    labels = "margin-calls", "trades", "reconciliation", "delivery", "transfers"
    _, failures = certify(tmp_path, example("member.py"), "--rulebook", 2025, *labels)
    assert {"evening-notice", "morning-suspension"} < {*failures} and "margin-call" not in failures
    assert "second-hand" in (tmp_path / "report.html").read_text(encoding="utf-8")
    shown = command("show", tmp_path / "cases/morning-suspension", "warnings", "--format", "json")
    levels = [(row["time"][8:16], row["level"]) for row in json.loads(shown.stdout)]
    assert levels == [("04 16:30", 2), ("05 09:30", 3), ("05 14:00", 0)]


def test_the_example_member_takes_a_client_over_and_may_ask_for_its_balance(tmp_path):
    def ask(sandbox):
        sandbox.member().send(Document(balance_enquiry={}))

    assert sit("transfer-in", tmp_path, ask, example("member.py")).failure is None


def test_the_example_member_imports_nothing_of_ours_but_the_stubs():
    files = list((ROOT / "examples").glob("member*.py"))
    nodes = [n for file in files for n in ast.walk(ast.parse(file.read_text(encoding="utf-8")))]
    modules = [node.module for node in nodes if isinstance(node, ast.ImportFrom)]
    modules += [name.name for node in nodes if isinstance(node, ast.Import) for name in node.names]
    roots = {module.partition(".")[0] for module in modules}
    assert roots - sys.stdlib_module_names - {file.stem for file in files} == {
        "grpc",
        "vnclear_api",
    }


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
    system, patience = example("faulty_member.py", fault), 3 if fault == "pays-late" else 60
    done, failures = certify(tmp_path, system, "--patience", patience, *causes, status=1)
    for name, cause in causes.items():
        assert cause in failures[name].get("message")
        assert cause in done.stdout and cause in (tmp_path / "report.html").read_text()
    assert "Expected, for example" in done.stdout
    assert sit("deposit", tmp_path / "other", command=system).failure is None


def test_a_member_that_does_nothing_fails_every_case(tmp_path, monkeypatch):
    monkeypatch.setattr("vnclear.certify.examiner._LATE_WAIT", 0)
    for name in (name for name, case in CASES.items() if not case.needs_command):
        assert "nothing came" in sit(name, tmp_path).failure.cause, name
    system = example("faulty_member.py", "does-nothing")
    _, failures = certify(tmp_path / "c", system, "--patience", 1, "deposits", status=1)
    assert "nothing came" in failures["deposit"].get("message")


def test_every_sample_message_would_pass_its_own_step():
    for case in CASES.values():
        now = f"{case.scenario['start']} 10:00"
        for step in case.steps:
            now = step.to if isinstance(step, MoveClock) else now
            if not isinstance(step, Expect):
                continue
            now = step.by or now
            sample = step.sample.replace("\n", "|") + "|" if "FIX" in step.kind else step.sample
            assert differences(case.name, step, sample, now) == "", case.name


@pytest.mark.parametrize(
    ("sent", "cause"),
    [
        ([WITHDRAW, WITHDRAW.replace("WD0001", "AGAIN")], "MT103 came when nothing more was due"),
        ([WITHDRAW.replace("240304", "190304")], "value date: expected 240304, received 190304"),
        ([report_request("R", "MARGIN")] * 2, "refused by NAK: T98"),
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
    results.write_page([result], ALPHA, list(CASES.values()), tmp_path / "report.html")
    assert ElementTree.parse(tmp_path / "junit.xml").find("testsuite").get("failures") == "1"
    page = (tmp_path / "report.html").read_text(encoding="utf-8")
    assert "<script>" not in page and "Only part of the catalogue" in page


def test_by_default_a_payment_repeated_after_a_second_and_a_half_fails(tmp_path):
    system = example("faulty_member.py", "pays-twice")
    done = command("certify", "deposit", "--command", system, "--out", tmp_path, status=1)
    assert "MT103 came when nothing more was due" in done.stdout


def test_what_a_system_plans_for_later_on_the_simulated_clock_fails_too(tmp_path):
    (tmp_path / "later.py").write_text(LATER)
    system = shlex.join([sys.executable, str(tmp_path / "later.py"), str(ROOT / "examples")])
    failure = sit("deposit", tmp_path / "c", command=system, settle=30).failure
    assert failure.cause.startswith("MT103 came when nothing more was due: 120,000,000 dong")


@pytest.mark.parametrize(
    ("name", "step", "right", "wrong", "cause"),
    [
        ("open-account", 0, "NETT//NETT", "NETT//OMNI", "NETT: expected NETT, received OMNI"),
        ("securities-in", 0, "SETT//20240304", "SETT//20190304", "value date: expected 20240304"),
        ("securities-in", 1, "SETT//20240304", "SETT//20240305", "value date: expected 20240304"),
        ("close-account", 0, "PREP//20240304", "PREP//20190304", "preparation date: expected"),
        ("bond-seller", 0, 'red": "0"', 'red": "9"', "acquired: expected 0, received 9"),
        ("bond-seller", 0, 'ation": false', 'ation": true', "confirmation: expected"),
    ],
)
def test_a_value_that_the_market_would_let_through_fails_its_step(name, step, right, wrong, cause):
    expect = [each for each in CASES[name].steps if isinstance(each, Expect)][step]
    assert cause in differences(name, expect, expect.sample.replace(right, wrong))


@pytest.mark.parametrize(
    ("terms", "cause"),
    [
        ({"price": 1190}, "price: expected 1250, received 1190"),
        ({"type": "MTL", "price": None}, "type: expected LO, received MTL"),
        ({"counterparty": "999P000001"}, "counterparty: expected none, received 999P000001"),
    ],
)
def test_an_order_must_be_the_one_asked_for(terms, cause):
    right = {"account": "001C000001", "contract": "VN30F2403", "side": "sell", "quantity": 3}
    text = order(ALPHA.bic, 1, 1_709_546_400, right | {"price": 1250, "type": "LO"} | terms)
    assert cause in differences("trade-confirmation", CASES["trade-confirmation"].steps[-1], text)


def test_a_system_that_crashes_fails_at_once_with_its_last_words(tmp_path):
    failure = sit("deposit", tmp_path, command="echo no licence; exit 7").failure
    assert failure.cause == "the command ended with status 7: no licence"


def test_an_engineer_can_sit_a_case_by_hand_through_the_folders(tmp_path):
    folder = tmp_path / "c"
    words = [sys.executable, "-m", "vnclear", "certify", "withdrawal", "--out", folder]
    pipes = {"stdin": subprocess.DEVNULL, "stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
    with subprocess.Popen([*words, "--patience", "60", "--settle", "0"], text=True, **pipes) as p:
        told = until(lambda: "Next:" in (line := p.stderr.readline()) and line)
        (folder / "gateway/VSDALPXX/send/w.fin").write_text(WITHDRAW)
        assert "MT103 to the clearing house" in told
        assert "1 of 1 cases passed" in p.communicate()[0]


def test_certify_leaves_a_folder_that_is_not_its_own_alone(tmp_path):
    (tmp_path / "cases").mkdir()
    with pytest.raises(InputError, match="is not empty"):
        command("certify", "--out", tmp_path, "--patience", 0)
    assert [path.name for path in tmp_path.iterdir()] == ["cases"]
    with pytest.raises(InputError, match="did you mean 'deposit'"):
        command("certify", "depsit", "--out", tmp_path)


def test_the_manual_lists_every_case_and_task():
    pages = (ROOT / "docs" / part / "certification.md" for part in ("guides", "reference"))
    page = "".join(each.read_text(encoding="utf-8") for each in pages)
    for case in CASES.values():
        assert re.search(rf"^\| {case.label} \| .*`{case.name}`", page, re.MULTILINE)
        assert all(f"`{step.action}`" in page for step in case.steps if isinstance(step, Task))
