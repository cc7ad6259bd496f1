"""What the exchange shows of its market to anyone: no account, member or order is named."""

from dataclasses import dataclass

# Asked for in an inspection, like a result table. Its rows are BookViews.
BOOKS = "books"

# Price, open quantity and number of orders.
Level = tuple[int, int, int]


@dataclass
class BookView:
    contract: str
    # As messages write the contract.
    symbol: str
    # Best first.
    bids: list[Level]
    offers: list[Level]
    # The last settlement price, or 0 if the contract has never had one.
    reference: int
    # Of the day's last trade on the book, and of all its trades there. 0 before the first.
    last_price: int
    last_quantity: int
    volume: int
