"""What a job's cases add up to: exposures, and percentiles."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import groupby
from math import ceil, comb

from vnclear.studies.stress.answers.cover import covers
from vnclear.studies.stress.answers.results import (
    Case,
    FundMember,
    Header,
    Job,
    failing_units,
    severity,
)


@dataclass(frozen=True)
class Exposure:
    """What others' defaults cost a member, over the cases in which it is not chosen to fail.

    `expected` is the mean, with every shock and set of defaulters equally likely: the loss given
    that such a default happens.
    """

    member: FundMember
    expected: int
    worst: int
    # None if it never loses.
    worst_case: Case | None
    cases: int
    cases_with_loss: int
    # The cases in which it defaults without being chosen to, then those by cause, and the most
    # that it fails to pay in one. A job of release 1.0.0 has only the first.
    contagion: int
    failed_by_shock: int | None
    failed_by_default: int | None
    worst_shortfall: int | None


def exposures(job: Job, setting: str | None = None, size: int | None = None) -> list[Exposure]:
    """Returns one for each member, over the cases that `Job.select` gives."""
    selected, found = job.select(setting, size), []
    has_causes = all(case.failed_by_shock is not None for case in selected)
    for member in job.members(setting or job.header.settings[0]):
        cases = [case for case in selected if member.id not in case.defaulters]
        losing = [(case.losses[member.id], case) for case in cases if member.id in case.losses]
        worst, worst_case = max(losing, key=lambda pair: pair[0], default=(0, None))
        failing = [case for case in cases if member.id in case.contagion]
        by_shock = sum(member.id in (case.failed_by_shock or ()) for case in failing)
        shortfall = max((case.shortfalls.get(member.id, 0) for case in failing), default=0)
        found.append(
            Exposure(
                member,
                mean(sum(loss for loss, _ in losing), len(cases)),
                worst,
                worst_case,
                len(cases),
                len(losing),
                len(failing),
                *((by_shock, len(failing) - by_shock, shortfall) if has_causes else [None] * 3),
            )
        )
    return found


def mean(total: int, count: int) -> int:
    """Returns a mean in whole dong, rounded half up."""
    return (2 * total + count) // (2 * count) if count else 0


def worst_cases(cases: Sequence[Case]) -> list[Case]:
    """Returns each shock's worst case, from the cases of one setting and size."""
    return [max(alike, key=severity) for _, alike in groupby(cases, key=lambda case: case.shock)]


def sample(header: Header) -> set[str]:
    """Returns the shocks that have probabilities: the draws, or else every window of a history."""
    draws = {shock.name for shock in header.shocks if shock.kind == "simulated"}
    windows = {shock.name for shock in header.shocks if shock.kind == "historical"}
    return draws or (windows if header.whole_history else set())


def percentile(values: Sequence[int], rank: int) -> int | None:
    """By nearest rank. None unless a value lies beyond it: that takes 20 for 95, 100 for 99."""
    if len(values) * (100 - rank) < 100:
        return None
    return sorted(values)[ceil(len(values) * rank / 100) - 1]


def _sampled_cases(job: Job, cases: list[Case]) -> list[list[Case]]:
    """Returns the cases of each sampled shock. One that lacks some may lack its worst."""
    header, names = job.header, sample(job.header)
    units = len(failing_units(header.members, header.affiliates))
    shocks = (list(alike) for name, alike in groupby(cases, lambda c: c.shock) if name in names)
    return [alike for alike in shocks if len(alike) == comb(units, alike[0].size)]


@dataclass(frozen=True)
class LayerLoss:
    """One layer's draws. The percentiles are over each sampled shock's worst set of defaulters."""

    layer: str
    cases: int
    cases_reached: int
    mean: int
    percentile_95: int | None
    percentile_99: int | None
    worst: int


def distribution(job: Job, setting: str | None = None, size: int | None = None) -> list[LayerLoss]:
    """Returns one for each layer, over the cases that `Job.select` gives."""
    cases, found = job.select(setting, size), []
    worst_sets = [max(alike, key=severity) for alike in _sampled_cases(job, cases)]
    for layer in job.header.waterfall(setting or job.header.settings[0]):
        draws = [case.layers[layer] for case in cases]
        sampled = [case.layers[layer] for case in worst_sets]
        found.append(
            LayerLoss(
                layer,
                len(cases),
                sum(map(bool, draws)),
                mean(sum(draws), len(cases)),
                percentile(sampled, 95),
                percentile(sampled, 99),
                max(draws, default=0),
            )
        )
    return found


@dataclass(frozen=True)
class Spread:
    """One figure over the sampled shocks, each at the set of defaulters that is worst for it."""

    measure: str
    shocks: int
    percentile_95: int | None
    percentile_99: int | None
    worst: int


def spreads(job: Job, setting: str, size: int) -> list[Spread]:
    """Empty if every shock was picked by hand."""
    header, names, series = job.header, sample(job.header), dict[str, list[int]]()
    if (standard := job.standards.get(setting)) and standard.is_measured:
        each = covers(header, standard.amounts, size, header.affiliates)
        series["loss_over_margin"] = [cover.amount for cover in each if cover.shock.name in names]
    sampled = _sampled_cases(job, job.select(setting, size))
    for measure in ("fund_needed", "cash_needed", "final_loss"):
        figures = ([getattr(case, measure) for case in alike] for alike in sampled)
        series[measure] = [max(alike) for alike in figures if None not in alike]
    return [
        Spread(measure, len(values), percentile(values, 95), percentile(values, 99), max(values))
        for measure, values in series.items()
        if values
    ]
