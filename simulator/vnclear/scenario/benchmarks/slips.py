"""Slips of unit in the publishers' tables: fractions for percent, and billions for dong."""

from collections.abc import Mapping, Sequence
from decimal import Decimal
from pathlib import Path

from vnclear.errors import input_error
from vnclear.readers.notices import lines_of, warn

# In percent. Overnight money has been lent at 0.1%, and no bond has yielded less than 0.2%.
LEAST_DEPOSIT_RATE, LEAST_YIELD = Decimal("0.09"), Decimal("0.15")
# In percent. A rate above it has more likely lost its decimal point.
_HIGHEST_USUAL = 20
_A_MILLION = 1_000_000


def why_fraction(text: str) -> str:
    meant = f"{(100 * Decimal(text)).normalize():f}"
    return f"{text} looks like a fraction; write {meant} or {meant}%, or {text}% if that is meant"


def check_percents(cells: Sequence[tuple[int, str]], least: Decimal, path: Path, key: str) -> None:
    """Refuses a rate below `least` without a percent sign, unless it is one of many near zero."""
    sizes = [(line, text, size) for line, text in cells if (size := abs(Decimal(text.rstrip("%"))))]
    small = [each for each in sizes if each[2] < least and not each[1].endswith("%")]
    if small:
        highest = max(size for _, _, size in sizes)
        for line, text, size in small:
            if highest < Decimal("0.15") or 30 * size <= highest:
                raise input_error(why_fraction(text), path, line, key)


def name_high_rates(cells: Sequence[tuple[int, str]], path: Path, key: str) -> None:
    if lines := [line for line, text in cells if Decimal(text.rstrip("%")) >= _HIGHEST_USUAL]:
        high = f"is {_HIGHEST_USUAL}% or more on {lines_of(lines)}"
        warn(f"{path.name}: {key} {high}; check the decimal point")


def name_low_floats(cells: Sequence[tuple[int, str]], path: Path) -> None:
    if lines := [line for line, text in cells if "%" not in text and 0 < Decimal(text) < 1]:
        warn(f"{path.name}: the free_float on {lines_of(lines)} is read in percent, as below 1%")


def check_amounts(amounts: Mapping[int, int], least: int, path: Path, key: str) -> None:
    """Names amounts, by line, too far below the method's threshold to be in dong."""
    given = {line: amount for line, amount in amounts.items() if amount}
    small = [line for line, amount in given.items() if 100 * amount < least]
    tiny = [line for line in small if given[line] < _A_MILLION]
    advice = f"the method asks for {least:,}, so give amounts in dong, not in billions or millions"
    if given and len(tiny) == len(given):
        raise input_error(f"is at most {max(given.values()):,}; {advice}", path, tiny[0], key)
    if lines := small if len(small) == len(given) else tiny:
        warn(f"{path.name} has a very small {key} on {lines_of(lines)}; {advice}")
