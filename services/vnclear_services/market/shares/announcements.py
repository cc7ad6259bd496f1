"""Corporate actions as they are announced: which repeat another, and which look like slips."""

from collections.abc import Callable
from dataclasses import dataclass
from datetime import date
from decimal import Decimal

from vnclear_api.v1.benchmark_instructions_pb2 import HoldingAction
from vnclear_api.v1.instructions_pb2 import CorporateAction
from vnclear_services.market.calendar import Calendar
from vnclear_services.market.value_types import new_shares, proportion

SHARE_PAR = Decimal(10_000)
TERMS = ("cash_dividend", "stock_dividend", "bonus_shares", "rights", "rights_price", "split")
_IN_DONG = ("cash_dividend", "rights_price")
# Companies declare these in percent of par, so a figure beyond the bound is likely a percentage.
_LEAST_DONG, _MOST_NEW_SHARES = 100, 2
# In business days. Lists often give one action at its ex-date, and again at its record date.
_SAME_ACTION_WITHIN = 5
ActionEvent = CorporateAction | HoldingAction


@dataclass(frozen=True)
class Announcement:
    code: str
    ex_date: date
    # By the event's keys.
    terms: dict[str, Decimal]

    def terms_beside(self, other: "Announcement") -> dict[str, Decimal]:
        """A stock dividend and a bonus on one day are two issues. Days apart, they may be one."""
        terms = dict(self.terms)
        if self.ex_date != other.ex_date and "bonus_shares" in terms:
            terms["stock_dividend"] = terms.pop("bonus_shares") + terms.get("stock_dividend", 0)
        return terms


def _plain(figure: Decimal) -> str:
    return f"{figure.normalize():f}"


def admit(
    event: ActionEvent,
    announced: list[Announcement],
    calendar: Calendar,
    warn: Callable[[str], None],
) -> bool:
    """Adds an action to those announced, unless it repeats one. Returns whether it counts."""
    given = {key: text for key in TERMS if (text := getattr(event, key))}
    terms = {key: (Decimal if key in _IN_DONG else proportion)(text) for key, text in given.items()}
    new = Announcement(event.code, date.fromisoformat(event.ex_date), terms)
    first, last = (calendar.shift(new.ex_date, n * _SAME_ACTION_WITHIN) for n in (-1, 1))
    near = [each for each in announced if each.code == new.code and first <= each.ex_date <= last]
    in_words = ", ".join(f"{key} {_plain(figure)}" for key, figure in terms.items())
    said = f"{new.code}'s action of {new.ex_date} ({in_words})"
    for other in near:
        if terms and new.terms_beside(other) == other.terms_beside(new):
            advice = "if both are meant, give their sum as one action"
            warn(f"{said} repeats that of {other.ex_date}, and is left out; {advice}")
            return False
    for other in near:
        if new.terms_beside(other).items() & other.terms_beside(new).items():
            warn(f"{said} may repeat a part of that of {other.ex_date}; both count")
    announced.append(new)
    return True


def unit_slips(event: ActionEvent) -> list[str]:
    """Names the figures that are possible, but far more often a slip of unit or of order."""
    slips = []
    if 0 < (dividend := Decimal(event.cash_dividend or 0)) < _LEAST_DONG:
        meant = dividend if dividend < 1 else dividend / 100
        slips.append(
            f"a cash_dividend of {_plain(dividend)} is taken as dong a share; "
            f"{_plain(100 * meant)}% of par is {_plain(meant * SHARE_PAR)}"
        )
    if 0 < (price := Decimal(event.rights_price or 0)) < _LEAST_DONG:
        slips.append(f"a rights_price of {_plain(price)} is taken as dong, not thousands")
    for key in ("stock_dividend", "bonus_shares", "rights"):
        ratio = new_shares(text := getattr(event, key))
        if ":" in text and ratio > _MOST_NEW_SHARES:
            held, given = text.split(":")
            slips.append(
                f"a {key} of {text} is taken as {given} new shares for {held} held; write "
                f"{given}:{held} for the reverse, or a percentage"
            )
        elif not {":", "%"} & set(text) and ratio >= _MOST_NEW_SHARES:
            slips.append(
                f"a {key} of {_plain(ratio)} is taken as that many new shares for each one held; "
                f"{_plain(ratio)}% is {_plain(ratio / 100)}"
            )
    if ":" in event.split and proportion(event.split) < 1:
        held, given = event.split.split(":")
        slips.append(
            f"a split of {event.split} is taken as {held} shares becoming {given}; write "
            f"{given}:{held} for the reverse, or a percentage"
        )
    return [f"{event.code}: {slip}" for slip in slips]
