"""The page of a backtest: each rate as a band about zero, and the moves that left it."""

from collections.abc import Sequence
from math import ceil
from pathlib import Path
from typing import NamedTuple

from vnclear.report import page
from vnclear.report.charts import MOST_POINTS, THINNING, Chart, Dot, Line, Scale, Tick, thinned
from vnclear.studies.backtest import wording
from vnclear.studies.backtest.replay import Backtest
from vnclear.studies.backtest.trial import Day, Trial
from vnclear.text import words

_MOST_BREACHES = 500
_MOST_TICKS = 5


class _Mirrored(Scale):
    """An axis with zero in the middle, and as fine on each side as a whole one."""

    def __init__(self, reach: float) -> None:
        super().__init__(0, reach)
        self._first = -self._last


def _across(place: int, count: int) -> float:
    return 100 * (place + 0.5) / count


def _date_ticks(days: list[Day]) -> list[Tick]:
    """Marks where years begin; in a short history, months; in a shorter one, days."""
    for form in ("%Y", "%b %Y", "%d %b"):
        labels = [f"{day.day:{form}}" for day in days]
        starts = [n for n in range(1, len(days)) if labels[n] != labels[n - 1]]
        if len(starts) > 2:
            break
    starts = starts[:: ceil(len(starts) / _MOST_TICKS)] if starts else [0]
    return [Tick(_across(n, len(days)), labels[n]) for n in starts]


def _line(values: Sequence[float], count: int, scale: Scale, style: str) -> Line:
    """Draws values over the last of `count` days."""
    kept = thinned(list(enumerate(values, count - len(values))), lambda point: point[1])
    return Line([(_across(n, count), scale.place(value)) for n, value in kept], style)


def _band_chart(trial: Trial, days: list[Day], reach: float) -> Chart:
    """Draws all the days, from -reach to reach, so that two methods' charts can be compared."""
    moves, rates = [float(day.move) for day in days], list(map(float, trial.rates))
    scale, places = _Mirrored(reach), {day.day: n for n, day in enumerate(days)}
    lines = [
        _line(moves, len(days), scale, "quiet"),
        _line(rates, len(days), scale, ""),
        _line([-rate for rate in rates], len(days), scale, ""),
    ]
    dots = [
        Dot(
            _across(places[day.day], len(days)),
            scale.place(float(day.move)),
            f"{day.day}: a move of {day.move:+.2%} against a rate of {rate:.2%}",
            "alarm",
        )
        for day, rate in trial.breaches[:_MOST_BREACHES]
    ]
    return Chart(_date_ticks(days), scale.ticks(words.percent), lines, dots)


def _price_chart(days: list[Day]) -> Chart:
    closes = [float(day.close) for day in days]
    scale = Scale(min(closes), max(closes))
    return Chart(_date_ticks(days), scale.ticks(), [_line(closes, len(days), scale, "quiet")])


class _Method(NamedTuple):
    """What the page shows of one method."""

    name: str
    band: Chart
    figures: dict[str, str]
    breaches: list[tuple[str, ...]]


def write_page(path: Path, result: Backtest, name: str, warnings: list[str]) -> list[str]:
    """Writes the page, and returns a sentence for each thing that it leaves out."""
    days, trials, left_out = result.model.days, result.trials, []
    if len(days) > MOST_POINTS:
        left_out.append(f"The lines show {THINNING}, out of {len(days):,} days.")
    left_out += [
        f"Only the first {_MOST_BREACHES} of the {count:,} breaches of {trial.name} are shown."
        for trial in trials
        if (count := len(trial.breaches)) > _MOST_BREACHES
    ]
    reach = max(*(abs(day.move) for day in days), *(max(trial.rates) for trial in trials))
    methods = [
        _Method(
            wording.capitalised(trial.name),
            _band_chart(trial, days, float(reach)),
            wording.figures(trial),
            wording.breaches([trial])[:_MOST_BREACHES],
        )
        for trial in trials
    ]
    html = page.render(
        "backtest",
        name=name,
        result=result,
        wording=wording,
        methods=methods,
        prices=_price_chart(days),
        warnings=warnings,
        left_out=left_out,
    )
    page.write(path, html)
    return left_out
