"""Writing batches: nothing lost at any size, and nothing written after a failure."""

import sqlite3
from contextlib import closing
from types import SimpleNamespace

import pytest

import vnclear
from vnclear.errors import ServiceError
from vnclear.store import private
from vnclear.store.background import BackgroundWriter
from vnclear.store.folder import create_store
from vnclear.store.store import Store


def notes(first, end):
    return {"notes": [(n, "2024-03-04 09:00:00", None, f"note {n}") for n in range(first, end)]}


@pytest.fixture
def store(tmp_path):
    with closing(create_store(tmp_path, None, False)) as store:
        yield store


@pytest.mark.parametrize("rows", [1, 199, 200, 201, 1000, 1001])
def test_every_row_of_a_batch_is_kept_in_order(store, rows):
    with closing(BackgroundWriter(store)) as writer:
        writer.write(notes(1, rows + 1))
        writer.write(notes(rows + 1, rows + 2))
    assert [row["text"] for row in store.read("notes")] == [
        f"note {n + 1}" for n in range(rows + 1)
    ]


def test_a_writer_that_waits_reports_a_batch_s_own_failure(store):
    writer = BackgroundWriter(store, waits=True)
    writer.write(notes(1, 11))
    assert store.count("notes") == 10
    for failing in (lambda: writer.write(notes(10, 12)), writer.close):
        with pytest.raises(ServiceError, match="the database failed"):
            failing()


def test_a_failed_batch_leaves_no_part_of_itself_and_stops_later_ones(store):
    writer = BackgroundWriter(store)
    writer.write(notes(1, 11))
    # Its last row repeats a number.
    writer.write({"notes": notes(11, 500)["notes"] + notes(1, 2)["notes"]})
    for later in (lambda: writer.write(notes(500, 510)), writer.close):
        with pytest.raises(ServiceError, match="the database failed"):
            later()
    assert len(list(store.read("notes"))) == 10


def test_a_run_whose_last_close_cannot_be_written_is_not_complete(tmp_path, monkeypatch):
    write = Store.write

    def fail_at_the_last_close(self, batch):
        if any(row[1] == "2024-03-05" for row in batch.get("members", ())):
            raise ServiceError("the database failed: disk full")
        write(self, batch)

    monkeypatch.setattr(Store, "write", fail_at_the_last_close)
    with pytest.raises(ServiceError, match="disk full"):
        vnclear.run(vnclear.load("default-waterfall"), out=tmp_path)
    with vnclear.open_run(tmp_path) as run:
        assert run.table("run", key="status")[0]["value"].startswith("failed")


def test_a_build_of_sqlite_that_takes_few_values_in_a_statement_is_respected(store):
    with store.transaction() as connection:
        connection.connection.driver_connection.setlimit(sqlite3.SQLITE_LIMIT_VARIABLE_NUMBER, 99)
        store.insert(connection, notes(1, 501))
    assert len(list(store.read("notes"))) == 500


@pytest.mark.parametrize("works", [True, False])
def test_on_windows_a_secret_is_written_only_after_others_lose_their_rights(
    tmp_path, monkeypatch, works
):
    calls, warnings = [], []

    def icacls(command, **_):
        calls.append((command[0].name, command[1].read_text(), *command[2:]))
        if not works:
            raise FileNotFoundError

    monkeypatch.setattr(private, "sys", SimpleNamespace(platform="win32"))
    monkeypatch.setattr(private.subprocess, "run", icacls)
    monkeypatch.setattr(private.logs, "log", lambda *entry: warnings.append(entry))
    monkeypatch.setenv("LOGNAME", "user")
    private.write_private(tmp_path / "tokens.json", "secret")
    assert calls == [("icacls.exe", "", "/inheritance:r", "/grant:r", "user:F")]
    assert (tmp_path / "tokens.json").read_text() == "secret"
    assert len(warnings) == (0 if works else 1)


def test_a_row_finds_its_columns_in_a_table_that_has_them_in_another_order():
    with closing(Store("sqlite://")) as store:
        store.create()
        with store.transaction() as connection:
            connection.exec_driver_sql("DROP TABLE names")
            connection.exec_driver_sql("CREATE TABLE names (seq INTEGER, name TEXT, account TEXT)")
        store.write({"names": [(1, "001C000001", "Ánh")]})
        assert list(store.read("names")) == [{"account": "001C000001", "name": "Ánh"}]
