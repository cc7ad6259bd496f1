"""Takes the standard measure of a job: each shock, the accounts behind it, and reverse stress."""

from bisect import bisect_left
from collections import Counter
from collections.abc import Iterator, Sequence

from vnclear.scenario.plan import Plan
from vnclear.studies.stress import shocks
from vnclear.studies.stress.answers.cover import Coverage, covers
from vnclear.studies.stress.answers.results import (
    STANDARD_MEASURE,
    Header,
    OpenContract,
    Standard,
    Threshold,
)
from vnclear.studies.stress.measure.book import Book
from vnclear.studies.stress.measure.gap import mornings
from vnclear.studies.stress.measure.opening import Opening, listed_members, opening_book
from vnclear.studies.stress.measure.ticks import DIRECTIONS, Ticks
from vnclear.studies.stress.shocks import Shock
from vnclear_services.market.clock import clock_text
from vnclear_services.market.money import hundredths, price_text
from vnclear_services.market.reference import Market


def _explained(header: Header, amounts: list[list[int]]) -> dict[int, list[int]]:
    """Returns, by shock, the members for which it is the worst, or that make it the worst Cover."""
    wanted = set[tuple[int, int]]()
    for member, column in enumerate(zip(*amounts, strict=True)):
        wanted.add((column.index(max(column)), member))
    places = {member.id: place for place, member in enumerate(header.members)}
    for size in header.sizes if amounts else ():
        found = covers(header, amounts, size, header.affiliates)
        worst = max(range(len(found)), key=lambda shock: found[shock].amount)
        wanted |= {(worst, places[member]) for member in found[worst].defaulters}
    by_shock: dict[int, list[int]] = {}
    for shock, member in sorted(wanted):
        if amounts[shock][member]:
            by_shock.setdefault(shock, []).append(member)
    return by_shock


def _contracts(market: Market, opening: Opening) -> Iterator[OpenContract]:
    """Open interest is the larger side, since the rest of the market holds the difference."""
    longs, shorts = Counter[str](), Counter[str]()
    for row in opening.positions:
        longs[row.contract] += row.long
        shorts[row.contract] += row.short
    for code, price in sorted(market.setup.prices.items()):
        rate = market.listing.contract(code).product.margin_rate(market.setup.start)
        held = max(longs[code], shorts[code])
        yield OpenContract(code, price_text(hundredths(price)), shocks.percent(rate, ""), held)


def _first_to_fail(book: Book, coverage: Coverage, ticks: Ticks, fund: int) -> int | None:
    """Returns the fewest ticks at which the measure is above the fund.

    The measure is convex in the move, so unless it fails with no move at all, it turns only once.
    """

    def fails(count: int) -> bool:
        return coverage.of(book.loss_over_margin(ticks.shock(count)))[0] > fund

    first = 0 if fails(0) else bisect_left(range(ticks.furthest + 1), True, key=fails)
    return first if first <= ticks.furthest else None


def _reverse(
    header: Header, setting: str, market: Market, book: Book, fund: int
) -> Iterator[Threshold]:
    for direction in DIRECTIONS:
        ticks = Ticks(market, direction, header.reverse_days)
        for size in header.sizes:
            coverage = Coverage(header, size, header.affiliates)
            asked = setting, size, direction, STANDARD_MEASURE
            if (first := _first_to_fail(book, coverage, ticks, fund)) is None:
                yield Threshold(*asked)
            else:
                shock = ticks.shock(first)
                amount, who = coverage.of(book.loss_over_margin(shock))
                yield Threshold(*asked, shock.name, ticks.prices(first), who, amount)


def measure(
    header: Header, setting: str, plan: Plan, every: Sequence[Shock], assumptions: list[str]
) -> Standard:
    setup, rules = plan.setup, plan.setup.rules
    market, opening = Market(setup), opening_book(plan)
    book = Book(market, opening)
    amounts = [book.loss_over_margin(shock) for shock in every]
    fund = sum(member.clearing_fund for member in setup.members if not member.withdrawing)
    searches = header.reverse_days and opening.positions
    return Standard(
        setting=setting,
        date=str(market.calendar.roll_forward(setup.start)),
        contracts=list(_contracts(market, opening)),
        accounts=len(opening.accounts),
        required_margin=sum(row.required_margin for row in opening.accounts),
        posted_margin=sum(row.eligible_collateral for row in opening.accounts),
        counted_margin=sum(
            min(row.eligible_collateral, row.required_margin) for row in opening.accounts
        ),
        fund=fund,
        clearing_house=setup.clearing_house.risk_fund + setup.clearing_house.capital,
        minimums={
            member.id: rules.minimum_fund_general if member.general else rules.minimum_fund_direct
            for member in listed_members(market)
        },
        amounts=amounts,
        causes=[
            cause
            for shock, members in _explained(header, amounts).items()
            for cause in book.causes(every[shock], members)
        ],
        assumptions=assumptions,
        rulebook=market.rulebook.title,
        caveat=market.rulebook.caveat,
        mornings=mornings(plan, opening, every),
        payment_cutoff=clock_text(market.timetable.payment_cutoff),
        books=book.members(),
        thresholds=list(_reverse(header, setting, market, book, fund)) if searches else [],
    )
