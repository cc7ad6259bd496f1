"""`vnclear margin-rate`."""

import sys
from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Literal

import typer

from vnclear.cli import options
from vnclear.errors import input_error

if TYPE_CHECKING:
    from decimal import Decimal

    from vnclear.scenario.closes import Closes
    from vnclear.studies.backtest.replay import Backtest
    from vnclear_services.market.settings.margin_rate import ValueAtRisk

# In days.
_LONGEST_HOLIDAY = 10


@options.with_reading
def margin_rate(
    reading: options.Reading,
    prices: Annotated[Path, typer.Argument(help="A table of dates and closes, CSV or xlsx.")],
    on: Annotated[
        str, typer.Option(metavar="DATE", help="Use closes up to this day. [default: all]")
    ] = "",
    window: Annotated[int, typer.Option(min=90, help="How many daily returns.")] = 90,
    critical_value: Annotated[
        float, typer.Option(min=0.01, max=10, help="z of the confidence level.")
    ] = 2.89,
    liquidation_days: Annotated[
        int, typer.Option(min=1, max=365, help="Days to close a position.")
    ] = 2,
    backtest: Annotated[
        bool,
        typer.Option("--backtest", help="Hold each day's rate against the move that followed."),
    ] = False,
    rate: Annotated[
        list[str] | None,
        typer.Option(
            "--rate", metavar="17%", help="A fixed rate to backtest as well. [default: VN30F's]"
        ),
    ] = None,
    show: Annotated[
        Literal["summary", "breaches", "days"] | None,
        typer.Option(help="Print one table of the backtest. [default for CSV and JSON: days]"),
    ] = None,
    out: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Write the backtest as a page with a chart.")
    ] = None,
    form: options.Format = "table",
    column: options.Columns = None,
) -> None:
    """Estimate the initial margin rate from daily prices, by modified VaR, or backtest it."""
    from datetime import date
    from decimal import Decimal

    from vnclear.readers.notices import collected_warnings
    from vnclear.scenario.closes import read_closes
    from vnclear_services.market import value_types
    from vnclear_services.market.reasons import Refusal
    from vnclear_services.market.settings.margin_rate import ValueAtRisk

    for flag, given in (("--rate", rate), ("--show", show), ("--out", out)):
        if given and not backtest:
            raise input_error("needs --backtest", key=flag)
    try:
        last = value_types.day(on) if on else date.max
    except ValueError as error:
        raise input_error(str(error), key="--on") from None
    fixed = _fixed_rates(rate)
    file = reading.table_file(prices, options.columns(column))
    with collected_warnings() as warnings:
        closes = read_closes(file, Path(), last=last, most=None if backtest else window + 1)
    if on and closes and (last - max(closes)).days > _LONGEST_HOLIDAY:
        warnings.append(f"{prices} has no close after {max(closes)}, though --on is {last}")
    for warning in warnings:
        _warn(warning)
    rules = ValueAtRisk(
        window=window,
        critical_value=Decimal(str(critical_value)),
        liquidation_days=liquidation_days,
    )
    try:
        if not backtest:
            _print_estimate(closes, rules, form)
            return
        from vnclear.studies.backtest.replay import replay

        result = replay({day: Decimal(close) for day, (_, close) in closes.items()}, rules, fixed)
    except Refusal as refusal:
        raise input_error(refusal.text, prices) from None
    if out:
        from vnclear.report.backtest import write_page

        write_page(out, result, prices.name, warnings)
    _print_backtest(result, show, form, out)


def _warn(text: str) -> None:
    print(f"warning: {text}", file=sys.stderr)


def _fixed_rates(given: list[str] | None) -> list["Decimal"]:
    from datetime import date

    from vnclear_services.market import value_types
    from vnclear_services.market.products import SHEETS

    try:
        rates = [value_types.share(text) for text in given or ()]
    except ValueError as error:
        raise input_error(str(error), key="--rate") from None
    if not all(rates):
        raise input_error("must be above zero", key="--rate")
    latest = next(sheet for sheet in SHEETS if sheet.code == "VN30F").margin_rate(date.max)
    return list(dict.fromkeys(rates)) or [latest]


def _print_estimate(closes: "Closes", rules: "ValueAtRisk", form: str) -> None:
    from vnclear.cli.output import print_rows, print_table
    from vnclear_services.market.margin.value_at_risk import estimate

    result = estimate([float(close) for _, close in closes.values()], rules)
    if result.returns < rules.window:
        _warn(f"the window is {rules.window} returns, and the file has only {result.returns}")
    if result.warning:
        _warn(result.warning)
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
    from vnclear.studies.backtest import tables
    from vnclear.text.terminal import plain

    if show or form != "table":
        print_rows(*tables.rows(result, show or "days"), form)
        return
    print(*tables.setting(result), sep="\n", end="\n\n")
    print_table(("figure", *(trial.name for trial in result.trials)), tables.figures(result))
    print("", *map(tables.verdict, result.trials), sep="\n")
    if breaches := tables.breaches(result):
        print()
        print_table(tables.BREACH_HEADINGS, breaches)
    print(f"\nThe chart is in {plain(out)}" if out else "\nFor a chart, add --out backtest.html")


def register(app: typer.Typer) -> None:
    app.command()(margin_rate)
