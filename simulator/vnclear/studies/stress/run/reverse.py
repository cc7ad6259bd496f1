"""Reverse stress: a search, tick by tick, for the smallest move that reaches a layer."""

from collections.abc import Sequence
from itertools import dropwhile

from vnclear.studies.stress.answers.results import Threshold, beyond_margins
from vnclear.studies.stress.measure.ticks import Direction, Ticks
from vnclear.studies.stress.run.case_runner import CaseRunner

Sets = Sequence[tuple[str, ...]]


class Search:
    """Replays larger and smaller moves in one direction, to find where a layer is first reached."""

    def __init__(self, runner: CaseRunner, direction: Direction, layer: str) -> None:
        self._runner = runner
        self._direction: Direction = direction
        self._layer = layer
        self._ticks = Ticks(runner.market, direction, runner.shock_days)

    def _reaches(self, defaulters: tuple[str, ...]) -> bool:
        layers, order = self._runner.run(defaulters).layers, self._runner.waterfall
        return any(layers[layer] for layer in order[order.index(self._layer) :])

    def _from_first_to_reach(self, ticks: int, sets: Sets) -> Sets:
        """Returns the sets from the first that reaches the layer; those before it do not."""
        self._runner.strike(self._ticks.shock(ticks))
        return list(dropwhile(lambda defaulters: not self._reaches(defaulters), sets))

    def threshold(self, setting: str, size: int, sets: Sets) -> Threshold:
        """Bisects, which assumes that a larger move never draws less.

        The answer reaches the layer, and a tick less does not, even where that is untrue.
        """
        found, high = None, self._ticks.furthest
        while high >= 0 and (candidates := self._from_first_to_reach(high, sets)):
            low = -1
            while high - low > 1:
                middle = (low + high) // 2
                if left := self._from_first_to_reach(middle, candidates):
                    high, candidates = middle, left
                else:
                    low = middle
            found, high = high, high - 1
        if found is None:
            return Threshold(setting, size, self._direction, self._layer)
        runner, shock = self._runner, self._ticks.shock(found)
        runner.strike(shock)
        needs = {s: beyond_margins(runner.run(s).layers) for s in sets if self._reaches(s)}
        worst = max(needs, key=lambda s: (needs[s], -len(runner.run(s).contagion(s))))
        prices = self._ticks.prices(found)
        return Threshold(
            setting, size, self._direction, self._layer, shock.name, prices, worst, needs[worst]
        )
