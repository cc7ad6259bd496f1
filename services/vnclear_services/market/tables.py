"""The result tables. Each is defined here and nowhere else: a row's fields are its columns.

A change to a table needs a migration of the store.
"""

from collections.abc import Callable
from typing import Annotated, Any, NamedTuple, TypeVar

# Both are kept as text: YYYY-MM-DD HH:MM:SS, and an exact decimal.
Time = Annotated[str, "time"]
Exact = Annotated[str, "decimal"]
Row = tuple[object, ...]
RowType = TypeVar("RowType", bound=type)


class Definition(NamedTuple):
    name: str
    about: str
    # Whether readers see `seq`, the rows' order. The journals show it.
    shows_seq: bool


# By the type of its rows.
DEFINITIONS: dict[type, Definition] = {}


def _table(name: str, about: str, shows_seq: bool = False) -> Callable[[RowType], RowType]:
    def define(row: RowType) -> RowType:
        DEFINITIONS[row] = Definition(name, about, shows_seq)
        return row

    return define


@_table("messages", "Every MT and FIX message, as sent", shows_seq=True)
class MessageRow(NamedTuple):
    time: Time
    sender: str
    receiver: str
    type: str
    reference: str
    text: str


@_table("documents", "Forms, letters and publications, as JSON", shows_seq=True)
class DocumentRow(NamedTuple):
    time: Time
    sender: str
    receiver: str
    type: str
    text: str


@_table("files", "Reports and the bank's transaction files", shows_seq=True)
class FileRow(NamedTuple):
    time: Time
    sender: str
    receiver: str
    name: str
    reference: str
    content: str


@_table("rejections", "Everything refused, and by which party")
class RejectionRow(NamedTuple):
    time: Time
    reference: str
    code: str
    reason: str
    party: str | None
    account: str | None


@_table("trades", "Novated trades")
class TradeRow(NamedTuple):
    time: Time
    reference: str
    contract: str
    price: Exact
    quantity: int
    buyer: str
    seller: str
    session: str
    fill_id: str | None


@_table("prices", "Settlement prices")
class PriceRow(NamedTuple):
    date: str
    contract: str
    price: Exact
    method: str


@_table("opening_positions", "The positions with which the run began")
class OpeningPositionRow(NamedTuple):
    account: str
    contract: str
    long: int
    short: int


@_table("positions", "Open positions at the close")
class PositionRow(NamedTuple):
    date: str
    account: str
    contract: str
    long: int
    short: int


@_table("accounts", "Each account at the close")
class AccountRow(NamedTuple):
    date: str
    account: str
    member: str
    cash: int
    eligible_collateral: int
    initial_margin: int
    delivery_margin: int
    variation_margin: int
    required_margin: int
    warning_level: int
    pnl: int
    position_level: int
    suspended: int


@_table("margins", "Under the 2025 rulebook: the parts of each account's requirement, by product")
class MarginRow(NamedTuple):
    date: str
    account: str
    product: str
    index_value: Exact | None
    risk_margin: int
    basis_margin: int
    delivery_margin: int
    minimum_margin: int
    required_margin: int


@_table("members", "Each member at the close")
class MemberRow(NamedTuple):
    date: str
    member: str
    net_settlement: int
    cash: int | None
    clearing_fund: int


@_table("clients", "Each account that has a ledger, at the close")
class ClientRow(NamedTuple):
    date: str
    account: str
    member: str
    free_cash: int
    margin: int
    owed_to_client: int
    owed_by_client: int
    equity: int
    overdue: int
    need: int | None
    assets: int | None


@_table("client_entries", "The entries in clients' ledgers: each one's change in three balances")
class ClientEntryRow(NamedTuple):
    time: Time
    account: str
    kind: str
    reference: str
    free_cash: int
    margin: int
    owed: int


@_table("charges", "Each day's fees, tax, commission and interest")
class ChargeRow(NamedTuple):
    date: str
    account: str
    kind: str
    amount: int


@_table("client_calls", "Each time that a client reaches its member's `call` or `close` level")
class ClientCallRow(NamedTuple):
    time: Time
    account: str
    level: str
    need: int
    assets: int
    amount: int
    contracts: int


@_table("forced_closes", "Each fill by which a member closed a client; a sale is negative")
class ForcedCloseRow(NamedTuple):
    time: Time
    account: str
    contract: str
    price: Exact
    quantity: int


@_table("names", "The investor behind each account that has a name")
class NameRow(NamedTuple):
    account: str
    name: str


@_table("warnings", "Each change of a warning level; the subject is `margin` or a product")
class WarningRow(NamedTuple):
    time: Time
    account: str
    subject: str
    level: int
    used: int
    available: int


@_table("defaults", "Draws on the waterfall")
class DefaultRow(NamedTuple):
    date: str
    defaulter: str
    layer: str
    payer: str | None
    amount: int


@_table("recoveries", "What defaults got back, and where it went")
class RecoveryRow(NamedTuple):
    date: str
    defaulter: str
    source: str
    layer: str
    payee: str | None
    amount: int


@_table("losses", "What each party has put into defaults and got back, at the close")
class LossRow(NamedTuple):
    date: str
    defaulter: str
    layer: str
    party: str | None
    amount: int
    recovered: int
    lost: int


@_table("close_outs", "Each fill or take-over by which the clearing house closed a position")
class CloseOutRow(NamedTuple):
    time: Time
    account: str
    contract: str
    taker: str
    quantity: int
    price: Exact
    method: str
    side: str
    cause: str


@_table("moves", "Each client's move: a row for its cash margin, and one for each contract")
class MoveRow(NamedTuple):
    time: Time
    account: str
    new_account: str
    margin: int | None
    contract: str | None
    long: int | None
    short: int | None
    price: Exact | None


@_table("baskets", "Deliverable bonds, with interest accrued on one contract")
class BasketRow(NamedTuple):
    date: str
    contract: str
    bond: str
    conversion_factor: Exact
    accrued_interest: Exact


@_table("deliveries", "How each bond future ended")
class DeliveryRow(NamedTuple):
    date: str
    contract: str
    seller: str
    buyer: str
    contracts: int
    outcome: str
    bond: str | None
    amount: int
    failing: str | None
    cause: str | None
    failed_at: Time | None


@_table("debts", "Compensation and other debts unpaid at the close")
class DebtRow(NamedTuple):
    date: str
    contract: str | None
    debtor: str
    creditor: str
    amount: int


@_table("holdings", "Securities at the close, by place")
class HoldingRow(NamedTuple):
    date: str
    account: str
    code: str
    place: str
    units: int


@_table("collateral", "Securities' prices and haircuts at the close")
class CollateralRow(NamedTuple):
    date: str
    code: str
    price: Exact
    haircut: Exact
    accepted: int


@_table("entitlements", "Income and rights on pledged securities")
class EntitlementRow(NamedTuple):
    date: str
    account: str
    code: str
    units: int
    cash: int
    new_shares: int
    rights: int


@_table("margin_rates", "Initial margin rates announced")
class MarginRateRow(NamedTuple):
    date: str
    product: str
    rate: Exact
    effective_date: str
    method: str


@_table("ledger", "The bank's entries")
class LedgerRow(NamedTuple):
    time: Time
    entry: str
    reference: str
    debit: str
    credit: str
    amount: int
    narrative: str


@_table("balances", "The bank's accounts at the close")
class BalanceRow(NamedTuple):
    date: str
    account: str
    balance: int


@_table("breaks", "Differences found in reconciliation, each time they are found")
class BreakRow(NamedTuple):
    time: Time
    party: str
    counterparty: str
    kind: str
    account: str | None
    instrument: str | None
    reference: str | None
    ours: int | None
    theirs: int | None


@_table("faults", "What injected faults did to messages")
class FaultRow(NamedTuple):
    time: Time
    action: str
    sender: str
    receiver: str
    type: str
    reference: str
    text: str | None


@_table("publications", "Benchmark values; `detail` explains each as JSON")
class PublicationRow(NamedTuple):
    date: str
    time: Time
    series: str
    value: Exact | None
    flag: str
    detail: str | None


@_table("notes", "Warnings that did not stop the run")
class NoteRow(NamedTuple):
    time: Time
    party: str | None
    text: str


@_table("parties", "Who is behind each BIC")
class PartyRow(NamedTuple):
    bic: str
    role: str
    member: str | None
    name: str


@_table("expectations", "The scenario's expectations; `failure` is null if met")
class ExpectationRow(NamedTuple):
    line: int
    subject: str
    failure: str | None


@_table("run", "The run's name, seed, dates, rules and status")
class RunRow(NamedTuple):
    key: str
    value: str


ROW_TYPES: dict[str, Any] = {table.name: row for row, table in DEFINITIONS.items()}
