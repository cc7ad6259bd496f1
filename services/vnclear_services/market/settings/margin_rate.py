"""How the initial margin rate is estimated. A scenario's `rules.value_at_risk` changes it."""

from dataclasses import dataclass
from decimal import Decimal

from vnclear_services.market.value_types import Flag, Quantity, Ratio


@dataclass(frozen=True, kw_only=True)
class ValueAtRisk:
    """The estimate of the initial margin rate (Art. 5.1, App. 2)."""

    scheduled: Flag = False
    review_days: tuple[Quantity, ...] = (1, 10, 20)
    least_returns: Quantity = 90
    window: Quantity = 90
    critical_value: Ratio = Decimal("2.89")
    liquidation_days: Quantity = 2
