import os
import shutil
import sys
import time
from pathlib import Path

import pytest

from sandbox_support import (
    OPEN_ACCOUNT,
    WITHDRAW,
    command,
    report_request,
    sandbox_in,
    trouble,
    types,
    until,
    withdrawal,
)
from support import ROOT, load
from vnclear.gateways.folders import gateway as folders
from vnclear.sandbox.intake import split_messages
from vnclear.sandbox.message_files import read_messages


def box(sandbox, name, bic="VSDALPXX"):
    return sandbox.folder / "gateway" / bic / name


def names(sandbox, name):
    return sorted(os.listdir(box(sandbox, name)))


def received(sandbox):
    """Returns the messages after the morning's instrument list."""
    return [p.read_bytes().decode() for p in sorted(box(sandbox, "receive").glob("*.fin"))][1:]


def drop(sandbox, name, data):
    (box(sandbox, "send") / name).write_bytes(data if isinstance(data, bytes) else data.encode())


def test_files_get_the_same_answers_through_folders_as_through_grpc(tmp_path):
    scenario = (ROOT / "tests/sandbox/external-member.yaml").read_text()
    assert load(scenario)._plan.setup.members[0].external
    files = sorted(
        ROOT / "tests/wire/examples" / name for name in ("open-account.fin", "withdraw.fin")
    )
    with sandbox_in(tmp_path / "a", scenario) as one, sandbox_in(tmp_path / "b", scenario) as two:
        one.advance("10:00")
        two.advance("10:00")
        for file in files:
            drop(one, file.name, file.read_bytes())
        until(lambda: len(received(one)) == 4)
        by_grpc = [m.text for f in files for m in two.member().send(f.read_bytes().decode())]
        assert received(one) == by_grpc
        assert names(one, "archive") == ["open-account.fin", "withdraw.fin"]
    marks = ("{451:0}", ":25D::IPRC//PACK", "{451:0}", "{2:O900")
    assert all(mark in text for mark, text in zip(marks, by_grpc, strict=True))


def test_a_report_is_a_notice_a_csv_and_a_par(sandbox):
    report = "20240304_Inst_Trade_001.csv"
    assert names(sandbox, "receive") == ["00000003_MT598.fin", report, f"{report}.par"]
    size = (box(sandbox, "receive") / report).stat().st_size
    assert f"Size={size}\n" in (box(sandbox, "receive") / f"{report}.par").read_text()


def test_files_sent_before_the_clock_moves_are_answered_at_the_earlier_time(sandbox):
    drop(sandbox, "a.fin", WITHDRAW)
    sandbox.advance("16:30")
    assert "{177:20240304 10:00:00}" in received(sandbox)[0] and "{2:O900" in received(sandbox)[1]


def test_files_as_people_save_them_are_read(sandbox):
    drop(sandbox, "lf.FIN", withdrawal("A").replace("\r\n", "\n") + "\n")
    drop(sandbox, "bom.fin", b"\xef\xbb\xbf" + withdrawal("B").encode())
    drop(sandbox, "two in one.fin", withdrawal("C") + "\r\n$" + withdrawal("D"))
    sandbox.advance("10:01")
    assert sum("{2:O900" in text for text in received(sandbox)) == 4
    assert names(sandbox, "archive") == ["bom.fin", "lf.FIN", "two in one.fin"]


def test_a_half_written_file_waits_for_its_other_half(sandbox):
    for cut in (0, 100, len(WITHDRAW) - 10):
        drop(sandbox, f"{cut}.fin", withdrawal(f"W{cut:05d}", 10_000_000)[:cut])
    drop(sandbox, "other.tmp", OPEN_ACCOUNT)
    sandbox.advance("10:01")
    assert received(sandbox) == []
    for cut in (0, 100, len(WITHDRAW) - 10):
        with open(box(sandbox, "send") / f"{cut}.fin", "ab") as file:
            file.write(withdrawal(f"W{cut:05d}", 10_000_000)[cut:].encode())
    sandbox.advance("10:02")
    assert len(names(sandbox, "archive")) == 3 and names(sandbox, "send") == ["other.tmp"]


def has_leases(path):
    if sys.platform != "linux":
        return False
    with open(path, "wb"), open(path, "rb") as reading:
        return folders._is_being_written(reading.fileno())


def test_a_file_still_open_for_writing_waits_however_whole_it_looks(sandbox, tmp_path):
    if not has_leases(tmp_path / "probe"):
        pytest.skip("this system does not tell who has a file open")
    with open(box(sandbox, "send") / "slow.fin", "wb", buffering=0) as file:
        file.write(withdrawal("A").encode())
        sandbox.advance("10:01")
        assert received(sandbox) == []
        file.write(withdrawal("B").encode())
    sandbox.advance("10:02")
    assert len(received(sandbox)) == 4


def test_bad_files_go_to_error_with_the_reason(sandbox, monkeypatch):
    monkeypatch.setattr(folders, "_ABANDONED", 0.3)
    bad = {
        "cut.fin": (WITHDRAW[:100], "NAK T31"),
        "words.fin": ("hello", "NAK H01"),
        "dollars.fin": (WITHDRAW.replace("VND", "USD"), "NAK T52"),
        "empty.fin": ("", "empty"),
        "huge.fin": ("{" * 2_000_000, "may have 1,048,576 bytes"),
        "half-good.fin": (withdrawal("A") + WITHDRAW.replace("IM//", "x" * 40_000), "32,768 bytes"),
    }
    for name, (data, _) in bad.items():
        drop(sandbox, name, data)
    until(lambda: set(bad) <= set(names(sandbox, "error")))
    for name, (_, reason) in bad.items():
        assert reason in (box(sandbox, "error") / f"{name}.txt").read_text()
    assert sandbox.table("ledger") == [] and names(sandbox, "archive") == []


def test_a_name_used_again_overwrites_nothing(sandbox):
    for minute, reference in enumerate("AB", 1):
        drop(sandbox, "out.fin", withdrawal(reference))
        sandbox.advance(f"10:0{minute}")
    assert names(sandbox, "archive") == ["out.2.fin", "out.fin"]


@pytest.mark.parametrize("cut", [3, 20, 60, 100, len(WITHDRAW) - 46, len(WITHDRAW) - 5])
def test_a_good_message_is_found_after_one_that_was_cut_anywhere(cut):
    for between in ("", "\r\n", "$"):
        assert split_messages(WITHDRAW[:cut] + between + OPEN_ACCOUNT)[1:] == [OPEN_ACCOUNT]
    order = "8=FIX.4.4|9=5|35=D|10=000|"
    assert read_messages(order[: 10 + cut % 15] + order)[1:] == [order.replace("|", "\x01")]


def test_each_message_in_a_file_gets_its_answer(sandbox):
    drop(sandbox, "a.fin", withdrawal("A")[:120] + "\r\n" + withdrawal("B"))
    sandbox.advance("10:01")
    assert types(sandbox.member("001").receive(3)) == ["NAK", "ACK", "MT900"]
    assert (box(sandbox, "error") / "a.fin.txt").read_text().startswith("message 1: NAK")


def test_a_report_that_comes_again_sets_the_unread_copy_aside(sandbox, tmp_path):
    member = sandbox.member("001")
    for number in range(3):
        member.send(report_request(f"R{number}", "MARGIN"))
        member.pay("001C000001", 1)
    sandbox.advance("10:01")
    command("export", sandbox.folder, tmp_path / "files")
    for suffix, cash in ((".1", 500_000_000), (".2", 500_000_001), ("", 500_000_002)):
        report = box(sandbox, "receive") / f"20240304_Margin_001{suffix}.csv"
        assert str(cash) in report.read_text() and report.with_suffix(".csv.par").exists()
        assert (tmp_path / "files/VSDALPXX" / report.name).read_bytes() == report.read_bytes()


def test_a_file_that_windows_will_not_move_holds_up_no_other(sandbox, monkeypatch):
    is_open, rename = {"a.fin", "20240304_Margin_001.csv"}, Path.rename

    def as_on_windows(path, target):
        if path.name in is_open:
            raise PermissionError(13, "being used by another process")
        return rename(path, target)

    monkeypatch.setattr(Path, "rename", as_on_windows)
    drop(sandbox, "a.fin", withdrawal("A"))
    drop(sandbox, "b.fin", report_request("R1", "MARGIN") + report_request("R2", "MARGIN"))
    drop(sandbox, "c.fin", withdrawal("C"))
    sandbox.advance("10:01")
    assert (names(sandbox, "send"), names(sandbox, "archive")) == (["a.fin"], ["b.fin", "c.fin"])
    assert "{2:O900" in received(sandbox)[-1]
    is_open.clear()
    sandbox.advance("10:02")
    assert names(sandbox, "send") == [] and len(sandbox.table("ledger")) == 2


def test_a_link_cannot_show_a_member_another_file(sandbox, tmp_path):
    (tmp_path / "private.txt").write_text("not for members")
    (box(sandbox, "send") / "link.fin").symlink_to(tmp_path / "private.txt")
    (box(sandbox, "send") / "folder.fin").mkdir()
    sandbox.advance("10:01")
    assert received(sandbox) == [] and names(sandbox, "send") == []
    assert "not a plain file" in (box(sandbox, "error") / "link.fin.txt").read_text()


def test_a_broken_folder_holds_up_nobody_and_catches_up(sandbox):
    receive = box(sandbox, "receive")
    receive.rename(receive.with_name("away"))
    receive.write_text("in the way")
    sandbox.member("001").send(WITHDRAW)
    sandbox.advance("17:00")
    assert (box(sandbox, "receive", "VSDGAMXX") / "20240304_Position_003.csv").exists()
    assert "the folder gateway of VSDALPXX cannot work" in trouble(sandbox.address)
    # The mail that waits in the spool is not lost with it.
    shutil.rmtree(sandbox.folder / "gateway/.spool")
    receive.unlink()
    until((receive / "20240304_Position_001.csv").exists)
    assert (receive / "00000005_MT900.fin").exists()
    until(lambda: not trouble(sandbox.address))


@pytest.mark.parametrize("gone", ["gateway", "gateway/.spool", "gateway/VSDALPXX"])
def test_folders_that_are_removed_come_back_and_no_mail_comes_twice(tmp_path, gone):
    with sandbox_in(tmp_path) as sandbox:
        sandbox.advance("10:00")
        for path in box(sandbox, "receive").iterdir():
            path.unlink()
        (tmp_path / gone).rename(tmp_path / "removed")
        until(box(sandbox, "send").exists)
        drop(sandbox, "a.fin", WITHDRAW)
        sandbox.advance("10:01")
        assert names(sandbox, "receive") == ["00000004_ACK.fin", "00000005_MT900.fin"]
        assert names(sandbox, "archive") == ["a.fin"]
        assert box(sandbox, "send").parent.stat().st_mode & 0o077 == 0


def test_files_already_collected_do_not_come_again_after_a_restart(tmp_path):
    with sandbox_in(tmp_path) as sandbox:
        sandbox.advance("10:00")
        for path in box(sandbox, "receive").iterdir():
            path.unlink()
    drop(sandbox, "while-down.fin", WITHDRAW)
    with sandbox_in(tmp_path) as sandbox:
        sandbox.advance("10:01")
        time.sleep(0.15)
        assert names(sandbox, "receive") == ["00000004_ACK.fin", "00000005_MT900.fin"]
