"""The margin model of Decision 26 (2025): a requirement that is fixed once a day."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from datetime import date

from vnclear_services.clearing_house.core.books import Account, Books
from vnclear_services.clearing_house.core.standing import BREACH
from vnclear_services.clearing_house.margin.model import Figures, ReportLine
from vnclear_services.institution.clock import Clock
from vnclear_services.market.index_margin import Part, collateral, in_dong, margin_parts
from vnclear_services.market.money import price_text
from vnclear_services.market.positions import Position
from vnclear_services.market.products import product_of
from vnclear_services.market.reference import Market
from vnclear_services.market.tables import MarginRow


@dataclass
class DailyMarginState:
    # By product: the index at which the requirement was last fixed. By account: that requirement.
    indices: dict[str, int] = field(default_factory=dict)
    fixed: dict[str, list[Part]] = field(default_factory=dict)
    # The day of the last notice. The requirement on the opening positions has none.
    notified: date | None = None


class DailyMargin:
    more_columns: tuple[str, ...] = ("minimum margin",)

    def __init__(self, state: DailyMarginState, market: Market, clock: Clock, books: Books) -> None:
        self.state = state
        self._market = market
        self._clock = clock
        self._books = books

    def fix(self, indices: dict[str, int]) -> None:
        self.state.indices = indices
        accounts = self._books.accounts.values()
        self.state.fixed = {
            a.id: parts for a in accounts if a.positions and (parts := self._parts(a))
        }

    def _parts(self, account: Account) -> list[Part]:
        """A product that had no price at the last fixing is valued at its own first price."""
        indices, marks, listing = dict(self.state.indices), self._books.marks, self._market.listing
        for code in account.positions:
            if not listing.contract(code).product.is_bond:
                indices.setdefault(product_of(code), marks[code].price)
        expiring = [
            code
            for code in account.positions
            if listing.contract(code).last_day <= self._clock.today
        ]
        return margin_parts(account.positions, marks, indices, self._market.rules, expiring)

    def _figures(self, account: Account, parts: Sequence[Part]) -> Figures:
        required, delivery = in_dong(p.required for p in parts), in_dong(p.delivery for p in parts)
        eligible = collateral(
            account.free_cash, account.securities_value, required, self._market.rules
        )
        return Figures(required - delivery, delivery, 0, required, eligible)

    def figures(self, account: Account) -> Figures:
        return self._figures(account, self.state.fixed.get(account.id, ()))

    def projected(self, account: Account) -> Figures:
        return self._figures(account, self._parts(account))

    def level(self, account: Account, figures: Figures) -> int:
        """The test passes when collateral is at least the requirement."""
        passes = figures.required <= figures.eligible and figures.delivery <= account.free_cash
        return 0 if passes else BREACH

    def report_line(self, account: Account, figures: Figures) -> ReportLine:
        parts = self.state.fixed.get(account.id, ())
        minimum = in_dong(part.minimum for part in parts)
        return ReportLine(
            in_dong(p.risk for p in parts), in_dong(p.basis for p in parts), (minimum,)
        )

    def of_position(self, code: str, position: Position, profit: int) -> tuple[int, int]:
        marks = self._books.marks
        parts = margin_parts({code: position}, marks, self.state.indices, self._market.rules, ())
        return in_dong(part.risk for part in parts), 0

    def follow_move(self, source: Account, target: Account) -> None:
        if parts := self.state.fixed.pop(source.id, None):
            self.state.fixed.setdefault(target.id, []).extend(parts)

    def rows(self, day: str) -> Iterator[MarginRow]:
        for name, parts in sorted(self.state.fixed.items()):
            for part in parts:
                index = price_text(part.close) if part.close else None
                amounts = part.risk, part.basis, part.delivery, part.minimum, part.required
                yield MarginRow(day, name, part.product, index, *(in_dong([n]) for n in amounts))
