"""A job's results as the tables that `vnclear stress --show` prints."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import asdict
from itertools import groupby, product
from typing import Any

from vnclear.stress_testing import results
from vnclear.stress_testing.results import Case, Job
from vnclear_services.market.layers import LAYERS

Row = dict[str, Any]


def _case_row(case: Case) -> Row:
    return vars(case) | {"case": case.number, "fund_needed": case.fund_needed}


def _selections(job: Job) -> Iterable[tuple[str, int]]:
    return product(job.header.settings, job.header.sizes) if job.cases else ()


def _shocks(job: Job) -> Iterator[Row]:
    moves = {shock.name: f"{shock.move:+.2%}" for shock in job.header.shocks}
    for setting, size in _selections(job):
        for shock, cases in groupby(job.select(setting, size), key=lambda case: case.shock):
            worst = max(cases, key=results.severity)
            yield _case_row(worst) | {"move": moves[shock], "deepest": worst.deepest}


def _verdicts(job: Job) -> Iterator[Row]:
    for verdict in results.verdicts(job):
        yield _case_row(verdict.worst) | vars(verdict) | {"fund": job.fund}


def _layers(job: Job) -> Iterator[Row]:
    for setting, size in _selections(job):
        for layer in results.distribution(job, setting, size):
            yield {"setting": setting, "size": size} | vars(layer)


def _exposures(job: Job) -> Iterator[Row]:
    for setting, size in _selections(job):
        for each in results.exposures(job, setting, size):
            yield vars(each) | {
                "setting": setting,
                "size": size,
                "member": each.member.id,
                "name": each.member.name,
                "worst_case": each.worst_case and each.worst_case.number,
            }


def _comparison(job: Job) -> Iterator[Row]:
    for size in job.header.sizes:
        for difference in results.comparison(job, size):
            change = difference.second - difference.first
            yield {"size": size, "change": change} | vars(difference)


_TABLES: dict[str, tuple[str, Callable[[Job], Iterable[Row]]]] = {
    "cases": (
        "case setting size shock defaulters layers fund_needed contagion recovered losses",
        lambda job: map(_case_row, job.cases),
    ),
    "shocks": ("setting size shock move case defaulters deepest fund_needed contagion", _shocks),
    "verdicts": (
        "setting size holds failures cases fund fund_needed case shock defaulters sentence",
        _verdicts,
    ),
    "layers": (
        "setting size layer cases cases_reached mean percentile_95 percentile_99 worst",
        _layers,
    ),
    "exposures": (
        "setting size member name cases cases_with_loss expected worst worst_case contagion",
        _exposures,
    ),
    "reverse": (
        "setting size direction layer move prices defaulters fund_needed",
        lambda job: map(asdict, job.thresholds),
    ),
    "comparison": ("size measure unit first second change", _comparison),
}


def table(job: Job, name: str, flat: bool) -> tuple[list[str], Iterable[Row]]:
    """Returns columns and rows. A flat table has a column for each layer, and lists as text."""
    names, rows = _TABLES[name]
    if not flat:
        return names.split(), rows(job)
    return names.replace("layers", " ".join(LAYERS)).split(), map(_flat, rows(job))


def _flat(row: Row) -> Row:
    return {key: _cell(value) for key, value in (row | row.get("layers", {})).items()}


def _cell(value: object) -> object:
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, dict):
        return " ".join(f"{key}={inner}" for key, inner in value.items())
    return " ".join(value) if isinstance(value, tuple) else value
