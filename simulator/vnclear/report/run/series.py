"""Charts of settlement prices and of benchmark values."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass

import sqlalchemy as sa

from vnclear.report.charts import Chart, Dot, Line, Scale, TimeAxis, thinned
from vnclear.report.run.results import MOST_ROWS, Query, Results, Row, columns

_MOST_CHARTS = 48
_MOST_DOTS = 40


@dataclass
class Series:
    name: str
    count: int
    first: Row
    last: Row
    chart: Chart


def _series(name: str, rows: Sequence[Row], kept: Sequence[Row], mark_flags: bool) -> Series:
    """Each row holds a time, a value, a flag and the series' name."""
    values = [float(row[1]) for row in kept]
    axis, scale = TimeAxis([row[0] for row in kept]), Scale(min(values), max(values))
    dots = [
        Dot(
            axis.place(time),
            scale.place(float(value)),
            f"{time.removesuffix(' 00:00:00')}: {value} {flag or ''}",
            "flagged" * bool(flag and mark_flags),
        )
        for time, value, flag, _ in kept
    ]
    line = Line([(dot.x, dot.y) for dot in dots])
    if len(dots) > _MOST_DOTS:
        dots = [dot for dot in dots if dot.style]
    return Series(
        name, len(rows), rows[0], rows[-1], Chart(axis.ticks(), scale.ticks(), [line], dots)
    )


def _all(results: Results, table: str, query: Query) -> list[Series]:
    """Series with one value come last; a table lists them."""
    rows = defaultdict(list)
    for row in results.rows(query.order_by(columns(table).seq)):
        rows[row[3]].append(row)
    charted = [name for name in rows if len(rows[name]) > 1][:_MOST_CHARTS]
    shown = charted + [name for name in rows if len(rows[name]) == 1][:MOST_ROWS]
    results.note_cut(len(shown), len(rows), "series", "the first", table)
    kept = {name: thinned(rows[name], lambda row: float(row[1])) for name in shown}
    counts = (sum(len(each[name]) for name in shown) for each in (kept, rows))
    which = "the highest and the lowest of each stretch"
    results.note_cut(next(counts), next(counts), "points in charts", which, table)
    return [_series(name, rows[name], kept[name], table == "publications") for name in shown]


def prices(results: Results) -> list[Series]:
    c = columns("prices")
    return _all(results, "prices", sa.select(c.date + " 00:00:00", c.price, c.method, c.contract))


def benchmarks(results: Results) -> list[Series]:
    c = columns("publications")
    query = sa.select(c.time, c.value, c.flag, c.series).where(c.value.is_not(None))
    return _all(results, "publications", query)
