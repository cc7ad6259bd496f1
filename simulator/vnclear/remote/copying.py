"""Stores the result tables that a sandbox sends, as a run that any reader can open."""

import json
from collections.abc import Iterable
from contextlib import closing
from pathlib import Path

from vnclear.errors import ServiceError
from vnclear.store.folder import DATABASE, create_store
from vnclear.store.schema import TABLES
from vnclear.store.tables import STATES
from vnclear_api.v1.gateway_pb2 import CopyTablesResponse


def store_pages(folder: Path, pages: Iterable[CopyTablesResponse]) -> None:
    """Writes all the pages into a folder that holds no run, or leaves it without one."""
    store = create_store(folder, None, overwrite=False)
    try:
        with closing(store):
            store.write_without_waiting()
            for page in pages:
                if page.table not in TABLES or page.columns[1:] != [*TABLES[page.table].kinds]:
                    raise ServiceError("the sandbox is of another release; use the same one")
                store.write({page.table: list(map(tuple, json.loads(page.rows)))})
            # Readers know a sandbox, which has no end to reach, by its having any saved state.
            with store.transaction() as connection:
                connection.execute(STATES.insert().values(name="copy", body=b""))
    except BaseException:
        for part in folder.glob(f"{DATABASE}*"):
            part.unlink()
        raise
