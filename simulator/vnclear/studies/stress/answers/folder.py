"""Reads the folder that keeps a stress job.

`job.json` says what was asked, and `standard.json` holds the standard measure. `cases.jsonl` and
`thresholds.jsonl` grow by a line for each answer of the replay, in any order, so that an
interrupted job keeps what it has done.
"""

from pathlib import Path
from typing import TypeVar

import msgspec

from vnclear.errors import input_error
from vnclear.studies.stress.answers.results import FORMAT, Case, Header, Job, Standard, Threshold

HEADER = "job.json"
REQUEST = "request.json"
STANDARD = "standard.json"
CASES = "cases.jsonl"
THRESHOLDS = "thresholds.jsonl"

T = TypeVar("T")


def holds_job(folder: Path) -> bool:
    return (folder / HEADER).is_file()


def read_header(folder: Path) -> Header:
    if not holds_job(folder):
        raise input_error("holds no stress job; give the folder of `vnclear stress --out`", folder)
    try:
        fields = msgspec.json.decode(_read(folder / HEADER), type=dict)
        if fields.get("format") not in range(1, FORMAT + 1):
            raise input_error("was written by a later release of vnclear", folder / HEADER)
        return msgspec.convert(fields, Header)
    except msgspec.DecodeError as error:
        raise input_error(f"is damaged: {error}", folder / HEADER) from None


def read_job(folder: Path) -> Job:
    """Reads a job, finished or not: see `Job.complete`. Raises InputError."""
    header = read_header(folder)
    try:
        standards = msgspec.json.decode(_read(folder / STANDARD) or b"[]", type=list[Standard])
    except msgspec.DecodeError as error:
        raise input_error(f"is damaged: {error}", folder / STANDARD) from None
    # Answers may have arrived in any order, and more than once.
    cases = {case.number: case for case in _lines(folder / CASES, Case)}
    thresholds = {
        (
            header.settings.index(each.setting),
            each.size,
            each.direction,
            header.waterfall(each.setting).index(each.layer),
        ): each
        for each in _lines(folder / THRESHOLDS, Threshold)
    }
    return Job(
        header,
        [cases[key] for key in sorted(cases)],
        [thresholds[key] for key in sorted(thresholds)],
        {standard.setting: standard for standard in standards},
    )


def _read(path: Path) -> bytes:
    try:
        return path.read_bytes()
    except FileNotFoundError:
        return b""
    except OSError as error:
        raise input_error(f"cannot be read: {error.strerror}", path) from None


def _lines(path: Path, kind: type[T]) -> list[T]:
    decoder, found = msgspec.json.Decoder(kind), []
    # What follows the last line break is an answer that was cut short, or nothing.
    for number, line in enumerate(_read(path).split(b"\n")[:-1], 1):
        try:
            found.append(decoder.decode(line))
        except msgspec.DecodeError as error:
            raise input_error(f"is damaged: {error}", path, number) from None
    return found
