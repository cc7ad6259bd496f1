"""`vnclear report` from the command line, and which messages it keeps."""

import json
import re
from collections import Counter
from contextlib import closing

import pytest

import vnclear
from random_markets import random_market
from support import cli
from vnclear.cli.commands.report import report
from vnclear.report.run.results import snapshot
from vnclear.store.folder import open_store


def kept(folder, tmp_path, **options):
    report(folder, tmp_path / "report.html", **options)
    html = (tmp_path / "report.html").read_text(encoding="utf-8")
    entries = json.loads(re.search('id="data">(.*?)</script>', html, re.S)[1])["entries"]
    return [entry for entry in entries if "type" in entry]


def table(folder, name):
    with vnclear.open_run(folder) as run:
        return run.table(name)


def test_it_writes_one_file_and_the_same_each_time(run_folder):
    folder = run_folder("daily-cycle")
    result = cli("report", folder)
    assert (result.returncode, result.stdout, result.stderr) == (
        0,
        f"{folder / 'report.html'}\n",
        "",
    )
    first = (folder / "report.html").read_bytes()
    report(folder)
    assert (folder / "report.html").read_bytes() == first
    assert sorted(path.name for path in folder.iterdir()) == ["report.html", "run.db"]
    assert not re.search(rb"https?:|url\(|@import|\ssrc=", first)


def test_a_folder_without_results_is_bad_input(tmp_path):
    result = cli("report", tmp_path)
    assert result.returncode == 2
    assert result.stderr.startswith(f"error: {tmp_path}: holds no run or stress job")


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"member": "009"}, "--member: no member '009'"),
        ({"date": "2024-02-30"}, "--date: 2024-02-30 is not a day"),
        ({"out": "run.db"}, "exists and is not a report"),
        ({"out": "."}, "is not a file"),
        ({"out": "run.db/report.html"}, "cannot be written"),
    ],
)
def test_a_refused_option_changes_nothing(run_folder, monkeypatch, options, cause):
    folder = run_folder("bond-delivery")
    monkeypatch.chdir(folder)
    before = {path: path.read_bytes() for path in folder.iterdir()}
    with pytest.raises(vnclear.InputError, match=cause):
        report(folder, **{k: folder / v if k == "out" else v for k, v in options.items()})
    assert {path: path.read_bytes() for path in folder.iterdir()} == before


def test_a_small_run_keeps_every_message_as_sent(run_folder, tmp_path):
    folder = run_folder("bond-delivery")
    sent = [message["text"] for message in table(folder, "messages")]
    assert [entry["text"] for entry in kept(folder, tmp_path)] == sent


def test_a_cut_keeps_rare_types_whole_and_what_faults_touched(run_folder, tmp_path, capsys):
    folder = run_folder(random_market(3, faults=True))
    messages, entries = table(folder, "messages"), kept(folder, tmp_path, max_messages=1200)
    assert len(entries) == 1200
    assert f"{len(messages) - 1200:,} of {len(messages):,} messages" in capsys.readouterr().err
    every, some = (Counter((m["time"][:10], m["type"]) for m in ms) for ms in (messages, entries))
    # Even with half the room taken by cited messages, each day and type has its equal share.
    share = 600 // len(every)
    assert share >= 3
    assert all(some[key] >= min(count, share) for key, count in every.items())
    touched = {fault["reference"] for fault in table(folder, "faults")}
    wanted = {message["seq"] for message in messages if message["reference"] in touched}
    assert wanted and wanted <= {entry["seq"] for entry in entries}


def test_options_choose_the_messages(run_folder, tmp_path):
    folder = run_folder("daily-cycle")
    chosen = kept(folder, tmp_path, member="002", date="2024-03-08", containing="001C000002")
    assert [entry["type"] for entry in chosen] == ["FIX-AE"]
    assert {entry["time"][:10] for entry in kept(folder, tmp_path, date="2024-03-11")} == {
        "2024-03-11"
    }
    assert kept(folder, tmp_path, containing="%") == []


def test_a_report_sees_one_moment_of_a_run_that_goes_on(tmp_path):
    vnclear.run(vnclear.load("daily-cycle"), out=tmp_path).close()
    with closing(open_store(tmp_path)) as writer, closing(open_store(tmp_path)) as reader:
        with writer.transaction() as connection:
            connection.exec_driver_sql("PRAGMA journal_mode=WAL")
        with snapshot(reader) as results:
            writer.write({"notes": [(1, "2024-03-11 18:00:00", None, "later")]})
            assert results.table("notes") == []
        assert reader.count("notes") == 1
