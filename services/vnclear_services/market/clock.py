"""Simulated time: whole seconds since 1970-01-01 00:00 on Vietnam's clock, which never shifts."""

from datetime import date, datetime, timedelta
from functools import lru_cache

MINUTE = 60
HOUR = 3600
DAY = 86400
NEVER = 2**62
_EPOCH = datetime(1970, 1, 1)
_EPOCH_DAY = _EPOCH.toordinal()
_TWO = [f"{number:02d}" for number in range(60)]


def at(hour: int, minute: int = 0) -> int:
    """Returns a time of day in seconds."""
    return hour * HOUR + minute * MINUTE


def instant(day: date, time_of_day: int = 0) -> int:
    return (day.toordinal() - _EPOCH_DAY) * DAY + time_of_day


def moment(time: int) -> datetime:
    return _EPOCH + timedelta(seconds=time)


@lru_cache(maxsize=64)
def _day(number: int) -> tuple[date, str]:
    day = moment(number * DAY).date()
    return day, day.isoformat()


@lru_cache(maxsize=8)
def day_of(time: int) -> date:
    return _day(time // DAY)[0]


@lru_cache(maxsize=64)
def stamp(time: int) -> str:
    """Writes an instant as YYYY-MM-DD HH:MM:SS."""
    hour, minute, second = time % DAY // HOUR, time % HOUR // MINUTE, time % MINUTE
    return f"{_day(time // DAY)[1]} {_TWO[hour]}:{_TWO[minute]}:{_TWO[second]}"


@lru_cache(maxsize=64)
def digits(time: int) -> str:
    """Writes an instant as YYYYMMDDHHMMSS, from which the wire formats cut their dates."""
    return stamp(time).replace("-", "").replace(" ", "").replace(":", "")


@lru_cache(maxsize=8)
def day_digits(day: date) -> str:
    return day.isoformat().replace("-", "")


def clock_text(time: int) -> str:
    """Writes the time of day as HH:MM."""
    return stamp(time)[11:16]
