"""Whether the fund is enough, on the standard measure and in the rulebook replay, in words."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import groupby, product

from vnclear.studies.stress.answers.cover import Cover, covers
from vnclear.studies.stress.answers.limits import MEASURE, REPLAY, Limit, limits
from vnclear.studies.stress.answers.morning import Morning
from vnclear.studies.stress.answers.results import (
    FUND_LAYERS,
    Case,
    Job,
    Liquidity,
    Standard,
    behind_fund,
    severity,
)
from vnclear.text.words import billions, listed, money
from vnclear_services.market.layers import LAYER_NAMED, Layer


@dataclass(frozen=True)
class Measured:
    """The standard measure's verdict."""

    worst: Cover
    fund: int
    # Of the job's shocks, those in which the measure is above the fund.
    failures: int

    @property
    def holds(self) -> bool:
        return not self.failures


@dataclass(frozen=True)
class Replayed:
    """The replay's verdict."""

    worst: Case
    # Of `cases`, those that go beyond the fund.
    failures: int
    cases: int
    cash_needed: int | None
    final_loss: int | None

    @property
    def holds(self) -> bool:
        return not self.failures


@dataclass(frozen=True)
class Liquid:
    """The verdict on liquidity (CPMI-IOSCO Principle 7), from the replay's tightest morning."""

    case: Case
    morning: Liquidity
    # The cases in which some payment cannot be made.
    failures: int

    @property
    def holds(self) -> bool:
        return not self.failures


@dataclass(frozen=True)
class Verdict:
    setting: str
    size: int
    # Any may be missing, but not all. Liquidity fails only where the replay does.
    standard: Measured | None
    replay: Replayed | None
    liquidity: Liquid | None
    limits: list[Limit]
    # Whether the replay has all its cases, and whether any shock stopped at an expiry.
    finished: bool
    cut_short: bool
    # Why some shock was not applied in full; empty if all were.
    gap: str
    headline: str = ""
    # Those of reverse stress, the standard measure, the replay and liquidity, in that order.
    reasons: tuple[str, ...] = ()

    @property
    def fails(self) -> bool:
        return any(not each.holds for each in (self.standard, self.replay) if each)

    @property
    def both_hold(self) -> bool:
        """Only a test that was made in full can be passed."""
        in_full = self.standard and self.replay and self.finished and not self.gap
        return bool(in_full) and not self.fails

    @property
    def sentence(self) -> str:
        return " ".join([self.headline, *self.reasons])


def verdicts(job: Job) -> list[Verdict]:
    """Returns one for each setting and size that has anything to judge by."""
    header, found = job.header, []
    finished = len(job.cases) == header.case_count
    cut_short = any(shock.cut_short for shock in header.shocks)
    gap = "a contract expired, and cut a shock short" if cut_short else ""
    if header.unpriced and not gap:
        gap = f"without an opening price, no shock reaches the trades in {listed(header.unpriced)}"
    for setting, size in product(header.settings, header.sizes):
        cases, reach = job.select(setting, size), limits(job, setting, size)
        tests = _measured(job, setting, size), _replayed(cases), _liquid(cases)
        verdict = Verdict(setting, size, *tests, reach, finished, cut_short, gap)
        if any(tests):
            reasons = [f"Reverse stress: {_reach(job, verdict)}"] if reach else []
            reasons += _standard_reason(job, verdict), _replay_reason(job, verdict)
            reasons += [_liquidity_reason(job, verdict.liquidity)] if verdict.liquidity else []
            found.append(replace(verdict, headline=_headline(job, verdict), reasons=(*reasons,)))
        elif reach:
            headline = f"{_test(job, verdict)}, in reverse stress: {_reach(job, verdict)}"
            found.append(replace(verdict, headline=headline))
    return found


def _measured(job: Job, setting: str, size: int) -> Measured | None:
    standard = job.standards.get(setting)
    if not (standard and standard.is_measured):
        return None
    each = covers(job.header, standard.amounts, size, job.header.affiliates)
    failures = sum(cover.amount > standard.fund for cover in each)
    return Measured(max(each, key=lambda cover: cover.amount), standard.fund, failures)


def _replayed(cases: list[Case]) -> Replayed | None:
    if not cases:
        return None
    return Replayed(
        max(cases, key=severity),
        sum(not case.fund_holds for case in cases),
        len(cases),
        max((c.cash_needed for c in cases if c.cash_needed is not None), default=None),
        max((c.final_loss for c in cases if c.final_loss is not None), default=None),
    )


def _liquid(cases: list[Case]) -> Liquid | None:
    """Returns the verdict over some cases; None if they are of an earlier release."""
    if not (mornings := [(case, case.liquidity) for case in cases if case.liquidity]):
        return None
    tightest = max(mornings, key=lambda each: (each[1].tightness, -len(each[0].contagion)))
    return Liquid(*tightest, sum(morning.short > 0 for _, morning in mornings))


def liquidity_by_shock(cases: list[Case]) -> list[Liquid]:
    """Returns each shock's verdict, from the cases of one setting and size."""
    found = (_liquid(list(alike)) for _, alike in groupby(cases, lambda case: case.shock))
    return list(filter(None, found))


def _who(job: Job, members: Sequence[str], size: int | None = None) -> str:
    names = {member.id: member.name or member.id for member in job.header.members}
    note = " (affiliates count as one)" if size and len(members) > size else ""
    return listed([names[member] for member in members]) + note


def _test(job: Job, verdict: Verdict) -> str:
    header, test = job.header, f"Cover-{verdict.size}"
    if not header.affiliates and any(member.group for member in header.members):
        test += " (with affiliates taken apart)"
    if len(header.settings) > 1:
        test += f" under {verdict.setting}"
    return test


def _reach(job: Job, verdict: Verdict) -> str:
    days = job.header.reverse_days
    fund = f"the {billions(job.fund(verdict.setting))} fund"
    clauses = "; ".join(each.clause for each in verdict.limits).replace(" it ", f" {fund} ", 1)
    repeated = f" Each move is one day's, and is repeated for {days} days." * (days > 1)
    lacking = " The replay's search is not finished." * (
        len(job.thresholds) < job.header.threshold_count
    )
    return f"{clauses}.{repeated}{lacking}"


def _headline(job: Job, verdict: Verdict) -> str:
    test, standard, replay = _test(job, verdict), verdict.standard, verdict.replay
    measure, replayed = MEASURE, REPLAY
    if replay and replay.holds and not verdict.finished:
        replayed += " so far"
    if verdict.gap and not verdict.fails:
        return f"{test} is not fully tested: {verdict.gap}."
    if standard and replay and standard.holds == replay.holds:
        outcome = f"{'holds' if standard.holds else 'fails'} both {measure} and {replayed}"
    elif standard and replay:
        failed, held = (replayed, measure) if standard.holds else (measure, replayed)
        outcome = f"fails {failed}, though it holds {held}"
    else:
        done, missing = (measure, replayed) if standard else (replayed, measure)
        outcome = f"{'fails' if verdict.fails else 'holds'} {done}, and is untested {missing}"
    return f"{test} {outcome}."


def _shock(job: Job, name: str) -> str:
    label = next(shock for shock in job.header.shocks if shock.name == name)
    if not job.header.hides_its_move(label):
        return f"the shock {name}"
    called = name if label.kind == "simulated" else f"the shock {name}"
    return f"{called} (a move of {label.move:+.2%}{', cut short' * label.cut_short})"


def morning_sentence(job: Job, standard: Standard, morning: Morning) -> str:
    """Says what a shock costs a broker."""
    under = f" under {standard.setting}" * (len(job.header.settings) > 1)
    payment, advance, debt = map(money, (morning.payment, morning.advance, morning.debt))
    return (
        f"The morning after {_shock(job, morning.shock)}{under}, {_who(job, [morning.member])} "
        f"owes the clearing house {payment} dong by {standard.payment_cutoff}, must advance "
        f"{advance} for its clients, and stands to lose {debt}."
    )


def _standard_reason(job: Job, verdict: Verdict) -> str:
    if not (standard := verdict.standard):
        if job.standards:
            return "Standard measure: it needs opening positions, and this scenario has none."
        return f"Standard measure: this job, of vnclear {job.header.release}, does not have it."
    worst, fund = standard.worst, standard.fund
    if not worst.amount:
        return "Standard measure: no shock leaves a member with a loss over margin."
    against = (
        f"within the {billions(fund)} fund"
        if standard.holds
        else f"{billions(worst.amount - fund)} more than the {billions(fund)} fund"
    )
    return (
        f"Standard measure: after {_shock(job, worst.shock.name)}, the loss over margin of "
        f"{_who(job, worst.defaulters, verdict.size)} is {billions(worst.amount)} dong, {against}."
    )


def _others(job: Job, case: Case) -> str:
    """Says which members failed without being chosen to, and why."""
    by_shock, by_default = case.failed_by_shock, case.failed_by_default
    causes = (
        (case.contagion if by_shock is None else (), "Also in default: {}."),
        (by_shock, "The shock itself also brings down {}."),
        (by_default, "Others' defaults bring down {}."),
    )
    return "".join(f" {text.format(_who(job, members))}" for members, text in causes if members)


def _replay_reason(job: Job, verdict: Verdict) -> str:
    if not (replay := verdict.replay):
        return "Rulebook replay: it has not been run."
    worst = replay.worst
    if not worst.total:
        return "Rulebook replay: no shock leaves a defaulter with anything to pay."
    count = f"{replay.failures:,} of {replay.cases:,} cases go beyond the fund. At"
    return (
        f"Rulebook replay: {'at' if replay.holds else count} worst, the default of "
        f"{_who(job, worst.defaulters, worst.size)} after {_shock(job, worst.shock)} "
        f"{_need(job, worst)}.{_others(job, worst)}"
    )


def _liquidity_reason(job: Job, liquidity: Liquid) -> str:
    case, morning = liquidity.case, liquidity.morning
    if not morning.missed:
        return "Liquidity holds: no payment is missed."
    who = _who(job, sorted(case.shortfalls) or case.defaulters)
    credit = f"{billions(morning.credit)} of credit lines" if morning.credit else "no credit line"
    facts = (
        f"after {_shock(job, case.shock)}, the default of {who} leaves {billions(morning.missed)} "
        f"dong to find on one morning, against {billions(morning.cash)} of cash in the waterfall "
        f"and {credit}"
    )
    if liquidity.holds:
        return f"Liquidity holds: at most, {facts}."
    return f"Liquidity fails by {billions(morning.short)}: {facts}."


def _need(job: Job, worst: Case) -> str:
    fund, contributed = job.fund(worst.setting), job.contributed(worst.setting)
    if not worst.fund_needed:
        return f"is met from margin alone, and the {billions(fund)} fund is untouched"
    needs = f"needs {billions(worst.fund_needed)} dong beyond margins"
    behind = behind_fund(list(worst.layers))
    # A withdrawing member's contribution is in the fund, but is not shared.
    given = sum(worst.layers[layer] for layer in FUND_LAYERS)
    if ahead := worst.fund_needed - given - sum(worst.layers[layer] for layer in behind):
        needs += f", of which {billions(ahead)} is met ahead of the fund"
    if worst.fund_holds and given > contributed:
        return f"{needs}, which the {billions(fund)} fund meets as it is refilled meanwhile"
    if worst.fund_holds:
        holds = f"{needs}, and the clearing fund holds {billions(contributed)}"
        return holds + f", of which only {billions(fund)} can be shared" * (fund < contributed)
    rest = [
        f"{billions(worst.layers[layer])} is left uncovered"
        if layer == Layer.UNCOVERED
        else f"{billions(worst.layers[layer])} comes from {LAYER_NAMED[layer].phrase}"
        for layer in behind
        if worst.layers[layer]
    ]
    return f"{needs}, but the clearing fund gives only {billions(given)}; {listed(rest)}"
