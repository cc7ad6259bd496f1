"""What a member has to pay or to deliver, and whether it did so in time."""

import json
from collections.abc import Iterator
from dataclasses import replace

from vnclear.gateways.http import shapes
from vnclear.gateways.http.views.inspector import Inspector
from vnclear.report.run.results import columns
from vnclear_services.market import parties
from vnclear_services.market.clock import DAY, day_of, instant, stamp
from vnclear_services.market.parties import Purpose, member_of
from vnclear_services.market.settlements import COVER, Cover
from vnclear_services.wire.under_way import Duty


def _in_settlement_account(inspector: Inspector, member: str) -> int:
    account = parties.settlement_account(inspector.live.market.bics[member])
    return int(next(r.balance for r in inspector.tables()["balances"] if r.account == account))


def _came_late(inspector: Inspector, member: str, cutoff: str) -> int:
    c, account = columns("ledger"), parties.settlement_account(inspector.live.market.bics[member])
    late = c.time > cutoff, c.credit == account, c.narrative.startswith(Purpose.FUNDING)
    return sum(row.amount for row in inspector.live.records.rows("ledger", *late))


def _drawn_for_loss(inspector: Inspector, member: str, cutoff: str) -> int | None:
    """Returns what the waterfall gave toward the loss that was due at a cut-off, if anything."""
    if all(row.defaulter != member for row in inspector.tables()["losses"]):
        return None
    c, bic = columns("documents"), inspector.live.market.bics[member]
    since = c.type == "default_notice", c.receiver == bic, c.time > cutoff
    notices = (json.loads(row.text) for row in inspector.live.records.rows("documents", *since))
    draws = [draw for each in notices if each["cause"] == "daily" for draw in each["draws"]]
    return sum(int(draw["amount"]) for draw in draws) or None


def settlement(inspector: Inspector, member: str) -> shapes.Settlement | None:
    """Returns the member's part in the last daily settlement."""
    market, now = inspector.live.market, inspector.live.now
    calendar, times, today = market.calendar, market.timetable, day_of(now)
    settled_today = calendar.is_open(today) and now % DAY >= times.daily_settlement
    day = today if settled_today else calendar.shift(today, -1)
    if day < market.setup.start:
        return None
    pay_by, reported, paid_at = (
        instant(calendar.shift(day, 1), time) for time in market.settlements[Purpose.DAILY]
    )
    (net,) = (row.net_settlement for row in inspector.tables()["members"] if row.member == member)
    found = shapes.Settlement(str(day), net, stamp(pay_by), stamp(paid_at), due=0)
    lacking = -net - _in_settlement_account(inspector, member)
    if now <= pay_by:
        found.due = max(0, lacking)
    elif drawn := _drawn_for_loss(inspector, member, found.pay_by):
        found.overdue = drawn
    elif net < 0 and now < reported:
        found.overdue = max(0, lacking + _came_late(inspector, member, found.pay_by))
    return found


def made_good_today(inspector: Inspector, member: str) -> bool:
    """Tells whether a member that is in good standing drew on the waterfall, or repaid, today."""
    if member in inspector.under_way().failed:
        return False
    records, today = inspector.live.records, str(day_of(inspector.live.now))
    return any(
        row.layer != "surplus"
        for table, c in ((name, columns(name)) for name in ("defaults", "recoveries"))
        for row in records.rows(table, c.defaulter == member, c.date == today)
    )


def _beyond_loss(inspector: Inspector, member: str) -> int:
    """Returns what the settlement account holds beyond a day's loss that is still to leave it."""
    daily = settlement(inspector, member)
    loss = max(0, -daily.net) if daily and stamp(inspector.live.now) < daily.paid_at else 0
    return max(0, _in_settlement_account(inspector, member) - loss)


def _brought_for_bonds(inspector: Inspector, member: str, owed: int, day: str) -> int:
    """Returns how much a buyer has brought of what it owes on a day. A day's loss comes first."""
    live, daily = inspector.live, settlement(inspector, member)
    # The bank counts a profit on its way. Later its orders may be for lots that have since failed.
    if daily and day <= stamp(live.now) < daily.paid_at:
        covers = inspector.view("settlement_bank", COVER, dict[str, Cover])
        return max(0, owed - covers[live.market.bics[member]].lacking[Purpose.DELIVERY])
    return _beyond_loss(inspector, member)


def _within_lists(every: list[Duty], now: str) -> Iterator[Duty]:
    """Leaves out the bonds that a seller did not list on E, since it can no longer deliver them."""
    listed = {(d.contract, d.party): d.done for d in every if d.kind == "list_bonds" and now > d.by}
    for duty in every:
        most = listed.get((duty.contract, duty.party))
        if most is None or duty.kind not in ("confirm_bonds", "lodge_bonds"):
            yield duty
        elif most:
            yield replace(duty, total=most, done=min(duty.done, most))


def duties(inspector: Inspector, member: str | None = None) -> Iterator[Duty]:
    """Yields what is due in deliveries from one member and to it, or else from and to all."""
    now = stamp(inspector.live.now)
    every = [d for d in inspector.under_way().duties if member in (None, member_of(d.party))]
    purchases = [duty for duty in every if duty.kind == "pay"]
    # By member and day: what it has brought, and no earlier delivery of that day has taken.
    brought: dict[tuple[str, str], int] = {}
    # By buyer: what its bonds leave for compensation, which waits in the same account.
    spare: dict[str, int] = {}
    for duty in _within_lists(every, now):
        done, payer, name = duty.done, (duty.party, duty.by), member_of(duty.party)
        if duty.kind == "pay" and not done:
            if payer not in brought:
                owed = sum(d.total for d in purchases if (d.party, d.by) == payer)
                brought[payer] = _brought_for_bonds(inspector, name, owed, duty.by[:10])
            done = min(duty.total, brought[payer])
            brought[payer] -= done
        elif done and duty.kind == "pay_compensation" and any(d.party == name for d in purchases):
            price = sum(d.total for d in purchases if d.party == name)
            spare.setdefault(name, max(0, _beyond_loss(inspector, name) - price))
            done = min(done, spare[name])
            spare[name] -= done
        can_be_late = duty.kind not in ("await_invoice", "get_bonds", "get_cash")
        is_late = can_be_late and done < duty.total and now > duty.by
        yield replace(duty, done=done, missed=duty.missed or is_late)
