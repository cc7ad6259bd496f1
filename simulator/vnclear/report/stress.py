"""The report of a stress job. The job's own summaries give the figures; this lays them out."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple, TypeVar

from vnclear.report import page
from vnclear.report.charts import Chart, Line, Scale, Tick
from vnclear.studies.stress.answers import figures
from vnclear.studies.stress.answers.comparison import (
    Difference,
    Outlay,
    changes_nothing,
    comparison,
    side_by_side,
    who_pays,
)
from vnclear.studies.stress.answers.concentration import Concentration, concentration
from vnclear.studies.stress.answers.cover import Cover, Sizing, covers, sizing
from vnclear.studies.stress.answers.morning import ClientCall, Morning, worst_first
from vnclear.studies.stress.answers.results import (
    REST_OF_MARKET,
    STANDARD_MEASURE,
    Case,
    Cause,
    Job,
    Standard,
    Threshold,
    is_margin,
    severity,
)
from vnclear.studies.stress.answers.verdicts import (
    Liquid,
    Verdict,
    liquidity_by_shock,
    morning_sentence,
    verdicts,
)
from vnclear.studies.stress.answers.warnings import warnings
from vnclear.text import words
from vnclear.text.names import short_names
from vnclear_services.market.layers import Owner
from vnclear_services.market.parties import member_of

Item = TypeVar("Item")
_MOST_SHOCKS = 24
_SHOCKS_ON_PAPER = 12
_MOST_SETS = 400
_MOST_STEPS = 300
_MOST_LOSERS = 6
_MOST_COVERS = 10
_MOST_ACCOUNTS = 15


class Reach(NamedTuple):
    """A reverse-stress answer, and its length as a share of the largest."""

    threshold: Threshold
    length: float


class MorningAfter(NamedTuple):
    """The worst mornings after a gap, the clients of the first, and its sentence."""

    mornings: list[Morning]
    clients: list[ClientCall]
    sentence: str


@dataclass
class View:
    """One rule setting and one number of defaulters."""

    setting: str
    size: int
    # The layers in their order.
    waterfall: Sequence[str]
    verdict: Verdict | None
    standard: Standard | None
    sizing: Sizing | None
    # The shocks with the largest loss over margin, and the accounts behind the first.
    covers: list[Cover]
    causes: list[Cause]
    spreads: list[figures.Spread]
    heat: dict[str, Any]
    curve: Chart | None
    distribution: list[figures.LayerLoss]
    exposures: list[figures.Exposure]
    # By layer and direction.
    reverse: dict[str, dict[str, Reach]]
    # By measure, and then by setting.
    comparison: list[list[Difference]]
    # By setting: this one, or every other if this is the first.
    who_pays: dict[str, list[Outlay]]
    gap: MorningAfter | None
    # The tightest mornings, one for each shock.
    liquidity: list[Liquid]
    concentration: Concentration | None


def _about(dong: int) -> str:
    """Three digits, which is more than a shock that is itself a guess can vouch for."""
    return words.money(float(f"{dong:.3g}"))


def _spread(items: Sequence[Item], most: int) -> list[Item]:
    """Returns evenly spaced items, with the first and the last."""
    if len(items) <= most:
        return list(items)
    return [items[n * (len(items) - 1) // (most - 1)] for n in range(most)]


def _by_weight(job: Job, cases: list[Case]) -> list[str]:
    """Orders the shocks: the worst, then some that the user gave, then the rest from the worst."""
    worst = [case.shock for case in sorted(figures.worst_cases(cases), key=severity, reverse=True)]
    given = [shock.name for shock in job.header.shocks if shock.kind == "given"]
    every = [shock.name for shock in job.header.shocks]
    return list(dict.fromkeys([*worst[:1], *given[: _MOST_SHOCKS // 2], *worst, *every]))


def _cell(case: Case) -> dict[str, Any]:
    losses = sorted(case.losses.items(), key=lambda loss: -loss[1])
    return {
        "number": case.number,
        "layers": list(case.layers.values()),
        "label": _about(case.fund_needed) if case.total else "\N{EN DASH}",
        "fundNeeded": case.fund_needed,
        "cashNeeded": case.cash_needed,
        "finalLoss": case.final_loss,
        "recovered": case.recovered,
        "contagion": case.contagion,
        "byShock": case.failed_by_shock,
        "byDefault": case.failed_by_default,
        "losses": losses[:_MOST_LOSERS],
        "losers": len(losses),
        "smallerLosses": sum(loss for _, loss in losses[_MOST_LOSERS:]),
        "coDefaulters": list(case.co_defaulter_losses.items()),
        "house": case.lost_by(Owner.CLEARING_HOUSE),
        "ownFund": case.lost_by(Owner.DEFAULTERS_FUND),
        "outsiders": case.lost_outside,
    }


def _heat(job: Job, cases: list[Case], worst: Case, left_out: list[str]) -> dict[str, Any]:
    """Sets of defaulters, worst first, by shocks in order of their move."""
    names, by_set = _by_weight(job, cases), defaultdict[tuple[str, ...], dict[str, Case]](dict)
    shocks = [shock for shock in job.header.shocks if shock.name in names[:_MOST_SHOCKS]]
    shocks.sort(key=lambda shock: shock.move)
    for case in cases:
        by_set[case.defaulters][case.shock] = case
    ranked = sorted(by_set, key=lambda key: max(map(severity, by_set[key].values())), reverse=True)
    for shown, count, what, which in (
        (len(shocks), len(job.header.shocks), "shocks", "those given, and the worst"),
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
    heads = [
        {
            "name": shock.name,
            "printed": shock.name in names[:_SHOCKS_ON_PAPER],
            # A shock of one plain move needs no second line.
            "move": "" if shock.is_named_by_move else f"{shock.move:+.1%}",
        }
        for shock in shocks
    ]
    layers = [(layer, words.LAYER_NAMES[layer]) for layer in worst.layers]
    counts = {"shocks": len(job.header.shocks), "sets": len(ranked)}
    return {
        "shocks": heads,
        "rows": rows,
        "worst": worst.number,
        "counts": counts,
        "layers": layers,
    }


def _curve(cases: list[Case]) -> Chart | None:
    """The cases side by side from the largest loss beyond margins down, each stacked by layer."""
    steps = _spread(sorted(cases, key=lambda case: -case.fund_needed), _MOST_STEPS)
    if not steps:
        return None
    scale, width = Scale(0, steps[0].fund_needed), 100 / len(steps)
    tops, areas = [0] * len(steps), []
    for layer in (layer for layer in steps[0].layers if not is_margin(layer)):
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
    thresholds = sorted(thresholds, key=lambda each: each.layer != STANDARD_MEASURE)
    moves = [each.distance if each.move else 0 for each in thresholds]
    found = defaultdict[str, dict[str, Reach]](dict)
    for each, move in zip(thresholds, moves, strict=True):
        found[each.layer][each.direction] = Reach(each, move / (max(moves) or 1))
    return dict(found)


def _largest(
    items: list[Item], most: int, what: str, table: str, left_out: list[str]
) -> list[Item]:
    if len(items) > most:
        left_out.append(
            f"{len(items) - most:,} of {len(items):,} {what}. Shown: the largest; "
            f"the table named {table} has them all."
        )
    return items[:most]


def _morning_after(job: Job, standard: Standard | None, left_out: list[str]) -> MorningAfter | None:
    if not (standard and (ranked := worst_first(standard.mornings))):
        return None
    what = f"clients after the shock {ranked[0].shock}"
    return MorningAfter(
        _largest(ranked, _MOST_SHOCKS, "mornings after a gap", "morning_after", left_out),
        _largest(ranked[0].clients, _MOST_ACCOUNTS, what, "clients", left_out),
        morning_sentence(job, standard, ranked[0]),
    )


def _view(job: Job, setting: str, size: int, verdict: Verdict | None, left_out: list[str]) -> View:
    header, cases, standard = job.header, job.select(setting, size), job.standards.get(setting)
    each, causes = list[Cover](), list[Cause]()
    if standard and standard.is_measured:
        each = covers(header, standard.amounts, size, header.affiliates)
        each.sort(key=lambda cover: (-cover.amount, -abs(cover.shock.move) * (not cover.amount)))
        # Of the draws and windows that cost nothing, one says as much as all.
        each[1:] = [cover for cover in each[1:] if cover.amount or cover.shock.kind == "given"]
        causes = [
            cause
            for cause in standard.causes
            if cause.shock == each[0].shock.name and member_of(cause.account) in each[0].defaulters
        ]
        causes.sort(key=lambda cause: cause.margin - cause.loss)
    replay, beyond = verdict and verdict.replay, [case for case in cases if case.fund_needed]
    heat = _heat(job, cases, replay.worst, left_out) if replay else {}
    if len(beyond) > _MOST_STEPS:
        left_out.append(
            f"The Cover-{size} loss chart draws {_MOST_STEPS} of {len(beyond):,} cases, "
            "evenly spaced by rank."
        )
    exposures = figures.exposures(job, setting, size)
    mornings = [each for each in liquidity_by_shock(cases) if each.morning.missed]
    mornings.sort(key=lambda each: each.morning.tightness, reverse=True)
    compared = header.settings[1:] if setting == header.settings[0] else [setting]
    return View(
        setting,
        size,
        header.waterfall(setting),
        verdict,
        standard,
        sizing(job, setting),
        _largest(each, _MOST_COVERS, "shocks under the standard measure", "cover", left_out),
        _largest(causes, _MOST_ACCOUNTS, f"accounts behind Cover-{size}", "accounts", left_out),
        figures.spreads(job, setting, size),
        heat,
        _curve(beyond),
        figures.distribution(job, setting, size),
        sorted(exposures, key=lambda each: (-each.contagion, -each.worst, -each.expected)),
        _reverse([t for t in job.reverse() if (t.setting, t.size) == (setting, size)]),
        side_by_side(comparison(job, size)),
        {name: rows for name in compared if (rows := who_pays(job, name, size))},
        _morning_after(job, standard, left_out),
        _largest(mornings, _MOST_COVERS, "shocks' tightest mornings", "liquidity", left_out),
        concentration(job, setting),
    )


def stress_report(job: Job) -> tuple[str, list[str]]:
    """Returns the page, and a sentence for each thing that it leaves out."""
    header, left_out = job.header, list[str]()
    judged = {(verdict.setting, verdict.size): verdict for verdict in verdicts(job)}
    views = [
        _view(job, setting, size, judged.get((setting, size)), left_out)
        # Cover-2 is the usual test, so it leads.
        for size in sorted(header.sizes, key=lambda size: (size != 2, -size))
        for setting in header.settings
    ]
    left_out = list(dict.fromkeys(left_out))
    standards = job.standards.values()
    html = page.render(
        "stress",
        job=job,
        views=views,
        names=short_names({each.id: each.name or f"Member {each.id}" for each in header.members}),
        warnings=warnings(job),
        unchanged=[each for each in header.settings[1:] if changes_nothing(job, each)],
        rulebooks=list(dict.fromkeys(each.rulebook for each in standards)),
        caveat=next((each.caveat for each in standards if each.caveat), ""),
        about=_about,
        rest_of_market=REST_OF_MARKET * header.rest_of_market,
        left_out=left_out,
    )
    return html, left_out
