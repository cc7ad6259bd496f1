"""A sandbox gains members, another end and new tokens, and loses nothing."""

import json
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing

import pytest

from console_support import Http
from fix_support import Engine, order
from sandbox_support import (
    MARKET,
    WITHDRAW,
    Served,
    command,
    sandbox_in,
    trouble,
    types,
    until,
    withdrawal,
)
from vnclear import InputError, ServiceError
from vnclear.client import Member, Sandbox, connect
from vnclear.gateways.access import Access, supplied_tokens
from vnclear.store.schema import TABLES

DELTA = {
    "bic": "VSDDELXX",
    "name": "Delta",
    "cash": 2_000_000_000,
    "clearing_fund": 10_000_000_000,
    "accounts": [{"id": "004C000001", "name": "Ánh", "margin": 300_000_000}],
}
TRADE = {"contract": "VN30F2403", "price": 1250, "quantity": 10}


def as_delta(text):
    return text.replace("VSDALPXX", "VSDDELXX").replace("001C", "004C")


def tables(sandbox):
    return {name: sandbox.table(name) for name in TABLES}


@pytest.mark.parametrize("rulebook", [2022, 2025])
def test_a_member_that_joins_late_fares_as_one_that_was_there_and_idle(tmp_path, rulebook):
    """001 defaults, and the other members' contributions pay, the newcomer's among them."""
    market = f"rulebook: {rulebook}" + MARKET.replace("10_000_000_000", "1_000_000", 1)
    with_delta = market + f"  - {json.dumps({'id': '004', 'external': True, **DELTA})}\n"
    found = []
    for scenario in (market, with_delta):
        with sandbox_in(tmp_path / str(len(found)), scenario) as sandbox:
            sandbox.advance("10:00")
            sandbox.member("001").send(WITHDRAW)
            sandbox.advance("2024-03-05 10:00")
            if scenario is market:
                sandbox.add_member("004", **DELTA)
            sandbox.member("004").send(as_delta(WITHDRAW).replace("0304", "0305"))
            assert sandbox.inject("trade", buyer="001C000001", seller="004C000001", **TRADE) == []
            sandbox.inject("settlement_price", contract="VN30F2403", price=1200)
            sandbox.advance("2024-03-06 18:00")
            assert sandbox.table("breaks") == []
            closes = ("accounts", "members", "balances", "positions", "losses")
            rows = [sandbox.table(name, date="2024-03-06") for name in closes]
            rows += map(sandbox.table, ("defaults", "parties", "names"))
            found.append([sorted(map(str, each)) for each in rows])
            assert "004" in {row["payer"] for row in sandbox.table("defaults")}
            # Its withdrawal, and 10 x 50 points x 100,000.
            cash = sandbox.table("members", member="004")[-1]["cash"]
            assert cash == 2_000_000_000 + 50_000_000 + 50_000_000
    assert found[0] == found[1]


def test_a_new_member_has_all_four_gateways_at_once(sandbox):
    keys = "bic=VSDDELXX", "cash=5", "accounts=[{id: 004C000001, margin: 300_000_000}]"
    token = command("member", "add", sandbox.folder, "004", *keys).stdout.strip()
    with Member(sandbox.address, token) as member:
        assert types(member.send(as_delta(WITHDRAW))) == ["ACK", "MT900"]
    assert Http(sandbox.folder, "004")("figures")["accounts"][0]["cash"] == 250_000_000
    with closing(Engine(sandbox.folder, "004")) as engine:
        engine.logon()
        assert engine.ask(order("A", account="004C000001"))[0][39] == "0"
    home = sandbox.folder / "gateway/VSDDELXX"
    (home / "send/a.fin").write_text(as_delta(withdrawal("FILE")))
    until((home / "archive/a.fin").exists)
    assert "VSDDELXX" in command("member", "list", sandbox.folder).stdout
    assert not any("004" in mail.text for mail in sandbox.member("001").receive())


def test_a_change_that_is_refused_changes_nothing(sandbox):
    def state():
        files = [(sandbox.folder / name).read_text() for name in ("sandbox.json", "tokens.json")]
        return tables(sandbox), sandbox.members(), sandbox.clock(), files

    before, held = state(), [{"id": "004C000001", "positions": {"VN30F2403": 1}}]
    for name, keys, cause in (
        ("001", {"bic": "VSDDELXX"}, "^id: 001 is already in use"),
        ("004", {"bic": "VSDALPXX"}, "^bic: VSDALPXX is already in use"),
        ("clock", {}, "^id: "),
        ("004", {"csh": 1}, "^csh: unknown key; did you mean 'cash'"),
        ("004", {"self": 1}, "^self: unknown key"),
        ("004", {"id": "005"}, "is named already"),
        ("004", {"cash": -1}, "^cash: "),
        ("004", {"name": "\ud800"}, "is not Unicode"),
        ("004", {"external": False}, "only an external member"),
        ("004", {"accounts": held}, r"accounts\[0\].positions: a member joins without"),
        ("004", {"accounts": [{"id": "001C000002"}]}, "must start with its member's id"),
        ("004", {"token": "short"}, "expected 16 to 200"),
        ("004", {"token": sandbox.token}, "is another's token"),
    ):
        with pytest.raises(InputError, match=cause):
            sandbox.add_member(name, **keys)
    for call, arguments, cause in (
        (sandbox.move_end, ["2024-03-01"], "is before today"),
        (sandbox.move_end, ["2050-01-01"], "limit of 20 years"),
        (sandbox.move_end, ["soon"], "a date from"),
        (sandbox.rotate_token, ["002"], "'002' has no token"),
        (sandbox.rotate_token, ["operator", sandbox.member("001").token], "is another's token"),
        (sandbox.set_away, ["002"], "'002' is not external"),
        (sandbox.delete_snapshot, ["a"], "no snapshot 'a'"),
    ):
        with pytest.raises(InputError, match=cause):
            call(*arguments)
    assert state() == before


def test_a_new_member_takes_no_name_that_a_link_has_here_or_in_a_snapshot(sandbox):
    linked = {"accounts": [{"id": "004C000001", "trading_account": "555C000001"}]}
    sandbox.save_snapshot("before")
    sandbox.inject("open_account", account="002C000009")
    sandbox.advance("2024-03-05 10:00")
    assert not sandbox.inject("open_account", account="002C000009", trading_account="555C000001")
    sandbox.save_snapshot("linked")
    for where in ("the market", "snapshot 'linked'"):
        with pytest.raises(InputError, match=f"^id: 555 is a non-clearing member.* in {where}"):
            sandbox.add_member("555")
        with pytest.raises(InputError, match=f"trading_account: 555C000001 .* in {where}"):
            sandbox.add_member("004", **linked)
        sandbox.restore_snapshot("before")
    sandbox.delete_snapshot("linked")
    sandbox.add_member("004", **linked)
    with pytest.raises(InputError, match="must be at a non-clearing member"):
        sandbox.add_member("555")


def test_a_new_member_gets_a_scenarios_warnings(sandbox):
    keys = "clearing_fund=10_000_000_000", "terms={}", "auction_discount=1%"
    assert command("member", "add", sandbox.folder, "004", *keys).stderr.splitlines() == [
        "warning: in a sandbox, member 004 applies its own terms and charges",
        "warning: in a sandbox, member 004 makes its own bids",
    ]


def test_a_member_is_added_whole_whatever_cannot_be_written(sandbox, monkeypatch):
    monkeypatch.setattr("vnclear.gateways.folders.gateway._CHECK_EVERY", 0)
    (home := sandbox.folder / "gateway/VSDDELXX").write_text("in the way")
    (listing := sandbox.folder / ".sandbox.json.partial").mkdir()
    with pytest.raises(ServiceError, match="repeat the request"):
        sandbox.add_member("004", **DELTA)
    listing.rmdir()
    with pytest.raises(InputError, match="already in use"):
        sandbox.add_member("004", cash=1)
    assert sandbox.add_member("004", **DELTA) == sandbox.member("004").token
    with pytest.raises(InputError, match="already in use"):
        sandbox.add_member("004", **DELTA)
    assert types(sandbox.member("004").send(as_delta(WITHDRAW))) == ["ACK", "MT900"]
    assert "the folder gateway of VSDDELXX cannot work" in trouble(sandbox.address)
    home.unlink()
    until(lambda: list(home.glob("receive/*_MT900.fin")) and not trouble(sandbox.address))


def test_changes_survive_a_kill_and_the_restoring_of_a_snapshot_from_before_them(tmp_path):
    served = Served("sandbox", tmp_path / "s", "--transport", "local", "--rulebook", "2025")
    with served, connect(served.folder, wait=60) as sandbox:
        sandbox.advance("10:00")
        sandbox.save_snapshot("before")
        token = sandbox.add_member("004", **DELTA)
        sandbox.move_end("2027-01-05")
        sandbox.member("004").set_away()
        rotated = sandbox.rotate_token("001")
        sandbox.inject("trade", buyer="004C000001", seller="002P000001", **TRADE)
        sandbox.inject("settlement_price", contract="VN30F2403", price=1240)
        # The replay passes through the stand-in's payment.
        sandbox.advance("2024-03-05 12:00")
        sandbox.save_snapshot("after")
        after = tables(sandbox)
        served.kill()
        served.start()
        assert sandbox.table("run", key="rulebook")[0]["value"] == "2025"
        assert tables(sandbox) == after and served.logged("resumed")[-1]["replayed"] == 1
        # 10 x 10 points x 100,000
        for snapshot, paid in (("before", 0), ("after", 10_000_000), ("before", 0)):
            assert sandbox.restore_snapshot(snapshot).end == "2027-01-05 23:59:59"
            assert sandbox.inspect("members", member="004")[0]["cash"] == 2_000_000_000 - paid
            assert len(sandbox.table("parties", member="004")) == 1
        assert [(m.id, m.away) for m in sandbox.members()] == [("001", False), ("004", True)]
        assert (sandbox.member("004").token, sandbox.member("001").token) == (token, rotated)
        assert types(sandbox.member("004").send(as_delta(WITHDRAW))) == ["ACK", "MT900"]
        sandbox.advance("18:00")
        assert sandbox.table("breaks") == []


def test_the_clock_passes_the_first_end_and_knows_the_later_holidays(sandbox):
    assert "2027-01-05 23:59:59" in command("clock", "end", sandbox.folder, "2027-01-05").stdout
    about = {row["key"]: row["value"] for row in sandbox.table("run")}
    assert about["end"] == "2027-01-05" and "2027-01-01" in about["calendar"]
    sandbox.save_snapshot("early")
    sandbox.advance("2024-03-11 18:00")
    assert sandbox.table("members")[-1]["date"] == "2024-03-11"
    sandbox.save_snapshot("late")
    sandbox.restore_snapshot("early")
    sandbox.move_end("2024-03-05")
    with pytest.raises(InputError, match="'late' is after the end"):
        sandbox.restore_snapshot("late")
    assert sandbox.clock().now == "2024-03-04 10:00:00"
    command("snapshot", "delete", sandbox.folder, "late")
    assert [each.name for each in sandbox.snapshots()] == ["early"]


def test_a_rotated_token_loses_every_gateway_and_no_other_token_does(sandbox):
    old, other = sandbox.member("001"), sandbox.member("003")
    http, last = Http(sandbox.folder, "001"), old.status().last_sequence
    stream = old.receive(last - 1, follow=True)
    next(stream)
    with closing(Engine(sandbox.folder)) as engine, ThreadPoolExecutor() as pool:
        engine.logon()
        waiting = pool.submit(http.request, f"/api/mail?after={last}&wait=30")
        new = command("token", "rotate", sandbox.folder, "001").stdout.strip()
        assert "has been rotated" in engine.read()[58]
        with pytest.raises(InputError, match="Bearer"):
            next(stream)
        assert types(sandbox.member("001").send(WITHDRAW)) == ["ACK", "MT900"]
        assert waiting.result().status == 401
    assert sandbox.member("001").token == new and other.status().member == "003"
    with pytest.raises(InputError, match="cannot be used again"):
        sandbox.rotate_token("001", old.token)
    # A repeat, as after a lost answer, is harmless even for the operator's own.
    first, own = sandbox.token, sandbox.rotate_token("operator")
    with Sandbox(sandbox.address, first) as stale:
        with pytest.raises(InputError):
            stale.rotate_token("operator")
        assert stale.rotate_token("operator", own) == sandbox.token


def test_supplied_tokens_are_used_and_one_that_was_rotated_does_not_come_back(tmp_path):
    given = {"OPERATOR": "o" * 16, "CLOCK": "c" * 16, "001": "m+" * 8, "003": ""}
    given |= {"004": "d" * 16, "005": "e" * 16}
    tokens = supplied_tokens({f"VNCLEAR_TOKEN_{name}": each for name, each in given.items()})
    with sandbox_in(tmp_path, tokens=tokens) as sandbox:
        assert (sandbox.token, sandbox.clock_token) == ("o" * 16, "c" * 16)
        assert sandbox.member("001").token == "m+" * 8
        assert command("console", tmp_path, "--member", "001").stdout.endswith("m%2B\n")
        assert sandbox.add_member("004") == "d" * 16
        new = {member: sandbox.rotate_token(member) for member in ("001", "003", "004")}
        new["005"] = sandbox.add_member("005", token="f" * 16)
    with sandbox_in(tmp_path, tokens=tokens | {"003": "g" * 16}) as sandbox:
        assert {member: sandbox.member(member).token for member in new} == new
    for bad, cause in (("short", "expected 16"), ("o" * 16, "is another's")):
        refused = sandbox_in(tmp_path, tokens=tokens | {"003": bad}, overwrite=True)
        with pytest.raises(InputError, match=f"VNCLEAR_TOKEN_003: {cause}"), refused:
            pass


def test_a_rotation_that_cannot_be_written_leaves_the_old_token(tmp_path):
    access = Access(members={"001": "m" * 16})
    with pytest.raises(FileNotFoundError):
        access.rotate("001", "n" * 16, tmp_path / "gone")
    assert (access.members, access.retired) == ({"001": "m" * 16}, [])


def test_a_backup_of_a_running_sandbox_resumes_where_it_was_taken(sandbox, tmp_path):
    first = sandbox.member("001").send(WITHDRAW, key="k")
    sandbox.add_member("004", **DELTA)
    command("backup", sandbox.folder, copy := tmp_path / "copy")
    then = tables(sandbox)
    sandbox.member("001").send(withdrawal("LATER"))
    with pytest.raises(InputError, match="is not empty"):
        command("backup", sandbox.folder, copy)
    assert {path.stat().st_mode & 0o077 for path in copy.iterdir()} == {0}
    with sandbox_in(copy) as resumed:
        assert tables(resumed) == then and resumed.token == sandbox.token
        assert resumed.member("001").send(WITHDRAW, key="k") == first
        assert resumed.member("004").token == sandbox.member("004").token


def test_over_http_each_change_reaches_only_whom_it_names(sandbox):
    alpha, gamma, operator = (Http(sandbox.folder, who) for who in ("001", "003", "operator"))
    clock = {"Authorization": f"Bearer {sandbox.clock_token}"}
    assert alpha("status", **clock)["holder"] == "clock" and not alpha("status", **clock)["member"]
    alpha("away", {"away": True})
    assert (alpha("status")["away"], gamma("status")["away"]) == (True, False)
    listed = operator("members/001/away", {"away": False})["members"]
    assert [(each["id"], each["away"]) for each in listed] == [("001", False), ("003", False)]
    delta = {"id": "004", "cash": 5, "token": "d" * 16}
    for _ in range(2):
        assert operator("members", delta, Idempotency_Key="k")["token"] == "d" * 16
    assert operator.request("/api/members", delta).status == 400
    new = Http(sandbox.folder, "004")
    assert new("status")["bic"] == "VSD004XX" and "001C" not in json.dumps(new("figures"))
    assert operator("tokens/rotate", {"holder": "004"})["token"] != new.token
    assert (new.request("/api/status").status, alpha.request("/api/status").status) == (401, 200)
    assert operator("clock/end", {"day": "2024-12-31"})["end"] == "2024-12-31 23:59:59"
    operator("snapshots", {"name": "a"})
    for _ in range(2):
        assert operator("snapshots/delete", {"name": "a"}, Idempotency_Key="d")["snapshots"] == []
