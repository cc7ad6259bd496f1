"""Shocks in bulk: the windows of a price history, and random draws with fat tails."""

from collections.abc import Iterator, Mapping
from datetime import date
from decimal import Decimal
from itertools import pairwise
from math import prod, sqrt
from pathlib import Path
from random import Random

from vnclear.errors import input_error
from vnclear.readers.notices import warn
from vnclear.readers.tables import TableFile
from vnclear.scenario.closes import Closes, read_closes
from vnclear.studies.stress.shocks import Moves, Shock, rounded
from vnclear.text.words import some_of

# Student's t has no bound, and a price cannot fall by more than all of it.
_LARGEST_DRAW = 0.9


def daily_move(closes: Closes, before: date, day: date) -> Decimal:
    return rounded(Decimal(closes[day][1]) / Decimal(closes[before][1]) - 1)


def historical_shocks(files: Mapping[str, TableFile], days: int, worst: int | None) -> list[Shock]:
    """Returns every run of `days` moves, over the dates that all the files have.

    With `worst`, only that many of the first file's deepest falls and highest rises, of which no
    two in one direction share a day.
    """
    closes = {subject: read_closes(file, Path()) for subject, file in files.items()}
    dates = sorted(set.intersection(*(set(series) for series in closes.values())))
    if len(dates) <= days:
        names = ", ".join(file.path for file in files.values())
        shared = " in common" * (len(files) > 1)
        raise input_error(f"needs {days + 1} dates{shared}, and has {len(dates)}", names)
    for subject, series in closes.items():
        if unshared := sorted(series.keys() - dates):
            warn(
                f"--history leaves out {len(unshared):,} of the {len(series):,} dates of "
                f"{Path(files[subject].path).name}, which another file lacks: "
                f"{some_of(unshared, 3)}"
            )
    moves: list[Moves] = [
        {subject: daily_move(series, before, day) for subject, series in closes.items()}
        for before, day in pairwise(dates)
    ]
    starts = list(range(len(moves) - days + 1))
    if worst:
        lead = next(iter(files))
        totals = [prod(1 + day[lead] for day in moves[n : n + days]) - 1 for n in starts]
        falls = sorted((n for n in starts if totals[n] < 0), key=lambda n: totals[n])
        rises = sorted((n for n in starts if totals[n] > 0), key=lambda n: -totals[n])
        starts = sorted([*_apart(falls, days, worst), *_apart(rises, days, worst)])
    return [
        Shock(
            f"{dates[n + 1]}..{dates[n + days]}" if days > 1 else str(dates[n + 1]),
            "historical",
            moves[n : n + days],
        )
        for n in starts
    ]


def _apart(starts: list[int], days: int, most: int) -> list[int]:
    chosen: list[int] = []
    for start in starts:
        if len(chosen) < most and all(abs(start - other) >= days for other in chosen):
            chosen.append(start)
    return chosen


def simulated_shocks(
    volatilities: Moves, count: int, days: int, freedom: float, correlation: float, seed: int
) -> Iterator[Shock]:
    """Yields draws of daily moves from a multivariate Student's t with one common factor.

    Each draw has a generator of its own, so asking for more leaves the earlier ones as they were.
    """
    for number in range(1, count + 1):
        random, path = Random(f"{seed}/stress/{number}"), []
        for _ in range(days):
            common = random.normalvariate(0, 1)
            # A normal times this has Student's t distribution, scaled to a variance of one.
            fatness = sqrt((freedom - 2) / random.gammavariate(freedom / 2, 2))
            moves = {}
            for subject, volatility in sorted(volatilities.items()):
                own = random.normalvariate(0, 1)
                normal = sqrt(correlation) * common + sqrt(1 - correlation) * own
                move = float(volatility) * fatness * normal
                moves[subject] = rounded(max(-_LARGEST_DRAW, min(_LARGEST_DRAW, move)))
            path.append(moves)
        yield Shock(f"draw {number}", "simulated", path)
