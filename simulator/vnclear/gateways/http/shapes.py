"""The JSON that the console's API takes and gives. Its OpenAPI description is made from these.

Times are Vietnam time on the simulated clock, written YYYY-MM-DD HH:MM:SS. Amounts are whole dong.
"""

from typing import Annotated, Any, Literal

from msgspec import Meta, Struct

from vnclear_services.wire.under_way import Duty, FailedMember, OpenAuction, OpenDelivery


def about(text: str, **limits: Any) -> Meta:
    return Meta(description=text, **limits)


class Given(Struct, forbid_unknown_fields=True):
    """What a caller gives. A key that is not known is refused."""


class Error(Struct):
    """Why a request was refused."""

    error: str


class Moment(Struct):
    """A time in the timetable."""

    time: str
    entries: Annotated[list[str], about("Their names among the `timetable` settings.")]
    words: str
    is_deadline: Annotated[bool, about("Whether a member must have acted by then.")]


class Clock(Struct):
    """The simulated clock."""

    now: str
    speed: Annotated[float, about("Simulated seconds in a real second; 0 while frozen.")]
    end: Annotated[str, about("The scenario's last instant.")]
    next: Moment | None
    next_deadline: Annotated[Moment | None, about("The next by which a member must act.")]
    today: Annotated[list[Moment], about("Empty on a day on which the market is closed.")]
    next_business_day: str | None


class Status(Struct):
    """Whose token this is, and where the sandbox stands."""

    scenario: str
    caveat: Annotated[str, about("What to bear in mind about the rulebook, if anything.")]
    certifying: Annotated[bool, about("Whether this sandbox is a certification's case.")]
    clock: Clock
    holder: Annotated[str, about("Whose token this is: operator, clock or a member's id.")]
    publishers: Annotated[list[str], about("The benchmarks that it publishes, such as vnibor.")]
    failure: Annotated[str, about("What keeps the sandbox from working, or else empty.")] = ""
    member: Annotated[str | None, about("Null for the operator and the clock.")] = None
    name: str | None = None
    bic: str | None = None
    last_sequence: Annotated[int, about("Of the member's latest mail.")] = 0
    submitted: Annotated[int, about("How many messages and forms it has sent.")] = 0
    last_fix_sequence: Annotated[int, about("The highest MsgSeqNum (34) among them.")] = 0
    away: Annotated[bool, about("Whether the simulator stands in for the member.")] = False


class ReportFile(Struct):
    name: str
    size: int


class Task(Struct):
    """What a certification case asks of the member."""

    action: str
    details: dict[str, str]
    text: str


class Snapshot(Struct):
    name: str
    time: str


class Mail(Struct, omit_defaults=True):
    """One thing that reached a member. It has one of text, document, file, task, restored."""

    sequence: Annotated[int, about("Counts from 1 without gaps, the same in every gateway.")]
    time: str
    sender: str
    type: Annotated[str, about("ACK, NAK, MT518, FIX-8, a document's name, FILE, TASK, RESTORED.")]
    reference: str
    summary: str
    refusal: Annotated[str, about("The reason if this refuses something, or else empty.")]
    text: Annotated[str | None, about("MT or FIX.")] = None
    document: Annotated[dict[str, Any] | None, about("A Document of documents.proto.")] = None
    file: ReportFile | None = None
    task: Task | None = None
    restored: Annotated[Snapshot | None, about("The market has gone back to this.")] = None
    undone: Annotated[bool, about("A restored snapshot has undone it: book nothing.")] = False


class MailQuery(Given):
    after: Annotated[int, about("The last sequence number that you have dealt with.", ge=0)] = 0
    wait: Annotated[
        float, about("Seconds to wait for mail, or for the clock to move.", ge=0, le=60)
    ] = 0


class MailPage(Struct):
    """Up to 100 pieces of mail. There is more if the last is not `last_sequence`."""

    mail: list[Mail]
    last_sequence: int
    now: Annotated[str, about("The time by which all mail up to `last_sequence` had come.")]


class Submission(Given):
    """One message or form: give either key. Or send the bare message as the whole body."""

    text: Annotated[str | None, about("MT or FIX, in which | may stand for SOH.")] = None
    document: Annotated[dict[str, Any] | None, about("A Document of documents.proto.")] = None


class Answers(Struct):
    """All that reached the member in answer. The same is in its mail."""

    refusal: Annotated[str, about("The first reason for a refusal among them, or else empty.")]
    line: Annotated[int, about("The line at fault in what was sent; 0 if no one line is.")]
    answers: list[Mail]


class Field(Struct):
    tag: str
    value: str
    meaning: str
    reading: Annotated[str, about("The value in plain words, where they add something.")]
    wrong: bool


class Explanation(Struct):
    """A message or form, field by field."""

    title: str
    gist: str
    fields: list[Field]
    fault: Annotated[str, about("Why it is malformed, or else empty.")]
    line: Annotated[int, about("The line at fault, from 1; 0 if no one line is.")]


class Entry(Explanation):
    """Something that the member sent or received."""

    direction: Literal["sent", "received"]
    number: Annotated[int, about("Among what it sent, or the mail's sequence number.")]
    time: str
    sender: str
    receiver: str
    type: str
    reference: str
    text: str
    refusal: Annotated[str, about("Why it was refused, or why it refuses; or else empty.")]
    routine: Annotated[bool, about("Whether it is a report, a statement or a publication.")]
    answers: Annotated[str, about("The reference of what you sent that brought this.")] = ""


class Party(Struct):
    bic: str
    name: str
    role: str
    member: str | None = None


class JournalQuery(Given):
    limit: Annotated[int, about("How many of the latest entries.", ge=1, le=2000)] = 200


class Journal(Struct):
    entries: list[Entry]
    earlier: Annotated[int, about("How many entries came before these.")]
    parties: list[Party]


class Reports(Struct):
    reports: list[Mail]


class ReportColumn(Struct):
    name: str
    kind: Annotated[str, about("whole, decimal, decimal or empty, account, date, code or text.")]
    meaning: str


class ReportLayout(Struct):
    about: str
    columns: list[ReportColumn]


class ReportLayouts(Struct):
    layouts: Annotated[dict[str, ReportLayout], about("By the report's code, such as MARGIN.")]


class ReportQuery(Given):
    sequence: Annotated[
        int, about("The mail that brought the file; 0 for the latest.", ge=0, le=2**62)
    ] = 0


class FiguresQuery(Given):
    limit: Annotated[int, about("How many accounts, highest margin use first.", ge=1)] = 100


class Account(Struct):
    """As in the `accounts` table, with its positions and securities."""

    account: str
    cash: int
    eligible_collateral: int
    initial_margin: int
    delivery_margin: int
    variation_margin: int
    required_margin: int
    warning_level: int
    suspended: bool
    positions: Annotated[dict[str, tuple[int, int]], about("By contract: long, short.")]
    holdings: Annotated[dict[str, dict[str, int]], about("Units by code and place.")]
    resumes: Annotated[
        str | None, about("When its suspension ends, if it is covered and waits for a set time.")
    ]


class Settlement(Struct):
    """The last daily settlement."""

    trading_day: str
    net: Annotated[int, about("What the member receives; negative if it pays.")]
    pay_by: str
    paid_at: Annotated[str, about("When the bank moves the money.")]
    due: Annotated[int, about("What is missing from the settlement account, until `pay_by`.")]
    overdue: Annotated[int, about("After `pay_by`: what had not come by then.")] = 0


class Delivered(Struct):
    """One account's side of a lot in a finished delivery."""

    date: str
    contract: str
    account: str
    side: Annotated[str, about("seller or buyer.")]
    contracts: int
    bond: Annotated[str | None, about("Null if the lot was switched to cash.")]
    amount: Annotated[int, about("The payment for the bonds, or the compensation.")]
    failing: Annotated[str | None, about("seller, buyer or both, if it was switched to cash.")]


class Figures(Struct):
    """A member's balances, positions and margin as they are now."""

    now: str
    balances: Annotated[dict[str, int], about("By bank account.")]
    clearing_fund: int
    settlement: Settlement | None
    default_loss: Annotated[
        int, about("What its defaults have cost, itself included, and is not yet made good.")
    ]
    warning_levels: Annotated[
        list[float], about("Shares of collateral; empty where margin only passes or fails.")
    ]
    account_count: int
    accounts: list[Account]
    failure: Annotated[FailedMember | None, about("While it is in default or struck off.")]
    made_good_today: Annotated[bool, about("Whether its default ended today.")]
    auctions: Annotated[list[OpenAuction], about("Those open to it, with its own bids alone.")]
    deliveries: Annotated[list[OpenDelivery], about("Those in which it has `duties`.")]
    duties: Annotated[list[Duty], about("A member's own `pay_compensation` repays a guarantee.")]
    delivered: list[Delivered]


class Key(Struct):
    name: str
    value: str
    choices: list[str]


class Template(Struct):
    name: str
    group: str
    title: str
    type: str
    receiver: str
    keys: list[Key]


class Templates(Struct):
    templates: list[Template]


class Case(Struct):
    name: str
    title: str
    state: Literal["waiting", "running", "passed", "failed", "untested"]
    lines: Annotated[list[str], about("What the examiner has said in it.")]
    cause: str = ""
    advice: str = ""
    expected: str = ""
    received: str = ""


class Certification(Struct):
    cases: list[Case]
    finished: Annotated[bool, about("Whether every case has its verdict.")] = False


class Advance(Given):
    to: Annotated[str, about("A date and time, or a time of the present day.")]


class Run(Given):
    speed: Annotated[float, about("Simulated seconds in a real second; 0 freezes the clock.")]


class EventKey(Struct):
    name: str
    form: str
    shape: Annotated[str, about("one, list or map.")]
    required: bool


class EventKind(Struct):
    name: str
    about: str
    keys: list[EventKey]


class Events(Struct):
    """The events that can be injected, and the scenario's names to use in them."""

    events: list[EventKind]
    names: Annotated[dict[str, list[str]], about("Up to 100 for each form of value.")]
    simulated_accounts: list[str]


class Rejections(Struct, omit_defaults=True):
    rejections: Annotated[list[str], about("Each refusal that followed, as `CODE: reason`.")]
    partly_done: Annotated[bool, about("Present if the event had an effect despite that.")] = False


class SnapshotName(Given):
    name: str


class Snapshots(Struct):
    snapshots: list[Snapshot]


class End(Given):
    day: Annotated[str, about("YYYY-MM-DD, today or later.")]


class Away(Given):
    away: Annotated[bool, about("Whether the simulator is to stand in, and pay what is owed.")]


class ExternalMember(Struct):
    id: str
    name: str
    bic: str
    away: Annotated[bool, about("Whether the simulator stands in for it.")]


class ExternalMembers(Struct):
    members: list[ExternalMember]


class Rotation(Given):
    holder: Annotated[str, about("operator, clock or a member's id.")]
    token: Annotated[str, about("The new token, which makes a retry safe. Empty: make one.")] = ""


class Token(Struct):
    holder: str
    token: str
