"""A stress job's folder, and what its cases add up to.

`job.json` says what was asked. `cases.jsonl` and `thresholds.jsonl` grow by a line for each answer,
in any order, so that an interrupted job keeps what it has done. Amounts are whole dong. A new
field needs a default, so that folders written by earlier releases still load.
"""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from math import ceil
from pathlib import Path
from typing import Literal, TypeVar

import msgspec

from vnclear.errors import input_error
from vnclear_services.market.layers import LAYERS

FORMAT = 1
HEADER = "job.json"
CASES = "cases.jsonl"
THRESHOLDS = "thresholds.jsonl"

LAYER_NAMES: dict[str, str] = {layer: layer.phrase for layer in LAYERS}
_BEYOND_MARGINS = LAYERS[LAYERS.index("own_fund") :]
_BEYOND_FUND = LAYERS[LAYERS.index("risk_fund") :]

T = TypeVar("T")


def beyond_margins(layers: dict[str, int]) -> int:
    return sum(layers[layer] for layer in _BEYOND_MARGINS)


@dataclass(frozen=True)
class FundMember:
    id: str
    name: str
    # Empty without affiliates.
    group: str
    clearing_fund: int


@dataclass(frozen=True)
class ShockLabel:
    name: str
    kind: Literal["given", "historical", "simulated"]
    # For ordering and axes: the largest product's move over all the shock's days. -0.3 is -30%.
    move: float


@dataclass(frozen=True)
class Header:
    name: str
    members: list[FundMember]
    risk_fund: int
    capital: int
    # The names of the rule settings. A second one is compared with the first.
    settings: list[str]
    shocks: list[ShockLabel]
    # How many fail together, in ascending order: groups if `affiliates`, otherwise members.
    sizes: list[int]
    affiliates: bool
    # Days of losses before close-out ends.
    days: int
    # What a complete job holds.
    case_count: int
    threshold_count: int = 0
    # Of all that the answers depend on. A job resumes only if it is the same.
    fingerprint: str = ""
    format: int = FORMAT


@dataclass(frozen=True)
class Case:
    """One run of the engine. Cases are numbered from 1 by setting, shock, size and defaulters."""

    number: int
    setting: str
    shock: str
    size: int
    defaulters: tuple[str, ...]
    # What each layer gave, before any recovery. Every layer is there.
    layers: dict[str, int]
    # By member: what others' defaults cost it, after recoveries. Non-zero amounts only.
    losses: dict[str, int] = field(default_factory=dict)
    # Members that defaulted in turn, for lack of cash.
    contagion: tuple[str, ...] = ()
    # What the sale of the defaulters' securities gave back to the layers.
    recovered: int = 0

    @property
    def total(self) -> int:
        return sum(self.layers.values())

    @property
    def fund_needed(self) -> int:
        """The loss beyond margins: the least clearing fund that would have held."""
        return beyond_margins(self.layers)

    @property
    def fund_holds(self) -> bool:
        return not any(self.layers[layer] for layer in _BEYOND_FUND)

    @property
    def deepest(self) -> str | None:
        """The last layer that was drawn on."""
        return next((layer for layer in reversed(LAYERS) if self.layers[layer]), None)


@dataclass(frozen=True)
class Threshold:
    """Reverse stress: the smallest move that draws on a layer, or on one behind it."""

    setting: str
    size: int
    direction: Literal["down", "up"]
    layer: str
    # As `--shock` takes it, such as "-21.68%". None if no move in the searched range gets there.
    move: str | None = None
    # By contract: the settlement price after that move.
    prices: dict[str, str] = field(default_factory=dict)
    defaulters: tuple[str, ...] = ()
    fund_needed: int = 0


@dataclass(frozen=True)
class Job:
    header: Header
    # By number.
    cases: list[Case]
    # By setting, size, direction and layer.
    thresholds: list[Threshold]

    @property
    def complete(self) -> bool:
        expected = self.header.case_count, self.header.threshold_count
        return (len(self.cases), len(self.thresholds)) == expected

    @property
    def fund(self) -> int:
        """The cash in the clearing fund at the opening."""
        return sum(member.clearing_fund for member in self.header.members)

    def select(self, setting: str | None = None, size: int | None = None) -> list[Case]:
        """Returns the cases of one setting (the first) and one size (the largest)."""
        wanted = setting or self.header.settings[0], size or self.header.sizes[-1]
        return [case for case in self.cases if (case.setting, case.size) == wanted]


def holds_job(folder: Path) -> bool:
    return (folder / HEADER).is_file()


def read_header(folder: Path) -> Header:
    if not holds_job(folder):
        raise input_error("holds no stress job; give the folder of `vnclear stress --out`", folder)
    try:
        fields = msgspec.json.decode(_read(folder / HEADER), type=dict)
        if fields.get("format") != FORMAT:
            raise input_error("was written by a later release of vnclear", folder / HEADER)
        return msgspec.convert(fields, Header)
    except msgspec.DecodeError as error:
        raise input_error(f"is damaged: {error}", folder / HEADER) from None


def read_job(folder: Path) -> Job:
    """Reads a job, finished or not: see `Job.complete`. Raises InputError."""
    header = read_header(folder)
    return make_job(header, _lines(folder / CASES, Case), _lines(folder / THRESHOLDS, Threshold))


def make_job(header: Header, cases: Iterable[Case], thresholds: Iterable[Threshold]) -> Job:
    """Puts answers in order, once each, however they arrived."""
    numbered = {case.number: case for case in cases}
    placed = {
        (header.settings.index(t.setting), t.size, t.direction, LAYERS.index(t.layer)): t
        for t in thresholds
    }
    return Job(
        header, [numbered[key] for key in sorted(numbered)], [placed[key] for key in sorted(placed)]
    )


def _read(path: Path) -> bytes:
    try:
        return path.read_bytes()
    except FileNotFoundError:
        return b""
    except OSError as error:
        raise input_error(f"cannot be read: {error.strerror}", path) from None


def _lines(path: Path, kind: type[T]) -> list[T]:
    decoder, found = msgspec.json.Decoder(kind), []
    # What follows the last line break is an answer that was cut short, or nothing.
    for number, line in enumerate(_read(path).split(b"\n")[:-1], 1):
        try:
            found.append(decoder.decode(line))
        except msgspec.DecodeError as error:
            raise input_error(f"is damaged: {error}", path, number) from None
    return found


@dataclass(frozen=True)
class Verdict:
    setting: str
    size: int
    holds: bool
    worst: Case
    # Of `cases`, those that go beyond the fund.
    failures: int
    cases: int
    sentence: str


def severity(case: Case) -> tuple[bool, int, int, int]:
    """Orders cases from the mildest to the worst. Of equals, the more direct is the worse."""
    return not case.fund_holds, case.fund_needed, case.total, -len(case.contagion)


def verdicts(job: Job) -> list[Verdict]:
    """Returns whether the fund is enough, for each setting and size that has cases."""
    found = []
    for setting in job.header.settings:
        for size in job.header.sizes:
            if cases := job.select(setting, size):
                worst = max(cases, key=severity)
                failures = sum(not case.fund_holds for case in cases)
                sentence = _sentence(job, worst, failures, len(cases))
                found.append(
                    Verdict(setting, size, not failures, worst, failures, len(cases), sentence)
                )
    return found


def billions(amount: int) -> str:
    """Writes dong as people say them: 28.25bn. Below ten million, in full."""
    return f"{amount / 1e9:,.2f}bn" if abs(amount) >= 10_000_000 else f"{amount:,}"


def _listed(names: Sequence[str]) -> str:
    return " and ".join(filter(None, [", ".join(names[:-1]), names[-1]]))


def _sentence(job: Job, worst: Case, failures: int, cases: int) -> str:
    header = job.header
    names = {member.id: member.name or member.id for member in header.members}
    test = f"Cover-{worst.size}"
    if not header.affiliates and any(member.group for member in header.members):
        test += " (with affiliates taken apart)"
    if len(header.settings) > 1:
        test += f" under {worst.setting}"
    outcome = f"fails in {failures:,} of {cases:,} cases" if failures else "holds"
    if not job.complete:
        outcome += " so far"
    if not worst.total:
        return f"{test} {outcome}: no shock leaves a defaulter with anything to pay."
    who = _listed([names[member] for member in worst.defaulters])
    if len(worst.defaulters) > worst.size:
        who += " (affiliates count as one)"
    if worst.contagion:
        who += f", followed by {_listed([names[member] for member in worst.contagion])},"
    start = f"{test} {outcome}: at worst, the default of {who} after the shock {worst.shock}"
    if not worst.fund_needed:
        return f"{start} is met from margin alone, and the {billions(job.fund)} fund is untouched."
    needs = f"{start} needs {billions(worst.fund_needed)} dong beyond margins"
    if worst.fund_holds:
        return f"{needs}, and the clearing fund holds {billions(job.fund)}."
    uncovered = worst.layers["uncovered"]
    rest = (
        f"{billions(uncovered)} is left uncovered after the clearing house's own money"
        if uncovered
        else "the clearing house's own money meets the rest"
    )
    # A withdrawing member's contribution is in the fund, but is not shared.
    given = worst.layers["own_fund"] + worst.layers["other_funds"]
    return f"{needs}, but the clearing fund gives only {billions(given)}; {rest}."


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
    # The cases in which it defaults in turn.
    contagion: int


def exposures(job: Job, setting: str | None = None, size: int | None = None) -> list[Exposure]:
    """Returns one for each member, over the cases that `Job.select` gives."""
    selected, found = job.select(setting, size), []
    for member in job.header.members:
        cases = [case for case in selected if member.id not in case.defaulters]
        losing = [(case.losses[member.id], case) for case in cases if member.id in case.losses]
        worst, worst_case = max(losing, key=lambda pair: pair[0], default=(0, None))
        expected = _mean(sum(loss for loss, _ in losing), len(cases))
        in_turn = sum(member.id in case.contagion for case in cases)
        found.append(
            Exposure(member, expected, worst, worst_case, len(cases), len(losing), in_turn)
        )
    return found


def _mean(total: int, count: int) -> int:
    return (2 * total + count) // (2 * count) if count else 0


@dataclass(frozen=True)
class LayerLoss:
    """The spread of one layer's draws. Percentiles are by nearest rank."""

    layer: str
    cases: int
    cases_reached: int
    mean: int
    percentile_95: int
    percentile_99: int
    worst: int


def distribution(job: Job, setting: str | None = None, size: int | None = None) -> list[LayerLoss]:
    """Returns one for each layer, over the cases that `Job.select` gives."""
    cases, found = job.select(setting, size), []
    for layer in LAYERS:
        draws = sorted(case.layers[layer] for case in cases) or [0]
        ranked = [draws[ceil(len(draws) * percent / 100) - 1] for percent in (95, 99, 100)]
        reached = sum(map(bool, draws))
        found.append(LayerLoss(layer, len(cases), reached, _mean(sum(draws), len(cases)), *ranked))
    return found


@dataclass(frozen=True)
class Difference:
    """One measure under the first setting and the second. `unit` is "dong" or "cases"."""

    measure: str
    unit: str
    first: int
    second: int


def comparison(job: Job, size: int | None = None) -> list[Difference]:
    """Sets two rule settings side by side. Empty unless both have cases."""
    sides = [_measures(job, name, size) for name in job.header.settings if job.select(name, size)]
    if len(sides) < 2:
        return []
    return [Difference(*key, first, sides[1][key]) for key, first in sides[0].items()]


def _measures(job: Job, setting: str, size: int | None) -> dict[tuple[str, str], int]:
    cases = job.select(setting, size)
    mutual = [sum(case.losses.values()) for case in cases]
    return {
        ("Cases that reach the fund", "cases"): sum(bool(case.fund_needed) for case in cases),
        ("Cases that go beyond the fund", "cases"): sum(not case.fund_holds for case in cases),
        ("Cases with contagion", "cases"): sum(bool(case.contagion) for case in cases),
        ("Fund that would have held", "dong"): max(case.fund_needed for case in cases),
        ("Survivors' expected loss", "dong"): _mean(sum(mutual), len(cases)),
        ("Survivors' worst loss", "dong"): max(mutual),
        ("Worst uncovered loss", "dong"): max(case.layers["uncovered"] for case in cases),
    }
