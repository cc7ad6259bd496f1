"""One rule setting against the first: the totals, and who gains and who pays."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

from vnclear.studies.stress.answers.cover import covers, sizing
from vnclear.studies.stress.answers.figures import mean
from vnclear.studies.stress.answers.results import Case, Job
from vnclear_services.market.layers import Owner

HOUSE = "clearing_house"
# Those that lose besides the members, who are named by their ids.
_OTHER_PARTIES = {
    HOUSE: "The clearing house",
    "defaulters_margin": "Defaulters' and their clients' margin",
    "defaulters_fund": "Defaulters' own contributions",
    "outsiders": "Parties outside the scenario",
}


@dataclass(frozen=True)
class Difference:
    """One measure under the first setting and a later one. `unit` is "dong" or "cases"."""

    measure: str
    unit: str
    first: int
    second: int
    setting: str


def comparison(job: Job, size: int | None = None) -> list[Difference]:
    """Sets each later setting beside the first, in the measures that both have."""
    first, *others = job.header.settings
    size = size or job.header.sizes[-1]
    before = _measures(job, first, size) if others else {}
    return [
        Difference(*key, before[key], value, setting)
        for setting in others
        for key, value in _measures(job, setting, size).items()
        if key in before
    ]


def side_by_side(differences: Sequence[Difference]) -> list[list[Difference]]:
    """Returns, for each measure that every setting has, its difference under each of them."""
    count = len({each.setting for each in differences})
    rows: dict[str, list[Difference]] = {}
    for each in differences:
        rows.setdefault(each.measure, []).append(each)
    return [row for row in rows.values() if len(row) == count]


def _measures(job: Job, setting: str, size: int) -> dict[tuple[str, str], int]:
    header, found = job.header, dict[tuple[str, str], int]()
    if cases := job.select(setting, size):
        mutual = [sum(case.losses.values()) for case in cases]
        found = {
            ("Cases that reach the fund", "cases"): sum(bool(case.fund_needed) for case in cases),
            ("Cases that go beyond the fund", "cases"): sum(not case.fund_holds for case in cases),
            ("Cases with contagion", "cases"): sum(bool(case.contagion) for case in cases),
            ("Fund that would have held", "dong"): max(case.fund_needed for case in cases),
            ("Survivors' expected loss", "dong"): mean(sum(mutual), len(cases)),
            ("Survivors' worst loss", "dong"): max(mutual),
            ("Worst uncovered loss", "dong"): max(case.layers["uncovered"] for case in cases),
        }
        if cases[0].cash_needed is not None:
            found["Most cash needed on a morning", "dong"] = max(c.cash_needed or 0 for c in cases)
            found["Worst final loss", "dong"] = max(case.final_loss or 0 for case in cases)
    if (standard := job.standards.get(setting)) and (sized := sizing(job, setting)):
        each = covers(header, standard.amounts, size, header.affiliates)
        found["Worst loss over margin", "dong"] = max(cover.amount for cover in each)
        found["Margin required at the opening", "dong"] = standard.required_margin
        found["Contributions required", "dong"] = sized.required
    if standard and standard.books:
        found["Clearing fund that can be shared", "dong"] = standard.fund
    if mornings := [case.liquidity for case in cases if case.liquidity]:
        own = [case.lost_by(Owner.CLEARING_HOUSE) for case in cases]
        found["The clearing house's expected loss", "dong"] = mean(sum(own), len(cases))
        found["The clearing house's worst loss", "dong"] = max(own)
        found["Most cash lacking on a morning", "dong"] = max(each.short for each in mornings)
    return found


@dataclass(frozen=True)
class Stake:
    """What one party puts up beforehand, and what it finally loses. None where it has no figure.

    The mean is over every case, so that the parties' means add up to the mean loss.
    """

    margin: int | None = None
    contribution: int | None = None
    mean_loss: int | None = None
    worst_loss: int | None = None

    def less(self, other: "Stake") -> "Stake":
        pairs = zip(vars(self).values(), vars(other).values(), strict=True)
        return Stake(*(None if a is None or b is None else a - b for a, b in pairs))


@dataclass(frozen=True)
class Outlay:
    """One party under a later setting. A change above zero is what that setting costs it."""

    party: str
    name: str
    stake: Stake
    change: Stake


def _losses(case: Case) -> dict[str, int]:
    members = case.losses | case.co_defaulter_losses
    others = (
        case.lost_by(Owner.CLEARING_HOUSE),
        case.lost_by(Owner.DEFAULTERS_MARGIN),
        case.lost_by(Owner.DEFAULTERS_FUND),
        case.lost_outside,
    )
    return members | dict(zip(_OTHER_PARTIES, others, strict=True))


def _stakes(job: Job, setting: str, size: int) -> dict[str, Stake]:
    standard = job.standards[setting]
    stakes = {member: Stake(b.margin, b.contribution) for member, b in standard.books.items()}
    stakes[HOUSE] = Stake(contribution=standard.clearing_house)
    cases = list(map(_losses, job.select(setting, size)))
    for party in (*standard.books, *_OTHER_PARTIES) if cases else ():
        losses = [case.get(party, 0) for case in cases]
        figures = {"mean_loss": mean(sum(losses), len(losses)), "worst_loss": max(losses)}
        stakes[party] = replace(stakes.get(party, Stake()), **figures)
    return stakes


def who_pays(job: Job, setting: str, size: int) -> list[Outlay]:
    """Returns each member, the clearing house, and any other party that loses in either setting."""
    first = job.header.settings[0]
    if setting == first or not all(
        job.standards.get(s) and job.standards[s].books for s in (first, setting)
    ):
        return []
    before, after = _stakes(job, first, size), _stakes(job, setting, size)
    names = {member.id: member.name for member in job.header.members} | _OTHER_PARTIES
    return [
        Outlay(party, names[party], stake, stake.less(before[party]))
        for party, stake in after.items()
        if party in before
        and (stake.contribution is not None or stake.worst_loss or before[party].worst_loss)
    ]


def changes_nothing(job: Job, setting: str) -> bool:
    """Tells whether a later setting has every loss, draw and margin of the first."""
    if job.answers and not job.complete:
        return False
    first, second = _answers(job, job.header.settings[0]), _answers(job, setting)
    return first == second and any(first)


def _answers(job: Job, setting: str) -> tuple[object, ...]:
    cases = [
        replace(case, number=0, setting="", layers={k: n for k, n in case.layers.items() if n})
        for case in job.cases
        if case.setting == setting
    ]
    thresholds = [replace(each, setting="") for each in job.reverse() if each.setting == setting]
    standard = job.standards.get(setting)
    measured = standard and (
        standard.amounts,
        standard.required_margin,
        standard.mornings,
        standard.books,
    )
    return cases, thresholds, measured
