"""The days on which Vietnam's markets are shut."""

from datetime import date
from functools import cache


@cache
def public_holidays(first_year: int, last_year: int) -> tuple[date, ...]:
    """Markets stay shut on make-up Saturdays, so the library's working days are not used."""
    from holidays.countries.vietnam import Vietnam

    return tuple(sorted(Vietnam(years=range(first_year, last_year + 1))))
