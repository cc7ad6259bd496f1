"""The whole market as the operator sees it: the report's views, brought up to the present instant.

Times are Vietnam time on the simulated clock, written YYYY-MM-DD HH:MM:SS. Amounts are whole dong.
"""

import json
from typing import Annotated, Any

from msgspec import Struct

from vnclear.gateways.http import shapes
from vnclear.gateways.http.shapes import about
from vnclear.gateways.http.views import dues
from vnclear.gateways.http.views.inspector import Inspector
from vnclear.report.run.aftermath import Move, moves_of
from vnclear.report.run.deliveries import Allocation, allocations
from vnclear.report.run.losses import Loss, losses_in
from vnclear.report.run.results import MOST_ROWS, Results, Row, columns
from vnclear.report.run.waterfall import Default, waterfall
from vnclear_services.market.reasons import Reason
from vnclear_services.wire.under_way import Duty, FailedMember, OpenAuction, OpenDelivery

_MOST_OUTCOMES = 10
Rows = list[dict[str, Any]]


class MemberNow(Struct):
    """Where one member stands."""

    id: str
    name: Annotated[str, about("As the views below call it.")]
    clearing_fund: int
    settlement: shapes.Settlement | None
    failure: FailedMember | None
    paid_late: Annotated[bool, about("Whether it has made good what `settlement` has overdue.")]


class EndedAuction(Struct):
    """An auction that is over."""

    time: str
    defaulter: str
    results: Annotated[dict[str, dict[str, Any]], about("By invited member: its AuctionResult.")]


class Charts(Struct):
    """What the page draws of the report's charts. It may change in any release."""

    waterfalls: list[Default]
    out_of_pocket: list[Loss]
    ribbons: list[Allocation]


class MarketNow(Struct):
    """Defaults, auctions, close-outs, moves and deliveries. A list has its latest 200 rows."""

    members: list[MemberNow]
    auctions: Annotated[list[OpenAuction], about("Those that are open, with every bid.")]
    ended_auctions: list[EndedAuction]
    close_outs: Annotated[Rows, about("As in the table `close_outs`.")]
    moves: Annotated[list[Move], about("Time, account, new account, cash margin, positions.")]
    deliveries: Annotated[list[OpenDelivery], about("Those with anything still due.")]
    duties: Annotated[list[Duty], about("What is due in them; of more than 200, the unmet first.")]
    lots: Annotated[Rows, about("As in the table `deliveries`.")]
    left_out: Annotated[int, about("How many rows and waterfalls did not fit.")]
    charts: Charts


class Outcome(Struct):
    """A refusal of an event, or a warning."""

    time: str
    is_refusal: bool
    text: str


class Outcomes(Struct):
    """What came of events, which may be long after they were played."""

    outcomes: Annotated[list[Outcome], about("The latest 10 of each kind, latest first.")]
    waiting: Annotated[list[str], about("The injected faults that no message has met yet.")]


def _ended_auctions(results: Results) -> list[EndedAuction]:
    ended: dict[tuple[str, str], EndedAuction] = {}
    for row in results.table("documents", columns("documents").type == "auction_result"):
        result = json.loads(row.text)
        key = row.time, result["defaulter"]
        auction = ended.setdefault(key, EndedAuction(*key, {}))
        auction.results[results.member_ids[row.receiver]] = result
    return list(ended.values())


def _plain(row: Row) -> dict[str, Any]:
    return {str(name): value for name, value in row._mapping.items() if name != "seq"}


def _member(inspector: Inspector, member: str, name: str, fund: int) -> MemberNow:
    settlement, failure = (
        dues.settlement(inspector, member),
        inspector.under_way().failed.get(member),
    )
    paid_late = bool(settlement and settlement.overdue and dues.made_good_today(inspector, member))
    return MemberNow(member, name, fund, settlement, failure, paid_late)


def _read(inspector: Inspector) -> MarketNow:
    live, tables, under_way = inspector.live, inspector.tables(), inspector.under_way()
    # The last close's rows are stale by the morning's default.
    clients = live.inspect("clients")["clients"] if tables["losses"] else []
    duties = list(dues.duties(inspector))
    if len(duties) > MOST_ROWS:
        duties.sort(key=lambda duty: (not duty.missed, duty.done == duty.total))
    with live.records.at_one_moment() as connection:
        results = Results(connection)
        falls = waterfall(results)
        out_of_pocket = losses_in(results, tables["losses"], clients).by_party
        ribbons, ended = allocations(results), _ended_auctions(results)
        close_outs, lots = results.table("close_outs"), results.table("deliveries")
        moves = moves_of(results.table("moves"))
    cut = sum(max(0, len(rows) - MOST_ROWS) for rows in (ended, close_outs, moves, duties, lots))
    return MarketNow(
        members=[
            _member(inspector, row.member, results.name(row.member), row.clearing_fund)
            for row in tables["members"]
        ],
        auctions=under_way.auctions,
        ended_auctions=ended[-MOST_ROWS:],
        close_outs=list(map(_plain, close_outs[-MOST_ROWS:])),
        moves=moves[-MOST_ROWS:],
        deliveries=under_way.deliveries,
        duties=duties[:MOST_ROWS],
        lots=list(map(_plain, lots[-MOST_ROWS:])),
        left_out=cut + len(falls.defaults) - len(falls.charted),
        charts=Charts(falls.charted, out_of_pocket, ribbons),
    )


def market_now(inspector: Inspector) -> MarketNow:
    return inspector.kept("market", lambda: _read(inspector))


def outcomes(inspector: Inspector) -> Outcomes:
    """Returns the latest refusals of events, the latest warnings, and the faults that wait."""

    def read() -> Outcomes:
        c, records = columns("rejections"), inspector.live.records
        of_event = (c.reference == "operator") | c.reference.startswith("event ")
        refusals = records.rows("rejections", of_event | (c.code == Reason.NO_EFFECT.name))
        found = [Outcome(r.time, False, r.text) for r in records.rows("notes")[-_MOST_OUTCOMES:]]
        found += [
            Outcome(r.time, True, f"{r.code}: {r.reason}") for r in refusals[-_MOST_OUTCOMES:]
        ]
        found.sort(key=lambda each: each.time)
        return Outcomes(found[::-1], inspector.live.idle_faults())

    return inspector.kept("outcomes", read)
