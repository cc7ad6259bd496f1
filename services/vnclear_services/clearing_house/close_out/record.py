"""What has been closed, and its row in the `close_outs` table."""

from enum import StrEnum
from typing import NamedTuple

from vnclear_services.clearing_house.close_out.mandates import Cause, Mandate
from vnclear_services.market.money import price_text
from vnclear_services.market.tables import CloseOutRow


class Method(StrEnum):
    """How contracts were closed."""

    # The substitute traded them.
    MARKET = "market"
    # It took them over: at the close, or at once at a price that was ordered.
    TAKE_OVER = "take_over"
    GIVEN_PRICE = "given_price"
    # A bid won them.
    AUCTION = "auction"
    # They met the opposite position of another account in the same auction.
    CROSS = "cross"


def side_name(long: bool) -> str:
    return "long" if long else "short"


class Closed(NamedTuple):
    """Contracts that pass from an account to their taker, at a price."""

    account: str
    contract: str
    taker: str
    long: bool
    quantity: int
    price: int
    method: Method
    cause: Cause = Cause.AUCTION

    @classmethod
    def of(cls, mandate: Mandate, quantity: int, price: int, method: Method) -> "Closed":
        """Returns part or all of a mandate, as passing to its substitute."""
        parties = mandate.account, mandate.contract, mandate.substitute
        return cls(*parties, not mandate.buy, quantity, price, method, mandate.why)

    @property
    def sides(self) -> tuple[int, int]:
        """Returns the longs and the shorts."""
        return (self.quantity, 0) if self.long else (0, self.quantity)

    def row(self, time: str) -> CloseOutRow:
        terms = self.quantity, price_text(self.price), self.method, side_name(self.long)
        return CloseOutRow(time, self.account, self.contract, self.taker, *terms, self.cause)
