"""Runs a study into a job's folder, and takes up where an earlier attempt stopped."""

import os
import re
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

import msgspec

from vnclear.errors import InputError, ServiceError, input_error
from vnclear.store.folder import holds_run
from vnclear.store.private import write_private
from vnclear.studies.stress.answers import folder as stored
from vnclear.studies.stress.answers.results import Case, Job, Threshold
from vnclear.studies.stress.measure.standard import measure
from vnclear.studies.stress.run import earlier_jobs
from vnclear.studies.stress.run.assumptions import assumptions
from vnclear.studies.stress.run.study import Study
from vnclear.studies.stress.run.tasks import tasks
from vnclear.studies.stress.run.workers import Workers

_ANSWERS = {Case: stored.CASES, Threshold: stored.THRESHOLDS}


def default_folder(study: Study) -> Path:
    """The same question always gets the same folder, and so resumes. A name never leaves `runs`."""
    safe = re.sub(r"[^\w-]+", "-", study.header.name).strip("-")[:60]
    prefix = f"{safe}-stress-".lstrip("-")
    folder = Path("runs", prefix + study.header.fingerprint[:8])
    # An earlier release gave the same question another ID.
    for other in [] if folder.exists() else sorted(Path("runs").glob(f"{prefix}*")):
        with suppress(InputError):
            if _holds_study(other, study):
                return other
    return folder


def _holds_study(folder: Path, study: Study) -> bool:
    header = stored.read_header(folder)
    if header.is_earlier:
        return earlier_jobs.asks_the_same(folder, study)
    return header.fingerprint == study.header.fingerprint


def stored_study(folder: Path) -> Study:
    """Returns the study of a job's folder, whose scenario's files must be as they were."""
    study = Study(earlier_jobs.read_request(folder))
    if not _holds_study(folder, study):
        raise input_error("the scenario's files, or vnclear, have changed since this job", folder)
    return study


def run_job(
    study: Study,
    folder: Path,
    overwrite: bool,
    workers: Workers | None,
    tell: Callable[[str], None],
    on_progress: Callable[[int], None] = lambda count: None,
) -> Job:
    """Takes the standard measure, and with workers runs what is left of the replay.

    `tell` gets a sentence about anything that the folder held, and `on_progress` the number of
    answers so far.
    """
    if workers:
        study.prepare_replay()
    job = _open(study, folder, overwrite, tell)
    if workers and not job.complete:
        job = _finish(study, job, folder, workers, on_progress)
        for sentence in earlier_jobs.corrections(folder, study, job):
            tell(sentence)
    return job


def _open(study: Study, folder: Path, overwrite: bool, tell: Callable[[str], None]) -> Job:
    """Returns what the folder holds of this study, with the standard measure, ready for more."""
    if holds_run(folder):
        raise input_error("holds a run; give the stress job a folder of its own", folder)
    try:
        if stored.holds_job(folder) and not overwrite:
            if not _holds_study(folder, study):
                raise input_error("holds another stress job; add --overwrite to replace it", folder)
            job = stored.read_job(folder)
            if not job.header.is_earlier:
                for path in (folder / name for name in _ANSWERS.values()):
                    if path.exists() and not job.complete:
                        os.truncate(path, path.read_bytes().rfind(b"\n") + 1)
                if job.answers:
                    total = job.header.case_count + job.header.threshold_count
                    tell(f"{folder} already holds {job.answers:,} of {total:,} answers")
                if job.standards and (folder / stored.REQUEST).read_bytes() == _request(study):
                    return job
                # The same answers may come with other warnings, such as of a cell left unread.
                return _described(study, job, folder)
            tell(earlier_jobs.set_aside(folder, job))
        folder.mkdir(parents=True, exist_ok=True)
        # The header is replaced last, so that no answer is ever read under another job's.
        for name in (stored.STANDARD, *_ANSWERS.values()):
            (folder / name).unlink(missing_ok=True)
        return _described(study, Job(study.header, [], [], {}), folder)
    except OSError as error:
        raise input_error(f"cannot be written: {error.strerror}", folder) from None


def _request(study: Study) -> bytes:
    return msgspec.json.encode(study.request)


def _described(study: Study, job: Job, folder: Path) -> Job:
    """Writes all that a job holds besides the replay's answers."""
    request, header = study.request, study.header
    (folder / stored.STANDARD).unlink(missing_ok=True)
    write_private(folder / stored.REQUEST, _request(study).decode())
    write_private(folder / stored.HEADER, msgspec.json.encode(header).decode())
    standards = [
        measure(header, name, plan, request.shocks, assumptions(request, header, name, plan))
        for name, plan in study.plans.items()
    ]
    write_private(folder / stored.STANDARD, msgspec.json.encode(standards).decode())
    return replace(job, header=header, standards={each.setting: each for each in standards})


def _finish(
    study: Study, done: Job, folder: Path, workers: Workers, on_progress: Callable[[int], None]
) -> Job:
    """Each task's answers are written as they come."""
    count, encoder = done.answers, msgspec.json.Encoder()
    for answers in workers.run(tasks(study, done, workers.count)):
        path = folder / _ANSWERS[type(answers[0])]
        try:
            with path.open("ab") as file:
                file.write(encoder.encode_lines(answers))
        except OSError as error:
            raise ServiceError(f"{path} cannot be written: {error.strerror}") from None
        count += len(answers)
        on_progress(count)
    return stored.read_job(folder)
