"""What `vnclear stress` prints for a person: the verdicts first, then the figures behind them."""

import shutil
import textwrap
from collections.abc import Iterable

from vnclear.cli.output import print_table
from vnclear.studies.stress.answers.comparison import (
    HOUSE,
    changes_nothing,
    comparison,
    side_by_side,
)
from vnclear.studies.stress.answers.concentration import concentration
from vnclear.studies.stress.answers.cover import sizing
from vnclear.studies.stress.answers.morning import worst_first
from vnclear.studies.stress.answers.results import REST_OF_MARKET, STANDARD_MEASURE, Job, Standard
from vnclear.studies.stress.answers.tables import Row, table
from vnclear.studies.stress.answers.verdicts import morning_sentence, verdicts
from vnclear.studies.stress.answers.warnings import warnings
from vnclear.text.names import short_names
from vnclear.text.terminal import plain
from vnclear.text.words import billions, counted, percent

_MOST_SHOCKS = 12
_MOST_ACCOUNTS = 8
_MOST_MEMBERS = 10
_SHARES = "margin_share open_interest_share fund_share"


def print_summary(job: Job) -> None:
    header = job.header
    counts = [counted(len(job.cases), "case")] * bool(job.cases)
    counts += [counted(len(header.shocks), "shock")] * bool(header.shocks)
    _say(f"{header.name}: {' over '.join(counts) or 'reverse stress'}. Amounts are dong.")
    first, *compared = header.settings
    settings = [first, *(each for each in compared if not changes_nothing(job, each))]
    books = {name: _opening(job.standards[name]) for name in settings if name in job.standards}
    differing = [name for name in books if name == first or books[name] != books[first]]
    for setting in differing:
        _say(f"Under {setting}: " * (len(differing) > 1) + books[setting])
    for caveat in {standard.caveat for standard in job.standards.values()} - {""}:
        _say(caveat)
    for warning in warnings(job):
        _say(f"Warning: {warning}.", before="\n")
    is_one_book = len(header.members) == 1
    for setting in settings if is_one_book else ():
        _Setting(job, setting).print_morning_after()
    if header.rest_of_market:
        _say(REST_OF_MARKET, before="\n")
    for verdict in verdicts(job):
        if verdict.setting in settings:
            _say(verdict.headline, before="\n")
            for reason in verdict.reasons:
                _say(reason, indent="  ")
    # Of several compared values, the comparison says enough; `--show` has each one's tables.
    for setting in settings if len(settings) <= 2 else settings[:1]:
        _Setting(job, setting).print()
        if not is_one_book:
            _Setting(job, setting).print_morning_after()
    _print_comparison(job, only_changes=len(settings) == 1)
    for setting in settings[1:]:
        _Setting(job, setting).print_who_pays()


def _print_comparison(job: Job, only_changes: bool) -> None:
    rows = side_by_side(comparison(job))
    if only_changes:
        rows = [row for row in rows if any(each.first != each.second for each in row)]
    if rows:
        print(f"\nThe {'two ' * (len(rows[0]) == 1)}settings, on the same shocks")
        header, labels = job.header, {d.setting: job.header.label(d.setting) for d in rows[0]}
        _say(f"Before: {header.settings[0]}", indent="  ")
        for setting, label in labels.items():
            _say(f"{label}: {header.change(setting)}", indent="  ")
        cells = [(row[0].measure, row[0].first, *(each.second for each in row)) for row in rows]
        print_table(["", "Before", *labels.values()], cells, "  ")


def _say(text: str, before: str = "", indent: str = "") -> None:
    width = min(100, shutil.get_terminal_size((100, 0)).columns)
    lines = textwrap.wrap(plain(text), max(20, width - len(indent)), break_on_hyphens=False)
    print(before + "\n".join(indent + line for line in lines))


def _opening(standard: Standard) -> str:
    held = ", ".join(
        f"{each.open_interest:,} {each.contract} at {each.price} (margin rate {each.margin_rate})"
        for each in standard.contracts
        if each.open_interest
    )
    return (
        f"On {standard.date} the open interest is {held or 'nil'}. Margin of "
        f"{billions(standard.required_margin)} is required, and "
        f"{billions(standard.posted_margin)} is posted."
    )


class _Setting:
    """The tables of one rule setting, for the largest number of defaulters."""

    def __init__(self, job: Job, setting: str) -> None:
        header, size = job.header, job.header.sizes[-1]
        self._job, self._setting, self._size = job, setting, size
        self._under = f" under {setting}" * (len(header.settings) > 1)
        who = f"Cover-{size}" if header.affiliates else counted(size, "defaulter")
        self._scope = f" ({who}{self._under})"
        self._names = short_names({member.id: member.name for member in header.members})

    def _rows(self, name: str) -> list[Row]:
        return [
            row
            | {"name": self._names.get(row.get("member") or row.get("party", ""), row.get("name"))}
            for row in table(self._job, name, True)[1]
            if (row["setting"], row.get("size", self._size)) == (self._setting, self._size)
        ]

    def print(self) -> None:
        self._print_standard()
        self._print_concentration()
        self._print_replay()
        _section(
            "Percentiles, of each sampled shock's worst set" + self._scope,
            "measure shocks percentile_95 percentile_99 worst",
            (
                {key: "too few draws" if cell is None else cell for key, cell in row.items()}
                for row in self._rows("percentiles")
            ),
        )
        reverse = self._rows("reverse")
        reverse.sort(key=lambda row: (row["direction"], row["layer"] != STANDARD_MEASURE))
        _section(
            "The smallest move that fails the standard measure, or reaches each layer"
            + self._scope,
            "direction layer move prices defaulters",
            (row | {"move": row["move"] or "none"} for row in reverse),
        )

    def print_who_pays(self) -> None:
        rows = self._rows("who_pays")
        changed = [
            name
            for name in ("margin", "contribution", "mean_loss", "worst_loss")
            if any(row[f"{name}_change"] for row in rows)
        ]
        moved = [r for r in rows if r["party"] == HOUSE or any(r[f"{n}_change"] for n in changed)]
        _section(
            f"Who gains and who pays{self._scope}: a plus is a cost",
            " ".join(["member", "name", *changed]),
            (
                {"member": row["party"] * (row["party"] in self._names), "name": row["name"]}
                | {name: _Change(row[f"{name}_change"] or 0) for name in changed}
                for row in moved * bool(changed)
            ),
        )

    def _print_concentration(self) -> None:
        found = concentration(self._job, self._setting)
        if not found or len(found.holders) < 2:
            return
        rows, largest = (
            list(map(_with_percents, self._rows(name)))
            for name in ("concentration", "largest_members")
        )
        _say(f"Concentration{self._under}. {found.sentence}", before="\n")
        some = f": the {_MOST_MEMBERS} largest of {len(rows):,}" * (len(rows) > _MOST_MEMBERS)
        days = " days_to_close" * any(row["days_to_close"] for row in rows)
        _section(
            f"Margin by member{some}",
            f"member name own_margin client_margin {_SHARES}{days}",
            rows[:_MOST_MEMBERS],
        )
        _section(
            "The largest members' shares",
            f"largest {_SHARES}",
            (row for row in largest if row["largest"] < len(rows)),
        )

    def print_morning_after(self) -> None:
        standard = self._job.standards.get(self._setting)
        if not (standard and standard.mornings):
            return
        ranked = worst_first(standard.mornings)
        worst, left_out = ranked[0], len(ranked) > _MOST_SHOCKS
        _say(morning_sentence(self._job, standard, worst), before="\n")
        shown = ranked[:_MOST_SHOCKS] if left_out else standard.mornings
        some = f": the {_MOST_SHOCKS} worst of {len(ranked):,}" * left_out
        _section(
            f"The morning after a gap{self._under}{some}",
            "shock member payment advance debt called close",
            map(vars, shown),
        )
        some = f"{_MOST_ACCOUNTS} worst of the {len(worst.clients):,} "
        _section(
            f"The {some * (len(worst.clients) > _MOST_ACCOUNTS)}clients of {worst.member} to act "
            f"on, after the shock {worst.shock}",
            "account call close debt",
            (client._asdict() for client in worst.clients[:_MOST_ACCOUNTS]),
        )

    def _print_standard(self) -> None:
        if not (sized := sizing(self._job, self._setting)):
            return
        covers = self._rows("cover")
        which, shown = _worst_shocks(covers, "amount")
        _section(
            f"Standard measure: the largest loss over margin in {which}{self._scope}",
            "shock move defaulters amount",
            shown,
        )
        worst = max(covers, key=lambda row: row["amount"])
        accounts = [
            row
            for row in self._rows("accounts")
            if row["shock"] == worst["shock"] and row["member"] in worst["defaulters"].split()
        ]
        some = f"{_MOST_ACCOUNTS} largest of the {len(accounts):,} "
        _section(
            f"The {some * (len(accounts) > _MOST_ACCOUNTS)}accounts behind it, in the shock "
            + worst["shock"],
            "account loss margin over"
            + " close_out_cost" * any(row["close_out_cost"] for row in accounts),
            sorted(accounts, key=lambda row: -row["over"])[:_MOST_ACCOUNTS],
        )
        _section(
            f"A fund sized to {sized.basis}{self._under}: {billions(sized.fund)}"
            + f", or {billions(sized.required)} with the minimums" * (sized.required > sized.fund)
            + f". Today's is {billions(sized.today)}",
            "member name worst share required contribution change",
            (
                row | {"contribution": "withdrawing"} if row["withdrawing"] else row
                for row in self._rows("contributions")
            ),
        )
        if not self._job.complete:
            _say("The replay has not been run in full, and may call for more.", indent="  ")

    def _print_replay(self) -> None:
        which, shocks = _worst_shocks(self._rows("shocks"), "fund_needed")
        is_split = all(row["cash_needed"] is not None for row in shocks)
        split = "cash_needed final_loss" + "".join(
            f" {cause}"
            for cause in ("failed_by_shock", "failed_by_default")
            if any(row[cause] for row in shocks)
        )
        _section(
            f"Rulebook replay: the worst case of {which}{self._scope}",
            f"shock move case defaulters deepest fund_needed {split if is_split else 'contagion'}",
            shocks,
        )
        which, mornings = _worst_shocks(self._rows("liquidity"), "short", "missed")
        _section(
            f"Liquidity: the tightest morning of {which}{self._scope}",
            "shock case defaulters missed cash credit_lines short",
            mornings,
        )
        _section("Draws by layer" + self._scope, "layer cases_reached worst", self._rows("layers"))
        exposures = self._rows("exposures") if len(self._job.header.members) > 1 else []
        fails = any(row["contagion"] for row in exposures)
        _section(
            "What the others' defaults cost each member" + self._scope,
            "member name cases_with_loss expected worst worst_case" + " itself_defaults" * fails,
            map(_with_own_default, exposures),
        )


def _with_percents(row: Row) -> Row:
    return row | {key: percent(row[key]) for key in _SHARES.split() if row[key] is not None}


def _with_own_default(row: Row) -> Row:
    """A member that fails has not come through with a loss of nothing."""
    if not row["contagion"]:
        return row | {"itself_defaults": ""}
    short = f", short by up to {billions(row['worst_shortfall'])}" if row["worst_shortfall"] else ""
    row = row if row["worst"] else row | {"expected": "defaults", "worst": "defaults"}
    return row | {"itself_defaults": f"in {counted(row['contagion'], 'case')}{short}"}


class _Change(int):
    """An amount that a table shows with its sign, and leaves blank if it is nil."""

    def __format__(self, _: str) -> str:
        return f"{int(self):+,}" if self else ""


def _worst_shocks(rows: list[Row], *columns: str) -> tuple[str, list[Row]]:
    def harm(row: Row) -> list[float]:
        return [*(row[name] for name in columns), abs(float(row.get("move", "0").rstrip("%")))]

    if len(rows) <= _MOST_SHOCKS:
        return "each shock", rows
    worst = sorted(rows, key=harm, reverse=True)
    return f"the {_MOST_SHOCKS} worst shocks", worst[:_MOST_SHOCKS]


def _section(title: str, names: str, rows: Iterable[Row]) -> None:
    columns = names.split()
    if cells := [[row[column] for column in columns] for row in rows]:
        print("", plain(title), sep="\n")
        print_table([column.replace("_", " ") for column in columns], cells, "  ")
