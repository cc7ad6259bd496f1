"""Jobs that an earlier release stored.

They are shown as they are. To go on with one, its answers are set aside and all are worked out
again, since a correction may have changed any of them, and old and new must never be mixed.
"""

import shutil
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

import msgspec

from vnclear.errors import input_error
from vnclear.studies.stress.answers import folder as stored
from vnclear.studies.stress.answers.results import Case, Job
from vnclear.studies.stress.run.study import OWN_RULES, Remarks, Request, Study

_KEPT = "made-by-"
_FILES = (stored.REQUEST, stored.STANDARD, stored.CASES, stored.THRESHOLDS, stored.HEADER)


def read_request(folder: Path) -> Request:
    try:
        return msgspec.json.decode((folder / stored.REQUEST).read_bytes(), type=Request)
    except (OSError, msgspec.DecodeError):
        raise input_error("is missing or damaged", folder / stored.REQUEST) from None


def asks_the_same(folder: Path, study: Study) -> bool:
    """Compares the questions, since a fingerprint holds only within one release."""
    asked = _question(read_request(folder)), stored.read_header(folder).members
    return asked == (_question(study.request), study.header.members)


def _question(request: Request) -> Request:
    """Leaves out what releases write differently: remarks, names, and books scaled to rules."""
    scenarios = {
        name: tree
        if name == OWN_RULES
        else {key: value for key, value in tree.items() if key not in ("members", "files")}
        for name, tree in request.scenarios.items()
    }
    shocks = [replace(each, name=each.typed or each.name, typed="") for each in request.shocks]
    return replace(
        request, scenarios=scenarios, shocks=shocks, whole_history=False, remarks=Remarks()
    )


def set_aside(folder: Path, job: Job) -> str:
    """Copies the job into a folder inside its own, and returns a sentence that says so."""
    header = job.header
    kept = folder / (_KEPT + "".join(c for c in header.release if c.isalnum() or c == "."))
    # After an interruption the copy may be there already, and the answers gone.
    if not stored.holds_job(kept) or stored.read_job(kept).answers < job.answers:
        kept.mkdir(exist_ok=True)
        for name in _FILES:
            if (folder / name).exists():
                shutil.copy(folder / name, kept / name)
    return (
        f"{folder} holds {job.answers:,} of {header.case_count + header.threshold_count:,} answers "
        f"from vnclear {header.release}. A correction may have changed any of them, so all are "
        f"worked out again; the old ones are kept in {kept}"
    )


def corrections(folder: Path, study: Study, job: Job) -> Iterator[str]:
    """Yields a sentence on how a finished job differs from each that it replaced."""
    for kept in sorted(folder.glob(f"{_KEPT}*")):
        if stored.holds_job(kept) and asks_the_same(kept, study):
            old = stored.read_job(kept)
            changed = [c.number for c in old.cases if _gist(c) != _gist(job.cases[c.number - 1])]
            moved = [each for each in old.thresholds if each not in job.thresholds]
            first = f"; the first is case {changed[0]}" if changed else ""
            yield (
                f"{len(changed) + len(moved):,} of the {old.answers:,} answers from vnclear "
                f"{old.header.release} have changed{first}"
            )


def _gist(case: Case) -> tuple[object, ...]:
    drawn = {layer: amount for layer, amount in case.layers.items() if amount}
    return drawn, case.losses, case.contagion, case.recovered
