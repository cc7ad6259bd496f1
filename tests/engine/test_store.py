"""Writing batches: nothing lost at any size, and nothing written after a failure."""

from contextlib import closing

import pytest

import vnclear
from vnclear.errors import ServiceError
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
