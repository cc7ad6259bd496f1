"""How summaries and pages write amounts, lists, dates and the names of layers."""

from collections.abc import Sequence
from datetime import date, timedelta
from decimal import Decimal

from vnclear_services.market.layers import LAYERS

LAYER_NAMES: dict[str, str] = {layer: layer.heading for layer in LAYERS}
_SOURCES = {
    "repayment": "repayments",
    "sale": "sales of securities",
    "set_off": "gains set off",
    "late_payment": "late payments",
    "income": "income on pledged securities",
    "late_margin": "margin whose advice came late",
    "contribution": "repayments to a debtor's contribution",
    "unused": "draws that were not needed",
}
_UNITS = ((10**12, "tn"), (10**9, "bn"), (10**6, "m"))


def trimmed(number: float, places: int) -> str:
    text = f"{number:,.{places}f}"
    return text.rstrip("0").rstrip(".") if places else text


def money(dong: float) -> str:
    """Rounds for the eye, as in 101.25bn. Tables give every dong."""
    for size, unit in _UNITS:
        if round(abs(dong) / size, 5) >= 1:
            return trimmed(dong / size, 2) + unit
    return trimmed(dong, 0)


def billions(amount: int) -> str:
    """Writes dong as people say them: 28.25bn. Below ten million, in full."""
    return f"{amount / 1e9:,.2f}bn" if abs(amount) >= 10_000_000 else f"{amount:,}"


def grouped(number: str) -> str:
    """Groups the thousands of an exact decimal, and keeps all its places."""
    return f"{Decimal(number):,f}"


def percent(share: float, places: int = 1) -> str:
    return trimmed(share * 100, places) + "%"


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def listed(items: Sequence[str], most: int | None = None) -> str:
    """Writes `a, b and c`, or with more than `most` items, `a, b, c and 7 more`."""
    if most is not None and len(items) > most:
        return some_of(items, most)
    *first, last = items
    return f"{', '.join(first)} and {last}" if first else last


def some_of(items: Sequence[object], most: int = 10, separator: str = ", ") -> str:
    """Writes the first items, and how many more there are."""
    shown, more = separator.join(map(str, items[:most])), len(items) - most
    return f"{shown} and {more:,} more" if more > 0 else shown


def spaced(name: str) -> str:
    """Turns a name such as `default_notice` into words."""
    return name.replace("_", " ").capitalize()


def layer_name(layer: str) -> str:
    return LAYER_NAMES.get(layer) or spaced(layer)


def layer_phrase(layer: str) -> str:
    """Names a layer in the middle of a sentence."""
    name = LAYER_NAMES[layer]
    return name if name.startswith("VSD") else f"the {name.lower()}"


def source_phrase(source: str) -> str:
    """Names where a recovery came from."""
    return _SOURCES.get(source) or spaced(source).lower()


def short_day(day: str) -> str:
    parsed = date.fromisoformat(day[:10])
    return f"{parsed.day} {parsed:%b}"


def short_time(time: str) -> str:
    return f"{short_day(time)} {time[11:16]}"


def duration(span: timedelta) -> str:
    """Writes a span to the minute, as in 1 day 7 h 5 min."""
    hours, minutes = divmod(span.seconds // 60, 60)
    parts = (span.days and counted(span.days, "day"), hours and f"{hours} h")
    return " ".join(part for part in (*parts, minutes and f"{minutes} min") if part) or "0 min"


def long_day(day: str) -> str:
    return f"{date.fromisoformat(day[:10]):%a} {short_day(day)} {day[:4]}"


def who_owes(member: str, by_member: bool, clients: int, amount: str) -> str:
    """Writes a debt between a member and some of its clients as a clause."""
    who = counted(clients, "client")
    if by_member:
        return f"{member} owes {who} {amount}"
    return f"{who} {'owes' if clients == 1 else 'owe'} {member} {amount}"
