"""The report of a run, or of a sandbox as far as it has got."""

import sqlalchemy as sa

from vnclear.report import page
from vnclear.report.run import series
from vnclear.report.run.aftermath import aftermath, how_closed, moves_of
from vnclear.report.run.clients import clients, under_terms
from vnclear.report.run.deliveries import allocations
from vnclear.report.run.findings import Facts, findings
from vnclear.report.run.losses import losses
from vnclear.report.run.lots import endings
from vnclear.report.run.margin import margin
from vnclear.report.run.results import MOST_ROWS, Query, Results, columns, snapshot, total
from vnclear.report.run.sequence import Selection, sequence
from vnclear.report.run.timeline import Timeline
from vnclear.report.run.waterfall import waterfall
from vnclear.store.notes import distinct_notes
from vnclear.store.store import Store
from vnclear.text import glossary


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


def _notified(results: Results) -> list[str]:
    notices = results.table("documents", columns("documents").type == "default_notice")
    return list(dict.fromkeys(results.name(notice.receiver) for notice in notices))


def _over_limit(results: Results) -> int:
    c = columns("warnings")
    return results.count(sa.select(c.account).where(c.subject != "margin", c.level == 3).distinct())


def run_report(store: Store, selection: Selection) -> tuple[str, list[str]]:
    """Returns the page, and a sentence for each thing that it leaves out."""
    with snapshot(store) as results:
        timeline = Timeline(results)
        breaks, break_count = results.first(_distinct_breaks(), "breaks", "breaks")
        faults, fault_count = results.first_of("faults", "injected faults")
        refusals, refusal_count = results.first_of("rejections", "refusals")
        notes, note_count = results.first(distinct_notes(), "warnings", "notes")
        cited = sorted({row.reference for row in (*breaks, *faults, *refusals) if row.reference})
        expectations = results.table("expectations")
        messages = sequence(results, selection, cited, timeline.message_count)
        prices, move = series.prices(results)
        close_outs, _ = results.first_of("close_outs", "close-outs")
        facts = Facts(
            waterfall=waterfall(results),
            aftermath=aftermath(results),
            closed_out=int(
                results.connection.scalar(sa.select(total(columns("close_outs").quantity))) or 0
            ),
            moves=moves_of(results.table("moves")),
            lots=endings(results, results.table("deliveries")),
            notified=_notified(results),
            debts=results.table("debts", results.at_last_close("debts")),
            for_sale=results.table(
                "holdings",
                results.at_last_close("holdings"),
                columns("holdings").place == "for_sale",
            ),
            clients=clients(results),
            terms=under_terms(results),
            over_limit=_over_limit(results),
            allocations=allocations(results),
            break_count=break_count,
            fault_count=fault_count,
            refusal_count=refusal_count,
            margin=margin(results),
            move=move,
            trade_count=results.count(sa.select(columns("trades").seq)),
            benchmarks=series.benchmarks(results),
        )
        out_of_pocket = losses(results)
    results.note_cut(MOST_ROWS, len(facts.lots), "delivery lots", "the first", "deliveries")
    results.note_cut(MOST_ROWS, len(facts.moves), "moves", "the first", "moves")
    # Each section in its usual order, with its name in the menu, and what it would show.
    usual = {
        "timeline": ("Timeline", timeline.days),
        "messages": ("Messages", True),
        "waterfall": ("Waterfall", facts.waterfall.defaults),
        "positions": (
            "Close-outs and moves",
            close_outs or facts.moves or any((facts.aftermath.matched, facts.aftermath.still_open)),
        ),
        "delivery": ("Delivery", facts.allocations),
        "debts": ("Unpaid", facts.debts or facts.for_sale),
        "clients": ("Clients", facts.clients.findings or facts.clients.stood_in),
        "terms": ("Calls and charges", facts.terms.findings or facts.terms.charges),
        "breaks": ("Breaks", breaks or faults),
        "prices": ("Prices", prices.leading or prices.others),
        "margin": ("Margin", facts.margin.accounts),
        "benchmarks": ("Benchmarks", facts.benchmarks),
        "refusals": ("Refusals", refusals),
        "notes": ("Warnings", notes),
    }
    found = findings(facts)
    order = [*(finding.section for finding in found), *usual]
    html = page.render(
        "run",
        about=results.about,
        rulebook=results.rulebook,
        caveat=results.rulebook.caveat,
        name=results.name,
        closes=results.closes,
        member_count=sum(party.role == "member" for party in results.parties),
        left_out=results.left_out,
        glossary=glossary,
        findings=found,
        sections={section: usual[section][0] for section in order if usual[section][1]},
        timeline=timeline,
        sequence=messages,
        breaks=breaks,
        faults=faults,
        refusals=refusals,
        notes=notes,
        note_count=note_count,
        expectations=expectations,
        prices=prices,
        losses=out_of_pocket,
        close_outs=close_outs,
        how_closed=how_closed,
        full_names=results.full_names,
        **vars(facts) | {"lots": facts.lots[:MOST_ROWS], "moves": facts.moves[:MOST_ROWS]},
    )
    return html, results.left_out
