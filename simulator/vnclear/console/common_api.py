"""What any token can ask of the console."""

from starlette.exceptions import HTTPException

from vnclear.console import journal, shapes
from vnclear.console.endpoints import Call, Endpoints
from vnclear.console.timetable import read_clock
from vnclear.sandbox.access import OPERATOR

ENDPOINTS = Endpoints("either")


@ENDPOINTS.at("GET", "/status")
def read_status(call: Call) -> shapes.Status:
    """Read who you are, the clock, and your last sequence numbers."""
    parts, live, member = call.parts, call.parts.live, call.caller
    status = shapes.Status(
        scenario=live.market.setup.name,
        caveat=live.market.rulebook.caveat,
        certifying=parts.certification is not None,
        clock=read_clock(parts),
    )
    if failure := live.failure:
        status.failure = failure if member == OPERATOR else "a service or the database has failed"
    if member != OPERATOR:
        reader = journal.reader_of(parts, member)
        status.member, status.name, status.bic = member, reader.name, reader.bic
        status.last_sequence = live.mailboxes.mark(member)[0]
        status.submitted = live.progress.submitted.get(member, 0)
        status.last_fix_sequence = live.progress.fix_sequences.get(member, 0)
    return status


@ENDPOINTS.at("GET", "/certification")
def read_certification(call: Call) -> shapes.Certification:
    """Read how far `vnclear certify` has come, and why a case failed."""
    progress = call.parts.certification
    if not progress:
        raise HTTPException(404, "this sandbox is no certification; see `vnclear certify`")
    cases = [shapes.Case(case.name, case.title, "waiting", []) for case in progress.cases]
    finished = progress.finished
    for place, (case, result) in enumerate(zip(cases, progress.started, strict=False)):
        case.lines, failure = list(result.lines), result.failure
        case.state = "failed" if failure else "passed" if place < finished else "running"
        if failure:
            case.cause, case.advice = failure.cause, failure.advice
            case.expected, case.received = failure.expected, failure.received
    return shapes.Certification(cases)
