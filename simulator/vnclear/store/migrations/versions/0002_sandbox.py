"""A sandbox's commands, mail and saved state."""

import sqlalchemy as sa
from alembic import op

revision = "0002"
down_revision = "0001"


def upgrade() -> None:
    sequence = sa.BigInteger().with_variant(sa.Integer, "sqlite")
    op.create_table(
        "sandbox_commands",
        sa.Column("seq", sequence, primary_key=True, autoincrement=False),
        *(sa.Column(name, sa.Text) for name in ("kind", "member", "key")),
        *(sa.Column(name, sa.LargeBinary) for name in ("body", "response")),
    )
    op.create_index("sandbox_commands_by_key", "sandbox_commands", ["member", "key"], unique=True)
    op.create_table(
        "sandbox_mail",
        sa.Column("member", sa.Text, primary_key=True),
        sa.Column("seq", sa.BigInteger, primary_key=True, autoincrement=False),
        sa.Column("body", sa.LargeBinary),
        sa.Column("file", sa.Text),
        sa.Column("content", sa.LargeBinary),
    )
    op.create_table(
        "sandbox_states",
        sa.Column("name", sa.Text, primary_key=True),
        sa.Column("body", sa.LargeBinary),
    )
