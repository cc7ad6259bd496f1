"""Each day's place in the settlement cycle, its traffic, and where its events are drawn."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, field
from datetime import date
from math import sqrt

import sqlalchemy as sa

from vnclear.report.charts import Tick, clock, seconds
from vnclear.report.run.events import TONES, Event, Events
from vnclear.report.run.results import Results, columns, prefix
from vnclear.text import words
from vnclear.text.words import counted

_MOST_DAYS = 60
_SLOT = 600


@dataclass
class Day:
    date: str
    is_open: bool
    # Such as ("T+1", "of 4 Mar") and ("E", "GB05F2409").
    tags: list[tuple[str, str]] = field(default_factory=list)
    events: list[Event] = field(default_factory=list)
    # Messages by the start of their ten minutes.
    traffic: Counter[int] = field(default_factory=Counter)

    @property
    def tone(self) -> str:
        return TONES[max((event.weight for event in self.events), default=0)]


class Timeline:
    def __init__(self, results: Results) -> None:
        self._results = results
        self._times: dict[str, int] = results.rules["timetable"]
        self._days = {day: Day(day, True) for day in results.closes}
        self._events = Events(results)
        self.message_count = self._count_traffic()
        for event in self._events.in_order():
            self._day(event.time).events.append(event)
        self._tag_days()
        self.days = self._choose_days()
        used = [seconds(event.time) for day in self.days for event in day.events]
        used += [slot for day in self.days for slot in day.traffic]
        self._opens = min([*used, self._times["day_opens"]]) // 3600 * 3600 - 2 * _SLOT
        self._length = max([*used, self._times["day_closes"]]) + 3 * _SLOT - self._opens
        self._busiest = max((n for day in self.days for n in day.traffic.values()), default=1)

    def place(self, time: str | int) -> float:
        return (
            100 * ((seconds(time) if isinstance(time, str) else time) - self._opens) / self._length
        )

    def bars(self, day: Day) -> Iterator[tuple[float, float, float, str]]:
        """Yields each bar's place, width, height and label. Heights go by the square root."""
        for slot, count in sorted(day.traffic.items()):
            label = f"{clock(slot)}: {counted(count, 'message')} in ten minutes"
            height = max(0.06, sqrt(count / self._busiest))
            yield self.place(slot - _SLOT // 2), 85 * _SLOT / self._length, height, label

    def sessions(self) -> Iterator[tuple[float, float]]:
        for ends in (("opening_auction", "lunch_break"), ("afternoon_session", "market_closes")):
            start, end = (self.place(self._times[name]) for name in ends)
            yield start, end - start

    def hours(self) -> list[Tick]:
        step = 7200 if self._length < 14 * 3600 else 14400
        hours = range(self._opens + 2 * _SLOT + 3600, self._opens + self._length - 1800, step)
        return [Tick(self.place(hour), clock(hour)) for hour in hours]

    def _day(self, time: str) -> Day:
        day = time[:10]
        return self._days.setdefault(
            day, Day(day, self._results.calendar.is_open(date.fromisoformat(day)))
        )

    def _count_traffic(self) -> int:
        slot, count = prefix(columns("messages").time, 15), 0
        for start, messages in self._results.rows(sa.select(slot, sa.func.count()).group_by(slot)):
            self._day(start).traffic[seconds(f"{start}0:00")] = messages
            count += messages
        return count

    def _tag_days(self) -> None:
        tags = [(day, "T", "") for day in self._events.trading_days]
        for day in self._events.trading_days:
            after = str(self._results.calendar.shift(date.fromisoformat(day), 1))
            tags.append((after, "T+1", f"of {words.short_day(day)}"))
        tags += [(day, f"E+{n}" if n else "E", code) for day, n, code in self._events.expiries]
        for day, tag, subject in tags:
            if day in self._days:
                self._days[day].tags.append((tag, subject))

    def _choose_days(self) -> list[Day]:
        days = [self._days[day] for day in sorted(self._days)]
        shown = sorted(days, key=lambda day: -TONES.index(day.tone))[:_MOST_DAYS]
        which = "days with a default, a break, a delivery or a suspension first, then the earliest"
        self._results.note_cut(len(shown), len(days), "days of the timeline", which, "messages")
        return sorted(shown, key=lambda day: day.date)
