"""The sandbox as JSON over HTTP."""

import json
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing

import jsonschema
import pytest

from console_support import Http, types_of
from sandbox_support import MARKET, sandbox_in, until, withdrawal

# 10 contracts at 1250, 100,000 dong a point, 17% margin.
BUY_TEN = {"do": "trade", "contract": "VN30F2403", "price": 1250, "quantity": 10}
BUY_TEN |= {"buyer": "001C000001", "seller": "002P000001"}
INITIAL_MARGIN = 212_500_000


def test_a_message_is_answered_and_its_mail_is_the_same_as_over_grpc(sandbox, alpha):
    before = alpha("status")["last_sequence"]
    sent = alpha("messages", withdrawal("W1"))
    assert (types_of(sent), sent["refusal"], sent["line"]) == (["ACK", "MT900"], "", 0)
    page = alpha(f"mail?after={before}")
    assert page == {
        "mail": sent["answers"],
        "last_sequence": before + 2,
        "now": "2024-03-04 10:00:00",
    }
    over_grpc = sandbox.member("001").receive(after=before)
    assert [(m.sequence, m.text) for m in over_grpc] == [
        (m["sequence"], m["text"]) for m in page["mail"]
    ]


def test_a_message_or_a_form_may_come_bare_or_in_json(alpha):
    form = {"professional_request": {"account": "001C000001"}}
    order = alpha("templates/order?price=1200").replace("\x01", "|")
    assert types_of(alpha("messages", {"text": withdrawal("W1")})) == ["ACK", "MT900"]
    assert types_of(alpha("messages", "\ufeff" + withdrawal("W2").replace("\r", ""))) == [
        "ACK",
        "MT900",
    ]
    assert types_of(alpha("messages", order + "\n")) == ["FIX-8"]
    (decision,) = alpha("messages", {"document": form})["answers"]
    assert decision["document"]["decision"]["accepted"] is True
    assert types_of(alpha("messages", form)) == ["decision"]


@pytest.mark.parametrize(
    ("old", "new", "code", "line"),
    [
        ("VND", "USD", "T52", 4),
        (":71A:BEN", ":71A:XYZ", "T31", 8),
        ("F01VSDALPXX", "F01VSDGAMXX", "H98", 1),
        ("{1:", "\n\n{1:F", "H01", 3),
    ],
)
def test_a_refusal_names_the_line_at_fault(alpha, old, new, code, line):
    sent = alpha("messages", withdrawal("W1").replace(old, new, 1))
    assert (types_of(sent), sent["refusal"][:3], sent["line"]) == (["NAK"], code, line)


def test_a_reference_used_twice_is_at_fault_in_its_own_line_and_in_the_nak(alpha):
    alpha("messages", withdrawal("W1"))
    assert alpha("messages", withdrawal("W1"))["line"] == 2
    again, nak = alpha("journal")["entries"][-2:]
    assert (again["direction"], again["line"], again["refusal"][:3]) == ("sent", 2, "T98")
    assert (nak["type"], nak["line"]) == ("NAK", 2)


def test_explaining_sends_nothing_and_marks_the_fix_tag_at_fault(alpha):
    before = alpha("status")
    told = alpha("explanations", withdrawal("W1").replace("VND", "USD"))
    assert (told["title"], told["fault"][:3], told["line"]) == ("Payment order", "T52", 4)
    told = alpha("explanations", alpha("templates/order").replace("38=10", "38=11"))
    assert [field["tag"] for field in told["fields"] if field["wrong"]] == ["10"]
    assert alpha("status") == before


def test_a_request_repeated_with_its_key_is_done_once(alpha, operator):
    first = alpha("messages", withdrawal("W1"), Idempotency_Key="once")
    assert alpha("messages", withdrawal("W1"), Idempotency_Key="once") == first
    assert alpha.request("/api/messages", withdrawal("W2"), Idempotency_Key="once").status == 400
    for _ in range(2):
        operator("events", {"do": "add_cash", "member": "001", "amount": 7}, Idempotency_Key="k")
    assert alpha("figures")["balances"]["VSDALPXX.R"] == 50_000_000_000 + 1_000_000 + 7


@pytest.mark.parametrize(
    ("who", "path", "body", "status", "cause"),
    [
        ("001", "messages", "", 400, "not empty"),
        ("001", "messages", b"\xff\xfe{", 400, "UTF-8"),
        ("001", "messages", withdrawal("W1") + withdrawal("W2"), 400, "one at a time"),
        ("001", "messages", "x" * 40_000, 400, "32,768 bytes"),
        ("001", "messages", "x" * (2**20 + 1), 413, "1,048,576 bytes"),
        ("001", "messages", {"text": "x", "document": {}}, 400, "either"),
        ("001", "messages", {"text": "x", "member": "003"}, 400, "member"),
        ("001", "messages", '{"text": "\\ud800"}', 400, ""),
        ("001", "messages", '{"dispute": {"differences": ["\\ud800"]}}', 400, ""),
        ("001", "messages", '{"dispute": ' + "[" * 50_000, 400, ""),
        ("001", "messages", {"decision": {"accepted": True}}, 400, "only these forms"),
        ("001", "mail?after=x", None, 400, "after"),
        ("001", "mail?after=1&after=2", None, 400, "once"),
        ("001", "mail?wait=nan", None, 400, "wait"),
        ("001", "mail?afer=1", None, 400, "afer"),
        ("001", f"mail?after={10**18}", None, 404, "must be from 0"),
        ("001", "status?member=003", None, 400, "no query"),
        ("001", "reports/a%00b", None, 404, "no report"),
        ("001", "templates/depsit", None, 404, "did you mean 'deposit'"),
        ("001", "templates/deposit?amonut=1", None, 400, "did you mean 'amount'"),
        ("001", "templates/deposit?amount=1.5", None, 400, "amount: "),
        ("001", "templates/order?type=ATO&price=1", None, 400, "price: "),
        ("001", "templates/open_account?name=" + "x" * 200, None, 400, "do not fit"),
        ("001", "certification", None, 404, "no certification"),
        ("001", "nothing", None, 404, "openapi.json"),
        ("operator", "clock/advance", {"to": "09:00"}, 400, "10:00:00"),
        ("operator", "clock/advance", "10:30", 400, "`object`"),
        ("operator", "clock/run", {"speed": -1}, 400, "speed"),
        ("operator", "events", {"do": "add_cash", "member": "009"}, 400, "member"),
        ("operator", "snapshots", {"name": "../x"}, 400, "name"),
        ("operator", "snapshots/restore", {"name": "strat"}, 400, "did you mean 'start'"),
        ("operator", "members/009/figures", None, 404, "no member"),
    ],
    ids=lambda value: str(value)[:24],
)
def test_a_bad_request_is_refused_with_its_cause_and_changes_nothing(
    _market, who, path, body, status, cause
):
    before = Http(_market.folder, "001")("status")
    reply = Http(_market.folder, who).request(f"/api/{path}", body)
    assert (reply.status, cause in reply.json["error"]) == (status, True), reply.text
    assert Http(_market.folder, "001")("status") == before


def test_figures_are_those_of_now_and_follow_the_day_through_its_settlement(alpha, operator):
    assert alpha("figures")["settlement"] is None
    operator("events", BUY_TEN)
    (account,) = alpha("figures")["accounts"]
    assert account["positions"] == {"VN30F2403": [10, 0]}
    assert (account["required_margin"], account["cash"]) == (INITIAL_MARGIN, 500_000_000)

    operator("events", {"do": "settlement_price", "contract": "VN30F2403", "price": 1243})
    operator("clock/advance", {"to": "16:50"})
    owed = {"trading_day": "2024-03-04", "net": -7_000_000, "due": 7_000_000, "overdue": 0}
    owed |= {"pay_by": "2024-03-05 09:30:00", "paid_at": "2024-03-05 10:30:00"}
    assert alpha("figures")["settlement"] == owed
    operator("clock/advance", {"to": "2024-03-05 09:30"})
    alpha.send("pay_settlement?amount=2000000")
    assert alpha("figures")["settlement"] == owed | {"due": 5_000_000}
    # The template asks for what is left, and an order for the last settlement price.
    assert "amount 5000000" in alpha.send("pay_settlement")["answers"][-1]["summary"]
    assert "\x0144=1243" in alpha("templates/order")
    operator("clock/advance", {"to": "10:30"})
    figures = alpha("figures")
    assert (figures["settlement"]["due"], figures["balances"]["VSDALPXX.S"]) == (0, 0)
    assert figures == operator("members/001/figures")
    assert "001C000001,7000000,0" in alpha("reports/20240304_Settlement_001.csv")


def test_a_repeat_with_its_key_undoes_nothing_that_came_between(alpha, operator):
    def repeated(caller, path, body, between):
        key = f"once-{path}"
        first = caller(path, body, Idempotency_Key=key)
        between()
        assert caller(path, body, Idempotency_Key=key) == first

    def advance(to):
        return lambda: operator("clock/advance", {"to": to})

    repeated(operator, "clock/advance", {"to": "11:00"}, advance("2024-03-05 08:00"))
    assert operator("status")["clock"]["now"] == "2024-03-05 08:00:00"
    repeated(operator, "snapshots", {"name": "kept"}, advance("09:00"))
    assert {"name": "kept", "time": "2024-03-05 08:00:00"} in operator("snapshots")["snapshots"]
    repeated(alpha, "away", {"away": True}, lambda: alpha("away", {"away": False}))
    assert alpha("status")["away"] is False
    # Without a token of the caller's, each rotation would make another.
    repeated(operator, "tokens/rotate", {"holder": "clock"}, advance("09:01"))
    other = operator.request("/api/clock/run", {"speed": 0}, Idempotency_Key="once-clock/advance")
    assert (other.status, other.json["error"]) == (400, "key: was used for another request")
    # Each caller has its own keys.
    assert operator("members/001/away", {"away": False}, Idempotency_Key="once-away")["members"]


def test_money_that_comes_after_the_cut_off_leaves_a_loss_overdue(alpha, operator):
    operator("events", BUY_TEN)
    operator("events", {"do": "settlement_price", "contract": "VN30F2403", "price": 1243})
    operator("clock/advance", {"to": "2024-03-05 09:31"})
    alpha.send("pay_settlement?amount=7000000")
    for time_of_day in ("09:32", "09:45", "10:30"):
        operator("clock/advance", {"to": time_of_day})
        assert alpha("figures")["settlement"]["overdue"] == 7_000_000


def test_a_deposit_that_waits_for_the_morning_is_linked_to_its_advice(alpha, operator):
    operator("clock/advance", {"to": "16:45"})
    for amount in (5, 6, 5):
        alpha.send(f"deposit?amount={amount}")
    operator("clock/advance", {"to": "2024-03-05 08:00"})
    entries = alpha("journal")["entries"]
    sent = [each["reference"] for each in entries if each["type"] == "MT103"]
    assert len(sent) == 3
    assert [each["answers"] for each in entries if each["type"] == "MT910"] == sent


def test_the_accounts_with_the_highest_use_come_first(alpha, operator):
    alpha.send("open_account")
    operator("events", BUY_TEN)
    figures = alpha("figures?limit=1")
    assert (figures["account_count"], figures["accounts"][0]["account"]) == (2, "001C000001")


def test_the_clock_tells_the_next_step_and_the_next_deadline(operator):
    clock = operator("status")["clock"]
    assert (clock["next"]["time"][11:], clock["next"]["entries"]) == (
        "10:30:00",
        ["daily_payments"],
    )
    entries = [name for moment in clock["today"] for name in moment["entries"]]
    assert "deposit_cutoff" in entries and "margin_notice" not in entries
    # 11:00 binds only on a delivery day.
    deadline = clock["next_deadline"]
    assert (deadline["time"][11:], deadline["words"]) == (
        "15:30:00",
        "Last moment to open or close an account today",
    )
    clock = operator("clock/advance", {"to": "15:30"})
    assert (clock["next_deadline"], clock["next"]["time"][11:]) == (deadline, "16:00:00")
    clock = operator("clock/advance", {"to": "17:00"})
    assert clock["next_deadline"]["time"] == "2024-03-05 08:30:00"


def test_a_delivery_day_has_its_deadline_and_the_last_day_no_morrow(tmp_path):
    # GB05F2403 last trades on Friday 15 March, so its bonds move on Wednesday the 20th.
    market = MARKET.replace("2024-03-04", "2024-03-20").replace("2024-03-08", "2024-03-20")
    with sandbox_in(tmp_path / "s", market):
        operator = Http(tmp_path / "s", "operator")
        clock = operator("clock/advance", {"to": "10:00"})
        assert clock["next_deadline"]["entries"] == ["delivery_cutoff"]
        clock = operator("clock/advance", {"to": "17:00"})
        assert clock["next"] is clock["next_deadline"] is clock["next_business_day"] is None


def test_the_journal_is_the_members_own_side_in_order(sandbox, alpha, operator):
    def journal(limit=200):
        found = alpha(f"journal?limit={limit}")
        told = [(e["direction"][0], e["type"], e["time"][11:16]) for e in found["entries"]]
        return told, found["earlier"]

    start = len(journal()[0])
    sandbox.member("001").send(withdrawal("W1"))
    operator("events", {"do": "drop_message", "type": "MT518", "receiver": "001"})
    operator("events", BUY_TEN)
    operator("snapshots", {"name": "here"})
    alpha("messages", withdrawal("UNDONE"))
    operator("clock/advance", {"to": "14:00"})
    operator("snapshots/restore", {"name": "here"})
    operator("events", {"do": "drop_message", "type": "MT103", "sender": "001"})
    assert alpha("messages", withdrawal("LOST"))["answers"] == []
    operator("clock/advance", {"to": "10:05"})
    alpha.send("order?price=1200")
    expected = [
        *(("s", "MT103", "10:00"), ("r", "ACK", "10:00"), ("r", "MT900", "10:00")),
        *(("r", "RESTORED", "10:00"), ("s", "MT103", "10:00")),
        *(("s", "FIX-D", "10:05"), ("r", "FIX-8", "10:05")),
    ]
    assert journal()[0][start:] == expected
    assert journal(limit=3) == (expected[-3:], start + 4)


def test_the_journal_has_what_was_served_together_with_another_members_message(sandbox, alpha):
    def pay(member):
        for _ in range(8):
            sandbox.member(member).pay(f"{member}C000001", 1000)

    with ThreadPoolExecutor() as pool:
        list(pool.map(pay, ["001", "003", "003"]))
    entries = [entry["type"] for entry in alpha("journal")["entries"] if not entry["routine"]]
    assert [each for each in entries if each != "RESTORED"] == ["MT103", "ACK", "MT910"] * 8


def test_a_waiting_reader_wakes_for_mail_and_for_the_clock(alpha, operator):
    last = alpha("status")["last_sequence"]
    assert alpha(f"mail?after={last}&wait=0.05")["mail"] == []
    with ThreadPoolExecutor() as pool:
        waiting = pool.submit(alpha, f"mail?after={last}&wait=50")
        alpha("messages", withdrawal("W1"))
        assert [mail["type"] for mail in waiting.result(30)["mail"]] == ["ACK", "MT900"]
        waiting, seconds = pool.submit(alpha, f"mail?after={last + 2}&wait=50"), iter(range(1, 60))
        while not waiting.done():
            operator("clock/advance", {"to": f"10:00:{next(seconds):02d}"})
            time.sleep(0.1)
        assert waiting.result()["now"] > "2024-03-04 10:00:00"


def test_the_console_keeps_its_port_and_lets_a_waiting_reader_go_when_it_stops(tmp_path):
    with sandbox_in(tmp_path / "s"):
        member = Http(tmp_path / "s", "001")
        waiting = member.start("/api/mail?wait=60")
        until(lambda: member("status"))
    with closing(waiting):
        assert json.load(waiting.getresponse())["mail"] == []
    with sandbox_in(tmp_path / "s"):
        assert member("status")["member"] == "001"


def test_the_description_is_valid_openapi_and_the_responses_fit_it(sandbox, alpha, operator):
    from openapi_spec_validator import OpenAPIV31SpecValidator

    described = Http(sandbox.folder).request("/openapi.json").json
    OpenAPIV31SpecValidator(described).validate()
    operator("events", BUY_TEN)
    calls = [
        (alpha, "messages", withdrawal("W1")),
        (alpha, "explanations", withdrawal("W2")),
        (operator, "clock/advance", {"to": "17:00"}),
        *((alpha, path, None) for path in ("status", "mail", "figures", "reports", "templates")),
        *((operator, path, None) for path in ("events", "snapshots", "events/outcomes")),
        *((alpha, path, None) for path in ("journal", "report-layouts")),
    ]
    for caller, path, body in calls:
        operation = described["paths"][f"/api/{path}"]["post" if body else "get"]
        schema = operation["responses"]["200"]["content"]["application/json"]["schema"]
        whole = schema | {"components": described["components"]}
        jsonschema.Draft202012Validator(whole).validate(caller(path, body))
