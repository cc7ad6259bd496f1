"""Which reports are the two sides of one deal (4.1.2).

Reports with one id and day always are. Assumed: so are two tickets of the same lender and borrower
that have two of three signs. They agree in full, one is from each bank, or they were confirmed
together. Two tickets that are known to be from one bank never are.
"""

from collections.abc import Callable, Iterable
from datetime import date

from vnclear_services.benchmarks.vnibor.deals import Deal
from vnclear_services.market.clock import DAY


def _agree(one: Deal, other: Deal) -> bool:
    from_one_bank = one.reported_by and one.reported_by == other.reported_by
    return one.matches(other) and not from_one_bank


def _face_each_other(one: Deal, other: Deal) -> bool:
    return {one.reported_by, other.reported_by} == {one.lender, one.borrower}


def _agree_and_face(one: Deal, other: Deal) -> bool:
    return one.matches(other) and _face_each_other(one, other)


def _pair_off(
    lone: list[Deal], are_sides: Callable[[Deal, Deal], bool], within: int
) -> list[list[Deal]]:
    """Takes the pairs out of a list that is in order of time."""
    pairs, waiting = [], list[Deal]()
    for report in lone:
        near = (each for each in waiting if report.confirmed - each.confirmed <= within)
        if first := next((each for each in near if are_sides(each, report)), None):
            waiting.remove(first)
            pairs.append([first, report])
        else:
            waiting.append(report)
    lone[:] = waiting
    return pairs


def by_deal(reports: Iterable[Deal], within: int) -> list[list[Deal]]:
    """Returns the reports of each deal, the earliest first. `within` is in seconds."""
    by_id: dict[tuple[date, str], list[Deal]] = {}
    for report in sorted(reports, key=lambda report: report.confirmed):
        by_id.setdefault((report.day, report.id), []).append(report)
    deals = [group for group in by_id.values() if len(group) > 1]
    by_banks: dict[tuple[date, str, str], list[Deal]] = {}
    for report, *others in by_id.values():
        if not others:
            by_banks.setdefault((report.day, report.lender, report.borrower), []).append(report)
    for lone in by_banks.values():
        # Where each bank vouches for the same terms, the times need not be close.
        deals += _pair_off(lone, _agree_and_face, DAY)
        deals += _pair_off(lone, _agree, within)
        deals += _pair_off(lone, _face_each_other, within)
        deals += [[report] for report in lone]
    return sorted(deals, key=lambda group: group[0].confirmed)
