"""What one member sent and what reached it, in one order.

It is made from the member's own commands and mail, not from the market's tables. So it holds
nothing of another's, and a message that a fault dropped on its way here is missing from it too.
So is whatever a restored snapshot has undone.
"""

from typing import NamedTuple

import msgspec
import sqlalchemy as sa

from vnclear.console import explaining, shapes
from vnclear.console.explaining import Reader
from vnclear.console.parts import Parts
from vnclear.report.run.sequence import is_routine
from vnclear.sandbox import wording
from vnclear.sandbox.live import LiveMarket
from vnclear.sandbox.records import COMMANDS_KEY
from vnclear.store.tables import COMMANDS, MAIL
from vnclear_api.v1.gateway_pb2 import Mail, SubmitResponse
from vnclear_api.v1.institution_pb2 import Envelope
from vnclear_services.market.clock import instant, stamp


class _Sent(NamedTuple):
    number: int
    time: str
    envelope: Envelope
    answers: list[Mail]


def _not_undone(table: sa.Table, undone: list[tuple[int, int]]) -> list[sa.ColumnElement[bool]]:
    return [~table.c.seq.between(first, last) for first, last in undone if first <= last]


def _latest_mail(
    connection: sa.Connection, live: LiveMarket, member: str, limit: int
) -> tuple[list[Mail], int]:
    """Returns the latest first, and how many there are in all."""
    own = MAIL.c.member == member, *_not_undone(MAIL, live.records.undone.get(member, []))
    query = sa.select(MAIL.c.body).where(*own).order_by(MAIL.c.seq.desc()).limit(limit)
    mail = [Mail.FromString(body) for body in connection.scalars(query)]
    return mail, connection.scalar(sa.select(sa.func.count()).where(*own)) or 0


def _latest_sent(
    connection: sa.Connection, live: LiveMarket, member: str, limit: int
) -> list[_Sent]:
    standing = _not_undone(COMMANDS, live.records.undone.get(COMMANDS_KEY, []))
    # All of a member's commands are its own messages, except a certification's tasks for it.
    own = COMMANDS.c.member == member, COMMANDS.c.kind != "task", *standing
    count = connection.scalar(sa.select(sa.func.count()).where(*own)) or 0
    query = sa.select(COMMANDS).where(*own).order_by(COMMANDS.c.seq.desc()).limit(limit)
    moves = sa.select(COMMANDS.c.body).where(COMMANDS.c.kind == "advance", *standing)
    found, start = [], instant(live.market.setup.start)
    for place, row in enumerate(connection.execute(query).all()):
        answers = list(SubmitResponse.FromString(row.response).answers)
        if answers:
            time = answers[-1].time
        else:
            # A command has no time of its own: it is where the clock was last moved to.
            before = moves.where(COMMANDS.c.seq < row.seq).order_by(COMMANDS.c.seq.desc())
            time = stamp(int(connection.scalar(before.limit(1)) or start))
        found.append(_Sent(count - place, time, Envelope.FromString(row.body), answers))
    return found


def _comes_after(sent: _Sent, mail: Mail) -> bool:
    return sent.answers[0].sequence > mail.sequence if sent.answers else sent.time >= mail.time


def _sent_entry(reader: Reader, sent: _Sent) -> shapes.Entry:
    envelope, refusal = sent.envelope, explaining.first_refusal(sent.answers)
    is_form = envelope.HasField("document")
    text = explaining.form_text(envelope.document) if is_form else envelope.text
    return shapes.Entry(
        **msgspec.structs.asdict(explaining.explain(reader, envelope.type, text, refusal)),
        direction="sent",
        number=sent.number,
        time=sent.time,
        sender=reader.bic,
        receiver=envelope.receiver,
        type=envelope.type,
        reference=envelope.reference,
        text=text,
        refusal=refusal,
        routine=False,
    )


def _received_entry(reader: Reader, mail: Mail) -> shapes.Entry:
    refusal = wording.refusal(mail)
    if mail.HasField("file"):
        text, told = mail.file.name, shapes.Explanation("Report file", mail.file.name, [], "", 0)
    elif mail.HasField("task"):
        details = [shapes.Field("", v, k, "", False) for k, v in sorted(mail.task.details.items())]
        text, told = mail.task.text, shapes.Explanation("", mail.task.text, details, "", 0)
    elif mail.HasField("text") or mail.HasField("document"):
        text = mail.text or explaining.form_text(mail.document)
        told = explaining.explain(reader, mail.type, text, refusal)
    else:
        text = wording.gist(mail)
        told = shapes.Explanation("", text, [], "", 0)
    return shapes.Entry(
        **msgspec.structs.asdict(told),
        direction="received",
        number=mail.sequence,
        time=mail.time,
        sender=mail.sender,
        receiver=reader.bic,
        type=mail.type,
        reference=mail.reference,
        text=text,
        refusal=refusal,
        # To whoever has just sent a message, its ACK is news.
        routine=mail.type == "FILE" or (mail.type != "ACK" and is_routine(mail.type, told.title)),
    )


def reader_of(parts: Parts, member: str) -> Reader:
    setup = parts.live.market.members[member]
    return Reader(setup.bic, setup.name if setup.name not in ("", member) else f"Member {member}")


def journal(parts: Parts, member: str, limit: int) -> shapes.Journal:
    reader = reader_of(parts, member)
    with parts.store.transaction() as connection:
        # Mail first: an answer is then never shown without what it answers.
        mail, count = _latest_mail(connection, parts.live, member, limit)
        sent = _latest_sent(connection, parts.live, member, limit)
    count += sent[0].number if sent else 0
    # Both lists run back from the latest.
    entries: list[shapes.Entry] = []
    while (mail or sent) and len(entries) < limit:
        if sent and (not mail or _comes_after(sent[0], mail[0])):
            entries.append(_sent_entry(reader, sent.pop(0)))
        else:
            entries.append(_received_entry(reader, mail.pop(0)))
    own = shapes.Party(reader.bic, reader.name, "Member", member)
    return shapes.Journal(entries[::-1], count - len(entries), [own, *explaining.INSTITUTIONS])
