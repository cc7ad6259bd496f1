"""Which run a database holds, and who writes it."""

import sqlalchemy as sa
from alembic import op

revision = "0003"
down_revision = "0002"


def upgrade() -> None:
    # Release 1.0.0 leaves this table behind when it overwrites a later release's run.
    op.execute("DROP TABLE IF EXISTS vnclear_identity")
    op.create_table("vnclear_identity", sa.Column("run", sa.Text), sa.Column("writer", sa.Text))
    op.execute("INSERT INTO vnclear_identity VALUES ('', '')")
