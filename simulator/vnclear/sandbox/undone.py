"""Which mail and commands a restored snapshot has left out of the market's past.

Each restore can add a range, so the ranges are searched here, and never written into a query.
"""

from bisect import bisect_left, bisect_right
from collections.abc import Iterable, Sequence
from itertools import islice

# First and last sequence numbers, in order.
Range = tuple[int, int]
# By member those of its mail, and under COMMANDS_KEY those of commands.
Ranges = dict[str, list[Range]]
COMMANDS_KEY = "commands"


def joined(ranges: Iterable[Range]) -> list[Range]:
    """Drops the empty ranges, and makes one of any that touch."""
    found: list[Range] = []
    for first, last in (each for each in ranges if each[0] <= each[1]):
        if found and found[-1][1] + 1 >= first:
            first = found.pop()[0]
        found.append((first, last))
    return found


def range_of(ranges: Sequence[Range], number: int) -> Range | None:
    """Returns the range that holds a number, if one does."""
    place = bisect_right(ranges, number, key=lambda each: each[0]) - 1
    return ranges[place] if place >= 0 and number <= ranges[place][1] else None


def latest_standing(
    numbers: Sequence[int], ranges: Sequence[Range], limit: int
) -> tuple[list[int], int]:
    """Returns the highest of the sorted numbers that are in no range, and a count of all such."""
    latest: list[int] = []
    count, end = 0, len(numbers)
    for first, last in (*reversed(ranges), (0, 0)):
        places = range(end - 1, bisect_right(numbers, last, hi=end) - 1, -1)
        latest += (numbers[place] for place in islice(places, limit - len(latest)))
        count, end = count + len(places), bisect_left(numbers, first, hi=end)
    return latest, count
