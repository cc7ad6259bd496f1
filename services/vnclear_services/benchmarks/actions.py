"""What a corporate action does to a share's price and count."""

from dataclasses import dataclass, replace
from datetime import date
from decimal import Decimal

from vnclear_services.benchmarks.figures import number
from vnclear_services.market.reasons import Reason, Refusal
from vnclear_services.market.shares.announcements import ActionEvent
from vnclear_services.market.value_types import new_shares, proportion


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

    def dilution(self, price: Decimal | None) -> Decimal:
        """Returns how many shares are then worth what one was, leaving the dividend aside."""
        action = self.decided_at(price or Decimal(0))
        rest = max(Decimal("0.01"), (price or Decimal(0)) - action.dividend)
        return action.growth * (rest / (rest + action.subscription))

    def joined(self, other: "Action") -> "Action":
        """Returns two actions of one ex-date as one: both are on the shares held before it."""
        split = self.split * other.split
        return replace(
            self,
            dividend=self.dividend + other.dividend,
            subscription=self.subscription + other.subscription,
            growth=(self.growth / self.split + other.growth / other.split - 1) * split,
            rights=self.rights + other.rights,
            split=split,
        )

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


def read_action(event: ActionEvent) -> Action:
    if bool(event.rights) != bool(event.rights_price):
        raise Refusal(Reason.WRONG_TERMS, "give both rights and rights_price, or neither")
    rights, split = new_shares(event.rights), proportion(event.split or "1")
    free = new_shares(event.stock_dividend, event.bonus_shares)
    return Action(
        event.code,
        date.fromisoformat(event.ex_date),
        Decimal(event.cash_dividend or 0),
        rights * Decimal(event.rights_price or 0),
        (1 + rights + free) * split,
        rights,
        split,
    )


def take_due(coming: list[Action], day: date) -> list[Action]:
    """Removes and returns the actions that go ex by `day`, one for each share and ex-date."""
    due: dict[tuple[str, date], Action] = {}
    for action in (action for action in coming if action.ex_date <= day):
        key = action.code, action.ex_date
        due[key] = due[key].joined(action) if key in due else action
    coming[:] = [action for action in coming if action.ex_date > day]
    return sorted(due.values(), key=lambda action: action.ex_date)
