"""What a corporate action does to a share's price and count."""

from dataclasses import dataclass
from datetime import date
from decimal import Decimal

from vnclear_api.v1.instructions_pb2 import CorporateAction


@dataclass(frozen=True)
class Action:
    """Amounts are for each share held before the ex-date."""

    code: str
    ex_date: date
    dividend: Decimal
    # What taking up the rights costs.
    subscription: Decimal
    # How many shares each one becomes.
    growth: Decimal

    def reference_price(self, close: Decimal) -> Decimal:
        return max(Decimal("0.01"), close - self.dividend + self.subscription) / self.growth


def read_action(event: CorporateAction) -> Action:
    rights = Decimal(event.rights or 0)
    free = Decimal(event.stock_dividend or 0) + Decimal(event.bonus_shares or 0)
    return Action(
        event.code,
        date.fromisoformat(event.ex_date),
        Decimal(event.cash_dividend or 0),
        rights * Decimal(event.rights_price or 0),
        (1 + rights + free) * Decimal(event.split or 1),
    )
