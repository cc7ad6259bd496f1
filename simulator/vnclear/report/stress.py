"""The report of a stress job. The job's own summaries give the figures; this lays them out."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple, TypeVar

from vnclear.report import page, words
from vnclear.report.charts import Chart, Line, Scale, Tick
from vnclear.stress_testing import results
from vnclear.stress_testing.results import Case, Job, ShockLabel, Threshold

Item = TypeVar("Item")
_MOST_SHOCKS = 24
_MOST_SETS = 400
_MOST_STEPS = 300
_MOST_LOSERS = 6


class Reach(NamedTuple):
    """A reverse-stress answer, and its length as a share of the largest."""

    threshold: Threshold
    length: float


@dataclass
class View:
    """One rule setting and one number of defaulters."""

    setting: str
    size: int
    verdict: results.Verdict | None
    heat: dict[str, Any]
    curve: Chart | None
    distribution: list[results.LayerLoss]
    exposures: list[results.Exposure]
    # By layer and direction.
    reverse: dict[str, dict[str, Reach]]
    comparison: list[results.Difference]


def _spread(items: Sequence[Item], most: int) -> list[Item]:
    """Returns evenly spaced items, with the first and the last."""
    if len(items) <= most:
        return list(items)
    return [items[n * (len(items) - 1) // (most - 1)] for n in range(most)]


def _columns(job: Job, worst: Case) -> list[ShockLabel]:
    """The worst case's shock, then those that the user gave, then a spread of the rest."""
    ordered = sorted(job.header.shocks, key=lambda shock: shock.move)
    if len(ordered) <= _MOST_SHOCKS:
        return ordered
    given = _spread([shock for shock in ordered if shock.kind == "given"], _MOST_SHOCKS // 2)
    kept = {worst.shock, *(shock.name for shock in given)}
    rest = [shock for shock in ordered if shock.name not in kept]
    kept |= {shock.name for shock in _spread(rest, _MOST_SHOCKS - len(kept))}
    return [shock for shock in ordered if shock.name in kept]


def _cell(case: Case) -> dict[str, Any]:
    losses = sorted(case.losses.items(), key=lambda loss: -loss[1])
    return {
        "number": case.number,
        "layers": [case.layers[layer] for layer in words.LAYER_NAMES],
        "label": words.money(float(f"{case.total:.3g}")),
        "fundNeeded": case.fund_needed,
        "recovered": case.recovered,
        "contagion": case.contagion,
        "losses": losses[:_MOST_LOSERS],
        "losers": len(losses),
    }


def _heat(job: Job, cases: list[Case], worst: Case, left_out: list[str]) -> dict[str, Any]:
    """Sets of defaulters, worst first, by shocks in order of their move."""
    shocks, by_set = _columns(job, worst), defaultdict[tuple[str, ...], dict[str, Case]](dict)
    for case in cases:
        by_set[case.defaulters][case.shock] = case
    ranked = sorted(
        by_set, key=lambda key: max(map(results.severity, by_set[key].values())), reverse=True
    )
    for shown, count, what, which in (
        (len(shocks), len(job.header.shocks), "shocks", "the worst, and a spread of the rest"),
        (_MOST_SETS, len(ranked), f"Cover-{worst.size} sets of defaulters", "the worst"),
    ):
        if shown < count:
            left_out.append(
                f"{count - shown:,} of {count:,} {what} in the heat map. Shown: {which}."
            )
    rows = [
        {
            "defaulters": key,
            "cells": [(found := by_set[key].get(s.name)) and _cell(found) for s in shocks],
        }
        for key in ranked[:_MOST_SETS]
    ]
    heads = [{"name": s.name, "kind": s.kind, "move": f"{s.move:+.1%}"} for s in shocks]
    counts = {"shocks": len(job.header.shocks), "sets": len(ranked)}
    return {"shocks": heads, "rows": rows, "worst": worst.number, "counts": counts}


def _curve(cases: list[Case]) -> Chart:
    """The cases side by side from the largest shortfall down, each stacked by layer."""
    steps = _spread(sorted(cases, key=lambda case: -case.total), _MOST_STEPS)
    scale, width = Scale(0, steps[0].total or 4), 100 / len(steps)
    tops, areas = [0] * len(steps), []
    for layer in words.LAYER_NAMES:
        tops = [top + case.layers[layer] for top, case in zip(tops, steps, strict=True)]
        if any(case.layers[layer] for case in steps):
            edge = [
                ((n + end) * width, scale.place(top))
                for n, top in enumerate(tops)
                for end in (0, 1)
            ]
            areas.append(Line([(0, 100), *edge, (100, 100)], f"area {layer}"))
    shares = [Tick(share, f"{share}%") for share in range(0, 101, 25)]
    # Each area reaches down to the axis, so the tallest is painted first.
    return Chart(shares, scale.ticks(words.money), areas[::-1])


def _reverse(thresholds: list[Threshold]) -> dict[str, dict[str, Reach]]:
    moves = [abs(float((each.move or "0").rstrip("%"))) for each in thresholds]
    found = defaultdict[str, dict[str, Reach]](dict)
    for each, move in zip(thresholds, moves, strict=True):
        found[each.layer][each.direction] = Reach(each, move / (max(moves) or 1))
    return {layer: found[layer] for layer in words.LAYER_NAMES if layer in found}


def stress_report(job: Job) -> tuple[str, list[str]]:
    """Returns the page, and a sentence for each thing that it leaves out."""
    header, views, left_out = job.header, [], list[str]()
    verdicts = {(verdict.setting, verdict.size): verdict for verdict in results.verdicts(job)}
    # Cover-2 is the usual test, so it leads.
    for size in sorted(header.sizes, key=lambda size: (size != 2, -size)):
        for setting in header.settings:
            cases, verdict = job.select(setting, size), verdicts.get((setting, size))
            reverse = _reverse(
                [t for t in job.thresholds if (t.setting, t.size) == (setting, size)]
            )
            if not (verdict or reverse):
                continue
            if len(cases) > _MOST_STEPS:
                left_out.append(
                    f"The Cover-{size} loss chart draws {_MOST_STEPS} of {len(cases):,} cases, "
                    "evenly spaced by rank."
                )
            exposures = results.exposures(job, setting, size)
            views.append(
                View(
                    setting,
                    size,
                    verdict,
                    _heat(job, cases, verdict.worst, left_out) if verdict else {},
                    _curve(cases) if cases else None,
                    results.distribution(job, setting, size),
                    sorted(exposures, key=lambda each: (-each.worst, -each.expected)),
                    reverse,
                    results.comparison(job, size),
                )
            )
    left_out = list(dict.fromkeys(left_out))
    names = {member.id: member.name or f"Member {member.id}" for member in header.members}
    html = page.render(
        "stress", job=job, views=views, names=names, layers=words.LAYER_NAMES, left_out=left_out
    )
    return html, left_out
