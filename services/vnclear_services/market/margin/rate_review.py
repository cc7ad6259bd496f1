"""A review of the initial margin rate: when it comes, and how an estimate becomes the rate.

The clearing house and the backtest both decide here. The calendar is Art. 5.1.đ. Decision 61 has
no tools against procyclicality. The floor, the buffer and the stressed weight are modelled on
EU Regulation 153/2013, Art. 28. Assumed: each tool's formula, and their order.
"""

from collections.abc import Sequence
from datetime import date, timedelta
from decimal import Decimal

from vnclear_services.market.margin.value_at_risk import announceable, estimate
from vnclear_services.market.settings.margin_rate import ValueAtRisk


def is_review_day(day: date, last_close: date, rules: ValueAtRisk) -> bool:
    """Tells whether a day's close is the first on or after one of the review days."""
    since = range((day - last_close).days)
    return any((day - timedelta(days=back)).day in rules.review_days for back in since)


def worst_estimate(prices: Sequence[float], rules: ValueAtRisk) -> Decimal:
    """Returns the highest estimate of any whole window of the prices, or 0 if they have none."""
    size = rules.window + 1
    windows = (prices[end - size : end] for end in range(size, len(prices) + 1))
    # No formula has a deviation for a single return.
    rates = (estimate(window, rules).rate for window in windows if rules.window > 1)
    return max(rates, default=Decimal(0))


def reviewed_rate(
    estimated: Decimal, worst: Decimal, last: Decimal | None, rules: ValueAtRisk
) -> Decimal:
    """Returns the rate to announce, which is never below the estimate.

    `worst` is the highest estimate so far. `last` is the rate that this one replaces, if any.
    """
    needed = estimated + rules.stressed_weight * (max(worst, estimated) - estimated)
    with_buffer = needed * (1 + rules.buffer)
    if last is None:
        return announceable(max(with_buffer, rules.floor))
    # The last rate stands while the need rises into the buffer, and until the buffer is full again.
    rate = max(needed, min(last, with_buffer))
    return announceable(max(rate, rules.floor, last * (1 - rules.fall_limit)))
