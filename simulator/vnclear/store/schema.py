"""The result tables, as data. Rows arrive in this column order.

A column is text unless marked `:int`, `:decimal` (exact, kept as text) or `:time`. Every table
also has `seq`, its rows' order; only the journals show it.
"""

from contextlib import suppress
from dataclasses import dataclass
from decimal import Decimal, InvalidOperation

from vnclear.errors import nearest
from vnclear_services.market import forms
from vnclear_services.market.clock import stamp


@dataclass(frozen=True)
class Table:
    name: str
    about: str
    # The kind of each column, without `seq`.
    kinds: dict[str, str]
    shows_seq: bool

    @property
    def columns(self) -> list[str]:
        return ["seq"] * self.shows_seq + list(self.kinds)

    def typed(self, column: str, value: object) -> int | Decimal | str | None:
        """Returns a value as this column compares it. Raises ValueError if it cannot hold it."""
        if column not in self.columns:
            raise ValueError(
                f"{self.name} has no column {column!r}; {nearest(column, self.columns)}"
            )
        if value is None:
            return None
        kind, text = (
            self.kinds.get(column, "int"),
            str(int(value) if isinstance(value, bool) else value),
        )
        try:
            if kind == "decimal":
                return Decimal(text.rstrip("%")) / (100 if text.endswith("%") else 1)
            if kind == "int":
                number = int({"true": "1", "false": "0"}.get(text, text))
                return max(-(2**63), min(number, 2**63 - 1))
        except (ValueError, InvalidOperation):
            raise ValueError(f"{column} holds numbers, and {text!r} is not one") from None
        if column == "contract":
            with suppress(ValueError):
                return forms.contract(text)
        return stamp(forms.time(text)) if kind == "time" else text


def _table(name: str, about: str, columns: str) -> Table:
    kinds = {c.partition(":")[0]: c.partition(":")[2] or "text" for c in columns.split()}
    return Table(name, about, kinds, shows_seq=kinds.pop("seq", None) is not None)


_ALL = (
    _table(
        "messages",
        "Every MT and FIX message, as sent",
        "seq time:time sender receiver type reference text",
    ),
    _table(
        "documents",
        "Forms, letters and publications, as JSON",
        "seq time:time sender receiver type text",
    ),
    _table(
        "files",
        "Reports and the bank's transaction files",
        "seq time:time sender receiver name reference content",
    ),
    _table(
        "rejections",
        "Everything refused, and by which party",
        "time:time reference code reason party account",
    ),
    _table(
        "trades",
        "Novated trades",
        "time:time reference contract price:decimal quantity:int buyer seller session",
    ),
    _table("prices", "Settlement prices", "date contract price:decimal method"),
    _table("positions", "Open positions at the close", "date account contract long:int short:int"),
    _table(
        "accounts",
        "Each account at the close",
        "date account member cash:int eligible_collateral:int initial_margin:int "
        "delivery_margin:int variation_margin:int required_margin:int warning_level:int pnl:int "
        "position_level:int suspended:int",
    ),
    _table(
        "members",
        "Each member at the close",
        "date member net_settlement:int cash:int clearing_fund:int",
    ),
    _table(
        "warnings",
        "Each change of a warning level; the subject is `margin` or a product",
        "time:time account subject level:int used:int available:int",
    ),
    _table("defaults", "Draws on the waterfall", "date defaulter layer payer amount:int"),
    _table(
        "recoveries",
        "Repayments and sale proceeds, as paid out",
        "date defaulter source layer payee amount:int",
    ),
    _table(
        "losses",
        "What each party has put into defaults and got back, at the close",
        "date defaulter layer party amount:int recovered:int lost:int",
    ),
    _table(
        "baskets",
        "Deliverable bonds, with interest accrued on one contract",
        "date contract bond conversion_factor:decimal accrued_interest:decimal",
    ),
    _table(
        "deliveries",
        "How each bond future ended",
        "date contract seller buyer contracts:int outcome bond amount:int failing",
    ),
    _table("debts", "Compensation unpaid at the close", "date contract debtor creditor amount:int"),
    _table("holdings", "Securities at the close, by place", "date account code place units:int"),
    _table(
        "collateral",
        "Securities' prices and haircuts at the close",
        "date code price:decimal haircut:decimal accepted:int",
    ),
    _table(
        "entitlements",
        "Income and rights on pledged securities",
        "date account code units:int cash:int new_shares:int rights:int",
    ),
    _table(
        "margin_rates",
        "Initial margin rates announced",
        "date product rate:decimal effective_date method",
    ),
    _table(
        "ledger",
        "The bank's entries",
        "time:time entry reference debit credit amount:int narrative",
    ),
    _table("balances", "The bank's accounts at the close", "date account balance:int"),
    _table(
        "breaks",
        "Differences found in reconciliation, each time they are found",
        "time:time party counterparty kind account instrument reference ours:int theirs:int",
    ),
    _table(
        "faults",
        "What injected faults did to messages",
        "time:time action sender receiver type reference text",
    ),
    _table(
        "publications",
        "Benchmark values; `detail` explains each as JSON",
        "date time:time series value:decimal flag detail",
    ),
    _table("notes", "Warnings that did not stop the run", "time:time party text"),
    _table("parties", "Who is behind each BIC", "bic role member name"),
    _table(
        "expectations",
        "The scenario's expectations; `failure` is null if met",
        "line:int subject failure",
    ),
    _table("run", "The run's name, seed, dates, rules and status", "key value"),
)
TABLES = {table.name: table for table in _ALL}


def find_table(name: str) -> Table:
    if name not in TABLES:
        raise ValueError(f"no table {name!r}; {nearest(name, list(TABLES))}")
    return TABLES[name]
