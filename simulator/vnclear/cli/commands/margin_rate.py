"""`vnclear margin-rate`."""

import sys
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, Literal

import typer

from vnclear.cli import options
from vnclear.errors import input_error

if TYPE_CHECKING:
    from vnclear.readers.tables import TableFile
    from vnclear.studies.backtest.questions import Questions
    from vnclear.studies.backtest.replay import Backtest


def _tool(example: str, meaning: str) -> Any:
    return typer.Option(metavar=example, help=meaning)


@options.with_reading
def margin_rate(
    reading: options.Reading,
    prices: Annotated[Path, typer.Argument(help="A table of dates and closes, CSV or xlsx.")],
    on: Annotated[
        str, typer.Option(metavar="DATE", help="Use closes up to this day. [default: all]")
    ] = "",
    formula: Annotated[
        Literal["modified_var", "decision_26"],
        typer.Option(help="Decision 61's estimate, or Decision 26's, which is second-hand."),
    ] = "modified_var",
    window: Annotated[
        int | None,
        typer.Option(help="How many daily returns. [default: 90; decision_26: 250]"),
    ] = None,
    critical_value: Annotated[
        float | None, typer.Option(help="z of the confidence level. [default: 2.89]")
    ] = None,
    liquidation_days: Annotated[int, typer.Option(help="Days to close a position.")] = 2,
    backtest: Annotated[
        bool,
        typer.Option("--backtest", help="Hold each day's rate against the move that followed."),
    ] = False,
    as_operated: Annotated[
        bool,
        typer.Option(
            "--as-operated",
            help="Review the rate on the 1st, 10th and 20th, with two days' notice.",
        ),
    ] = False,
    floor: Annotated[str | None, _tool("6%", "The lowest rate.")] = None,
    buffer: Annotated[
        str | None, _tool("25%", "A share on top, which is used up while the estimate rises.")
    ] = None,
    stressed_weight: Annotated[
        str | None, _tool("25%", "The weight of the worst window so far.")
    ] = None,
    fall_limit: Annotated[
        str | None, _tool("10%", "The share of itself by which the rate may fall at a review.")
    ] = None,
    compare: Annotated[
        bool,
        typer.Option(
            "--compare",
            help="Set the calendar, the rate in force, each tool and Decision 26 side by side.",
        ),
    ] = False,
    rate: Annotated[
        list[str] | None,
        typer.Option(
            "--rate",
            metavar="17%|in-force",
            help="A fixed rate to backtest as well, or VN30F's on each day. [default: 17%]",
        ),
    ] = None,
    show: Annotated[
        Literal["summary", "breaches", "days"] | None,
        typer.Option(help="Print one table of the backtest. [default for CSV and JSON: days]"),
    ] = None,
    out: Annotated[
        Path | None,
        typer.Option(
            metavar="FILE", help="Write the backtest as a page with a chart, or as .xlsx."
        ),
    ] = None,
    form: options.Format = "table",
    column: options.Columns = None,
) -> None:
    """Estimate the initial margin rate from daily prices, by modified VaR, or backtest it."""
    from vnclear.studies.backtest.questions import read_questions

    tools = {
        "floor": floor,
        "buffer": buffer,
        "stressed_weight": stressed_weight,
        "fall_limit": fall_limit,
    }
    others = {
        "rate": rate,
        "show": show,
        "out": out,
        "as_operated": as_operated,
        "compare": compare,
    }
    for name, given in (others | tools).items():
        if given not in (None, False, []) and not backtest:
            raise input_error("needs --backtest", key=_flag(name))
    estimate = {
        "formula": formula,
        "window": window,
        "critical_value": critical_value,
        "liquidation_days": liquidation_days,
    }
    asked = read_questions(
        estimate | tools,
        rates=rate or (),
        on=on,
        as_operated=as_operated,
        compare=compare,
        spell=_flag,
    )
    file = reading.table_file(prices, options.columns(column))
    if not backtest:
        _print_estimate(file, asked, form)
        return
    from vnclear.studies.backtest.replay import replay_file

    with _printed_warnings() as warnings:
        result = replay_file(file, asked)
    if out:
        from vnclear.api.backtest import BacktestResult
        from vnclear.cli.output import warn_if_misnamed

        BacktestResult(result, prices.name, warnings).write(out)
        warn_if_misnamed(out)
    _print_backtest(result, show, form, out)


def _flag(name: str) -> str:
    return "--" + name.replace("_", "-")


@contextmanager
def _printed_warnings() -> Iterator[list[str]]:
    """Yields the list of a block's warnings, and prints them even if the block then fails."""
    from vnclear.readers.notices import collected_warnings

    with collected_warnings() as warnings:
        try:
            yield warnings
        finally:
            for warning in warnings:
                print(f"warning: {warning}", file=sys.stderr)


def _print_estimate(file: "TableFile", asked: "Questions", form: str) -> None:
    from vnclear.cli.output import print_rows, print_table
    from vnclear.studies.backtest.questions import closes_until
    from vnclear_services.market.margin.value_at_risk import estimate
    from vnclear_services.market.reasons import Refusal

    window = asked.rules.window
    with _printed_warnings() as warnings:
        closes = closes_until(file, asked.last, most=window + 1)
        try:
            result = estimate(list(map(float, closes.values())), asked.rules)
        except Refusal as refusal:
            raise input_error(refusal.text, file.path) from None
        if (found := len(closes) - 1) < window:
            warnings.append(f"the window is {window} returns, and the file has only {found}")
        if result.warning:
            warnings.append(result.warning)
    row = {
        "first_date": str(min(closes)),
        "last_date": str(max(closes)),
        **asdict(result),
        "rate": str(result.rate),
    }
    if form == "table":
        shown = {
            name: f"{value:.6f}" if isinstance(value, float) else str(value)
            for name, value in row.items()
            if name != "warning"
        }
        print_table(("figure", "value"), (shown | {"rate": f"{result.rate:.2%}"}).items())
    else:
        print_rows(list(row), [row], form)


def _print_backtest(result: "Backtest", show: str | None, form: str, out: Path | None) -> None:
    from vnclear.cli.output import print_rows, print_table
    from vnclear.studies.backtest import tables, wording
    from vnclear.text.terminal import plain

    if show or form != "table":
        print_rows(*tables.rows(result, show or "days", "{:f}".format), form)
        return
    print(*wording.setting(result), sep="\n", end="\n\n")
    if result.compared:
        print_table(wording.COMPARISON_HEADINGS, wording.comparison(result))
        print("", *wording.comparison_notes(result), sep="\n")
    else:
        each = list(map(wording.figures, result.trials))
        print_table(
            ("figure", *(trial.name for trial in result.trials)),
            ([name, *(figures[name] for figures in each)] for name in each[0]),
        )
    print("", *wording.verdicts(result), sep="\n")
    if result.compared:
        print("\nFor each breach, add --show breaches")
    else:
        if breaches := wording.breaches(result.trials):
            print()
            print_table(wording.BREACH_HEADINGS, breaches)
        print("\nFor the calendar, the rate in force and each tool side by side, add --compare")
    print(f"The backtest is in {plain(out)}" if out else "For a chart, add --out backtest.html")


def register(app: typer.Typer) -> None:
    app.command()(margin_rate)
