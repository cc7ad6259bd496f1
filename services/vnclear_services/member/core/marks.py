"""The prices and margin rates at which a member values its clients' positions."""

from dataclasses import dataclass
from decimal import Decimal

from vnclear_services.institution.clock import Clock
from vnclear_services.market.positions import Mark, mark_for
from vnclear_services.market.products import product_of
from vnclear_services.market.reference import Market
from vnclear_services.member.core.member_books import MemberBooks


@dataclass
class Marks:
    _market: Market
    _clock: Clock
    _books: MemberBooks

    def rate(self, product: str) -> Decimal:
        return self._market.products[product].margin_rate(
            self._clock.today, self._books.rates.get(product, ())
        )

    def mark(self, contract: str, price: int) -> Mark:
        """Returns a contract's mark, which starts at `price` if it has none."""
        if contract not in self._books.marks:
            product = self._market.products[product_of(contract)]
            self._books.marks[contract] = mark_for(product, price, self.rate(product.code))
        return self._books.marks[contract]
