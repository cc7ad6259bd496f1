"""What mattered in a run, gravest first. It gives the page its opening, and its order."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from vnclear.report.run.aftermath import Aftermath, Move
from vnclear.report.run.clients import Clients, UnderTerms
from vnclear.report.run.deliveries import Allocation
from vnclear.report.run.lots import UNPAID, Ending
from vnclear.report.run.margin import Margin
from vnclear.report.run.results import Row
from vnclear.report.run.series import Family
from vnclear.report.run.series import Move as PriceMove
from vnclear.report.run.waterfall import Waterfall
from vnclear.text import words
from vnclear.text.words import counted, money

# A day's move in a price is news from this size, which is the bond futures' daily band.
_LARGE_MOVE = 0.03
# Of those about failed members' books. Their section has them all.
_MOST_SENTENCES = 4


class Finding(NamedTuple):
    section: str
    text: str


@dataclass
class Facts:
    waterfall: Waterfall
    aftermath: Aftermath
    # How many contracts the clearing house closed out.
    closed_out: int
    moves: list[Move]
    lots: list[Ending]
    # The members that were given a default notice, by name.
    notified: list[str]
    debts: Sequence[Row]
    for_sale: Sequence[Row]
    clients: Clients
    terms: UnderTerms
    # How many accounts reached a position limit.
    over_limit: int
    allocations: list[Allocation]
    break_count: int
    fault_count: int
    refusal_count: int
    margin: Margin
    move: PriceMove | None
    trade_count: int
    benchmarks: list[Family]


def findings(facts: Facts) -> list[Finding]:
    found = [*_money(facts), *_trouble(facts)]
    # What is unfinished qualifies the gravest finding, so it comes straight after it.
    found[1:1] = _unfinished(facts.aftermath)
    is_calm = not found
    if not facts.waterfall.defaults:
        found += _positions(facts)
    if facts.benchmarks:
        titles = words.listed([family.title for family in facts.benchmarks], 4)
        found.append(Finding("benchmarks", f"Published: {titles}."))
    if is_calm:
        trades = f"{counted(facts.trade_count, 'trade')}, and no" if facts.trade_count else "No"
        found.append(Finding("timeline", f"{trades} default, margin warning or break."))
    if not facts.waterfall.defaults:
        found += _price(facts.move)
    if count := facts.refusal_count:
        were = "was" if count == 1 else "were"
        found.append(Finding("refusals", f"{counted(count, 'request')} {were} refused."))
    return found


def _money(facts: Facts) -> Iterator[Finding]:
    if defaults := facts.waterfall.defaults:
        names = words.listed([default.name for default in defaults], 3)
        layer, amount = facts.waterfall.deepest
        ending = (
            f"ran dry, and left {money(amount)} uncovered"
            if layer == "uncovered"
            else f"held: it went as far as {words.layer_phrase(layer)}, which gave {money(amount)}"
        )
        short = money(sum(default.shortfall for default in defaults))
        yield Finding("waterfall", f"{names} defaulted, {short} short. The waterfall {ending}.")
        if sources := facts.waterfall.recovered:
            parts = [f"{money(n)} from {words.source_phrase(s)}" for s, n in sources.items()]
            yield Finding("waterfall", f"Recovered since: {words.listed(parts)}.")
        yield from _positions(facts)
        yield from _price(facts.move)
    if facts.clients.overdue:
        yield Finding("clients", facts.clients.findings[0])
    drew = {default.name for default in defaults}
    if others := [name for name in facts.notified if name not in drew]:
        text = f"{words.listed(others, 3)} went into default, with no draw on the waterfall."
        yield Finding("timeline", text)
    if facts.allocations:
        delivered = sum(each.delivered for each in facts.allocations)
        in_cash = sum(each.in_cash for each in facts.allocations)
        text = f"Of {counted(delivered + in_cash, 'bond future')} open at expiry, "
        text += f"{delivered or 'none'} ended in delivery"
        yield Finding("delivery", text + f", and {in_cash:,} in cash" * bool(in_cash) + ".")
    if late := sum(each.lot.amount for each in facts.lots if each.delay not in ("", UNPAID)):
        yield Finding("delivery", f"Compensation of {money(late)} was paid late.")
    if facts.debts:
        unpaid = money(sum(debt.amount for debt in facts.debts))
        yield Finding("debts", f"{unpaid} was still unpaid at the last close.")
    if codes := sorted({row.code for row in facts.for_sale}):
        yield Finding("debts", f"VSD holds a defaulter's {words.listed(codes, 3)} for sale.")


def _unfinished(aftermath: Aftermath) -> Iterator[Finding]:
    yield from (Finding("positions", text) for text in aftermath.still_open[:_MOST_SENTENCES])
    yield from (Finding("timeline", text) for text in aftermath.in_delivery)


def _positions(facts: Facts) -> Iterator[Finding]:
    done = [f"{counted(facts.closed_out, 'contract')} closed out"] * bool(facts.closed_out)
    done += [f"{counted(len(facts.moves), 'client')} moved"] * bool(facts.moves)
    if done:
        yield Finding("positions", f"{words.listed(done)}.")
    yield from (Finding("positions", text) for text in facts.aftermath.matched[:_MOST_SENTENCES])


def _trouble(facts: Facts) -> Iterator[Finding]:
    if facts.break_count or facts.fault_count:
        text = counted(facts.break_count, "break") if facts.break_count else "no break"
        after = f", after {counted(facts.fault_count, 'injected fault')}" * bool(facts.fault_count)
        yield Finding("breaks", f"Reconciliation found {text}{after}.")
    for finding in facts.terms.findings:
        yield Finding("terms", finding)
    if sentence := facts.margin.finding:
        yield Finding("margin", sentence)
    if count := facts.over_limit:
        yield Finding("timeline", f"{counted(count, 'account')} reached a position limit.")
    for sentence in facts.clients.findings[1 if facts.clients.overdue else 0 :]:
        yield Finding("clients", sentence)


def _price(move: PriceMove | None) -> Iterator[Finding]:
    if move and abs(move.change) >= _LARGE_MOVE:
        how = f"{'rose' if move.change > 0 else 'fell'} {words.percent(abs(move.change))}"
        prices = f"from {words.grouped(move.before)} to {words.grouped(move.after)}"
        yield Finding("prices", f"{move.contract} {how} on {words.short_day(move.day)}, {prices}.")
