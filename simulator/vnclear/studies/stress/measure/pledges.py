"""What pledged securities count for as margin, at the prices that a shock leaves them."""

from collections.abc import Mapping, Sequence
from fractions import Fraction

import numpy as np
from numpy.typing import NDArray

from vnclear.studies.stress.measure.opening import Opening
from vnclear_services.market.margin.index_margin import most_in_securities
from vnclear_services.market.margin.positions import eligible_collateral
from vnclear_services.market.reference import Market
from vnclear_services.market.tables import AccountRow

# Whole dong. A scenario's checks keep a member's positions far below what 64 bits can hold.
Amounts = NDArray[np.int64]
# A unit's value has up to ten decimals. Taken five at a time, no product outgrows 64 bits.
_FIVE_DIGITS = 10**5


def unit_values(opening: Opening, prices: Mapping[str, int]) -> dict[str, Fraction]:
    """Returns what a unit of each security counts for. `prices` has those that have moved."""
    return {
        row.code: (Fraction(prices[row.code], 100) if row.code in prices else Fraction(row.price))
        * (1 - Fraction(row.haircut))
        for row in opening.collateral
    }


def _most_counted(row: AccountRow, market: Market) -> int:
    """Returns the most that an account's securities can add to its cash, up to its requirement."""
    required, rules = row.required_margin, market.rules
    if market.rulebook.calls_margin_each_evening:
        return most_in_securities(required, rules)
    return eligible_collateral(row.cash, required, rules.minimum_cash_share) - row.cash


class Pledges:
    """Those of some accounts that have pledged securities, as arrays."""

    def __init__(self, market: Market, opening: Opening, rows: Sequence[AccountRow]) -> None:
        self._opening = opening
        accounts = (each for member in market.members.values() for each in member.accounts)
        pledged = {each.id: each.collateral for each in accounts if each.collateral}
        # Where each of them is among `rows`.
        self.places = np.array([n for n, row in enumerate(rows) if row.account in pledged], int)
        rows = [rows[place] for place in self.places]
        self._cash = np.array([row.cash for row in rows], np.int64)
        self._required = np.array([row.required_margin for row in rows], np.int64)
        self._most = np.array([_most_counted(row, market) for row in rows], np.int64)
        lots = [pledged[row.account] for row in rows]
        order = {row.code: n for n, row in enumerate(opening.collateral)}
        self._codes = np.array([order[code] for lot in lots for code in lot], int)
        self._units = np.array([units for lot in lots for units in lot.values()], np.int64)
        self._starts = np.cumsum([0, *map(len, lots)])[:-1]

    def margin(self, prices: Mapping[str, int]) -> Amounts:
        """Returns for each the lesser of its requirement and its eligible collateral."""
        exact = [int(v * _FIVE_DIGITS**2) for v in unit_values(self._opening, prices).values()]

        def total(part: list[int]) -> Amounts:
            return np.add.reduceat(
                self._units * np.array(part, np.int64)[self._codes], self._starts
            )

        whole = total([value // _FIVE_DIGITS**2 for value in exact])
        high = total([value // _FIVE_DIGITS % _FIVE_DIGITS for value in exact])
        low = total([value % _FIVE_DIGITS for value in exact])
        value = whole + (high + low // _FIVE_DIGITS) // _FIVE_DIGITS
        return np.minimum(self._cash + np.minimum(value, self._most), self._required)
