import doctest
import sqlite3
from contextlib import closing
from datetime import date, datetime

import pytest
import sqlalchemy as sa

import vnclear
from vnclear.store.folder import create_store
from vnclear.store.migrations import upgrade
from vnclear.store.store import Store


def test_the_packages_own_example_works():
    assert doctest.testmod(vnclear) == (0, 3)


def test_a_scenario_can_be_built_from_python_values():
    deposit = {"at": datetime(2024, 3, 4, 9), "do": "deposit", "account": "001C000001", "amount": 5}
    member = {"id": "001", "cash": 9, "accounts": [{"id": "001C000001", "omnibus": True}]}
    data = {"name": "x", "start": date(2024, 3, 4), "end": "2024-03-04", "members": [member]}
    with vnclear.run(vnclear.Scenario.from_dict(data | {"events": [deposit]})) as run:
        assert run.table("members", date=date(2024, 3, 4))[0]["cash"] == 4
    with pytest.raises(vnclear.InputError, match=r"events\[0\]\.amount: must be from 1"):
        vnclear.Scenario.from_dict(data | {"events": [deposit | {"amount": 0}]})


def test_the_migrations_make_the_same_tables_as_a_new_run():
    def described(store):
        inspector = sa.inspect(store.engine)
        with store.transaction() as connection:
            revision = connection.scalar(sa.text("SELECT version_num FROM alembic_version"))
        tables = inspector.get_table_names()
        return revision, {table: repr(inspector.get_columns(table)) for table in tables}

    migrated = Store("sqlite://")
    with migrated.transaction() as connection:
        upgrade(connection)
    assert described(migrated) == described(create_store(None, None, False))


def test_a_run_from_a_newer_release_is_refused_clearly(tmp_path):
    vnclear.run(vnclear.load("reports"), out=tmp_path).close()
    with closing(sqlite3.connect(tmp_path / "run.db")) as database, database:
        database.execute("UPDATE alembic_version SET version_num = '9999'")
    with pytest.raises(vnclear.InputError, match="newer vnclear"):
        vnclear.open_run(tmp_path)
