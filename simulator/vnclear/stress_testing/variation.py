"""Varies a scenario as text, so that what a case runs is exactly what can be written out."""

import dataclasses
from collections.abc import Iterator, Mapping
from copy import deepcopy
from dataclasses import replace
from datetime import date
from fractions import Fraction
from math import ceil
from pathlib import Path
from typing import Any

import yaml

from vnclear.errors import InputError, input_error
from vnclear.scenario.document import read_document
from vnclear.scenario.files import with_accounts
from vnclear.scenario.plan import Plan, build_plan
from vnclear.scenario.readers.tables import TableFile
from vnclear.scenario.schema.source import Source
from vnclear.stress_testing.shocks import Event
from vnclear_services.market import value_types
from vnclear_services.market.clock import DAY, day_of, instant, stamp
from vnclear_services.market.reference import Market

Tree = dict[str, Any]
# A case brings its own prices and its own default, so the scenario's are set aside.
_SET_ASIDE = (
    "settlement_price",
    "fail_to_pay",
    "close_out",
    "assign_clients",
    "sell_collateral",
    "repay",
    "reinstate_member",
)


def plan_of(tree: Tree, name: str = "scenario") -> Plan:
    return build_plan(Source(tree, name, Path()))


def opening_tree(plan: Plan) -> Tree:
    """Returns a scenario without its own prices, default and `expect`, to be read from anywhere."""
    source = plan.source
    tree: Tree = deepcopy(source.tree)
    tree.pop("expect", None)
    tree["seed"] = str(plan.setup.seed)
    tree["events"] = [event for event in tree.get("events") or () if event["do"] not in _SET_ASIDE]
    tree["files"] = _anchored(tree.get("files") or {}, read_document(source).files, source.folder)
    tree["files"].pop("prices", None)
    return tree


def _anchored(tree: Any, read: Any, folder: Path) -> Any:
    """Makes every path absolute. `read` is the checked form of `tree`, which tells what is one."""
    if isinstance(read, TableFile):
        path = str((folder / read.path).resolve())
        return tree | {"path": path} if isinstance(tree, dict) else path
    if isinstance(tree, dict) and dataclasses.is_dataclass(read):
        return {key: _anchored(value, getattr(read, key), folder) for key, value in tree.items()}
    if isinstance(tree, dict) and len(tree) == len(read):
        pairs = zip(tree.items(), read.values(), strict=True)
        return {key: _anchored(value, inner, folder) for (key, value), inner in pairs}
    if isinstance(tree, list):
        return [_anchored(value, inner, folder) for value, inner in zip(tree, read, strict=True)]
    return tree


def with_rules(tree: Tree, rules: Mapping[str, str], option: str) -> Tree:
    """Lays settings such as `initial_margin_rate.VN30F` over the scenario's. Commas make a list."""
    tree = deepcopy(tree)
    for key, value in rules.items():
        holder, (*outer, last) = tree, ("rules", *key.split("."))
        for part in outer:
            if not isinstance(holder.get(part), dict):
                holder[part] = {}
            holder = holder[part]
        holder[last] = value.split(",") if "," in value else value
    try:
        read_document(Source(tree, option, Path()))
    except InputError as error:
        problem = error.problems[0]
        raise input_error(problem.cause, option, key=problem.key.removeprefix("rules.")) from None
    return tree


def with_margins_scaled(tree: Tree, before: Market, after: Market) -> Tree:
    """Assumed: cash margin changes in proportion to the account's initial margin.

    An account without opening positions follows the whole market's.
    """
    if before.products == after.products:
        return tree
    setup, tree = before.setup, deepcopy(tree)
    held = {a.id: a.positions for member in setup.members for a in member.accounts}

    def ratio(positions: list[tuple[str, int]]) -> Fraction | None:
        old, new = (_initial_margin(market, positions) for market in (before, after))
        return new / old if old else None

    every = [pair for positions in held.values() for pair in positions.items()]
    overall = ratio(every if any(n for _, n in every) else [(code, 1) for code in setup.prices])

    def scaled(margin: int, account: str = "") -> str:
        factors = ratio(list(held.get(account, {}).items())), overall, Fraction(1)
        return f"{ceil(margin * next(f for f in factors if f is not None)):_}"

    _bring_accounts_in(tree, before)
    for member in tree["members"]:
        for account in member.get("accounts") or ():
            if account.get("margin"):
                account["margin"] = scaled(value_types.money(account["margin"]), account["id"])
    for flow, read in zip(tree.get("order_flow") or (), setup.order_flow, strict=True):
        flow["margin"] = scaled(read.margin)
    return tree


def _initial_margin(market: Market, positions: list[tuple[str, int]]) -> Fraction:
    total, setup = Fraction(0), market.setup
    for code, quantity in positions:
        product = market.listing.contract(code).product
        rate = product.margin_rate(setup.start)
        total += abs(quantity) * product.multiplier * Fraction(setup.prices[code]) * Fraction(rate)
    return total


def _bring_accounts_in(tree: Tree, market: Market) -> None:
    """Moves the rows of `files.accounts` under their members."""
    if not (file := read_document(Source(tree, "", Path())).files.accounts):
        return
    bare = replace(market.setup, members=[replace(m, accounts=[]) for m in market.setup.members])
    in_file = {m.id: m.accounts for m in with_accounts(bare, file, Path()).members}
    del tree["files"]["accounts"]
    for member in tree["members"]:
        member["accounts"] = member.get("accounts") or []
        for a in in_file[member["id"]]:
            keys = {"id": a.id, "type": a.type, "name": a.name, "margin": str(a.margin)}
            keys["omnibus"] = "true" * a.omnibus
            member["accounts"].append({key: value for key, value in keys.items() if value})


def ending(tree: Tree, plan: Plan, end: date) -> Tree:
    """Returns the scenario of `plan` cut short, or drawn out, to a day."""
    last = instant(end, DAY - 1)
    events = [event for event in tree["events"] if value_types.time(event["at"]) <= last]
    files = dict(tree["files"])
    # A file of trades may not outlast its scenario, so those that are needed become events.
    if files.get("trades") and day_of(max(plan.script.times, default=0)) > end:
        alone = plan_of(tree | {"events": []})
        events = [*_trades(alone, last), *events]
        del files["trades"]
    return tree | {"end": str(end), "files": files, "events": events}


def _trades(plan: Plan, last: int) -> Iterator[Event]:
    for envelope in plan.script.request(0, len(plan.script)).inbox:
        if envelope.time <= last and envelope.instruction.HasField("trade"):
            fields = envelope.instruction.trade.ListFields()
            keys = {field.name: "true" if value is True else str(value) for field, value in fields}
            yield {"at": stamp(envelope.time), "do": "trade"} | keys


class _Dumper(yaml.SafeDumper):
    """A scenario's scalars are all text, so only what would read as nothing needs quotes."""

    yaml_implicit_resolvers = {  # noqa: RUF012
        first: [(tag, pattern) for tag, pattern in resolvers if tag.endswith(":null")]
        for first, resolvers in yaml.SafeDumper.yaml_implicit_resolvers.items()
    }

    def ignore_aliases(self, data: object) -> bool:
        return True


def as_yaml(tree: Tree) -> str:
    kept = {key: value for key, value in tree.items() if value not in (None, {})}
    return yaml.dump(
        kept,
        Dumper=_Dumper,
        sort_keys=False,
        allow_unicode=True,
        default_flow_style=None,
        width=200,
    )
