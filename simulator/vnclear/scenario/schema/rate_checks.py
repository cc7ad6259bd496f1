"""Names the settings of `rules.value_at_risk` that cannot do what they seem to."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from vnclear.text.words import listed
from vnclear_services.market.margin.rate_review import is_review_day
from vnclear_services.market.products import product_of
from vnclear_services.market.reference import Market
from vnclear_services.market.settings.margin_rate import MODIFIED_VAR
from vnclear_services.market.settings.setup import Setup


def _has_review(market: Market) -> bool:
    setup, calendar = market.setup, market.calendar
    return setup.rules.value_at_risk.scheduled and any(
        is_review_day(day, calendar.shift(day, -1), setup.rules.value_at_risk)
        for day in calendar.days(setup.start, setup.end)
    )


def rate_warnings(
    setup: Setup, market: Market, events: Sequence[Mapping[str, Any]]
) -> Iterator[str]:
    """Yields the warnings. `setup` has the price histories that the scenario's files gave."""
    rules = setup.rules.value_at_risk
    chosen = [*rules.tools, *["formula"] * (rules.formula != MODIFIED_VAR)]
    asks = any(each.get("do") == "set_margin_rate" and not each.get("rate") for each in events)
    if chosen and not asks and not _has_review(market):
        cause = "no review day is in the run" if rules.scheduled else "`scheduled` is false"
        yield (
            f"rules.value_at_risk: {listed(chosen)} will have no effect, since {cause} and no "
            "set_margin_rate event asks for an estimate"
        )
    if never := [str(day) for day in rules.review_days if day > 31]:
        yield f"rules.value_at_risk.review_days: no month has a day {listed(never)}"
    priced = {*setup.price_history, *map(product_of, setup.prices)}
    kinds = {market.products[code].is_bond for code in priced}
    if rules.floor and len(kinds) > 1:
        yield "rules.value_at_risk.floor is the same for bond futures as for index futures"
