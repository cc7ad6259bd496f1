"""What each value in the MT layouts holds. The manual's reference is written from this."""

from typing import NamedTuple

from vnclear_services.wire.mt import layouts
from vnclear_services.wire.mt.layout import Layout


class Contents(NamedTuple):
    """Layouts that have the same values, what they are for, and what their own values hold."""

    layouts: tuple[Layout, ...]
    about: str
    # By the names of values, with commas between those that are explained together.
    values: dict[str, str]


def _values(*lines: str) -> dict[str, str]:
    return {names: meaning for names, _, meaning in (line.partition(": ") for line in lines)}


def _contents(shared_by: Layout | tuple[Layout, ...], about: str, *lines: str) -> Contents:
    return Contents(
        shared_by if isinstance(shared_by, tuple) else (shared_by,), about, _values(*lines)
    )


# Values that mean the same in every layout that does not explain them.
COMMON = _values(
    "reference: The sender's own. A message that comes again has the same one: book it once",
    "related: The reference of the request that this answers, or `NONREF`",
    "prepared: The day on which the message was written",
    "account: An investor's margin account: the member's id, a letter, and six letters or digits. "
    "`P` is the member's own, and any other letter a client's",
    "member: The member's BIC",
    "instrument: `/VN/` and the code of a security or a contract. A member may give the ISIN",
    "unit, units: `UNIT` and a number of shares, bonds or contracts; or `FAMT` and face value, at "
    "100,000 a bond. The clearing house writes bonds as `FAMT`",
    "reason: Why the request is [refused](messages.md#refusals)",
    "answered: The type of the request",
    "level: `1` or `2` for a warning, `X` for suspended, `Y` for normal again",
    "narrative, movement, condition: A [code](messages.md#flows) for what the money or the "
    "securities are for",
)

CONTENTS = (
    _contents(
        layouts.PAYMENT,
        "To the bank it pays in, and to the clearing house it withdraws cash margin.",
        "date, amount: The day on which it is sent, and whole dong",
        "debit, credit: The accounts from and to. A deposit is `.R` to `.C` (`.P` for an own "
        "account), and a withdrawal the reverse. A loss, an invoice or compensation is `.R` to "
        "`.S`. A default is repaid from `.R` to `VSDSVN06.S`",
        "narrative: `IM//` and one account, for margin in or out; `CRED` for a loss or an invoice; "
        "`TTDM` for compensation; `REPAY`. Later lines are remarks, and may name no other account",
    ),
    _contents(
        (layouts.DEBIT, layouts.CREDIT),
        "Cash has left a bank account (900), or reached it (910). Only an advice on `.C` or `.P` "
        "changes an investor's cash margin. With `AT//`, a 900 is for the first account and a 910 "
        "for the second.",
        "related: The member's MT103, for a withdrawal or a refund; otherwise the bank's reference",
        "bank_account, date, amount: The account, the day of the entry, and whole dong",
    ),
    _contents(
        layouts.PAYMENT_REFUSED,
        "The bank refuses an MT103, and has moved nothing. The clearing house refuses the bank's "
        "MT910 of a deposit, which is then refunded.",
        "refused_type: The type of the message that is refused",
        "code: Its [code in `rejections`](tables.md#codes-in-rejections)",
    ),
    _contents(
        (layouts.STATEMENT, layouts.BALANCE),
        "An MT940 has up to 15 entries, and more make more statements. An MT950 goes to the "
        "clearing house each morning.",
        "bank_account, number: The account, and the statement's number for it",
        "opening_date, opening, closing_date, closing: The balances before and after",
        "date, booked, sign, amount: An entry's day, twice; `C` for in or `D` for out; dong",
        "related, entry: The reference of its order, and of its advice",
    ),
    _contents(
        (layouts.ACCOUNT_REQUEST, layouts.LINK_REQUEST),
        "600 is for a margin account. 602 links a trading account at a non-clearing member to one.",
        "action: `AOPN` opens, and `ACLS` closes",
        "name: The investor's, with [Telex keys](messages.md#text) for accents",
        "id_kind, country, id_number, issued, issued_at: The identity paper: its kind (`IDNO` for "
        "a person's card, `CORP` for a company's licence), country, number, and day and place of "
        "issue. Not acted on",
        "email, phone, address: The investor's. Not acted on",
        "details: A line each. `TA//` gives the trading account, which a 602 needs. "
        "`NETT//` is `NETT`, the default, or `OMNI` for an omnibus account. `TYPE//`, which "
        "opening by 600 needs, is `DOMIND`, `FORIND`, `DOMCORP` or `FORCORP`: a domestic or "
        "foreign individual or institution",
    ),
    _contents(
        (layouts.ACCOUNT_REPLY, layouts.LINK_REPLY),
        "A request after the cut-off is answered on the next business day.",
        "action, status: The request's action; `PACK` if it is done, or `REJT`",
        "details: If it is done, lines of `TA//` and `MA//` with the trading and margin accounts. "
        "An opening adds the request's `NETT//` and `TYPE//`, and `CA/VSD` with a serial number",
    ),
    _contents(layouts.WITHDRAWAL_REFUSED, "Nothing has moved."),
    _contents(
        layouts.REPORT_REQUEST,
        "It is answered by the files and an MT598/621 or 605.",
        "report, wanted: The [report's code](#reports), in both",
        "prepared: Today, for the figures as they stand; or the last business day, for its report "
        "as it was sent. Until 08:30, today's date gets that one too (Art. 16)",
    ),
    _contents(
        (layouts.REPORT, layouts.INSTRUMENT_LIST),
        "It follows the two files. A report that is announced again replaces the one of that name: "
        "pay a day's SETTLEMENT once.",
        "report: The [report's code](#reports). 605 is for `INST_TRADE` and `INST_COLLAT`",
        "file, statement: The file's name, as `20240304_Trade_001.csv`; the same without `.csv`",
    ),
    _contents(
        layouts.NETTING_REQUEST,
        "An omnibus account nets only on request (Art. 18).",
        "units: The contracts to take off both the long and the short side",
    ),
    _contents(layouts.NETTED, "Both sides have fallen by `units`."),
    _contents(layouts.NETTING_REFUSED, "Nothing is netted."),
    _contents(
        (layouts.POSITIONS_OUT, layouts.POSITIONS_IN),
        "Positions leave the account (`GIVEUP`) or reach it (`TAKEUP`), in a close-out or a move.",
        "sides: Two lines, with the long and the short contracts that move: `LFUT/40`, `SFUT/0`",
        "long_price, short_price: The price at which each side is transferred",
    ),
    _contents(
        layouts.MARGIN_WARNING,
        "Sent when an account's level changes. Under the [2025 rulebook](rulebook-2025.md), level "
        "`2` is the evening's call for `required` less `eligible`.",
        "required, total, eligible: The requirement; all collateral after haircuts; and the part "
        "of that which counts (Art. 7). Use of margin is `required` over `eligible`",
        "in_cash: Under the 2025 rulebook, the part of the shortfall that must be cash",
    ),
    _contents(
        layouts.POSITION_WARNING,
        "Sent when an account's level against its position limit changes. Cash does not cure it.",
        "instrument: The product, as `/VN/VN30F`",
        "held, limit: The contracts that count, over all its months, and the limit",
    ),
    _contents(
        layouts.ACCOUNT_BLOCKED,
        "`X` stops an account for its member's failure. `Y` ends that, or allows closing orders.",
    ),
    _contents(
        layouts.TRADE,
        "One for each trade. Two fills with the same terms have different references.",
        "trade, match: The clearing house's number for the trade, and the exchange's",
        "traded, settles: The time of the match, and the day on which its profit settles",
        "price, units: The price, and the contracts",
        "amount: Never sent",
        "side: The member bought (`BUYI`), sold (`SELL`), or has both sides (`CROF`): book both",
        "seller, deliverer, buyer, receiver: Each side's BIC, twice: the member's, or `VSDSVN06`",
        "sell_order, buy_order: Each side's [order](messages.md#fix), or `NONREF`",
        "sell_account, buy_account: Each side's margin account, or `VSDSVN06`",
    ),
    _contents(
        (layouts.BLOCK, layouts.BLOCKED),
        "Securities are blocked before an MT542 moves them into margin. An MT508 confirms that, "
        "and changes no margin.",
        "date, details: Today, and any text, such as `DERIVATIVES MARGIN`. Not acted on",
        "source, target: `AVAL` to `COLA` blocks, and the reverse releases",
    ),
    _contents(
        layouts.SECURITIES_REQUEST,
        "It moves securities from blocked to margin or back, or lodges bonds for delivery.",
        "contract: The bond future, when lodging",
        "date, deliverer, other_account: Today, the member's BIC and `account` again. Not acted on",
        "classification, details, denomination: Any text. Not acted on",
    ),
    _contents(
        (layouts.SECURITIES_DEBIT, layouts.SECURITIES_CREDIT),
        "An MT542 gets both this and an MT544. Margin falls only by an MT546 with `COLO`, and "
        "rises only by an MT544 with `COLI`.",
        "related: The MT542; in a move the other account, and in a delivery the contract",
        "date, agent, other_account: The day of the move, `VSDSVN06`, and `account` again",
    ),
    _contents(layouts.SECURITIES_REFUSED, "Nothing has moved."),
)
