"""Simulated time: whole seconds since 1970-01-01 00:00 on Vietnam's clock, which never shifts."""

from datetime import date, datetime, timedelta
from functools import lru_cache

MINUTE = 60
HOUR = 3600
DAY = 86400
NEVER = 2**62
_EPOCH = datetime(1970, 1, 1)


def at(hour: int, minute: int = 0) -> int:
    """Returns a time of day in seconds."""
    return hour * HOUR + minute * MINUTE


def instant(day: date, time_of_day: int = 0) -> int:
    return (day.toordinal() - _EPOCH.toordinal()) * DAY + time_of_day


@lru_cache(maxsize=64)
def moment(time: int) -> datetime:
    return _EPOCH + timedelta(seconds=time)


@lru_cache(maxsize=64)
def day_of(time: int) -> date:
    return moment(time).date()


@lru_cache(maxsize=64)
def stamp(time: int) -> str:
    """Writes an instant as YYYY-MM-DD HH:MM:SS."""
    return moment(time).isoformat(" ")


@lru_cache(maxsize=64)
def digits(time: int) -> str:
    """Writes an instant as YYYYMMDDHHMMSS, from which the wire formats cut their dates."""
    return stamp(time).replace("-", "").replace(" ", "").replace(":", "")


def day_digits(day: date) -> str:
    return day.isoformat().replace("-", "")


def clock_text(time: int) -> str:
    """Writes the time of day as HH:MM."""
    return stamp(time)[11:16]
