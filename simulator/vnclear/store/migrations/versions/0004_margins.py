"""The parts of each requirement under the 2025 rulebook."""

import sqlalchemy as sa
from alembic import op

revision = "0004"
down_revision = "0003"


def upgrade() -> None:
    # An earlier release leaves this table behind when it overwrites a later release's run.
    op.execute("DROP TABLE IF EXISTS margins")
    sequence = sa.BigInteger().with_variant(sa.Integer, "sqlite")
    parts = ("risk", "basis", "delivery", "minimum", "required")
    op.create_table(
        "margins",
        sa.Column("seq", sequence, primary_key=True, autoincrement=False),
        *(sa.Column(name, sa.Text) for name in ("date", "account", "product", "index_value")),
        *(sa.Column(f"{part}_margin", sa.BigInteger) for part in parts),
    )
