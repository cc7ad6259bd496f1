"""Runs a study into a job's folder, and takes up where an earlier attempt stopped."""

import os
import re
from collections.abc import Callable
from pathlib import Path

import msgspec

from vnclear.errors import ServiceError, input_error
from vnclear.store.folder import holds_run, write_private
from vnclear.stress_testing import results
from vnclear.stress_testing.results import Case, Job, Threshold
from vnclear.stress_testing.study import Request, Study
from vnclear.stress_testing.tasks import tasks
from vnclear.stress_testing.workers import Workers

_REQUEST = "request.json"
_ANSWERS = {Case: results.CASES, Threshold: results.THRESHOLDS}


def default_folder(study: Study) -> Path:
    """The same question always gets the same folder, and so resumes. A name never leaves `runs`."""
    safe = re.sub(r"[^\w-]+", "-", study.header.name).strip("-")[:60]
    return Path("runs", f"{safe}-stress-{study.header.fingerprint[:8]}".lstrip("-"))


def stored_study(folder: Path) -> Study:
    """Returns the study of a job's folder, whose scenario's files must be as they were."""
    header = results.read_header(folder)
    try:
        study = Study(msgspec.json.decode((folder / _REQUEST).read_bytes(), type=Request))
    except (OSError, msgspec.DecodeError):
        raise input_error("is missing or damaged", folder / _REQUEST) from None
    if study.header.fingerprint != header.fingerprint:
        raise input_error("the scenario's files, or vnclear, have changed since this job", folder)
    return study


def open_job(study: Study, folder: Path, overwrite: bool) -> Job:
    """Returns what the folder holds of this study, after making it ready for more."""
    if holds_run(folder):
        raise input_error("holds a run; give the stress job a folder of its own", folder)
    try:
        if results.holds_job(folder) and not overwrite:
            job = results.read_job(folder)
            if job.header.fingerprint != study.header.fingerprint:
                raise input_error("holds another stress job; add --overwrite to replace it", folder)
            for path in (folder / name for name in _ANSWERS.values()):
                if path.exists() and not job.complete:
                    os.truncate(path, path.read_bytes().rfind(b"\n") + 1)
            return job
        folder.mkdir(parents=True, exist_ok=True)
        for name in (results.HEADER, *_ANSWERS.values()):
            (folder / name).unlink(missing_ok=True)
        write_private(folder / _REQUEST, msgspec.json.encode(study.request).decode())
        write_private(folder / results.HEADER, msgspec.json.encode(study.header).decode())
    except OSError as error:
        raise input_error(f"cannot be written: {error.strerror}", folder) from None
    return Job(study.header, [], [])


def finish_job(
    study: Study, done: Job, folder: Path, workers: Workers, on_progress: Callable[[int], None]
) -> Job:
    """Each task's answers are written as they come. `on_progress` gets how many there are."""
    count, encoder = len(done.cases) + len(done.thresholds), msgspec.json.Encoder()
    for answers in workers.run(tasks(study, done, workers.count)):
        path = folder / _ANSWERS[type(answers[0])]
        try:
            with path.open("ab") as file:
                file.write(encoder.encode_lines(answers))
        except OSError as error:
            raise ServiceError(f"{path} cannot be written: {error.strerror}") from None
        count += len(answers)
        on_progress(count)
    return results.read_job(folder)
