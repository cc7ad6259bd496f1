"""What a reader must know before trusting a job's figures."""

from vnclear.studies.stress.answers.comparison import changes_nothing
from vnclear.studies.stress.answers.results import Job


def warnings(job: Job) -> list[str]:
    """Returns those of the question, and those that only the answers show."""
    header, found = job.header, list(job.header.warnings)
    if header.is_earlier:
        found.append(
            f"vnclear {header.release} made these answers, and they lack its later corrections; "
            "`vnclear stress DIR --overwrite` works them out again, and keeps the old ones"
        )
    if unclosed := [case for case in job.cases if case.left_open]:
        found.append(
            f"the cost of closing out is understated in {len(unclosed):,} of {len(job.cases):,} "
            f"cases: in case {unclosed[0].number}, {unclosed[0].left_open[0]} is above the "
            "position limit of any account that could take it over"
        )
    return found + [_idle(job, each) for each in header.settings[1:] if changes_nothing(job, each)]


def _idle(job: Job, setting: str) -> str:
    header, standards = job.header, job.standards
    what = "loss and draw" if job.answers else "loss over margin"
    text = f"{header.change(setting)} changed nothing: every {what} is the same under both settings"
    if standards and standards[setting].minimums != standards[header.settings[0]].minimums:
        text += ". A minimum moves only the contributions required, not the fund that is there"
    return text
