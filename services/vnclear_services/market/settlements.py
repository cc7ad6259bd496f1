"""The settlements that pass through the bank, and what a member is due in one."""

from dataclasses import dataclass, field
from enum import StrEnum
from typing import NamedTuple

from vnclear_services.market.money import add
from vnclear_services.market.parties import Purpose
from vnclear_services.market.settings.rules import Timetable


class SettlementTimes(NamedTuple):
    """The times of day at which the bank acts in one settlement."""

    # Members' cash must be in their settlement accounts.
    cutoff: int
    # It reports who is short.
    report: int
    # It pays the orders that the clearing house has released.
    payments: int


def settlements(times: Timetable) -> dict[Purpose, SettlementTimes]:
    """Returns each settlement, in the order in which they claim a member's cash (App. 9 C)."""
    return {
        Purpose.DAILY: SettlementTimes(
            times.payment_cutoff, times.shortfall_report, times.daily_payments
        ),
        Purpose.DELIVERY: SettlementTimes(
            times.delivery_cutoff, times.delivery_shortfall_report, times.delivery_payments
        ),
    }


# The name of the bank's view of each member's `Cover`, by BIC.
COVER = "cover"


class Cover(NamedTuple):
    """What a member has yet to bring for the settlements that are due, and what it could bring."""

    # By settlement, counting the ones before it.
    lacking: dict[Purpose, int]
    own_cash: int


class Part(StrEnum):
    """Why a member receives or pays something in a settlement."""

    PROFIT = "profit"
    # What no layer of the waterfall could meet: a defaulter does not pay it, nor a receiver get it.
    UNCOVERED = "uncovered"


@dataclass
class AmountDue:
    """What a member receives in one settlement or, below zero, pays. It is the sum of its parts."""

    parts: dict[Part, int] = field(default_factory=dict)

    def add(self, part: Part, amount: int) -> None:
        add(self.parts, part, amount)

    def of(self, part: Part) -> int:
        return self.parts.get(part, 0)

    @property
    def total(self) -> int:
        return sum(self.parts.values())
