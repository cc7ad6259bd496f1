"""Business days."""

from bisect import bisect_right
from collections.abc import Iterable, Iterator, Sequence
from datetime import date, timedelta

from vnclear_services.market.clock import DAY, day_of, instant

_ONE_DAY = timedelta(days=1)


class Calendar:
    """Monday to Friday, less the `closed` days, plus the `opened` ones."""

    def __init__(self, closed: Iterable[date], opened: Iterable[date] = ()) -> None:
        self._closed = frozenset(closed)
        self._opened = frozenset(opened)

    def is_open(self, day: date) -> bool:
        return day in self._opened or (day.weekday() < 5 and day not in self._closed)

    def roll_forward(self, day: date) -> date:
        while not self.is_open(day):
            day += _ONE_DAY
        return day

    def roll_back(self, day: date) -> date:
        while not self.is_open(day):
            day -= _ONE_DAY
        return day

    def shift(self, day: date, business_days: int) -> date:
        """Returns the n-th business day after `day`, or before it for a negative n."""
        for _ in range(business_days):
            day = self.roll_forward(day + _ONE_DAY)
        for _ in range(-business_days):
            day = self.roll_back(day - _ONE_DAY)
        return day

    def days(self, first: date, last: date) -> Iterator[date]:
        """Yields the business days from `first` to `last`, both included."""
        day = self.roll_forward(first)
        while day <= last:
            yield day
            day = self.shift(day, 1)

    def next_time(self, after: int, times_of_day: Sequence[int]) -> int:
        """Returns the next instant at one of these sorted times of a business day."""
        today, place = day_of(after), bisect_right(times_of_day, after % DAY)
        if place < len(times_of_day) and self.is_open(today):
            return instant(today, times_of_day[place])
        return instant(self.shift(today, 1), times_of_day[0])
