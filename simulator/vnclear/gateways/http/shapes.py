"""The JSON that the console's API takes and gives. Its OpenAPI description is made from these.

Times are Vietnam time on the simulated clock, written YYYY-MM-DD HH:MM:SS. Amounts are whole dong.
"""

from typing import Annotated, Any, Literal

from msgspec import Meta, Struct


def _about(text: str, **limits: Any) -> Meta:
    return Meta(description=text, **limits)


class Given(Struct, forbid_unknown_fields=True):
    """What a caller gives. A key that is not known is refused."""


class Error(Struct):
    """Why a request was refused."""

    error: str


class Moment(Struct):
    """A time in the timetable."""

    time: str
    entries: Annotated[list[str], _about("Their names among the `timetable` settings.")]
    words: str
    is_deadline: Annotated[bool, _about("Whether a member must have acted by then.")]


class Clock(Struct):
    """The simulated clock."""

    now: str
    speed: Annotated[float, _about("Simulated seconds in a real second; 0 while frozen.")]
    end: Annotated[str, _about("The scenario's last instant.")]
    next: Moment | None
    next_deadline: Annotated[Moment | None, _about("The next by which a member must act.")]
    today: Annotated[list[Moment], _about("Empty on a day on which the market is closed.")]
    next_business_day: str | None


class Status(Struct):
    """Whose token this is, and where the sandbox stands."""

    scenario: str
    caveat: Annotated[str, _about("What to bear in mind about the rulebook, if anything.")]
    certifying: Annotated[bool, _about("Whether this sandbox is a certification's case.")]
    clock: Clock
    holder: Annotated[str, _about("Whose token this is: operator, clock or a member's id.")]
    failure: Annotated[str, _about("What keeps the sandbox from working, or else empty.")] = ""
    member: Annotated[str | None, _about("Null for the operator and the clock.")] = None
    name: str | None = None
    bic: str | None = None
    last_sequence: Annotated[int, _about("Of the member's latest mail.")] = 0
    submitted: Annotated[int, _about("How many messages and forms it has sent.")] = 0
    last_fix_sequence: Annotated[int, _about("The highest MsgSeqNum (34) among them.")] = 0
    away: Annotated[bool, _about("Whether the simulator stands in for the member.")] = False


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

    sequence: Annotated[int, _about("Counts from 1 without gaps, the same in every gateway.")]
    time: str
    sender: str
    type: Annotated[str, _about("ACK, NAK, MT518, FIX-8, a document's name, FILE, TASK, RESTORED.")]
    reference: str
    summary: str
    refusal: Annotated[str, _about("The reason if this refuses something, or else empty.")]
    text: Annotated[str | None, _about("MT or FIX.")] = None
    document: Annotated[dict[str, Any] | None, _about("A Document of documents.proto.")] = None
    file: ReportFile | None = None
    task: Task | None = None
    restored: Annotated[Snapshot | None, _about("The market has gone back to this.")] = None
    undone: Annotated[bool, _about("A restored snapshot has undone it: book nothing.")] = False


class MailQuery(Given):
    after: Annotated[int, _about("The last sequence number that you have dealt with.", ge=0)] = 0
    wait: Annotated[
        float, _about("Seconds to wait for mail, or for the clock to move.", ge=0, le=60)
    ] = 0


class MailPage(Struct):
    """Up to 100 pieces of mail. There is more if the last is not `last_sequence`."""

    mail: list[Mail]
    last_sequence: int
    now: Annotated[str, _about("The time by which all mail up to `last_sequence` had come.")]


class Submission(Given):
    """One message or form: give either key. Or send the bare message as the whole body."""

    text: Annotated[str | None, _about("MT or FIX, in which | may stand for SOH.")] = None
    document: Annotated[dict[str, Any] | None, _about("A Document of documents.proto.")] = None


class Answers(Struct):
    """All that reached the member in answer. The same is in its mail."""

    refusal: Annotated[str, _about("The first reason for a refusal among them, or else empty.")]
    line: Annotated[int, _about("The line at fault in what was sent; 0 if no one line is.")]
    answers: list[Mail]


class Field(Struct):
    tag: str
    value: str
    meaning: str
    reading: Annotated[str, _about("The value in plain words, where they add something.")]
    wrong: bool


class Explanation(Struct):
    """A message or form, field by field."""

    title: str
    gist: str
    fields: list[Field]
    fault: Annotated[str, _about("Why it is malformed, or else empty.")]
    line: Annotated[int, _about("The line at fault, from 1; 0 if no one line is.")]


class Entry(Explanation):
    """Something that the member sent or received."""

    direction: Literal["sent", "received"]
    number: Annotated[int, _about("Among what it sent, or the mail's sequence number.")]
    time: str
    sender: str
    receiver: str
    type: str
    reference: str
    text: str
    refusal: Annotated[str, _about("Why it was refused, or why it refuses; or else empty.")]
    routine: Annotated[bool, _about("Whether it is a report, a statement or a publication.")]


class Party(Struct):
    bic: str
    name: str
    role: str
    member: str | None = None


class JournalQuery(Given):
    limit: Annotated[int, _about("How many of the latest entries.", ge=1, le=2000)] = 200


class Journal(Struct):
    entries: list[Entry]
    earlier: Annotated[int, _about("How many entries came before these.")]
    parties: list[Party]


class Reports(Struct):
    reports: list[Mail]


class ReportQuery(Given):
    sequence: Annotated[
        int, _about("The mail that brought the file; 0 for the latest.", ge=0, le=2**62)
    ] = 0


class FiguresQuery(Given):
    limit: Annotated[int, _about("How many accounts, highest margin use first.", ge=1)] = 100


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
    positions: Annotated[dict[str, tuple[int, int]], _about("By contract: long, short.")]
    holdings: Annotated[dict[str, dict[str, int]], _about("Units by code and place.")]


class Settlement(Struct):
    """The last daily settlement."""

    trading_day: str
    net: Annotated[int, _about("What the member receives; negative if it pays.")]
    pay_by: str
    paid_at: Annotated[str, _about("When the bank moves the money.")]
    due: Annotated[int, _about("What is missing from the settlement account, until `pay_by`.")]


class Figures(Struct):
    """A member's balances, positions and margin as they are now."""

    now: str
    balances: Annotated[dict[str, int], _about("By bank account.")]
    clearing_fund: int
    settlement: Settlement | None
    default_loss: Annotated[
        int, _about("What its defaults have cost, itself included, and is not yet made good.")
    ]
    warning_levels: Annotated[
        list[float], _about("Shares of collateral; empty where margin only passes or fails.")
    ]
    account_count: int
    accounts: list[Account]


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
    lines: Annotated[list[str], _about("What the examiner has said in it.")]
    cause: str = ""
    advice: str = ""
    expected: str = ""
    received: str = ""


class Certification(Struct):
    cases: list[Case]


class Advance(Given):
    to: Annotated[str, _about("A date and time, or a time of the present day.")]


class Run(Given):
    speed: Annotated[float, _about("Simulated seconds in a real second; 0 freezes the clock.")]


class EventKey(Struct):
    name: str
    form: str
    shape: Annotated[str, _about("one, list or map.")]
    required: bool


class EventKind(Struct):
    name: str
    about: str
    keys: list[EventKey]


class Events(Struct):
    """The events that can be injected, and the scenario's names to use in them."""

    events: list[EventKind]
    names: Annotated[dict[str, list[str]], _about("Up to 100 for each form of value.")]
    simulated_accounts: list[str]


class Rejections(Struct):
    rejections: Annotated[list[str], _about("Each refusal that followed, as `CODE: reason`.")]


class SnapshotName(Given):
    name: str


class Snapshots(Struct):
    snapshots: list[Snapshot]


class End(Given):
    day: Annotated[str, _about("YYYY-MM-DD, today or later.")]


class Away(Given):
    away: Annotated[bool, _about("Whether the simulator is to stand in, and pay what is owed.")]


class ExternalMember(Struct):
    id: str
    name: str
    bic: str
    away: Annotated[bool, _about("Whether the simulator stands in for it.")]


class ExternalMembers(Struct):
    members: list[ExternalMember]


class Rotation(Given):
    holder: Annotated[str, _about("operator, clock or a member's id.")]
    token: Annotated[str, _about("The new token, which makes a retry safe. Empty: make one.")] = ""


class Token(Struct):
    holder: str
    token: str
