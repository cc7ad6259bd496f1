"""Warns of each thing that a user gave, and that the standard measure does not count.

An input needs no warning only if it is declared here, so a new setting is never passed over.
"""

from collections.abc import Iterator, Sequence
from dataclasses import MISSING, fields
from operator import attrgetter
from typing import Any

from vnclear.scenario.plan import Plan
from vnclear.studies.stress.measure.gap_scope import brokers
from vnclear.studies.stress.measure.opening import first_opening, listed_members
from vnclear.studies.stress.shocks import SHARES, YIELDS, Shock
from vnclear.text.words import listed
from vnclear_services.market.products import product_of
from vnclear_services.market.reference import Market
from vnclear_services.market.settings.setup import (
    AccountSetup,
    ClearingHouseSetup,
    MemberSetup,
    Setup,
)

# The rules that the measure, the size of the fund or reverse stress rest on.
_COUNTED_RULES = """
    initial_margin_rate delivery_margin_rate basis_margin_rate minimum_margin multiplier tick
    minimum_cash_share bond_haircut index_share_haircut other_share_haircut minimum_fund_direct
    minimum_fund_general close_out_cost
"""
# What it counts, what only names a party, and the resources that every replay draws on.
_COUNTED: dict[type, str] = {
    Setup: """
        name start end members description seed rulebook rules calendar clearing_house prices
        yield_curve bonds securities order_flow rest_of_market
    """,
    ClearingHouseSetup: "risk_fund capital credit_lines",
    MemberSetup: "id name bic cash clearing_fund general withdrawing group accounts",
    AccountSetup: "id name type omnibus trading_account margin positions offsetting collateral",
}
# What the morning after counts besides, of the members that it covers.
_COUNTED_FOR_BROKERS = "warning_levels margin_rate terms cash owes"
_MOST_NAMED = 12


def keys_in_use(group: Sequence[Any], declared: str) -> Iterator[str]:
    """Yields the fields, other than those declared, that any of some records of one kind sets."""
    for field in fields(group[0]) if group else ():
        if field.name not in declared.split():
            default = field.default if field.default_factory is MISSING else field.default_factory()
            if list(map(attrgetter(field.name), group)).count(default) < len(group):
                yield field.name


def _own_rules(plan: Plan) -> dict[str, Any]:
    """Returns the rules as the user wrote them, without those that the rulebook brings."""
    return plan.source.tree.get("rules") or {}


def _settings(plan: Plan, market: Market) -> Iterator[str]:
    covered = {member.id for member in brokers(market)}
    counted = f"{_COUNTED_RULES} {_COUNTED_FOR_BROKERS * bool(covered)}".split()
    yield from (f"`{key}`" for key in _own_rules(plan) if key not in counted)
    for record in (plan.setup, plan.setup.clearing_house):
        yield from (f"`{key}`" for key in keys_in_use([record], _COUNTED[type(record)]))
    for is_covered in (False, True):
        members = [m for m in listed_members(market) if (m.id in covered) == is_covered]
        accounts = [account for member in members for account in member.accounts]
        more = f" {_COUNTED_FOR_BROKERS}" * is_covered
        for key in keys_in_use(members, _COUNTED[MemberSetup] + more):
            yield f"members' `{key}`"
        for key in keys_in_use(accounts, _COUNTED[AccountSetup] + more):
            yield f"accounts' `{key}`"


def _has_events(plan: Plan, market: Market) -> bool:
    """Tells whether anything happens, but for an index value that the opening margin rests on."""
    opens = first_opening(market)
    return bool(plan.setup.order_flow) or not all(
        each.instruction.HasField("index_value") and each.time <= opens
        for each in plan.script.request(0, len(plan.script)).inbox
    )


def uncounted(plan: Plan, market: Market, shocks: Sequence[Shock]) -> Iterator[str]:
    """Yields the warnings of one rule setting."""
    members = listed_members(market)
    holders = [each for member in members for each in member.accounts if each.has_positions]
    if not holders:
        return
    if left_out := list(dict.fromkeys(_settings(plan, market))):
        yield f"the standard measure does not count {listed(left_out, _MOST_NAMED)}"
    if market.rules.juniorise or any(each.auction_discount is not None for each in members):
        yield (
            "no case holds an auction, so the replay does not count `juniorise` or "
            "`auction_discount` either; `close_out_cost` puts a price on closing out"
        )
    if _has_events(plan, market):
        measures = "morning after and the standard measure take"
        yield (
            f"the {measures if brokers(market) else 'standard measure takes'} the opening book, "
            "without the scenario's fills, trades, deposits or other events; to count them, run "
            "it, and stress the book that it closes with"
        )
    pledged = {code for each in holders for code in each.collateral}
    reached = pledged | {YIELDS if code in market.bonds else SHARES for code in pledged}
    named = {subject for shock in shocks for moves in shock.days for subject in moves}
    if idle := sorted(named & {SHARES, YIELDS, *market.securities} - reached):
        yield (
            f"the move in {listed(idle, _MOST_NAMED)} does not change the standard measure: no "
            "account with positions has pledged a security that it reaches"
        )
    held = {product_of(code) for each in holders for code in each.positions}
    for key in _COUNTED_RULES.split():
        by_product = isinstance(getattr(market.rules, key), dict)
        if by_product and (unheld := sorted(set(_own_rules(plan).get(key) or ()) - held)):
            yield f"no account opens with {listed(unheld)}, so its `{key}` changes nothing"
    if cost := market.rules.close_out_cost:
        if free := sorted(held - cost.daily_volume.keys()):
            yield f"{listed(free)} closes at no cost, since `close_out_cost` has no volume for it"
        if unheld := sorted(cost.daily_volume.keys() - held):
            yield f"no account opens with {listed(unheld)}, so the measure needs no volume for it"
    if all(member.withdrawing for member in members):
        yield "every member is withdrawing, so nobody can be asked for the fund"
