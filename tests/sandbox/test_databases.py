"""A database has one writer, and a folder has one run, on SQLite and on PostgreSQL."""

import json
import os
import shutil
import subprocess
import sys
import tarfile
from contextlib import closing

import pytest

import vnclear
from sandbox_support import WITHDRAW, sandbox_in, types
from support import ROOT
from vnclear.store.folder import create_store, open_store, resume_store
from vnclear.store.store import Store


@pytest.fixture(params=["sqlite", "postgresql"])
def url(request, tmp_path):
    if request.param == "sqlite":
        return f"sqlite:///{tmp_path}/elsewhere.db"
    return request.getfixturevalue("postgres").new_database()


def started(folder, url, name="first"):
    store = create_store(folder, url, overwrite=True)
    store.write({"run": [(1, "name", name)]})
    return store


def name_in(folder):
    with closing(open_store(folder)) as store:
        return store.about()["name"]


def test_overwrite_cannot_wipe_a_live_sandbox(url, tmp_path):
    with sandbox_in(tmp_path / "live", db=url) as sandbox:
        sandbox.advance("2024-03-04 10:00")
        with pytest.raises(vnclear.InputError, match="in use by a run or a sandbox"):
            vnclear.run(vnclear.load("reports"), out=tmp_path / "other", db=url, overwrite=True)
        assert types(sandbox.member("001").send(WITHDRAW)) == ["ACK", "MT900"]
        assert [row["amount"] for row in sandbox.table("ledger")] == [50_000_000]


def test_a_folder_is_not_replaced_while_its_run_goes_on(tmp_path):
    with closing(started(tmp_path, None)) as store:
        with pytest.raises(vnclear.InputError, match="in use"):
            started(tmp_path, f"sqlite:///{tmp_path}/elsewhere.db", "second")
        assert name_in(tmp_path) == "first"
        store.finish("complete")
        started(tmp_path, None, "third").close()
    assert name_in(tmp_path) == "third"


def test_an_older_folder_never_shows_the_run_that_replaced_its_own(url, tmp_path):
    started(tmp_path / "old", url).close()
    with closing(open_store(tmp_path / "old")) as reader:
        started(tmp_path / "new", url, "second").close()
        with pytest.raises(vnclear.ServiceError, match="another run has replaced"):
            reader.about()
    # Release 1.0.0 wrote only the URL.
    (tmp_path / "database.json").write_text(json.dumps({"url": url}))
    for folder in (tmp_path / "old", tmp_path):
        for opening in (open_store, lambda folder: resume_store(folder, None)):
            with pytest.raises(vnclear.InputError, match="its run is gone"):
                opening(folder)
    assert name_in(tmp_path / "new") == "second"


def execute(url, statement):
    with closing(Store(url)) as store, store.transaction() as connection:
        connection.exec_driver_sql(statement)


def test_a_writer_that_was_cut_off_takes_its_lock_again_unless_it_was_replaced(postgres, tmp_path):
    url, note = postgres.new_database(), {"notes": [(1, "2024-03-04 09:00:00", None, "late")]}
    cut_off = """SELECT pg_terminate_backend(pid, 5000) FROM pg_stat_activity
        WHERE datname = current_database() AND pid <> pg_backend_pid()"""
    with closing(started(tmp_path / "old", url)) as old:
        execute(url, cut_off)
        old.write(note)
        with pytest.raises(vnclear.InputError, match="in use"):
            started(tmp_path / "new", url)
        execute(url, cut_off)
        with closing(started(tmp_path / "new", url)) as new:
            for _ in range(2):
                with pytest.raises(vnclear.ServiceError, match="taken by another run"):
                    old.write(note)
            assert new.count("notes") == 0


def test_a_sandbox_resumes_with_a_new_password_but_not_in_another_database(postgres, tmp_path):
    url = postgres.new_database()
    old, new = (url.replace("vnclear@", f"vnclear:{word}@") for word in ("old", "new"))
    with sandbox_in(tmp_path, db=old) as sandbox:
        sandbox.advance("2024-03-04 10:00")
    with pytest.raises(vnclear.InputError, match="another database"):
        resume_store(tmp_path, postgres.new_database())
    new = new.replace("postgresql://", "postgres://")
    with sandbox_in(tmp_path, db=new) as sandbox:
        assert sandbox.clock().now == "2024-03-04 10:00:00"
    assert json.loads((tmp_path / "database.json").read_text())["url"] == new


@pytest.mark.parametrize("encoding", ["LATIN1", "SQL_ASCII"])
def test_a_database_that_is_not_utf8_is_named(postgres, encoding):
    where = "-h", "127.0.0.1", "-p", postgres.port, "-U", "vnclear"
    postgres.run("createdb", *where, "-T", "template0", "-l", "C", "-E", encoding, encoding)
    with pytest.raises(vnclear.InputError, match=f"'{encoding}' is in {encoding}"):
        create_store(None, f"postgresql://vnclear@127.0.0.1:{postgres.port}/{encoding}", False)


def test_text_is_found_alike_in_both_databases(url, tmp_path):
    with closing(started(tmp_path, url, "Đông Á 50% Fund")) as store:
        wanted = {"fUND": 1, "Đông Á": 1, "đông": 0, "50%": 1, "5_%": 0, "Đ%d": 0, "\\": 0}
        assert {text: store.count("run", containing=text) for text in wanted} == wanted


def test_a_run_and_a_sandbox_of_the_first_release_open_in_a_read_only_folder(tmp_path):
    # Root may write anywhere, unless it gives that right up.
    unprivileged = ["setpriv", "--bounding-set=-dac_override"] if os.geteuid() == 0 else []
    if unprivileged and not shutil.which("setpriv"):
        pytest.skip("root cannot be kept from writing without setpriv")
    with tarfile.open(ROOT / "tests/releases/1.0.0/stored.tar.xz") as archive:
        archive.extraction_filter = getattr(tarfile, "data_filter", None)
        archive.extractall(tmp_path)
    started(tmp_path / "stopped", None).close()
    folders = [tmp_path / name for name in ("run", "sandbox", "stopped")]
    before = [(folder / "run.db").read_bytes() for folder in folders]
    program = """if True:
        import sys, vnclear
        for folder in sys.argv[1:]:
            with vnclear.open_run(folder) as run:
                print(run.table("run", key="name")[0]["value"])
    """
    for folder in folders:
        (folder / "run.db").chmod(0o444)
        folder.chmod(0o555)
    command = [*unprivileged, sys.executable, "-c", program, *folders]
    printed = subprocess.run(command, stdout=subprocess.PIPE, text=True, check=True).stdout
    assert printed.split() == ["after-default", "bond-delivery-clean", "first"]
    assert [(folder / "run.db").read_bytes() for folder in folders] == before
