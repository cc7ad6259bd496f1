"""The first tables."""

import sqlalchemy as sa
from alembic import op

revision = "0001"
down_revision = None

# A column is text unless marked.
_TABLES = {
    "messages": "time sender receiver type reference text",
    "documents": "time sender receiver type text",
    "files": "time sender receiver name reference content",
    "rejections": "time reference code reason party account",
    "trades": "time reference contract price quantity:int buyer seller session",
    "prices": "date contract price method",
    "positions": "date account contract long:int short:int",
    "accounts": "date account member cash:int eligible_collateral:int initial_margin:int "
    "delivery_margin:int variation_margin:int required_margin:int "
    "warning_level:int pnl:int position_level:int suspended:int",
    "members": "date member net_settlement:int cash:int clearing_fund:int",
    "warnings": "time account subject level:int used:int available:int",
    "defaults": "date defaulter layer payer amount:int",
    "recoveries": "date defaulter source layer payee amount:int",
    "losses": "date defaulter layer party amount:int recovered:int lost:int",
    "baskets": "date contract bond conversion_factor accrued_interest",
    "deliveries": "date contract seller buyer contracts:int outcome bond amount:int failing",
    "debts": "date contract debtor creditor amount:int",
    "holdings": "date account code place units:int",
    "collateral": "date code price haircut accepted:int",
    "entitlements": "date account code units:int cash:int new_shares:int rights:int",
    "margin_rates": "date product rate effective_date method",
    "ledger": "time entry reference debit credit amount:int narrative",
    "balances": "date account balance:int",
    "breaks": "time party counterparty kind account instrument reference ours:int theirs:int",
    "faults": "time action sender receiver type reference text",
    "publications": "date time series value flag detail",
    "notes": "time party text",
    "parties": "bic role member name",
    "expectations": "line:int subject failure",
    "run": "key value",
}


def upgrade() -> None:
    sequence = sa.BigInteger().with_variant(sa.Integer, "sqlite")
    for table, columns in _TABLES.items():
        kinds = (column.partition(":") for column in columns.split())
        op.create_table(
            table,
            sa.Column("seq", sequence, primary_key=True, autoincrement=False),
            *(sa.Column(name, sa.BigInteger if kind else sa.Text) for name, _, kind in kinds),
        )
