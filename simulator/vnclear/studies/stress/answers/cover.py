"""What members' losses over margin add up to: Cover-N, and the size and shares of the fund."""

from collections.abc import Sequence
from dataclasses import dataclass

from vnclear.studies.stress.answers.results import (
    FUND_LAYERS,
    Case,
    FundMember,
    Header,
    Job,
    ShockLabel,
    behind_fund,
    failing_units,
    is_margin,
)
from vnclear_services.market.layers import Layer
from vnclear_services.market.money import pro_rata

_SIZED_FOR = 2


@dataclass(frozen=True)
class Cover:
    """The largest losses over margin in one shock, together."""

    shock: ShockLabel
    amount: int
    # Without the members that have no loss over margin.
    defaulters: tuple[str, ...]


class Coverage:
    """Adds up the largest groups' figures. A group's figure is the sum of its members'."""

    def __init__(self, header: Header, size: int, affiliates: bool) -> None:
        self._places = {member.id: place for place, member in enumerate(header.members)}
        self._units, self._size = failing_units(header.members, affiliates), size

    def of(self, row: Sequence[int]) -> tuple[int, tuple[str, ...]]:
        """Returns the sum, and the members in it, from each member's loss over margin."""
        places = self._places
        figures = [(sum(row[places[member]] for member in unit), unit) for unit in self._units]
        largest = sorted(figures, key=lambda figure: -figure[0])[: self._size]
        who = sorted(member for _, unit in largest for member in unit if row[places[member]])
        return sum(amount for amount, _ in largest), tuple(who)


def covers(
    header: Header, amounts: Sequence[Sequence[int]], size: int, affiliates: bool
) -> list[Cover]:
    """Returns one for each shock."""
    coverage = Coverage(header, size, affiliates)
    rows = zip(header.shocks, amounts, strict=True)
    return [Cover(shock, *coverage.of(row)) for shock, row in rows]


@dataclass(frozen=True)
class Contribution:
    member: FundMember
    # Its largest loss over margin, and the shock that brings it; None if it never has one.
    worst: int
    shock: str | None
    # Its part of the fund, in proportion to `worst`.
    share: int
    minimum: int
    # The money of a member that is withdrawing does not count, so none is asked of it.
    withdrawing: bool

    @property
    def required(self) -> int:
        return max(self.share, self.minimum)

    @property
    def today(self) -> int:
        """What it now gives to the fund that can be shared."""
        return 0 if self.withdrawing else self.member.clearing_fund


@dataclass(frozen=True)
class Sizing:
    """A fund that passes every test of a job, and each member's part in it."""

    # The worst Cover-N of the standard measure, with affiliates together.
    size: int
    measured: int
    # The most that a case of the replay needs; 0 while it has none.
    replayed: int
    contributions: list[Contribution]

    @property
    def fund(self) -> int:
        return max(self.measured, self.replayed)

    @property
    def basis(self) -> str:
        """The test that sets the size, in words."""
        if self.replayed > self.measured:
            return "the replay's worst case"
        return f"the worst Cover-{self.size}"

    @property
    def required(self) -> int:
        """At least `fund`: a minimum raises one contribution, and lowers no other."""
        return sum(each.required for each in self.contributions)

    @property
    def today(self) -> int:
        return sum(each.today for each in self.contributions)


def _asked_of_fund(cases: Sequence[Case]) -> int:
    """Returns the most that the fund and all behind it gave, in the cases of one setting.

    Margin that comes after part of the fund counts too, since a larger fund would be spent first.
    So do assessments wherever they come, since their cap follows the contributions.
    """
    if not cases:
        return 0
    order = list(cases[0].layers)
    margins = filter(is_margin, order[min(map(order.index, FUND_LAYERS)) :])
    layers = {*FUND_LAYERS, *margins, *behind_fund(order)} | {*order} & {Layer.ASSESSMENTS}
    return max(sum(case.layers[layer] for layer in layers) for case in cases)


def sizing(job: Job, setting: str) -> Sizing | None:
    """Sizes the fund to the worst Cover-2, or to any harder test of the job, and shares it out.

    Assumed: the method. Circular 58/2021 Art. 16.2 asks only for a monthly review.
    """
    header, standard = job.header, job.standards.get(setting)
    if not (standard and standard.is_measured):
        return None
    size, cases = _SIZED_FOR, []
    # A job without members' books is of an earlier release, and keeps the size that it was given.
    if standard.books:
        size = max(size, *header.sizes)
        cases = [case for case in job.cases if case.setting == setting]
    measured = max(each.amount for each in covers(header, standard.amounts, size, True))
    replayed = _asked_of_fund(cases)
    columns = list(zip(job.members(setting), zip(*standard.amounts, strict=True), strict=True))
    worst = {member.id: max(column) for member, column in columns}
    leaving = {member for member, book in standard.books.items() if book.withdrawing}
    weights = {member: amount for member, amount in worst.items() if member not in leaving}
    if not any(weights.values()):
        weights = dict.fromkeys(weights, 1)
    shares = pro_rata(max(measured, replayed), weights)
    contributions = [
        Contribution(
            member,
            worst[member.id],
            header.shocks[column.index(worst[member.id])].name if worst[member.id] else None,
            shares.get(member.id, 0),
            0 if member.id in leaving else standard.minimums[member.id],
            member.id in leaving,
        )
        for member, column in columns
    ]
    return Sizing(size, measured, replayed, contributions)
