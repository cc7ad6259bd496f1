"""Puts a fault in our own code into words, so that no user meets a bare traceback."""

import traceback
from pathlib import Path


class StepError(Exception):
    """An institution's own code failed. The text names the instant, and what it was acting on."""

    def __repr__(self) -> str:
        return str(self)


def describe(error: BaseException) -> str:
    """Names an error and the line that raised it."""
    while error.__cause__ and type(error.__cause__) is type(error):
        error = error.__cause__
    place = traceback.extract_tb(error.__traceback__)[-1]
    return f"{error!r} in {Path(place.filename).name}, line {place.lineno}"


def fault_report(when: str, cause: str) -> str:
    return (
        f"internal error {when}: {cause}. This is a fault in vnclear, not in your input, and any "
        "results up to then are kept. Please report it to the maintainers, with this message, the "
        "scenario file and the output of `vnclear --version`"
    )
