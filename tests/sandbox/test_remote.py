"""Every command that reads a sandbox works with an address and a token."""

import pytest
from openpyxl import load_workbook

import vnclear
from sandbox_support import MARKET, WITHDRAW, command, sandbox_in
from vnclear import InputError
from vnclear.client import Sandbox
from vnclear.store.schema import TABLES


@pytest.fixture(scope="module")
def sandbox(tmp_path_factory):
    market = MARKET.replace("{id: 002P000001,", "{id: 002C000001, cash: 7, name: Ánh,")
    with sandbox_in(tmp_path_factory.mktemp("remote"), market) as connected:
        connected.advance("10:00")
        connected.member("001").send(WITHDRAW)
        connected.advance("18:00")
        yield connected


def both(sandbox, name, *words, token=None):
    """Returns what a command prints given the folder, and given the address."""
    remote = command(name, sandbox.address, *words, VNCLEAR_TOKEN=token or sandbox.token)
    return command(name, sandbox.folder, *words).stdout, remote.stdout


@pytest.mark.parametrize(
    "words",
    [
        "",
        "messages --containing WD0001 --limit 2 --format json",
        "accounts --where member=001 --columns account,cash",
        "accounts --now --format csv",
        "names",
    ],
)
def test_show_prints_the_same(sandbox, words):
    local, remote = both(sandbox, "show", *words.split())
    assert local == remote and len(local.splitlines()) > 1


def test_the_other_readers_write_the_same(sandbox, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "own.csv").write_text("account,equity\n002C000001,20000000007\n")
    for verdict in both(sandbox, "reconcile", "own.csv"):
        assert "your books agree" in verdict
    for name in ("report", "statement"):
        assert both(sandbox, name)[1] == f"{name}.html\n"
        pages = (folder / f"{name}.html" for folder in (tmp_path, sandbox.folder))
        assert len({page.read_bytes() for page in pages}) == 1
    remotely = {"VNCLEAR_TOKEN": sandbox.token}
    command("report", sandbox.address, "--out", "all.xlsx", **remotely)
    assert load_workbook("all.xlsx")["ledger"].max_row == 2
    command("export", sandbox.address, "remote", **remotely)
    command("export", sandbox.folder, "local")
    local, remote = (
        {p.name: p.read_bytes() for p in tmp_path.glob(f"{n}/*/*")} for n in ("local", "remote")
    )
    assert local == remote != {}


def test_python_reads_and_copies_the_tables(sandbox, tmp_path):
    with Sandbox(sandbox.address, sandbox.token) as remote:
        for where in ({"member": "001"}, {"member": None}):
            assert remote.table("parties", **where) == sandbox.table("parties", **where) != []
        remote._copy_tables(tmp_path)
        with vnclear.open_run(tmp_path) as copy:
            assert all(copy.table(name) == sandbox.table(name) for name in TABLES)
        with pytest.raises(InputError, match="holds an earlier run"):
            remote._copy_tables(tmp_path)
        with pytest.raises(InputError, match="did you mean 'ledger'"):
            remote.table("ledgr")


def test_a_members_token_gets_its_own_link_and_fix_settings_and_no_table(sandbox, tmp_path):
    token = sandbox.member("003").token
    assert len(set(both(sandbox, "console", "--member", "003", token=token))) == 1
    # The second would refuse to replace settings that differed.
    both(sandbox, "fix-settings", "--member", "003", "--out", tmp_path, token=token)
    assert f"Password={token}" in (tmp_path / "quickfix.cfg").read_text()
    for words, given, cause in (
        (["console", "--member", "001"], token, "is not that of member 001"),
        (["fix-settings"], sandbox.token, "needs a member's token"),
        (["show", "ledger"], token, "needs the operator's token"),
        (["report"], sandbox.clock_token, "needs the operator's token"),
        (["show"], "", "an address needs a token in VNCLEAR_TOKEN"),
        (["backup", tmp_path], sandbox.token, "needs the folder"),
    ):
        with pytest.raises(InputError, match=cause):
            command(words[0], sandbox.address, *words[1:], VNCLEAR_TOKEN=given)
