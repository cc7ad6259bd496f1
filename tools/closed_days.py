"""Writes the shipped calendar from the `holidays` library, or with --check fails if it is stale.

Users' results then depend on vnclear's release, and not on which `holidays` they have.
"""

import sys
from importlib.metadata import version
from pathlib import Path

from holidays.countries.vietnam import Vietnam

TARGET = Path(__file__).resolve().parent.parent / "simulator/vnclear/scenario/closed_days.json"
# The government announces each year's days off in the autumn before. Raise this when the library
# has them: the library itself does not tell announced years from computed ones.
LAST_ANNOUNCED_YEAR = 2026


def calendar() -> str:
    """Returns the file's text. Banks open on the make-up days, and the exchanges stay shut."""
    every_year = Vietnam(years=range(Vietnam.start_year, Vietnam.end_year + 1))
    years = ",\n".join(
        f'    "{year}": "{" ".join(f"{day:%m-%d}" for day in sorted(Vietnam(years=year)))}"'
        for year in range(Vietnam.start_year, Vietnam.end_year + 1)
    )
    return (
        f'{{\n  "source": "holidays {version("holidays")}",\n'
        f'  "last_announced_year": {LAST_ANNOUNCED_YEAR},\n'
        f'  "make_up_days": "{" ".join(map(str, sorted(every_year.weekend_workdays)))}",\n'
        f'  "closed": {{\n{years}\n  }}\n}}\n'
    )


def main() -> None:
    if "--check" not in sys.argv:
        TARGET.write_text(calendar(), encoding="utf-8", newline="\n")
    elif TARGET.read_text(encoding="utf-8") != calendar():
        sys.exit(f"{TARGET.name} is stale, run `make generate`")


if __name__ == "__main__":
    main()
