"""Stress tests from Python: the options of `vnclear stress`, and its tables as plain rows."""

import logging
import re
import reprlib
from collections.abc import Iterable, Mapping
from contextlib import ExitStack, suppress
from decimal import Decimal, InvalidOperation
from os import PathLike, fspath
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from vnclear.api.runs import Scenario, load
from vnclear.errors import input_error, nearest
from vnclear.readers.python_values import as_container, as_text
from vnclear.readers.tables import TableFile
from vnclear.report import page
from vnclear.report.stress import stress_report
from vnclear.store.workbook import write_workbook
from vnclear.studies.stress.answers import tables
from vnclear.studies.stress.answers.folder import holds_job, read_job
from vnclear.studies.stress.answers.results import Job
from vnclear.studies.stress.answers.verdicts import verdicts
from vnclear.studies.stress.answers.warnings import warnings
from vnclear.studies.stress.ask.questions import Questions, make_request
from vnclear.studies.stress.run.job import run_job, stored_study
from vnclear.studies.stress.run.study import Study
from vnclear.studies.stress.run.variation import takes_a_list
from vnclear.studies.stress.run.workers import open_workers
from vnclear.studies.stress.shocks import percent, rounded
from vnclear_services.market import value_types

# As text, such as "-30%", or as a fraction, such as -0.3.
Rate = str | float
File = str | PathLike[str]
_MOST_WORKERS = 256
# Of mappings within mappings of settings.
_DEEPEST = 5
_LOG = logging.getLogger("vnclear.stress")


class StressTest:
    """The results of `stress`. They are all in memory, so there is nothing to close."""

    def __init__(self, job: Job) -> None:
        self._job = job

    @property
    def holds(self) -> bool:
        """Whether the standard measure and the replay were both done, and both hold throughout."""
        found = verdicts(self._job)
        return bool(found) and all(each.both_hold for each in found)

    @property
    def verdict(self) -> str:
        """A paragraph for each rule setting and number of defaulters."""
        return "\n".join(each.sentence for each in verdicts(self._job))

    @property
    def warnings(self) -> list[str]:
        """What a reader must know before trusting the figures."""
        return warnings(self._job)

    def table(self, name: str, /, **where: object) -> list[dict[str, Any]]:
        """Returns the rows that hold all the given values, ready for `pandas.DataFrame`.

        Each cell is one number, flag or text, and None where there is no figure.
        """
        name = _text(name, "name")
        tables.require_standard(self._job, name)
        columns, rows = tables.table(self._job, name, True)
        for column in where.keys() - columns:
            raise input_error(f"has no column {column!r}; {nearest(column, columns)}", name)
        if cause := tables.why_empty(self._job, name):
            _LOG.warning("the table %s is empty: %s", name, cause)
        for column, value in where.items():
            if isinstance(value, Iterable) and not isinstance(value, str):
                raise input_error(f"expected one value, found {_shown(value)}", name, key=column)
        # A shock that `days` drew out answers to the text that was given, as well as to its name.
        typed = {shock.typed: shock.name for shock in self._job.header.shocks if shock.typed}
        if isinstance(shock := where.get("shock"), str) and shock in typed:
            rows = (row for row in rows if row["shock"] in (shock, typed[shock]))
            del where["shock"]
        return [row for row in rows if all(row[key] == value for key, value in where.items())]

    def write(self, path: File) -> list[str]:
        """Writes every table as a workbook if the name ends in .xlsx, and otherwise the page.

        Returns a sentence for each thing that had to be left out.
        """
        path = _path(path, "path")
        if Path(path).suffix.lower() == ".xlsx":
            return write_workbook(Path(path), tables.sheets(self._job))
        html, left_out = stress_report(self._job)
        page.write(Path(path), html)
        return left_out


def stress(
    scenario: Scenario | File,
    shocks: Rate | Iterable[Rate] | Mapping[str, Rate] = (),
    *,
    cover: int | Iterable[int] = (),
    defaulters: int | Iterable[int] = (),
    days: int = 1,
    library: File | Iterable[File] = (),
    vsd_shocks: File | Iterable[File] = (),
    history: File | Iterable[File] = (),
    worst: int | None = None,
    keep_last: bool = False,
    allow_jumps: bool = False,
    draws: int = 0,
    volatility: Rate = "",
    tails: float = 4,
    correlation: float = 0.8,
    seed: int | None = None,
    reverse: bool = False,
    rules: Mapping[str, object] | None = None,
    compare: Mapping[str, object] | None = None,
    keep_margins: bool = False,
    name_clients: bool | None = None,
    sale_discount: Rate = "0%",
    replay: bool = True,
    out: File | None = None,
    overwrite: bool = False,
    workers: int = 1,
) -> StressTest:
    """Runs a stress job, with the options of `vnclear stress`, or opens the folder of one.

    Without `out` nothing is left on disk. More than one worker starts processes, so a script then
    needs the usual `if __name__ == "__main__":`. Raises InputError or ServiceError.
    """
    reverse, replay = _flag(reverse, "reverse"), _flag(replay, "replay")
    overwrite, out = _flag(overwrite, "overwrite"), None if out is None else _path(out, "out")
    keep_last, allow_jumps = _flag(keep_last, "keep_last"), _flag(allow_jumps, "allow_jumps")
    asked = Questions(
        shocks=_shocks(shocks),
        cover=[_whole(size, "cover") for size in _several(cover)],
        defaulters=[_whole(size, "defaulters") for size in _several(defaulters)],
        days=_whole(days, "days"),
        library=[_path(file, "library") for file in _several(library)],
        vsd_shocks=[_path(file, "vsd_shocks") for file in _several(vsd_shocks)],
        history=[_path(file, "history") for file in _several(history)],
        worst=None if worst is None else _whole(worst, "worst"),
        reading=TableFile(path="", keep_last=keep_last, allow_jumps=allow_jumps),
        draws=_whole(draws, "draws"),
        volatility=_rate(volatility, "volatility", sign=""),
        tails=_number(tails, "tails"),
        correlation=_number(correlation, "correlation"),
        seed=None if seed is None else _whole(seed, "seed"),
        reverse=reverse,
        rules={key: _one_value(key, values) for key, values in _settings(rules, "rules").items()},
        compare=dict(_settings(compare, "compare")),
        keep_margins=_flag(keep_margins, "keep_margins"),
        name_clients=None if name_clients is None else _flag(name_clients, "name_clients"),
        sale_discount=_rate(sale_discount, "sale_discount", sign=""),
    )
    if not 1 <= (workers := _whole(workers, "workers")) <= _MOST_WORKERS:
        raise input_error(f"must be at least 1, and at most {_MOST_WORKERS}", key="workers")
    if not isinstance(scenario, Scenario):
        scenario = _path(scenario, "scenario", "a Scenario, or the name of a file or folder")
    if reverse and not replay:
        raise input_error("needs the replay", key="reverse")
    if not isinstance(scenario, Scenario) and holds_job(Path(scenario)):
        if asked != Questions() or out or overwrite:
            raise input_error("is a job's folder; to ask more, give the scenario", scenario)
        job = read_job(Path(scenario))
        if job.complete or (job.standards and not replay):
            return _with_warnings(job)
        study, out = stored_study(Path(scenario)), scenario
    else:
        plan = (scenario if isinstance(scenario, Scenario) else load(scenario))._plan
        study = Study(make_request(plan, asked))
    with ExitStack() as stack:
        folder = Path(stack.enter_context(TemporaryDirectory()) if out is None else out)
        pool = stack.enter_context(open_workers(workers, "")) if replay else None
        return _with_warnings(run_job(study, folder, overwrite, pool, _LOG.warning))


def _with_warnings(job: Job) -> StressTest:
    """Unless the program has set up logging, Python prints them on standard error."""
    for warning in warnings(job):
        _LOG.warning("warning: %s", warning)
    return StressTest(job)


def _shown(given: object) -> str:
    try:
        return reprlib.repr(given)
    except ValueError:
        return "a number too long to show"


def _is_several(given: object) -> bool:
    is_text = isinstance(given, str | bytes | bytearray)
    return isinstance(given, Iterable) and not is_text and getattr(given, "ndim", 1) > 0


def _several(given: Any) -> list[Any]:
    """A mapping or a table would give only its labels, so it stays whole, to be refused."""
    has_labels = isinstance(given, Mapping) or hasattr(given, "columns")
    return list(given) if _is_several(given) and not has_labels else [given]


def _text(given: object, key: str) -> str:
    """Refuses anything but text that a job's files can hold."""
    if not isinstance(given, str) or re.search("[\0\ud800-\udfff]", given):
        raise input_error(f"expected plain text, found {_shown(given)}", key=key)
    return str(given)


def _path(given: object, key: str, expected: str = "the name of a file or folder") -> str:
    path = fspath(given) if isinstance(given, PathLike) else given
    if not (isinstance(path, str) and path):
        raise input_error(f"expected {expected}, found {_shown(given)}", key=key)
    try:
        Path(_text(path, key)).exists()
    except OSError as error:
        raise input_error(f"{_shown(path)}: {error.strerror}", key=key) from None
    return path


def _scalar(given: object) -> str:
    """Returns one value as a scenario would spell it; nothing if it is missing, or is several."""
    is_huge = isinstance(given, int) and abs(given) > 10**40
    return "" if _is_several(given) or is_huge else as_text(given) or ""


def _flag(given: object, key: str) -> bool:
    if isinstance(given, str) or (text := _scalar(given)) not in ("true", "false", "1", "0"):
        raise input_error(f"expected True or False, found {_shown(given)}", key=key)
    return text in ("true", "1")


def _whole(given: object, key: str) -> int:
    try:
        return value_types.count(_scalar(given))
    except ValueError:
        raise input_error(f"expected a whole number, found {_shown(given)}", key=key) from None


def _number(given: object, key: str) -> float:
    try:
        return float(_scalar(given))
    except ValueError:
        raise input_error(f"expected a number, found {_shown(given)}", key=key) from None


def _rate(given: object, key: str, sign: str = "+") -> str:
    if isinstance(given, str):
        return _text(given, key)
    with suppress(InvalidOperation):
        if abs(fraction := Decimal(_scalar(given))) < 1:
            return percent(rounded(fraction), sign)
    cause = f"expected text such as '7%' or a fraction such as 0.07: {_shown(given)}"
    raise input_error(cause, key=key)


def _shocks(given: object) -> list[str]:
    """Writes shocks as `--shock` takes them. A mapping gives each its name."""
    if isinstance(given, Mapping):
        return [f"{_text(name, 'shocks')}: {_rate(move, 'shocks')}" for name, move in given.items()]
    return [_rate(shock, "shocks") for shock in _several(given)]


def _settings(given: object, argument: str, prefix: str = "") -> dict[str, list[str]]:
    """Returns each setting's values, from a mapping such as {"tick": {"VN30F": [0.1, 0.5]}}."""
    if given is None:
        return {}
    if not isinstance(given := as_container(given), Mapping) or prefix.count(".") > _DEEPEST:
        raise input_error(f"expected a mapping of settings, found {_shown(given)}", key=argument)
    found: dict[str, list[str]] = {}
    for name, value in given.items():
        key = prefix + _text(name, argument)
        if isinstance(value, Mapping) and value:
            found |= _settings(value, argument, f"{key}.")
            continue
        values = _several(value)
        if takes_a_list(key) and not any(map(_is_several, values)):
            values = [values]
        lists = [_several(each) if takes_a_list(key) else [each] for each in values]
        texts = [[_text(_scalar(part), key) for part in parts] for parts in lists]
        if not (texts and all(parts and all(parts) for parts in texts)):
            raise input_error(f"has no value that can be used: {_shown(value)}", argument, key=key)
        found[key] = list(map(",".join, texts))
    return found


def _one_value(key: str, values: list[str]) -> str:
    if len(values) > 1:
        raise input_error("takes one value; give several to `compare`", "rules", key=key)
    return values[0]
