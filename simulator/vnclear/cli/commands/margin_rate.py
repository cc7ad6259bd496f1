"""`vnclear margin-rate`."""

import sys
from dataclasses import asdict
from pathlib import Path
from typing import Annotated

import typer

from vnclear.cli import options
from vnclear.errors import input_error


def margin_rate(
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
    form: options.Format = "table",
    encoding: options.Encoding = "",
    decimal: options.DecimalMark = "",
    dates: options.DateOrder = "",
    sheet: options.Sheet = "",
) -> None:
    """Estimate the initial margin rate from daily prices, by modified VaR."""
    from datetime import date
    from decimal import Decimal

    from vnclear.cli.output import plain, print_rows, print_table
    from vnclear.scenario.files import read_closes, some_of
    from vnclear.scenario.holidays import public_holidays
    from vnclear.scenario.readers.tables import TableFile
    from vnclear_services.market import value_types
    from vnclear_services.market.calendar import Calendar
    from vnclear_services.market.reasons import Refusal
    from vnclear_services.market.rules import ValueAtRisk
    from vnclear_services.market.value_at_risk import estimate

    try:
        last = value_types.day(on) if on else date.max
    except ValueError as error:
        raise input_error(str(error), key="--on") from None
    file = TableFile(path=str(prices), encoding=encoding, decimal=decimal, dates=dates, sheet=sheet)
    closes = read_closes(file, Path(), last=last, most=window + 1)
    rules = ValueAtRisk(
        window=window,
        critical_value=Decimal(str(critical_value)),
        liquidation_days=liquidation_days,
    )
    try:
        result = estimate([float(close) for _, close in closes.values()], rules)
    except Refusal as refusal:
        raise input_error(refusal.text, prices) from None
    days = list(closes)
    calendar = Calendar(public_holidays(days[0].year, days[-1].year + 1))
    if missing := [day for day in calendar.days(days[0], days[-1]) if day not in closes]:
        warning = f"warning: {prices} has no close for {some_of(missing)}; a return spans each gap"
        print(plain(warning), file=sys.stderr)
    row = {
        "first_date": str(days[0]),
        "last_date": str(days[-1]),
        **asdict(result),
        "rate": str(result.rate),
    }
    if form == "table":
        shown = {
            name: f"{value:.6f}" if isinstance(value, float) else str(value)
            for name, value in row.items()
        }
        print_table(("figure", "value"), (shown | {"rate": f"{result.rate:.2%}"}).items())
    else:
        print_rows(list(row), [row], form)


def register(app: typer.Typer) -> None:
    app.command()(margin_rate)
