"""A close-out that is ordered finishes that day, or the run says why not."""

from collections import Counter
from datetime import timedelta
from fractions import Fraction

from simulation.judge.names import is_bond
from simulation.judge.record import close_of
from simulation.judge.wire import Transfer

MARKET_CLOSES = "14:45:00"


def ordered(run):
    """Yields each position that an accepted order is to close: the order, account and contract."""
    for event in run.accepted("close_out"):
        before, day = str(event["at"] - timedelta(seconds=1)), str(event["at"].date())
        trading = run.listed(day) if before[11:] < MARKET_CLOSES else run.outlasts(day)
        for account, contract in run.book.history:
            if (
                (account == event.get("account") or account[:3] == event.get("member"))
                and event.get("contract", contract) == contract
                and contract in trading
                and any(run.book.position(account, contract, before))
            ):
                yield event, account, contract


def _is_done(run, event, account, contract, day):
    """Tells whether each side has fallen by as much as was ordered, by a day's close."""
    start = str(event["at"])
    held = run.book.position(account, contract, str(event["at"] - timedelta(seconds=1)))
    left = [min(side, event.get("quantity", side)) for side in held]
    for time, now in run.book.history[account, contract]:
        if start <= time <= close_of(day):
            left = [n - max(0, old - new) for n, old, new in zip(left, held, now, strict=True)]
            held = now
    return max(left) <= 0


def close_outs_finish(run):
    if not run.rules.get("substitute_takes_rest", True):
        return
    for event, account, contract in ordered(run):
        start = str(event["at"])
        # An order that finds no substitute stands, and must be explained again each day.
        for day in (day for day in run.days if day >= start[:10]):
            dropped = f"the close-out of {account} in {contract} is dropped"
            notes = (row for row in run.on("notes", day) if row.time >= start)
            if _is_done(run, event, account, contract, day) or any(
                dropped in n.text for n in notes
            ):
                break
            refusals = [
                row.time
                for row in run.on("rejections", day)
                if (row.reference, row.account) == ("close_out", account) and row.time >= start
            ]
            # With a whole member, an account can be refused by itself.
            if start in refusals:
                break
            if not refusals:
                if contract in run.listed(day):
                    yield f"{account} still holds {contract} on {day}, for no reason, after {event}"
                break


def the_tables_tell_each_transfer_and_move(run):
    """Holds `close_outs` and `moves` against the messages that advised members of them."""
    told = Counter()
    for row in run.tables["close_outs"]:
        sides = (row.quantity, 0) if row.side == "long" else (0, row.quantity)
        parties = row.account, row.taker
        if row.method == "market":
            # What passes is the substitute's fill, which is on the other side.
            sides, parties = sides[::-1], parties[::-1]
        if (row.method, row.side) != ("cross", "short") and row.account != row.taker:
            told[Transfer(row.time, *parties, row.contract, *sides, Fraction(row.price))] += 1
    advised = Counter(change for change in run.changes if isinstance(change, Transfer))
    for transfer in (told - advised) + (advised - told):
        if transfer.time[11:] != "17:00:00" or not is_bond(transfer.contract):
            yield f"{transfer} is told {told[transfer]} times, and advised {advised[transfer]}"
    listed = {(row.account, row.new_account) for row in run.tables["moves"]}
    for move in run.moves:
        if (move.source, move.target) not in listed and run.is_calm("", "9"):
            yield f"{move} is not in the table"


RULES = [close_outs_finish, the_tables_tell_each_transfer_and_move]
