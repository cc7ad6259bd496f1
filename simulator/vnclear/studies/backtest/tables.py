"""A backtest as rows for programs."""

from collections.abc import Callable, Iterator
from decimal import Decimal
from typing import Any

from vnclear.studies.backtest.replay import Backtest
from vnclear.studies.backtest.trial import Day, Trial

TABLES = ("summary", "breaches", "days")
Row = dict[str, Any]
_DAY_COLUMNS = (
    *("method", "date", "close", "rate", "until", "move", "breach", "side", "out_of_range"),
)


def side(day: Day) -> str:
    """Returns the side that lost on the day's move."""
    return "long" if day.move < 0 else "short"


def _day_rows(trial: Trial) -> Iterator[Row]:
    for day, rate in zip(trial.days, trial.rates, strict=True):
        yield {
            "method": trial.name,
            "date": str(day.day),
            "close": day.close,
            "rate": rate,
            "until": str(day.until),
            "move": round(float(day.move), 8),
            "breach": day.breaches(rate),
            "side": side(day) if day.breaches(rate) else None,
            "out_of_range": day.day in trial.out_of_range,
        }


def _summary_row(trial: Trial, base: Trial) -> Row:
    (start, end), test = trial.rise, trial.christoffersen
    return {
        "method": trial.name,
        "first_date": str(trial.days[0].day),
        "last_date": str(trial.days[-1].day),
        "days": len(trial.days),
        "breaches": len(trial.breaches),
        "long_breaches": trial.falls,
        "short_breaches": len(trial.breaches) - trial.falls,
        "expected_breaches": trial.expected,
        "coverage": trial.coverage,
        "promised_coverage": 1 - trial.promised,
        "kupiec_ratio": trial.kupiec.ratio,
        "kupiec_p_value": trial.kupiec.p_value,
        "kupiec_finding": trial.finding,
        "lowest_rate": min(trial.rates),
        "mean_rate": trial.mean_rate.quantize(Decimal("0.0001")),
        "highest_rate": max(trial.rates),
        "peak_to_trough": float(trial.peak_to_trough),
        "largest_30_day_rise": trial.rates[end] - trial.rates[start],
        "rise_from": str(trial.days[start].day) if end else None,
        "rise_to": str(trial.days[end].day) if end else None,
        "largest_fall": trial.largest_fall,
        "extra_margin": float(trial.extra_margin(base)),
        "christoffersen_ratio": test and test.ratio,
        "christoffersen_p_value": test and test.p_value,
        "christoffersen_finding": test and ("not independent" if test.rejects else "not rejected"),
    }


def rows(
    result: Backtest, name: str, exact: Callable[[Decimal], object]
) -> tuple[list[str], list[Row]]:
    """Returns the columns and the rows of one of the TABLES. `exact` converts each Decimal."""
    if name == "summary":
        found = [_summary_row(trial, result.base) for trial in result.trials]
        columns = list(found[0])
    else:
        days = (row for trial in result.trials for row in _day_rows(trial))
        found, columns = [row for row in days if name == "days" or row["breach"]], [*_DAY_COLUMNS]
    return columns, [
        {key: exact(cell) if isinstance(cell, Decimal) else cell for key, cell in row.items()}
        for row in found
    ]
