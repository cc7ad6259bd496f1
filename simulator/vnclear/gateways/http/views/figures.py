"""A member's share of the market's figures as they are now."""

from collections import defaultdict
from dataclasses import replace
from fractions import Fraction

import msgspec

from vnclear.gateways.http import shapes
from vnclear.gateways.http.filling.defaults import sender_in
from vnclear.gateways.http.filling.samples import Sender
from vnclear.gateways.http.views import dues
from vnclear.gateways.http.views.inspector import Inspector
from vnclear.report.run.results import MOST_ROWS, columns
from vnclear_services.market import parties
from vnclear_services.market.clock import stamp
from vnclear_services.market.parties import member_of
from vnclear_services.market.tables import AccountRow
from vnclear_services.wire.under_way import OpenAuction

_SUSPENDED = 3


def _use(row: AccountRow) -> tuple[bool, Fraction]:
    """Margin with nothing to cover it is the highest use of all."""
    uncovered = row.required_margin > 0 >= row.eligible_collateral
    return uncovered, Fraction(row.required_margin, max(row.eligible_collateral, 1))


def _resumes(inspector: Inspector, row: AccountRow) -> str | None:
    """Returns when an account that is covered again is restored, where that waits for set times."""
    market = inspector.live.market
    is_covered = row.required_margin <= row.eligible_collateral and row.delivery_margin <= row.cash
    if market.rulebook.has_margin_levels or row.warning_level < _SUSPENDED or not is_covered:
        return None
    times = sorted((market.timetable.margin_restoration, market.timetable.margin_notice))
    return stamp(market.calendar.next_time(inspector.live.now, times))


def _accounts(inspector: Inspector, rows: list[AccountRow]) -> list[shapes.Account]:
    tables, shown = inspector.tables(), {row.account for row in rows}
    positions: dict[str, dict[str, tuple[int, int]]] = defaultdict(dict)
    for held in tables["positions"]:
        if held.account in shown:
            positions[held.account][held.contract] = held.long, held.short
    holdings: dict[str, dict[str, dict[str, int]]] = defaultdict(dict)
    for held in tables["holdings"]:
        if held.account in shown:
            holdings[held.account].setdefault(held.code, {})[held.place] = held.units
    return [
        shapes.Account(
            account=row.account,
            cash=row.cash,
            eligible_collateral=row.eligible_collateral,
            initial_margin=row.initial_margin,
            delivery_margin=row.delivery_margin,
            variation_margin=row.variation_margin,
            required_margin=row.required_margin,
            warning_level=row.warning_level,
            suspended=bool(row.suspended),
            positions=positions[row.account],
            holdings=holdings[row.account],
            resumes=_resumes(inspector, row),
        )
        for row in rows
    ]


def _invitations(inspector: Inspector, member: str) -> list[OpenAuction]:
    """Returns the open auctions as a member may see them: with no other's name or bid."""
    return [
        replace(
            auction,
            invited=[member],
            bids=[bid for bid in auction.bids if member_of(bid.account) == member],
        )
        for auction in inspector.under_way().auctions
        if member in auction.invited
    ]


def _delivered(inspector: Inspector, member: str) -> list[shapes.Delivered]:
    c = columns("deliveries")
    own = c.seller.startswith(member) | c.buyer.startswith(member)
    return [
        shapes.Delivered(
            *(lot.date, lot.contract, getattr(lot, side), side),
            *(lot.contracts, lot.bond, lot.amount, lot.failing),
        )
        for lot in inspector.live.records.rows("deliveries", own)[-MOST_ROWS:]
        for side in ("seller", "buyer")
        if member_of(getattr(lot, side)) == member
    ]


def _read(inspector: Inspector, member: str) -> shapes.Figures:
    market, tables, under_way = inspector.live.market, inspector.tables(), inspector.under_way()
    own = [row for row in tables["accounts"] if row.member == member]
    (membership,) = (row for row in tables["members"] if row.member == member)
    levels = market.rules.warning_levels if market.rulebook.has_margin_levels else ()
    duties = list(dues.duties(inspector, member))
    in_delivery = {duty.contract for duty in duties}
    return shapes.Figures(
        now=stamp(inspector.live.now),
        balances={
            row.account: row.balance
            for row in tables["balances"]
            if parties.owner(row.account) == market.bics[member]
        },
        clearing_fund=membership.clearing_fund,
        settlement=dues.settlement(inspector, member),
        default_loss=sum(row.lost for row in tables["losses"] if row.defaulter == member),
        warning_levels=[float(level) for level in levels],
        account_count=len(own),
        accounts=_accounts(inspector, sorted(own, key=_use, reverse=True)),
        failure=under_way.failed.get(member),
        made_good_today=dues.made_good_today(inspector, member),
        auctions=_invitations(inspector, member),
        deliveries=[each for each in under_way.deliveries if each.contract in in_delivery],
        duties=duties,
        delivered=_delivered(inspector, member),
    )


def figures(inspector: Inspector, member: str, limit: int | None = None) -> shapes.Figures:
    """Returns a member's figures, with up to `limit` accounts."""
    whole = inspector.kept(("figures", member), lambda: _read(inspector, member))
    return msgspec.structs.replace(whole, accounts=whole.accounts[:limit])


def _asked_of(found: shapes.Figures) -> dict[str, str]:
    """Returns the defaults of the templates that answer what a member has been asked for."""
    due = found.settlement.due if found.settlement else 0
    due += sum(duty.total - duty.done for duty in found.duties if duty.kind == "pay")
    defaults = {"due": str(due)} if due else {}
    if found.failure and found.failure.owed:
        defaults["owed"] = str(found.failure.owed)
    for auction in found.auctions[:1]:
        defaults["defaulter"] = auction.defaulter
        for lot in auction.lots[:1]:
            defaults |= {"lot": lot.contract, "lot_price": lot.last_price}
            defaults["lot_size"] = str(lot.quantity)
    return defaults


def sender(inspector: Inspector, member: str) -> Sender:
    """Returns what fills in a template for this member now."""
    live, found = inspector.live, figures(inspector, member)
    usual = sender_in(
        live.market,
        member,
        live.now,
        accounts=sorted(each.account for each in found.accounts),
        prices={**live.market.setup.prices, **live.records.settlement_prices()},
        submitted=live.progress.submitted.get(member, 0),
        last_fix_sequence=live.progress.fix_sequences.get(member, 0),
    )
    return replace(usual, defaults={**usual.defaults, **_asked_of(found)})
