"""A run's warnings, each once however often it was given."""

from typing import Any

import sqlalchemy as sa

from vnclear.store.tables import METADATA


def distinct_notes() -> sa.Select[Any]:
    """Selects `party`, `text`, the `first` and `last` time, and the number of `times`."""
    c = METADATA.tables["notes"].c
    figures: list[Any] = [
        sa.func.min(c.time).label("first"),
        sa.func.max(c.time).label("last"),
        sa.func.count().label("times"),
    ]
    query = sa.select(*(c.party, c.text, *figures))
    return query.group_by(c.party, c.text).order_by(sa.func.min(c.seq))
