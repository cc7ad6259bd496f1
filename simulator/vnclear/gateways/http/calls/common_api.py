"""What any token can ask of the console."""

from starlette.exceptions import HTTPException

from vnclear.gateways.access import OPERATOR
from vnclear.gateways.http import shapes
from vnclear.gateways.http.endpoints import Call, Endpoints
from vnclear.gateways.http.views import journal
from vnclear.gateways.http.views.timetable import read_clock
from vnclear_services.wire.report_layouts import REPORTS

ENDPOINTS = Endpoints("either")


@ENDPOINTS.at("GET", "/status")
def read_status(call: Call) -> shapes.Status:
    """Read who you are, the clock, and your last sequence numbers."""
    sandbox, live, member = call.sandbox, call.sandbox.live, call.caller
    status = shapes.Status(
        scenario=live.market.setup.name,
        caveat=live.market.rulebook.caveat,
        certifying=call.certification is not None,
        clock=read_clock(sandbox),
        holder=member,
        publishers=list(live.market.setup.benchmarks.publishers()),
    )
    if failure := live.failure:
        status.failure = failure if member == OPERATOR else "a service or the database has failed"
    if member in live.external:
        status.away = member in live.changes.away
        reader = journal.reader_of(sandbox, member)
        status.member, status.name, status.bic = member, reader.name, reader.bic
        status.last_sequence = live.mailboxes.mark(member)[0]
        status.submitted = live.progress.submitted.get(member, 0)
        status.last_fix_sequence = live.progress.fix_sequences.get(member, 0)
    return status


@ENDPOINTS.at("GET", "/report-layouts")
def list_report_layouts(call: Call) -> shapes.ReportLayouts:
    """List each report's columns, and what they hold."""
    return shapes.ReportLayouts(
        {
            code: shapes.ReportLayout(each.about, [shapes.ReportColumn(*c) for c in each.columns])
            for code, each in REPORTS.items()
        }
    )


@ENDPOINTS.at("GET", "/certification")
def read_certification(call: Call) -> shapes.Certification:
    """Read how far `vnclear certify` has come, and why a case failed."""
    if not call.certification:
        raise HTTPException(404, "this sandbox is no certification; see `vnclear certify`")
    return call.certification()
