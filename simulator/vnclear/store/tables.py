"""The database's tables in SQLAlchemy's terms. A change here needs a migration."""

import sqlalchemy as sa

from vnclear.store.schema import TABLES

# The newest migration. A new database is made from this module and stamped with it, which spares
# each run the import of Alembic; a test holds the two ways to the same result.
REVISION = "0001"
METADATA = sa.MetaData()
_SEQUENCE = sa.BigInteger().with_variant(sa.Integer, "sqlite")

for _table in TABLES.values():
    sa.Table(
        _table.name,
        METADATA,
        sa.Column("seq", _SEQUENCE, primary_key=True, autoincrement=False),
        *(
            sa.Column(name, sa.BigInteger if kind == "int" else sa.Text)
            for name, kind in _table.kinds.items()
        ),
    )

VERSION = sa.Table(
    "alembic_version",
    sa.MetaData(),
    sa.Column("version_num", sa.String(32), nullable=False),
    sa.PrimaryKeyConstraint("version_num", name="alembic_version_pkc"),
)
