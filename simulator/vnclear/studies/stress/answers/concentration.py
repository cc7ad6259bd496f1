"""How much of the market its largest members are.

It follows items 6.1 and 18.2 to 18.4 of the CPMI-IOSCO public quantitative disclosure standards.
Assumed: each member counts by itself, whatever its affiliates.
"""

from collections.abc import Sequence
from dataclasses import dataclass

from vnclear.studies.stress.answers.results import FundMember, Job, MemberBook
from vnclear.text.words import counted, listed, percent

_LARGEST = (5, 10)


@dataclass(frozen=True)
class Shares:
    """Parts of the whole, from 0 to 1. None where the whole is nil."""

    margin_share: float | None
    open_interest_share: float | None
    fund_share: float | None


@dataclass(frozen=True)
class Holder:
    member: FundMember
    book: MemberBook
    shares: Shares


@dataclass(frozen=True)
class Concentration:
    # The largest margin first.
    holders: list[Holder]
    # By number of members: the shares of the largest so many, ranked afresh for each share.
    largest: dict[int, Shares]

    @property
    def sentence(self) -> str:
        count, number = len(self.holders), _LARGEST[0]
        if count > number:
            who, shares = f"{number} largest of the {count} members have", self.largest[number]
        else:
            who, shares = "member with the most margin has", self.holders[0].shares
        parts = zip(vars(shares).values(), ("margin", "open interest", "fund"), strict=True)
        held = [f"{percent(part)} of the {whole}" for part, whole in parts if part is not None]
        days = [each.book.days_to_close for each in self.holders]
        if None in days:
            closing = "Days to close need `close_out_cost.daily_volume` for each product"
        else:
            closing = f"The slowest book takes {counted(max(n or 0 for n in days), 'day')} to close"
        return f"The {who} {listed(held)}. {closing}."


def _share(part: int, every: Sequence[int]) -> float | None:
    return round(part / total, 6) if (total := sum(every)) else None


def concentration(job: Job, setting: str) -> Concentration | None:
    """Returns None without opening positions, and for a job of an earlier release."""
    standard = job.standards.get(setting)
    if not (standard and any(book.open_interest for book in standard.books.values())):
        return None
    members = job.members(setting)
    books = [standard.books[member.id] for member in members]
    columns = (
        [book.margin for book in books],
        [book.open_interest for book in books],
        [0 if book.withdrawing else book.contribution for book in books],
    )
    holders = [
        Holder(member, book, Shares(*(_share(column[n], column) for column in columns)))
        for n, (member, book) in enumerate(zip(members, books, strict=True))
    ]
    largest = {
        count: Shares(*(_share(sum(sorted(column)[-count:]), column) for column in columns))
        for count in _LARGEST
    }
    return Concentration(sorted(holders, key=lambda each: -each.book.margin), largest)
