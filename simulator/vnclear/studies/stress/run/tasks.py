"""Cuts a study into tasks that any worker can do, and does one."""

import pickle
import threading
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import product

from vnclear.errors import ServiceError
from vnclear.studies.stress.answers.results import RELEASE, Case, Job, Threshold
from vnclear.studies.stress.measure.ticks import DIRECTIONS, Direction
from vnclear.studies.stress.run.case_runner import CaseRunner
from vnclear.studies.stress.run.reverse import Search, Sets
from vnclear.studies.stress.run.study import Slot, Study
from vnclear.studies.stress.shocks import Shock

# A task repeats the runs that its shock's cases share, unless its worker has just made them, so it
# should not be small; an interruption loses it, so it should not be large.
_FEWEST_CASES, _MOST_CASES = 25, 400

Answers = list[Case] | list[Threshold]


@dataclass(frozen=True)
class Cases:
    shock: Shock
    slots: list[Slot]

    def answer(self, runner: CaseRunner, setting: str) -> Answers:
        runner.strike(self.shock)
        return [self._case(runner, setting, slot) for slot in self.slots]

    def _case(self, runner: CaseRunner, setting: str, slot: Slot) -> Case:
        chosen = slot.defaulters
        outcome = runner.run(chosen)
        contagion, left_out = outcome.contagion(chosen), (*chosen, runner.buyer, runner.rest)
        return Case(
            slot.number,
            setting,
            self.shock.name,
            slot.size,
            chosen,
            outcome.layers,
            losses={member: n for member, n in outcome.losses.items() if member not in left_out},
            contagion=contagion,
            recovered=outcome.recovered,
            failed_by_shock=tuple(filter(runner.fails_by_shock, contagion)),
            cash_needed=outcome.cash_needed,
            final_loss=outcome.final_loss,
            shortfalls=outcome.shortfalls,
            left_open=tuple(outcome.left_open),
            liquidity=outcome.liquidity(runner.resources),
            lost=outcome.lost,
            co_defaulter_losses={m: outcome.losses[m] for m in chosen if m in outcome.losses},
        )


@dataclass(frozen=True)
class Reverse:
    size: int
    direction: Direction
    layer: str
    sets: Sets

    def answer(self, runner: CaseRunner, setting: str) -> Answers:
        return [Search(runner, self.direction, self.layer).threshold(setting, self.size, self.sets)]


@dataclass(frozen=True)
class Task:
    release: str
    setting: str
    # A pickled BaseScenario. Every task carries it, so that none depends on what a worker has kept.
    base: bytes
    work: Cases | Reverse


def tasks(study: Study, done: Job, workers: int) -> Iterator[Task]:
    """Yields what is left to do. Tasks shrink towards the end, so that workers finish together."""
    request, bases = study.request, {key: pickle.dumps(base) for key, base in study.bases.items()}
    found = {(t.setting, t.size, t.direction, t.layer) for t in done.thresholds}
    for setting, size, direction in product(request.scenarios, request.sizes, DIRECTIONS):
        for layer in study.header.waterfall(setting) if request.reverse else ():
            if (setting, size, direction, layer) not in found:
                work = Reverse(size, direction, layer, study.sets[size])
                yield Task(RELEASE, setting, bases[setting, request.days], work)
    numbers = {case.number for case in done.cases}
    left = study.header.case_count - len(numbers)
    for setting, shock, every in study.cases():
        slots, days = [slot for slot in every if slot.number not in numbers], len(shock.days)
        while slots:
            count = min(_MOST_CASES, max(_FEWEST_CASES, left // workers), len(slots))
            yield Task(RELEASE, setting, bases[setting, days], Cases(shock, slots[:count]))
            slots, left = slots[count:], left - count


# Each thread of a worker keeps its last runner.
_kept = threading.local()


def perform(task: Task) -> Answers:
    if task.release != RELEASE:
        raise ServiceError(f"a worker has vnclear {RELEASE}, and the job needs {task.release}")
    if getattr(_kept, "base", None) != task.base:
        _kept.runner, _kept.base = CaseRunner(pickle.loads(task.base)), task.base
    return task.work.answer(_kept.runner, task.setting)
