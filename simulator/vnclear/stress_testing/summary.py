"""What `vnclear stress` prints for a person: the verdicts first, then the figures behind them."""

import shutil
import textwrap
from collections.abc import Iterable

from vnclear.cli.output import plain, print_table
from vnclear.stress_testing import results
from vnclear.stress_testing.results import Job
from vnclear.stress_testing.tables import Row, table

_MOST_SHOCKS = 12


def print_summary(job: Job) -> None:
    header, size = job.header, job.header.sizes[-1]
    counts = f"{len(job.cases):,} cases over {len(header.shocks):,} shocks"
    print(plain(f"{header.name}: {counts if job.cases else 'reverse stress'}. Amounts are dong."))
    for verdict in results.verdicts(job):
        print("", _wrapped(verdict.sentence), sep="\n")
    for setting in header.settings:
        under = f" under {setting}" * (len(header.settings) > 1)
        who = f"Cover-{size}" if header.affiliates else f"{size} defaulter{'s' * (size > 1)}"
        _print_setting(job, setting, f" ({who}{under})")
    if differences := results.comparison(job):
        rows = [(d.measure, d.first, d.second) for d in differences]
        print("\nThe two settings, on the same shocks")
        print_table(["", *map(plain, header.settings)], rows, "  ")


def _wrapped(sentence: str) -> str:
    width = min(100, shutil.get_terminal_size((100, 0)).columns)
    return textwrap.fill(plain(sentence), width, break_on_hyphens=False)


def _print_setting(job: Job, setting: str, scope: str) -> None:
    def rows(name: str) -> list[Row]:
        wanted = setting, job.header.sizes[-1]
        return [row for row in table(job, name, True)[1] if (row["setting"], row["size"]) == wanted]

    shocks, title = rows("shocks"), "The worst case of each shock"
    if len(shocks) > _MOST_SHOCKS:
        shocks = sorted(shocks, key=lambda row: -row["fund_needed"])[:_MOST_SHOCKS]
        title = f"The worst case of the {_MOST_SHOCKS} worst shocks"
    _section(title + scope, "shock move case defaulters deepest fund_needed contagion", shocks)
    _section(
        "Draws by layer" + scope, "layer cases_reached mean percentile_99 worst", rows("layers")
    )
    _section(
        "What the others' defaults cost each member" + scope,
        "member name cases_with_loss expected worst worst_case",
        rows("exposures"),
    )
    _section(
        "The smallest move that reaches each layer" + scope,
        "direction layer move prices defaulters",
        (row | {"move": row["move"] or "none"} for row in rows("reverse")),
    )


def _section(title: str, names: str, rows: Iterable[Row]) -> None:
    columns = names.split()
    if cells := [[row[column] for column in columns] for row in rows]:
        print("", plain(title), sep="\n")
        print_table([column.replace("_", " ") for column in columns], cells, "  ")
