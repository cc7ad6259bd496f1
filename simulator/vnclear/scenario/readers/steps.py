"""Steps in a series of prices that no market makes."""

from collections.abc import Collection, Iterable
from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from itertools import pairwise
from math import log, sqrt
from pathlib import Path
from statistics import median
from typing import NamedTuple

from vnclear.errors import input_error
from vnclear.scenario.readers.columns import TableFile
from vnclear.scenario.readers.notices import some_of, warn
from vnclear.scenario.readers.tables import check_unit

# A price's line, its day and itself. Line 0 is the scenario's own price.
Point = tuple[int, date, Decimal]
_FEWEST_FOR_A_HABIT = 10
_TIMES_THE_HABIT = 8


@dataclass(frozen=True)
class Limits:
    """Each is the higher of two prices in a row over the lower."""

    named: float
    # For one price that leaves the series, when the next comes back to it.
    refused_alone: float
    refused: float


# The daily band is 7%. A lost digit at least halves a price, give or take that day's move.
INDEX = Limits(named=1.1, refused_alone=1.12, refused=1.8)
# The final settlement price drops the highest and lowest readings, so odd ones may be meant.
READINGS = Limits(named=1.2, refused_alone=1.8, refused=1.8)
# A bonus issue can halve a share's price overnight, but it does not come back the next day.
SHARE = Limits(named=1.8, refused_alone=1.8, refused=5)


class _Step(NamedTuple):
    before: Point
    after: Point
    # The logarithm of the move, made smaller where it spans more than a week.
    size: float

    def __str__(self) -> str:
        (_, _, first), (_, day, second) = self.before, self.after
        start, end = (f"line {n}" if n else "in the scenario" for n, _, _ in self[:2])
        move = f"{second / first - 1:+.1%}"
        return f"{move} on {day}, from {first:f} ({start}) to {second:f} ({end})"


def _step(before: Point, after: Point) -> _Step:
    weeks = (after[1] - before[1]).days / 7
    return _Step(before, after, log(after[2] / before[2]) / sqrt(min(max(1, weeks), 9)))


def check_steps(
    series: Iterable[Point],
    file: TableFile,
    path: Path,
    limits: Limits = INDEX,
    subject: str = "the close",
    ex_dates: Collection[date] = (),
    column: str = "close",
) -> None:
    """Refuses a step that is a slip, and warns of one that may be. `series` is in order of time."""
    points = list(series)
    if file.allow_jumps:
        return
    check_unit(points, path, column)
    steps = [
        _step(before, after)
        for before, after in pairwise(points)
        if not any(before[1] < day <= after[1] for day in ex_dates)
    ]
    alone = log(limits.refused_alone)
    if len(steps) >= _FEWEST_FOR_A_HABIT:
        alone = max(alone, _TIMES_THE_HABIT * median(abs(step.size) for step in steps))
    else:
        alone = max(alone, log(INDEX.refused))
    for place, step in enumerate(steps):
        back = steps[place + 1].size if place + 1 < len(steps) else 0
        comes_back = abs(step.size + back) < abs(step.size) / 2
        if abs(step.size) >= log(limits.refused) or (comes_back and abs(step.size) >= alone):
            # Where the very first price is the odd one, the step out of it is the only sign.
            is_first = not place and not comes_back and len(steps) > 1
            line = (step.before[0] if is_first else 0) or step.after[0] or step.before[0]
            cause = (
                f"{subject} moves {step}{', and then back' * comes_back}, which no market does; "
                "look for a digit lost, added or out of place. If the step is real, give "
                "`allow_jumps: true` beside the file's `path` in a scenario, or --allow-jumps to "
                "a command"
            )
            raise input_error(cause, path, line, column)
    if large := [step for step in steps if abs(step.size) >= log(limits.named)]:
        warn(f"{file.path}: {subject} moves further than a price band allows: {some_of(large, 3)}")
