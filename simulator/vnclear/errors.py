"""The three ways in which a run can fail, each with the command line's exit status."""

from typing import NamedTuple

# Opens the text of a ServiceError that is the database's.
DATABASE_FAILED = "the database failed"


class Problem(NamedTuple):
    """One fault in a user's input. `line` is 0 and `key` empty where they do not apply."""

    file: str
    line: int
    key: str
    cause: str

    def __str__(self) -> str:
        place = f"{self.file}:{self.line}" if self.line else self.file
        return ": ".join(part for part in (place, self.key, self.cause) if part)


class VnclearError(Exception):
    exit_status: int


class InvariantError(VnclearError):
    """The books broke an invariant that no injected fault explains."""

    exit_status = 1


class InputError(VnclearError):
    """A scenario, a file or an argument cannot be used. Nothing has been changed."""

    exit_status = 2

    def __init__(self, *problems: Problem) -> None:
        super().__init__(*problems)
        self.problems = problems

    def __str__(self) -> str:
        shown = [str(problem) for problem in self.problems[:20]]
        more = len(self.problems) - len(shown)
        return "\n".join(shown + [f"... and {more} more"] * bool(more))


class ServiceError(VnclearError):
    """A service or the database failed. The message names it."""

    exit_status = 3


def input_error(cause: str, file: object = "", line: int = 0, key: str = "") -> InputError:
    return InputError(Problem(str(file), line, key, cause))


def nearest(word: str, known: "list[str] | tuple[str, ...]") -> str:
    """Returns a hint at the known word that was probably meant."""
    from difflib import get_close_matches

    close = get_close_matches(word, known, n=1, cutoff=0.4)
    return f"did you mean {close[0]!r}?" if close else f"expected one of {', '.join(known)}"


def internal_error(error: Exception, when: str) -> ServiceError:
    """Returns the error to show for a fault in our own code."""
    from vnclear_services.host.failures import StepError, describe, fault_report

    return ServiceError(
        str(error) if isinstance(error, StepError) else fault_report(when, describe(error))
    )
