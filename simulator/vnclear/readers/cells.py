"""Numbers and dates as people and spreadsheets write them, put into plain form."""

import re
import unicodedata
from collections.abc import Sequence
from contextlib import suppress
from datetime import date, datetime, timedelta
from decimal import Context, Decimal

from vnclear_services.market import value_types
from vnclear_services.market.value_types import folded as folded

# Only a workbook can say that a cell is a number.
Cell = str | Decimal
# A line's number and its cells.
Row = tuple[int, Sequence[Cell]]

_FAILED_LOOKUPS = frozenset(("n/a", "na", "#n/a", "nan", "nat", "<na>", "null", "none"))
_MISSING = _FAILED_LOOKUPS | {"", ".", "-", "--", "–", "—"}
_FLAGS = dict.fromkeys(("1", "y", "x", "co", "dung"), "true") | dict.fromkeys(
    ("0", "n", "khong", "sai"), "false"
)
_INVISIBLE = re.compile("[\ufeff\u200b\u200e\u200f\u2060]")
_DONG = re.compile(r"^(?:₫|vn[dđ]) ?| ?(?:₫|đ|đồng|vn[dđ])$", re.IGNORECASE)
_SCIENTIFIC = re.compile(r"\d+(?:[.,]\d+)?[eE][-+]?\d{1,2}", re.ASCII)
_NUMBERS = {
    mark: re.compile(
        rf"(\d*|[1-9]\d{{0,2}}([{group} '’])\d{{3}}(?:\2\d{{3}})*|\d+(?:_\d+)+)(?:[{sign}](\d+))?",
        re.ASCII,
    )
    for mark, sign, group in (("point", ".", ","), ("comma", ",", "."))
}
_CLOCK = re.compile(
    r"(?:^|[ t])(\d\d?)[:h](\d\d)(?::(\d\d)(?:[.,]\d{1,9})?)? ?(am|pm|sa|ch)?"
    r" ?(z|utc|gmt)?(?:([-+]\d\d?):?(\d\d)?)?(?: |$)",
    re.ASCII,
)
_BARE_CLOCK = re.compile(r"\d{1,2}[:hH][\d:.,]*\s*[A-Za-z]{0,2}")
_PLAIN_DATE = re.compile(r"20\d\d-\d\d-\d\d( ([01]\d|2[0-3]):[0-5]\d:[0-5]\d)?", re.ASCII)
_MONTHS = (
    *("january", "february", "march", "april", "may", "june", "july"),
    *("august", "september", "october", "november", "december"),
)
_MONTH_NUMBERS = {name[:end]: n for n, name in enumerate(_MONTHS, 1) for end in (3, 4, 9)}
_WEEKDAY = re.compile(r"^(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*|thứ \w+|chủ nhật)[, ]+")
_VIETNAM = timedelta(hours=7)
# Spreadsheets count days from here.
_DAY_ZERO = datetime(1899, 12, 30)
_UNIX_ZERO = datetime(1970, 1, 1)
# Seconds since then, or their thousandths, millionths or billionths, from 2001 to 2096.
_UNIX_TIME = re.compile(r"(?:/Date\()?([1-3]\d{9})(?:\d{3}){0,3}(?:\.\d+)?(?:\)/)?", re.ASCII)
_SINGLE_PRECISION = Decimal(2) ** -23


class Formula(str):
    """A workbook's formula that no spreadsheet has worked out."""


def tidy(cell: Cell) -> str:
    if isinstance(cell, Decimal):
        return f"{cell:f}"
    if cell.isascii():
        return cell.strip().removesuffix("\x1a")
    return unicodedata.normalize("NFC", _INVISIBLE.sub("", cell)).strip()


def is_missing(text: str) -> bool:
    return text.lower() in _MISSING


def is_failed_lookup(text: str) -> bool:
    """Tells what a formula or a program writes for a value that it could not find."""
    return text.lower() in _FAILED_LOOKUPS


def yes_or_no(text: str) -> bool:
    # pandas writes a column of ones and zeros that has a gap as 1.0 and 0.0.
    return value_types.flag(_FLAGS.get(folded(text.removesuffix(".0")), text))


def without_noise(number: str | float) -> Decimal:
    """A float holds 15 digits: 0.05019999999999999 was typed as 0.0502."""
    return Context(prec=15).create_decimal(number).normalize()


def without_single_noise(plain: str) -> str:
    """A single-precision float holds 7 digits: 1251.199951171875 was typed as 1251.2."""
    if not re.fullmatch(r"\d{1,7}\.\d{4,}", plain):
        return plain
    number = Decimal(plain)
    typed = round(number, 2)
    return f"{typed:f}" if abs(number - typed) <= number * _SINGLE_PRECISION else plain


def with_six_decimals(plain: str) -> str:
    """Rounds a number that has more, as a rate that a program has worked out does."""
    found = re.fullmatch(r"(-?\d{1,9}\.\d{7,})(%?)", plain)
    return f"{round(Decimal(found[1]), 6):f}{found[2]}" if found else plain


def number_readings(text: str) -> dict[str, str]:
    """Returns the plain form under each decimal mark with which the text is a number."""
    if len(text) > 60:
        return {}
    text = _DONG.sub("", unicodedata.normalize("NFKC", text)).replace("−", "-")
    if text[:1] + text[-1:] == "()":
        text = f"-{text[1:-1]}"
    elif text.endswith("-"):
        text = f"-{text[:-1]}"
    sign, unit = "-" * text.startswith("-"), "%" * text.endswith("%")
    body = text[text.startswith(("-", "+")) :].removesuffix("%").strip()
    if _SCIENTIFIC.fullmatch(body):
        value = Decimal(body.replace(",", "."))
        # Programs write 5e+08 exactly. A spreadsheet writes 5E+08 for what it cannot fit.
        if "E" in body and int(value.as_tuple().exponent) > 0:
            raise ValueError(f"a spreadsheet may have rounded {text}; save it with all its digits")
        return dict.fromkeys(_NUMBERS, f"{sign}{value:f}{unit}")
    readings = {}
    for mark, pattern in _NUMBERS.items():
        found = pattern.fullmatch(body)
        # No rate runs into thousands of percent.
        if body and found and not (unit and found[2]):
            plain = re.sub(r"\D", "", found[1]) or "0"
            if found[3]:
                plain += f".{found[3]}"
                plain = f"{without_noise(plain):f}" if len(plain) > 16 else plain
            readings[mark] = f"{sign}{plain}{unit}"
    return readings


def plain_proportion(text: str) -> str:
    """Returns 100:20 in plain form, also from the time that a spreadsheet makes of it."""
    if found := re.fullmatch(r"(\d{1,5}):(\d\d)(?::00)?(?: ?(am|pm|sa|ch))?", text.lower()):
        hours = int(found[1]) % 12 + 12 * (found[3] in ("pm", "ch")) if found[3] else int(found[1])
        return f"{hours}:{int(found[2])}"
    if re.fullmatch(r"\d\d:[0-5]\d[.,]\d", text) and not text.startswith("10:"):
        raise ValueError(f"a spreadsheet may have made {text} of another ratio; write it as 0.075")
    held, _, given = (side.strip() for side in text.partition(":"))
    # Nobody holds a part of a share, so 1.000 is a thousand. Only then can what it gives be too.
    held = re.sub(r"[.,](?=\d{3}\b)", "", held)
    if len(held) > 3 and re.fullmatch(r"[1-9]\d{0,2}[.,]\d{3}", given):
        given = re.sub("[.,]", "", given)
    return f"{held}:{given.replace(',', '.')}"


def _split_clock(text: str) -> tuple[str, timedelta | None]:
    """Returns the text of the day, and the time since its start in Vietnam."""
    found = _CLOCK.search(text)
    if not found:
        return text, None
    hour, minute, second = (int(part or 0) for part in found.group(1, 2, 3))
    half, universal, zone_hours, zone_minutes = found.group(4, 5, 6, 7)
    if hour > (12 if half else 23) or minute > 59 or second > 59:
        return "", None
    if half:
        hour = hour % 12 + 12 * (half in ("pm", "ch"))
    clock = timedelta(hours=hour, minutes=minute, seconds=second)
    if zone_hours:
        minutes = int(zone_hours[0] + (zone_minutes or "0"))
        clock += _VIETNAM - timedelta(hours=int(zone_hours), minutes=minutes)
    elif universal:
        clock += _VIETNAM
    return f"{text[: found.start()]} {text[found.end() :]}".strip(), clock


def _day_readings(text: str) -> dict[str, tuple[str, str, str]]:
    """Returns the year, the month and the day under each order."""
    text = _WEEKDAY.sub("", text)
    words = re.sub(r"ngày|tháng|thg|năm", " ", text)
    parts = [part for part in re.split(r"[-/., ]", words) if part]
    if re.fullmatch(r"20\d{6}(\.0)?", text):
        parts = [text[:4], text[4:6], text[6:8]]
    if len(parts) != 3:
        return {}
    first, second, last = parts
    month = str(_MONTH_NUMBERS.get(second, second))
    if first in _MONTH_NUMBERS:
        only = last, str(_MONTH_NUMBERS[first]), second
    elif len(first) == 4:
        only = first, month, last
    elif month != second or words != text:
        only = last, month, first
    else:
        return {"day-first": (last, second, first), "month-first": (last, first, second)}
    return {"day-first": only, "month-first": only}


def date_readings(text: str) -> dict[str, str]:
    """Returns the plain form under each order of day and month with which the text is a date."""
    if len(text) > 60:
        return {}
    if _PLAIN_DATE.fullmatch(text):
        return {"day-first": text, "month-first": text}
    if re.fullmatch(r"[3-7]\d{4}(\.\d+)?", text):
        moment = _DAY_ZERO + timedelta(seconds=round(Decimal(text) * 86400))
        plain = str(moment if "." in text else moment.date())
        return {"day-first": plain, "month-first": plain}
    if found := _UNIX_TIME.fullmatch(text):
        plain = str(_UNIX_ZERO + timedelta(seconds=int(found[1])) + _VIETNAM)
        return {"day-first": plain, "month-first": plain}
    written, clock = _split_clock(" ".join(text.lower().split()))
    readings = {}
    for order, (year, month, day) in _day_readings(written).items():
        if len(year) in (2, 4) and len(month) <= 2 and len(day) <= 2:
            try:
                named = date(int(f"20{year}"[-4:]), int(month), int(day))
                start = datetime(named.year, named.month, named.day)
                readings[order] = str(named if clock is None else start + clock)
            except (ValueError, OverflowError):
                continue
    return readings


def is_figure(text: str) -> bool:
    """Tells whether a text is a number or a date."""
    with suppress(ValueError):
        return bool(number_readings(text) or date_readings(text))
    return True


def clock_in(text: str) -> str:
    """Returns the time of day that a cell holds alone, as 14:40, 144000 or 0.611; or ""."""
    if re.fullmatch(r"0\.\d{1,20}", text):
        # A spreadsheet holds a time as a part of a day.
        minutes, seconds = divmod(round(Decimal(text) * 86400), 60)
        return f"{minutes // 60}:{minutes % 60:02}:{seconds:02}"
    if found := re.fullmatch(r"(0?[89]|[01]\d)([0-5]\d)([0-5]\d)", text):
        return ":".join(found.groups())
    return text if _BARE_CLOCK.fullmatch(text) else ""
