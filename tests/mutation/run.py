"""Breaks the clearing house's rules in small ways, and reports which the tests do not notice.

It forks, so it needs Linux or macOS. A sample of 100 takes about four processor minutes. Any change
to the code changes what a seed draws.

It mutates function bodies, not constants or defaults, in the clearing house's `default`,
`delivery`, `margin`, `core/obligations.py` and `core/owed.py`. A mutant moves or negates a
comparison, swaps an operator, `min` or `any` for its opposite, drops an operand, a sign or a cap,
adds one to an integer, flips a flag, or deletes a statement.

One instrumented run, kept in pytest's cache, finds the tests in which each mutant could change a
value: those of the clearing house, the invariants, the simulation's slice and the scenarios'
expectations, all on the local transport. Only those run, in a forked process, up to the first
failure. No file is edited. Only the first of these verdicts counts as caught:

- killed: a test failed, or ran on for ten times its usual time and three seconds more.
- survived: every test that could notice it passed.
- outlasted: `--seconds` of processor time ran out before the tests did.
- unreached: no test could notice it.
"""

import argparse
import gc
import hashlib
import os
import pickle
import signal
import sys
import time
from collections import Counter, defaultdict
from pathlib import Path
from random import Random

import pytest
from _pytest.runner import runtestprotocol

sys.path.insert(0, str(Path(__file__).resolve().parent.parent))

from mutation import mutants
from mutation.planted import PLANTED
from support import ROOT

KILLERS = [
    "tests/clearing_house",
    "tests/engine/test_invariants.py",
    "tests/mutation/scenarios.py",
    "tests/simulation/test_simulation.py::test_every_party_gets_what_it_is_entitled_to",
]


def forked(work, *arguments):
    """Returns what the work returns in a copy of this process, or None if it ran out of time."""
    reading, writing = os.pipe()
    if not (child := os.fork()):
        try:
            with open(writing, "wb") as pipe:
                pickle.dump(work(*arguments), pipe)
        except BaseException:
            sys.excepthook(*sys.exc_info())
            os._exit(1)
        os._exit(0)
    os.close(writing)
    with open(reading, "rb") as pipe:
        answer = pipe.read()
    status = os.waitstatus_to_exitcode(os.waitpid(child, 0)[1])
    if status not in (0, -signal.SIGPROF):
        pytest.exit(f"the runner's own process failed with status {status}", 2)
    return None if status else pickle.loads(answer)


def passes(test):
    return not any(report.failed for report in runtestprotocol(test, log=False))


def survey(tests):
    """Returns each test's CPU seconds and the mutants that it could notice; None if it fails."""
    noticed, found = set(), []
    mutants.install_probes(noticed)
    for test in tests:
        noticed.clear()
        start = time.process_time()
        passed = passes(test)
        found.append((time.process_time() - start, set(noticed)) if passed else None)
    return found


def attack(file, tree, tests, seconds):
    """Returns the verdict on one mutant, and the test that killed it."""
    mutants.install(file, tree)
    start = time.process_time()
    for test, cost in tests:
        if time.process_time() - start > seconds:
            return "outlasted", ""
        # The signal ends the process, and with it an endless loop.
        signal.setitimer(signal.ITIMER_PROF, 3 + 10 * cost)
        if not passes(test):
            return "killed", test.nodeid
    return "survived" if tests else "unreached", ""


def fingerprint(paths):
    return hashlib.sha256(b"".join(path.read_bytes() for path in sorted(paths))).hexdigest()


class Runner:
    """A pytest plugin that takes the place of its usual loop over the tests."""

    def __init__(self, options):
        self.options = options
        self.kills = defaultdict(Counter)

    def pytest_collection(self):
        from hypothesis import Phase, settings

        settings.register_profile("unshrunk", settings(), phases=[Phase.explicit, Phase.generate])
        settings.load_profile("unshrunk")

    def pytest_runtestloop(self, session):
        if session.testsfailed:
            pytest.exit("the tests could not be collected", 2)
        tests = [test for test in session.items if "run_on_grpc" not in test.fixturenames]
        # One test first, so that every fork finds its imports done.
        passes(tests[0])
        mutants.live_functions()
        gc.freeze()
        self.reach = self._reach(tests, session.config.cache.mkdir("mutation") / "reach")
        every = mutants.mutants()
        verdicts = Counter(self._planted(every) if self.options.planted else self._sample(every))
        print(f"Of {verdicts.total()}:", ", ".join(f"{n} {name}" for name, n in verdicts.items()))
        if self.options.planted and set(verdicts) != {"killed"}:
            pytest.exit("a planted bug went unnoticed", 1)
        return True

    def _reach(self, tests, store):
        """Surveys each test, unless that was done since it or anything that it uses changed."""
        folders = ("protos", "services", "simulator", "tests")
        paths = (p for name in folders for p in (ROOT / name).rglob("*") if p.is_file())
        used = (p for p in paths if p.suffix in (".py", ".yaml") and p != Path(__file__).resolve())
        common = fingerprint(p for p in used if not p.name.startswith("test_"))
        keys = {test: (common, fingerprint([test.path]), test.nodeid) for test in tests}
        known = pickle.loads(store.read_bytes()) if store.exists() else {}
        new = [test for test in tests if not known.get(keys[test])]
        known |= zip(map(keys.get, new), forked(survey, new), strict=True)
        store.write_bytes(pickle.dumps({key: known[key] for key in keys.values()}))
        if failed := [test.nodeid for test in tests if not known[keys[test]]]:
            pytest.exit(f"these fail with no mutant: {failed}", 2)
        return {test: known[keys[test]] for test in tests}

    def _planted(self, every):
        for name, (file, function, right, wrong) in PLANTED.items():
            if (text := mutants.source(file)).count(right) != 1:
                pytest.exit(f"{file} does not have `{right}` once: update planted.py", 2)
            near = [each for each in every if (each.file, each.function) == (file, function)]
            yield self._judge(name, near, text.replace(right, wrong))

    def _sample(self, every):
        options = self.options
        wanted = [m for m in every if any(t in f"{m.file}:{m.line} " for t in options.only)]
        sample = Random(options.seed).sample(wanted, min(options.sample, len(wanted)))
        print(f"\nSeed {options.seed} draws {len(sample)} of {len(wanted)} mutants.")
        for mutant in sorted(sample):
            name = f"{mutant.file}:{mutant.line} `{mutant.before}` -> `{mutant.after}`"
            yield self._judge(name, [mutant], mutants.mutated(mutant))

    def _judge(self, name, near, tree):
        """Tries first the tests that killed in this function, then the cheap and the close by."""
        file, keys = near[0].file, {(each.file, *each.place) for each in near}
        kills = self.kills[file, near[0].function]

        tests = [(test, cost) for test, (cost, reach) in self.reach.items() if keys & reach]
        cases, ranks = Counter(), {}
        for test, cost in tests:
            # The later cases of one test are likely to repeat its first.
            cases[test.originalname] += 1
            distance = 1 if file.startswith(test.path.parent.name) else 2
            ranks[test] = -kills[test.nodeid], cost * distance * cases[test.originalname] ** 0.3
        tests.sort(key=lambda found: ranks[found[0]])
        answer = forked(attack, file, tree, tests, self.options.seconds)
        verdict, killer = answer or ("killed", "an endless loop")
        kills[killer] += 1
        print(f"{verdict:9} {name}" + f" by {killer.split('[')[0]}" * bool(killer), flush=True)
        return verdict


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--sample", type=int, default=100, help="how many mutants to draw")
    parser.add_argument("--seconds", type=float, default=60, help="CPU time for one mutant's tests")
    parser.add_argument("--only", nargs="+", default=[""], help="such as margin/ or cash.py:42")
    parser.add_argument("--planted", action="store_true", help="try the bugs of planted.py instead")
    runner = Runner(parser.parse_args())
    os.chdir(ROOT)
    return pytest.main([*KILLERS, "-qq", "--capture=no", "--tb=no", "--assert=plain"], [runner])


if __name__ == "__main__":
    sys.exit(main())
