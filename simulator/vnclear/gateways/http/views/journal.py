"""What one member sent and what reached it, in one order.

It is made from the member's own commands and mail, not from the market's tables. So it holds
nothing of another's, and a message that a fault dropped on its way here is missing from it too.
So is whatever a restored snapshot has undone.
"""

import re
from collections import defaultdict

import msgspec

from vnclear.gateways.http import shapes
from vnclear.gateways.http.views import explaining
from vnclear.gateways.http.views.explaining import Reader
from vnclear.gateways.served import ServedSandbox
from vnclear.report.run.sequence import is_routine
from vnclear.sandbox.records import Sent
from vnclear.text import wording
from vnclear_api.v1.gateway_pb2 import Mail
from vnclear_services.market.clock import instant
from vnclear_services.market.parties import BANK

# The amount and the account, in a deposit's MT103 and in its MT910.
_DEPOSIT = re.compile(r"^:32A:[0-9]{6}VND([0-9]+).*?^:7[02]:IM//(\w+)", re.MULTILINE | re.DOTALL)


def _comes_after(sent: Sent, mail: Mail) -> bool:
    return sent.answers[0].sequence > mail.sequence if sent.answers else sent.time >= mail.time


def _sent_entry(reader: Reader, sent: Sent) -> shapes.Entry:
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


def _link_answers(entries: list[shapes.Entry], brought_by: dict[int, str]) -> None:
    """Gives each piece of mail the reference of what it answers, which its text may not hold.

    The advice of a deposit that waited for the morning is found by its account and amount.
    """
    unanswered: dict[tuple[str, ...], list[str]] = defaultdict(list)
    for entry in entries:
        found = entry.type in ("MT103", "MT910") and _DEPOSIT.search(entry.text)
        waiting = unanswered[found.groups()] if found else []
        if entry.direction == "sent":
            if entry.receiver == BANK and not entry.refusal:
                waiting.append(entry.reference)
            continue
        entry.answers = brought_by.get(entry.number) or next(iter(waiting), "")
        if entry.answers in waiting:
            waiting.remove(entry.answers)


def reader_of(sandbox: ServedSandbox, member: str) -> Reader:
    setup = sandbox.live.market.members[member]
    return Reader(setup.bic, setup.name if setup.name not in ("", member) else f"Member {member}")


def journal(sandbox: ServedSandbox, member: str, limit: int) -> shapes.Journal:
    reader = reader_of(sandbox, member)
    records, start = sandbox.live.records, instant(sandbox.live.market.setup.start)
    # Mail first: an answer is then never shown without what it answers.
    mail, count = records.latest_mail(member, sandbox.live.mailboxes.mark(member)[0], limit)
    sent = records.latest_sent(member, limit, start)
    count += sent[0].number if sent else 0
    brought_by = {a.sequence: each.envelope.reference for each in sent for a in each.answers}
    # Both lists run back from the latest.
    entries: list[shapes.Entry] = []
    while (mail or sent) and len(entries) < limit:
        if sent and (not mail or _comes_after(sent[0], mail[0])):
            entries.append(_sent_entry(reader, sent.pop(0)))
        else:
            entries.append(_received_entry(reader, mail.pop(0)))
    entries.reverse()
    _link_answers(entries, brought_by)
    own = shapes.Party(reader.bic, reader.name, "Member", member)
    return shapes.Journal(entries, count - len(entries), [own, *explaining.INSTITUTIONS])
