"""How far a certification has come. It outlives each case's sandbox."""

from dataclasses import dataclass, field

from vnclear.certify.cases import Case, Result


@dataclass
class Progress:
    """The examiner writes it, and the console reads it from another thread."""

    cases: list[Case]
    # Of the cases that have started, in order. The last may still be running.
    started: list[Result] = field(default_factory=list)
    finished: int = 0
