"""The commands, in this process. The onboarding guide's test runs them as a user does."""

import json
import socket

import pytest

from sandbox_support import WITHDRAW, command, sandbox_in
from vnclear import InputError, ServiceError
from vnclear.client import connect
from vnclear.remote.compose import order
from vnclear.scenario.catalogue import find_scenario


def vnclear(*words, status=0, **variables):
    return command(*words, status=status, **variables).stdout


def test_the_operator_reads_moves_runs_and_freezes_the_clock(sandbox):
    folder = sandbox.folder
    assert vnclear("clock", "show", folder).startswith("2024-03-04 10:00:00, frozen\nnext:")
    assert vnclear("clock", "advance", folder, "--next").startswith("2024-03-04 10:30:00")
    assert "running at 0.001x" in vnclear("clock", "run", folder, "--speed", "0.001")
    assert "frozen" in vnclear("clock", "freeze", folder)


def test_inject_takes_maps_and_tells_of_rejections(sandbox):
    assert "played at" in vnclear("inject", sandbox.folder, "yield_curve", "points={1Y: 2%}")
    words = "inject", sandbox.folder, "withdraw", "account=002P000001", "amount=30_000_000_000"
    printed = vnclear(*words, status=1)
    assert "refused: INSUFFICIENT_CASH" in printed and "played" not in printed
    with pytest.raises(InputError, match="do: the event is named already"):
        vnclear(*words, "do=deposit")
    with pytest.raises(InputError, match="amount is given twice"):
        vnclear(*words, "amount=1")


def test_a_deposit_that_comes_back_is_a_refusal(sandbox):
    for account in ("001C000009", "002P000001"):
        words = "member", "pay", sandbox.folder, account, 1000, "--member", "001"
        assert "narrative REFUND" in vnclear(*words, status=1)


def test_inject_tells_an_event_that_was_partly_done_from_one_that_did_nothing(tmp_path):
    with sandbox_in(tmp_path, find_scenario("bankruptcy").read_text()) as sandbox:
        sandbox.advance("2024-03-05 09:29:59")
        none = vnclear("inject", tmp_path, "close_out", "member=001", "substitute=001", status=1)
        words = "inject", tmp_path, "assign_clients", "member=001", "substitute=002"
        some = vnclear(*words, status=1)
    # A defaulter can take over none of its own accounts. Of its clients, only one is suspended.
    assert "partly done" not in none and "NO_SUBSTITUTE" in none
    assert "partly done" in some and some.count("ACCOUNT_SUSPENDED") == 1


def test_a_message_that_gets_no_answer_says_so(sandbox):
    sandbox.inject("drop_message", type="MT103")
    result = command("member", "pay", sandbox.folder, "settlement", 1, "--member", "001")
    assert not result.stdout and "no answer came" in result.stderr


def test_a_change_that_misstates_its_orders_side_or_contract_is_refused(sandbox):
    member = sandbox.member("001")
    member.order("001C000001", "VN30F2403", "buy", 1, 1240, id="A")
    for terms in (("VN30F2403", "sell"), ("VN30F2404", "buy")):
        for (answer,) in (member.amend("A", *terms, 2), member.cancel("A", *terms)):
            assert answer.type == "FIX-9" and "the order buys VN30F2403" in answer.text
    (cancelled,) = member.cancel("A", "41I1E3000", "buy")
    assert "\x01150=4\x01" in cancelled.text and "\x0138=1\x01" in cancelled.text


def test_a_member_far_away_needs_only_the_address_and_its_token(sandbox):
    def member(action, *words, **options):
        token = sandbox.member("003").token
        return vnclear("member", action, sandbox.address, *words, VNCLEAR_TOKEN=token, **options)

    terms = "VN30F2403", "sell"
    assert "status new" in member("order", "003C000001", *terms, 2, "--price", 1260, "--id", "A")
    assert "status amended" in member("amend", "A", *terms, 3)
    assert "status cancelled" in member("cancel", "A", *terms)
    assert "no such open order" in member("cancel", "A", *terms, status=1)
    assert "not enough cash" in member("pay", "settlement", 10**13, status=1)
    mail = [json.loads(line) for line in member("inbox", "--format", "json").splitlines()]
    assert [piece["sequence"] for piece in mail] == list(range(1, 10))
    assert "\n:77E:INSUFFICIENT_CASH\n" in member("inbox", "--format", "text")
    assert "20240304_Inst_Trade_003.csv.par" in member("report")
    with pytest.raises(InputError, match="the token is that of member 003"):
        member("inbox", "--member", "001")


def test_send_takes_mt_fix_and_forms_and_sends_nothing_if_a_file_is_bad(sandbox, tmp_path):
    terms = {"account": "001C000001", "contract": "VN30F2403", "side": "buy", "quantity": 1}
    fix = order("VSDALPXX", 1, 1_709_546_400, terms | {"type": "LO", "price": 1250})
    (tmp_path / "a.fin").write_bytes(WITHDRAW.encode("utf-16"))
    (tmp_path / "b.fix").write_text(fix.replace("\x01", "|") + "\n")
    (tmp_path / "c.json").write_text('{"professional_request": {"account": "001C000001"}}')
    (tmp_path / "d.json").write_text('{"professional_request": {"account": "nobody"}}')
    files = sorted(tmp_path.glob("?.*"))
    with pytest.raises(InputError, match=r"d\.json: professional_request\.account: expected an"):
        vnclear("member", "send", sandbox.folder, *files, "--member", "001")
    files[3].write_text("// a comment\n{}")
    with pytest.raises(InputError, match=r"d\.json: is not a form"):
        vnclear("member", "send", sandbox.folder, *files, "--member", "001")
    answers = vnclear("member", "send", sandbox.folder, *files[:3], "--member", "001")
    kinds = [line.split()[4] for line in answers.splitlines()]
    assert kinds == ["ACK", "MT900", "FIX-8", "decision"]


BAD_USAGE = [
    ("clock advance DIR", "either --to TIME or --next"),
    ("clock show DIR/gateway", "no sandbox is running here"),
    ("clock show ADDRESS", "needs a token in VNCLEAR_TOKEN"),
    ("inject DIR yield_curve points={1Y", r"points: expected \[A, B\]"),
    ("member inbox DIR", "name one of 001, 003"),
    ("member inbox DIR --member 002", "'002' is not external"),
    ("member pay DIR margin 5 --member 001", "or one of settlement"),
    ("member pay DIR settlement 1.5 --member 001", "amount: expected whole dong"),
    ("member order DIR 001C000001 VN30F2403 buy 1 --member 001", "needs a price"),
    ("member form DIR disput --member 001", "did you mean 'dispute'"),
    ("member form DIR closing_orders acount=1 --member 001", "did you mean 'account'"),
    ("member report DIR ../tokens.json --member 001", "has no report"),
    ("serve sandbox --out DIR/new --tls-key k", "both --tls-cert and --tls-key"),
    ("serve sandbox --out DIR/new --service exchang=ADDRESS", "did you mean 'exchange'"),
    ("serve sandbox --out DIR/run.db", "cannot be written"),
    ("service exchange", "set VNCLEAR_SERVICE_TOKEN"),
    ("certify --bic short --out DIR/new", "--bic: expected a BIC"),
]


def test_bad_usage_gets_its_cause(sandbox, monkeypatch):
    monkeypatch.setattr("vnclear.logs.configure", lambda *_: None)
    monkeypatch.setitem(connect.__kwdefaults__, "wait", 0)
    for line, cause in BAD_USAGE:
        words = line.replace("ADDRESS", sandbox.address).split()
        words = [word.replace("DIR", str(sandbox.folder)) for word in words]
        with pytest.raises(InputError, match=cause):
            vnclear(*words, VNCLEAR_TOKEN=None, VNCLEAR_SERVICE_TOKEN=None)


def test_health_fails_where_no_service_is_listening():
    with socket.socket() as silent:
        silent.bind(("127.0.0.1", 0))
        with pytest.raises(ServiceError, match="nothing answers"):
            vnclear("health", f"127.0.0.1:{silent.getsockname()[1]}")


def test_health_does_not_take_a_folder_for_a_host(tmp_path):
    with pytest.raises(InputError, match="expected HOST:PORT"):
        vnclear("health", tmp_path)
