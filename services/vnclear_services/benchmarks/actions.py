"""What a corporate action does to a share's price and count."""

from dataclasses import dataclass, replace
from datetime import date
from decimal import Decimal

from vnclear_api.v1.benchmark_instructions_pb2 import HoldingAction
from vnclear_api.v1.instructions_pb2 import CorporateAction
from vnclear_services.benchmarks.figures import number
from vnclear_services.market.reasons import Reason, Refusal

SHARE_PAR = Decimal(10_000)
# Companies declare these in percent of par, so a figure beyond the bound is likely a percentage.
_LEAST_DONG, _MOST_NEW_SHARES = 100, 2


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
    # The new shares that the rights would bring, while it is open whether they are taken up.
    rights: Decimal = Decimal(0)
    split: Decimal = Decimal(1)

    def lapses_at(self, price: Decimal | None) -> bool:
        """Nobody pays more for a new share than the market asks for an old one."""
        return bool(self.rights) and price is not None and self.subscription > self.rights * price

    def decided_at(self, price: Decimal | None) -> "Action":
        """Returns the action with its rights taken up for good, or without them if they lapse."""
        if self.lapses_at(price):
            growth = self.growth - self.rights * self.split
            return replace(self, subscription=Decimal(0), growth=growth, rights=Decimal(0))
        return replace(self, rights=Decimal(0))

    def reference_price(self, close: Decimal) -> Decimal:
        action = self.decided_at(close)
        return max(Decimal("0.01"), close - action.dividend + action.subscription) / action.growth

    def why_lapsed(self, price: Decimal) -> str:
        asked = number(self.subscription / self.rights, 2)
        return f"{self.code}'s rights at {asked} lapse, as the share is at {number(price, 2)}"

    def in_words(self) -> str:
        parts = (
            f"a dividend of {number(self.dividend, 2)}" * bool(self.dividend),
            f"{number(self.subscription, 2)} paid for rights" * bool(self.subscription),
            f"each share becomes {number(self.growth)}" * (self.growth != 1),
        )
        return "; ".join(filter(None, parts)) or "no change"


def read_action(event: CorporateAction | HoldingAction) -> Action:
    if bool(event.rights) != bool(event.rights_price):
        raise Refusal(Reason.WRONG_TERMS, "give both rights and rights_price, or neither")
    rights, split = Decimal(event.rights or 0), Decimal(event.split or 1)
    free = Decimal(event.stock_dividend or 0) + Decimal(event.bonus_shares or 0)
    return Action(
        event.code,
        date.fromisoformat(event.ex_date),
        Decimal(event.cash_dividend or 0),
        rights * Decimal(event.rights_price or 0),
        (1 + rights + free) * split,
        rights,
        split,
    )


def unit_slips(event: CorporateAction | HoldingAction) -> list[str]:
    """Names the figures that are possible, but far more often a slip of unit."""
    slips = []
    if 0 < (dividend := Decimal(event.cash_dividend or 0)) < _LEAST_DONG:
        meant = dividend if dividend < 1 else dividend / 100
        slips.append(
            f"a cash_dividend of {number(dividend)} is taken as dong a share; "
            f"{number(100 * meant)}% of par is {number(meant * SHARE_PAR)}"
        )
    if 0 < (price := Decimal(event.rights_price or 0)) < _LEAST_DONG:
        slips.append(f"a rights_price of {number(price)} is taken as dong, not thousands")
    for key in ("stock_dividend", "bonus_shares", "rights"):
        if (ratio := Decimal(getattr(event, key) or 0)) >= _MOST_NEW_SHARES:
            slips.append(
                f"a {key} of {number(ratio)} is taken as that many new shares for each one held; "
                f"{number(ratio)}% is {number(ratio / 100)}"
            )
    return [f"{event.code}: {slip}" for slip in slips]
