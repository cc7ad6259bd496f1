"""Reverse stress as one answer: the smallest move at which either test fails the fund."""

from dataclasses import dataclass

from vnclear.studies.stress.answers.results import (
    STANDARD_MEASURE,
    Header,
    Job,
    Threshold,
    behind_fund,
)

MEASURE, REPLAY = "on the standard measure", "in the rulebook replay"


@dataclass(frozen=True)
class Limit:
    """Where the fund first fails in one direction."""

    # One for each test that has an answer, the nearer first.
    tests: list[Threshold]

    @property
    def nearest(self) -> Threshold:
        return self.tests[0]

    @property
    def clause(self) -> str:
        first, *others = self.tests
        word = "fall" if first.direction == "down" else "rise"
        if not first.move:
            return f"no {word} in the range searched fails it {' or '.join(map(_test, self.tests))}"
        later = "".join(f" ({each.move or 'never'} {_test(each)})" for each in others)
        return f"a {word} first fails it at {first.move} {_test(first)}{later}"


def _test(threshold: Threshold) -> str:
    return MEASURE if threshold.layer == STANDARD_MEASURE else REPLAY


def deciding_layer(header: Header, setting: str) -> str:
    """Returns the layer that the replay draws on first, once it goes beyond the fund."""
    empty = header.empty_layers.get(setting, ())
    return next(layer for layer in behind_fund(header.waterfall(setting)) if layer not in empty)


def limits(job: Job, setting: str, size: int) -> list[Limit]:
    """Returns one for each direction that has an answer, the nearer first."""
    layers = STANDARD_MEASURE, deciding_layer(job.header, setting)
    found = [
        t for t in job.reverse() if (t.setting, t.size) == (setting, size) and t.layer in layers
    ]
    by_direction: dict[str, list[Threshold]] = {}
    for each in sorted(found, key=lambda each: (each.distance, layers.index(each.layer))):
        by_direction.setdefault(each.direction, []).append(each)
    return list(map(Limit, by_direction.values()))
