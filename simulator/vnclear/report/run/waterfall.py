"""Each defaulter's draws, layer by layer."""

import json
from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

from vnclear.report.charts import stacked
from vnclear.report.run.results import Results, Row
from vnclear.text import words
from vnclear_services.market.layers import LAYER_NAMED

_MOST_DEFAULTERS = 8
_MOST_PAYERS = 12
# Release 1.0.0 had these layers, and did not record them.
_FIRST_RELEASE = "house_margin client_margin own_fund other_funds risk_fund capital uncovered"


class Share(NamedTuple):
    payer: str
    amount: int
    start: float
    length: float


@dataclass
class Default:
    name: str
    days: list[str]
    shortfall: int
    # Every layer in order, with its payers' shares; an unused layer has none.
    layers: dict[str, list[Share]]
    # By layer that gave nothing: why.
    idle: dict[str, str]

    def drawn(self, layer: str) -> int:
        return sum(share.amount for share in self.layers[layer])


@dataclass
class Waterfall:
    # Largest first.
    defaults: list[Default]
    charted: list[Default]
    # By source.
    recovered: Counter[str]
    is_usual: bool
    is_juniorised: bool

    @property
    def deepest(self) -> tuple[str, int]:
        """The last layer that any default reached, and what it gave to them all."""
        layers = self.defaults[0].layers
        totals = ((layer, sum(d.drawn(layer) for d in self.defaults)) for layer in layers)
        return [(layer, amount) for layer, amount in totals if amount][-1]


def _layers(results: Results) -> list[str]:
    """Returns the layers that the run had, in its own order."""
    return list(json.loads(results.about.get("waterfall", "[]")) or _FIRST_RELEASE.split())


def _idle_layers(layers: list[str], own: Sequence[Row], every: Sequence[Row]) -> dict[str, str]:
    """Says of each layer that a defaulter did not draw on whether it was needed."""
    deepest = max(own, key=lambda draw: layers.index(draw.layer))
    earlier = {draw.layer for draw in every if draw.seq < deepest.seq}
    idle = dict.fromkeys(layers, "not used")
    for layer in layers[: layers.index(deepest.layer)]:
        was_drawn = LAYER_NAMED[layer].is_shared and layer in earlier
        idle[layer] = "already used up" if was_drawn else "had nothing"
    return idle


def _default(results: Results, draws: list[Row], every: Sequence[Row]) -> Default:
    by_layer = {layer: Counter[str]() for layer in _layers(results)}
    for draw in draws:
        by_layer[draw.layer][draw.payer or ""] += draw.amount
    parts = []
    for layer, payers in by_layer.items():
        ranked = payers.most_common()
        parts += [(layer, results.name(payer), amount) for payer, amount in ranked[:_MOST_PAYERS]]
        if rest := ranked[_MOST_PAYERS:]:
            parts.append((layer, words.counted(len(rest), "other"), sum(a for _, a in rest)))
    shortfall = sum(draw.amount for draw in draws)
    layers: dict[str, list[Share]] = {layer: [] for layer in by_layer}
    spans = stacked((amount for *_, amount in parts), shortfall)
    for (layer, payer, amount), span in zip(parts, spans, strict=True):
        layers[layer].append(Share(payer, amount, *span))
    days = sorted({draw.date for draw in draws})
    idle = _idle_layers(list(layers), draws, every)
    return Default(results.name(draws[0].defaulter), days, shortfall, layers, idle)


def waterfall(results: Results) -> Waterfall:
    draws, every = defaultdict(list), results.table("defaults")
    for row in every:
        draws[row.defaulter].append(row)
    defaults = sorted(
        (_default(results, rows, every) for rows in draws.values()), key=lambda d: -d.shortfall
    )
    charted = defaults[:_MOST_DEFAULTERS]
    results.note_cut(len(charted), len(defaults), "waterfalls", "the largest", "defaults")
    recovered = Counter[str]()
    for row in results.table("recoveries"):
        recovered[row.source] += row.amount
    is_usual = _layers(results) == _FIRST_RELEASE.split()
    return Waterfall(defaults, charted, recovered, is_usual, bool(results.rules.get("juniorise")))
