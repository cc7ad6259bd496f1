"""The report of a run, or of a sandbox as far as it has got."""

import sqlalchemy as sa

from vnclear.report import page
from vnclear.report.run import glossary, series
from vnclear.report.run.deliveries import allocations
from vnclear.report.run.margin import margin
from vnclear.report.run.results import Query, columns, snapshot
from vnclear.report.run.sequence import Selection, sequence
from vnclear.report.run.timeline import Timeline
from vnclear.report.run.waterfall import waterfall
from vnclear.store.store import Store


def _distinct_breaks() -> Query:
    """A break is found again each day until it is put right. This lists it once, as last found."""
    c = columns("breaks")
    found = (
        sa.select(
            sa.func.max(c.seq).label("latest"),
            sa.func.min(c.seq).label("earliest"),
            sa.func.min(c.time).label("since"),
            sa.func.count().label("times"),
        )
        .group_by(c.party, c.counterparty, c.kind, c.account, c.instrument, c.reference)
        .subquery()
    )
    query = sa.select(*c, found.c.since, found.c.times).where(c.seq == found.c.latest)
    return query.order_by(found.c.earliest)


def run_report(store: Store, selection: Selection) -> tuple[str, list[str]]:
    """Returns the page, and a sentence for each thing that it leaves out."""
    with snapshot(store) as results:
        timeline = Timeline(results)
        breaks, break_count = results.first(_distinct_breaks(), "breaks", "breaks")
        faults, fault_count = results.first_of("faults", "injected faults")
        refusals, refusal_count = results.first_of("rejections", "refusals")
        notes, note_count = results.first_of("notes", "notes")
        cited = sorted({row.reference for row in (*breaks, *faults, *refusals) if row.reference})
        expectations = results.table("expectations")
        sections = {
            "sequence": sequence(results, selection, cited, timeline.message_count),
            "margin": margin(results),
            "waterfall": waterfall(results),
            "allocations": allocations(results),
            "lots": results.first_of("deliveries", "delivery lots")[0],
            "prices": series.prices(results),
            "benchmarks": series.benchmarks(results),
            "trade_count": results.count(sa.select(columns("trades").seq)),
        }
    html = page.render(
        "run",
        about=results.about,
        name=results.name,
        closes=results.closes,
        member_count=sum(bool(party.member) for party in results.parties),
        left_out=results.left_out,
        glossary=glossary,
        timeline=timeline,
        breaks=breaks,
        break_count=break_count,
        faults=faults,
        fault_count=fault_count,
        refusals=refusals,
        refusal_count=refusal_count,
        notes=notes,
        note_count=note_count,
        expectations=expectations,
        **sections,
    )
    return html, results.left_out
