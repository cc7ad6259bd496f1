"""The margin model: what an account must post, and what its collateral counts for."""

from typing import NamedTuple, Protocol

from vnclear_services.clearing_house.core.books import Account, Books
from vnclear_services.clearing_house.core.standing import BREACH
from vnclear_services.market.positions import eligible_collateral, margins, warning_level
from vnclear_services.market.reference import Market


class Figures(NamedTuple):
    initial: int
    delivery: int
    variation: int
    # The whole requirement, and the collateral that stands against it.
    required: int
    eligible: int


class MarginModel(Protocol):
    def figures(self, account: Account) -> Figures:
        """Works them out as they are now. The account may be a trial copy, outside the books."""

    def level(self, account: Account, figures: Figures) -> int:
        """Returns the warning level that these figures reach."""


class IntradayMargin:
    """Decision 61: initial, delivery and variation margin at the latest prices (Art. 5, 7)."""

    def __init__(self, market: Market, books: Books) -> None:
        self._marks = books.marks
        self._minimum_cash_share = market.rules.minimum_cash_share
        self._thresholds = market.warning_thresholds

    def figures(self, account: Account) -> Figures:
        initial, delivery, profit = margins(account.positions, self._marks)
        profit += account.settled_today
        variation = -profit if profit < 0 else 0
        eligible = account.cash - account.leaving
        if account.securities_value:
            eligible = eligible_collateral(
                eligible, account.securities_value, self._minimum_cash_share
            )
        return Figures(initial, delivery, variation, initial + delivery + variation, eligible)

    def level(self, account: Account, figures: Figures) -> int:
        # Delivery margin must be in cash (Art. 5.2.2).
        if figures.delivery and figures.delivery > account.free_cash:
            return BREACH
        return warning_level(figures.required, figures.eligible, self._thresholds)
