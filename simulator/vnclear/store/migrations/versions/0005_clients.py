"""Clients' ledgers, charges and calls, close-outs and moves, and the causes of failed lots."""

import sqlalchemy as sa
from alembic import op

revision = "0005"
down_revision = "0004"

# By table: its columns in order. Those of text and those of whole numbers take turns.
_TABLES = {
    "clients": (
        "date account member",
        "free_cash margin owed_to_client owed_by_client equity overdue need assets",
    ),
    "client_entries": ("time account kind reference", "free_cash margin owed"),
    "charges": ("date account kind", "amount"),
    "client_calls": ("time account level", "need assets amount contracts"),
    "forced_closes": ("time account contract price", "quantity"),
    "opening_positions": ("account contract", "long short"),
    "names": ("account name",),
    "close_outs": ("time account contract taker", "quantity", "price method side cause"),
    "moves": ("time account new_account", "margin", "contract", "long short", "price"),
}


def upgrade() -> None:
    op.add_column("trades", sa.Column("fill_id", sa.Text))
    op.add_column("deliveries", sa.Column("cause", sa.Text))
    op.add_column("deliveries", sa.Column("failed_at", sa.Text))
    sequence = sa.BigInteger().with_variant(sa.Integer, "sqlite")
    for table, groups in _TABLES.items():
        # An earlier release leaves this table behind when it overwrites a later release's run.
        op.execute(f"DROP TABLE IF EXISTS {table}")
        op.create_table(
            table,
            sa.Column("seq", sequence, primary_key=True, autoincrement=False),
            *(
                sa.Column(name, sa.BigInteger() if place % 2 else sa.Text())
                for place, names in enumerate(groups)
                for name in names.split()
            ),
        )
