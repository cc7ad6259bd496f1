"""How each lot of a delivery ended: why and when it failed, and whether compensation came."""

from collections import defaultdict
from collections.abc import Sequence
from typing import NamedTuple

from vnclear.report.run.results import Results, Row
from vnclear.text import words

_CAUSES = {
    "no_proof": "the buyer proved no funds",
    "not_paid": "the buyer did not pay",
    "no_list": "the seller listed no bonds",
    "wrong_bond": "the seller listed a bond that cannot be delivered",
    "too_few_listed": "the seller listed too few bonds",
    "not_confirmed": "the seller did not confirm the bonds that it had listed",
    "not_held": "the seller did not have the bonds that it had promised",
    "not_lodged": "the seller did not lodge its bonds",
}
UNPAID = "unpaid at the last close"


class Ending(NamedTuple):
    """A row of `deliveries`, and the rest of its story if it was switched to cash."""

    lot: Row
    why: str = ""
    # Of its compensation, unless that was paid on the day.
    delay: str = ""


def endings(results: Results, lots: Sequence[Row]) -> list[Ending]:
    """Returns each lot's ending. A debt that moved with a client goes by its first account."""
    first_names: dict[str, str] = {}
    for move in results.table("moves"):
        first_names[move.new_account] = first_names.get(move.account, move.account)
    owed_at: dict[tuple[str, ...], list[str]] = defaultdict(list)
    for debt in results.table("debts"):
        parties = (first_names.get(name, name) for name in (debt.debtor, debt.creditor))
        owed_at[debt.contract, *parties].append(debt.date)

    def ending(lot: Row) -> Ending:
        if not lot.failing:
            return Ending(lot)
        pair = (lot.buyer, lot.seller) if lot.failing == "buyer" else (lot.seller, lot.buyer)
        closes = owed_at.get((lot.contract, *(first_names.get(name, name) for name in pair)))
        if not closes or not lot.amount:
            return Ending(lot, _why(lot))
        paid = next((day for day in results.closes if day > closes[-1]), None)
        return Ending(lot, _why(lot), f"paid late, by {words.short_day(paid)}" if paid else UNPAID)

    return list(map(ending, lots))


def _why(lot: Row) -> str:
    if not lot.cause:
        # A run of an earlier release recorded only the side.
        return f"{'both sides' if lot.failing == 'both' else f'the {lot.failing}'} failed"
    causes = words.listed([_CAUSES[cause] for cause in lot.cause.split()])
    return f"{causes} (switched {words.short_time(lot.failed_at)})"
