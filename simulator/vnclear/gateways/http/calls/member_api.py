"""What a member can ask of the console. The token says which member; no request names one."""

import json
import re
import time
from typing import Annotated

import msgspec
from starlette.exceptions import HTTPException
from starlette.responses import Response

from vnclear.errors import input_error
from vnclear.gateways.http import shapes
from vnclear.gateways.http.endpoints import Call, Endpoints
from vnclear.gateways.http.filling.templates import CHOICES, find_template, templates
from vnclear.gateways.http.views import explaining, figures, journal
from vnclear.sandbox import intake, message_files
from vnclear_api.v1.institution_pb2 import Envelope
from vnclear_services.market.clock import stamp

ENDPOINTS = Endpoints("member")
# The body as it came: a Submission, or the message itself.
MessageBody = Annotated[str, shapes.Submission]
_LOOK_EVERY = 0.02


def _envelope(call: Call, body: str) -> tuple[Envelope, int]:
    """Returns the message in a body, and the number of empty lines before it."""
    if re.match(r'\s*\{\s*"(text|document)"', body):
        try:
            given = msgspec.json.decode(body, type=shapes.Submission)
        except (msgspec.MsgspecError, RecursionError) as error:
            raise input_error(str(error).replace("$.", "")) from None
        if (given.text is None) == (given.document is None):
            raise input_error("give either `text` or `document`")
        message_files.check_length(given.document)
        body = json.dumps(given.document) if given.text is None else given.text
    first, *others = message_files.read_messages(body, only_one=True)
    if others:
        raise input_error(f"the body holds {len(others) + 1} messages; send one at a time")
    bic = call.sandbox.live.external[call.caller]
    envelope = intake.message(bic, first) if isinstance(first, str) else intake.form(bic, first)
    return envelope, body.count("\n", 0, len(body) - len(body.lstrip()))


def _explained(call: Call, envelope: Envelope, blank: int, refusal: str = "") -> shapes.Explanation:
    text = envelope.text or explaining.form_text(envelope.document)
    reader = journal.reader_of(call.sandbox, call.caller)
    found = explaining.explain(reader, envelope.type, text, refusal)
    return msgspec.structs.replace(found, line=found.line and found.line + blank)


@ENDPOINTS.at("POST", "/messages")
def send_message(call: Call, body: MessageBody, key: str) -> shapes.Answers:
    """Send one MT message, FIX message or form at the present instant.

    It is stored before the call returns. A faulty message gets status 200, with its NAK or Reject
    among the answers and the reason in `refusal`.
    """
    call.admission.count_message(call.caller)
    envelope, blank = _envelope(call, body)
    answers = call.sandbox.live.submit(call.caller, envelope, key).answers
    refusal = explaining.first_refusal(answers)
    line = _explained(call, envelope, blank, refusal).line if refusal else 0
    return shapes.Answers(refusal, line, [explaining.mail_shape(each) for each in answers])


@ENDPOINTS.at("POST", "/explanations")
def explain_message(call: Call, body: MessageBody) -> shapes.Explanation:
    """Check a message against its layout and explain its fields, without sending it."""
    return _explained(call, *_envelope(call, body))


@ENDPOINTS.at("GET", "/mail")
def read_mail(call: Call, query: shapes.MailQuery) -> shapes.MailPage:
    """Read your mail in order, certification tasks included. Reading removes nothing."""
    live, member = call.sandbox.live, call.caller
    first, deadline = live.mailboxes.mark(member), time.monotonic() + query.wait
    while first[0] == query.after and live.mailboxes.mark(member) == first:
        if not call.may_wait_until(deadline):
            break
        time.sleep(_LOOK_EVERY)
    last, now = live.mailboxes.mark(member)
    call.check_token("member")
    if query.after > last:
        raise HTTPException(404, f"after: must be from 0 to {last}")
    page = live.records.mail(member, query.after)[: last - query.after]
    return shapes.MailPage([explaining.mail_shape(each) for each in page], last, stamp(now))


@ENDPOINTS.at("POST", "/away")
def set_away(call: Call, body: shapes.Away) -> shapes.Away:
    """Have the simulator stand in for you, and pay what you owe; or end that."""
    call.admission.count_message(call.caller)
    call.sandbox.live.set_away(call.caller, body.away)
    return body


@ENDPOINTS.at("GET", "/journal")
def read_journal(call: Call, query: shapes.JournalQuery) -> shapes.Journal:
    """Read the latest of what you sent and received, in order and explained."""
    return journal.journal(call.sandbox, call.caller, query.limit)


@ENDPOINTS.at("GET", "/figures")
def read_figures(call: Call, query: shapes.FiguresQuery) -> shapes.Figures:
    """Read your balances, positions and margin as they are now."""
    return figures.figures(call.inspector, call.caller, query.limit)


@ENDPOINTS.at("GET", "/reports")
def list_reports(call: Call) -> shapes.Reports:
    """List the report files that you have been sent."""
    reports = call.sandbox.live.records.reports(call.caller)
    return shapes.Reports([explaining.mail_shape(each) for each in reports])


@ENDPOINTS.at("GET", "/reports/{name}")
def download_report(call: Call, name: str, query: shapes.ReportQuery) -> Response:
    """Fetch a report file."""
    name = name.replace("\0", "?")[:100]
    content = call.sandbox.live.records.report(call.caller, name, query.sequence)
    if content is None:
        raise HTTPException(404, f"member {call.caller} has no report {name!r}")
    return Response(content, media_type="text/plain")


@ENDPOINTS.at("GET", "/templates")
def list_templates(call: Call) -> shapes.Templates:
    """List a template for everything that you can send, each with its keys and their defaults."""
    sender = figures.sender(call.inspector, call.caller)
    return shapes.Templates(
        [
            shapes.Template(
                *(each.name, each.group, each.title, each.label, each.receiver),
                [
                    shapes.Key(key, value, list(CHOICES.get(key, ())))
                    for key, value in each.defaults(sender).items()
                ],
            )
            for each in templates().values()
        ]
    )


@ENDPOINTS.at("GET", "/templates/{name}")
def fill_in_template(call: Call, name: str, query: dict[str, str]) -> Response:
    """Write a message or form, ready to send. The query sets any of the template's keys.

    It has your BIC, today's date and your next reference and FIX sequence number, so send one
    before you ask for the next.
    """
    try:
        template = find_template(name)
    except LookupError as error:
        raise HTTPException(404, str(error)) from None
    text = template.write(figures.sender(call.inspector, call.caller), query)
    return Response(text, media_type="text/plain")
