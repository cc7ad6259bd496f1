"""Figures as they are now, and named snapshots."""

import pytest

from sandbox_support import WITHDRAW, command, sandbox_in, types, withdrawal
from vnclear import InputError
from vnclear.sandbox import CLOSE_TABLES
from vnclear.sandbox.records import Entry
from vnclear.store.schema import TABLES

TRADE = {"contract": "VN30F2403", "buyer": "001C000001", "seller": "002P000001", "price": 1250}


def tables(sandbox):
    return {name: sandbox.table(name) for name in TABLES}


def cash(sandbox):
    return sandbox.inspect("accounts", account="001C000001")[0]["cash"]


def test_figures_can_be_had_before_the_close_and_looking_changes_nothing(sandbox):
    sandbox.member("001").send(WITHDRAW)
    sandbox.inject("trade", quantity=2, **TRADE)
    before = tables(sandbox)
    (account,) = sandbox.inspect("accounts", account="001C000001", suspended=False)
    # 2 contracts x 1250 x 100,000 x 17%
    assert (account["cash"], account["required_margin"]) == (450_000_000, 42_500_000)
    assert sandbox.inspect("members", member="001")[0]["cash"] == 50_050_000_000
    assert sandbox.inspect("positions", contract="VN30F2403", short=2)[0]["account"] == "002P000001"
    assert tables(sandbox) == before
    sandbox.advance("23:00")
    for name in CLOSE_TABLES:
        assert sandbox.inspect(name) == sandbox.table(name)
    with pytest.raises(InputError, match="'trades' does not fill at the close"):
        sandbox.inspect("trades")
    with pytest.raises(InputError, match="did you mean 'account'"):
        sandbox.inspect("accounts", acount="1")


def test_show_gives_live_figures_or_says_why_a_table_is_empty(sandbox, monkeypatch):
    words = "show", sandbox.folder, "accounts", "--where", "member=003", "--columns", "cash"
    assert "accounts fills at each day's close; add --now" in command(*words).stderr
    assert command(*words, "--now").output.split() == ["cash", "700,000,000"]
    ignored = []
    monkeypatch.setattr("sys.unraisablehook", ignored.append)
    first = command("show", sandbox.folder, "balances", "--now", "--limit", 1)
    assert (len(first.output.splitlines()), ignored) == (2, [])


def test_any_snapshot_can_be_restored_after_any_other_and_after_a_restart(tmp_path):
    with sandbox_in(tmp_path) as sandbox:
        sandbox.advance("10:00")
        command("snapshot", "save", tmp_path, "buổi sáng")
        morning = tables(sandbox)
        sandbox.member("001").send(WITHDRAW)
        sandbox.advance("2024-03-05 11:00")
        sandbox.save_snapshot("later")
        later = tables(sandbox)
        assert "at 2024-03-04 10:00" in command("snapshot", "restore", tmp_path, "buổi sáng").output
        assert (tables(sandbox), cash(sandbox)) == (morning, 500_000_000)
        sandbox.member("001").send(withdrawal("OTHER", 7))
    with sandbox_in(tmp_path) as sandbox:
        assert cash(sandbox) == 499_999_993
        assert sandbox.restore_snapshot("later").now == "2024-03-05 11:00:00"
        assert (tables(sandbox), cash(sandbox)) == (later, 450_000_000)
        standing = [mail for mail in sandbox.member("001").receive() if not mail.undone]
        assert [mail.reference for mail in standing if mail.type == "ACK"] == ["WD0001"]
        # The same future follows from the same past.
        sandbox.restore_snapshot("buổi sáng")
        sandbox.member("001").send(WITHDRAW)
        sandbox.advance("2024-03-05 11:00")
        assert tables(sandbox) == later
        assert command("snapshot", "list", tmp_path).output.index("buổi") > 0
        assert [each.name for each in sandbox.snapshots()] == ["buổi sáng", "later"]


def test_mail_is_numbered_on_and_what_was_undone_says_so(sandbox):
    member, report = sandbox.member("001"), "20240304_Position_001.csv"
    sandbox.save_snapshot("a")
    member.send(WITHDRAW, key="k")
    sandbox.advance("17:30")
    last = member.status().last_sequence
    assert member.download(report)
    sandbox.restore_snapshot("a")
    mail = list(member.receive())
    assert [piece.sequence for piece in mail] == list(range(1, last + 2))
    assert [piece.sequence for piece in mail if not piece.undone] == [1, 2, 3, last + 1]
    assert (mail[-1].type, mail[-1].restored.name) == ("RESTORED", "a")
    notice = sandbox.folder / f"gateway/VSDALPXX/receive/{last + 1:08d}_RESTORED.txt"
    assert notice.read_text() == f"2024-03-04 10:00:00 a\nundone 4-{last}\n"
    assert len(member.reports()) == 2
    with pytest.raises(InputError, match="has no report"):
        member.download(report)
    # The first answer is no longer true, so the key must not bring it back.
    with pytest.raises(InputError, match="a snapshot has undone"):
        member.send(WITHDRAW, key="k")
    assert types(member.send(WITHDRAW)) == ["ACK", "MT900"]


def test_a_restore_that_fails_half_way_changes_nothing(sandbox, monkeypatch):
    sandbox.save_snapshot("a")
    sandbox.member("001").send(WITHDRAW)
    before = tables(sandbox), list(sandbox.member("001").receive())
    with monkeypatch.context() as patch, pytest.raises(Exception, match="failed"):
        patch.setattr(Entry, "save", None)
        sandbox.restore_snapshot("a")
    assert cash(sandbox) == 450_000_000
    assert (tables(sandbox), list(sandbox.member("001").receive())) == before
    for name, cause in (("b", "no snapshot 'b'"), ("", "expected up to"), ("../x", "expected up")):
        with pytest.raises(InputError, match=cause):
            sandbox.restore_snapshot(name)
