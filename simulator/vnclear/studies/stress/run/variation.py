"""Varies a scenario as text, so that what a case runs is exactly what can be written out.

Trees share their unchanged branches, so none is changed once it has been returned.
"""

import dataclasses
from collections.abc import Iterator, Mapping
from datetime import date
from fractions import Fraction
from math import ceil
from pathlib import Path
from typing import Any

import yaml

from vnclear.errors import InputError, input_error
from vnclear.readers.tables import TableFile
from vnclear.scenario.books.report_folder import ReportFolder
from vnclear.scenario.document import read_document
from vnclear.scenario.plan import Plan, build_plan, with_books_written_out
from vnclear.scenario.schema.source import Source
from vnclear.studies.stress.measure.opening import first_opening, opening_book
from vnclear.studies.stress.shocks import Event
from vnclear_services.market import value_types
from vnclear_services.market.clock import DAY, day_of, instant, stamp
from vnclear_services.market.money import pro_rata
from vnclear_services.market.products import product_of
from vnclear_services.market.reference import Market
from vnclear_services.market.settings.rules import Rules

Tree = dict[str, Any]
# A case brings its own prices and its own default, so the scenario's are set aside.
_SET_ASIDE = (
    "settlement_price",
    "fail_to_pay",
    "close_out",
    "auction",
    "bid",
    "assign_clients",
    "sell_collateral",
    "repay",
    "reinstate_member",
)
# What `--rule` may change besides the keys under `rules`.
_BESIDE_RULES = ("rulebook", "clearing_house")
# A setting of `--rule` alone: the cash of the members that are not withdrawing, in all.
FUND = "clearing_fund"
# Reports were worked out under these, so they are read before any of them changes.
_IN_REPORTS = ("multiplier", "haircut")
_BUYER, _MOST_BUYERS = "professional", 200
TABLES_OF_TRADES = ("trades", "fills")
# An event cannot give a fill an empty id. This is how messages write one.
_NO_ID = "NONREF"


def plan_of(tree: Tree, name: str = "scenario") -> Plan:
    return build_plan(Source(tree, name, Path()))


def opening_tree(plan: Plan) -> Tree:
    """Returns a scenario without its own prices, default and `expect`, to be read from anywhere."""
    source = plan.source
    tree: Tree = dict(source.tree)
    tree.pop("expect", None)
    tree["seed"] = str(plan.setup.seed)
    tree["events"] = [event for event in tree.get("events") or () if event["do"] not in _SET_ASIDE]
    tree["files"] = _anchored(tree.get("files") or {}, read_document(source).files, source.folder)
    tree["files"].pop("prices", None)
    return tree


def set_aside(plan: Plan) -> list[str]:
    """Returns the keys of a scenario's own prices and default, which `opening_tree` leaves out."""
    tree = plan.source.tree
    kinds = {event["do"] for event in tree.get("events") or ()}
    has_file = "prices" in (tree.get("files") or {})
    return [kind for kind in _SET_ASIDE if kind in kinds] + ["files.prices"] * has_file


def _anchored(tree: Any, read: Any, folder: Path) -> Any:
    """Makes every path absolute. `read` is the checked form of `tree`, which tells what is one."""
    if isinstance(read, TableFile) and read.lines:
        return tree
    if isinstance(read, TableFile | ReportFolder):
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


def without_later_indices(tree: Tree, market: Market) -> Tree:
    """Where margin rests on the index, its values are prices too, and the shock's replace them."""
    if not market.rulebook.margins_on_index:
        return tree
    opens = first_opening(market)
    events = [
        event
        for event in tree["events"]
        if event["do"] != "index_value" or value_types.time(event["at"]) <= opens
    ]
    files = {key: file for key, file in tree["files"].items() if key != "index_values"}
    return tree | {"events": events, "files": files}


def without_forced_closes(tree: Tree) -> Tree:
    """Takes `close` out of each member's terms. Assumed: a shock leaves no time to trade."""
    members = [
        member | {"terms": {key: value for key, value in terms.items() if key != "close"}}
        if (terms := member.get("terms"))
        else member
        for member in tree.get("members") or ()
    ]
    return tree | {"members": members} if members else tree


def with_rules(tree: Tree, rules: Mapping[str, str], option: str) -> Tree:
    """Lays settings such as `initial_margin_rate.VN30F` over the scenario's. Commas make a list."""
    if tree["files"].get("reports") and any(word in key for key in rules for word in _IN_REPORTS):
        tree = with_books_written_out(Source(tree, "scenario", Path()))
    tree = _with_fund(tree, rules[FUND], option) if FUND in rules else dict(tree)
    for key, value in rules.items():
        if key == FUND:
            continue
        parts = key.split(".")
        holder, (*outer, last) = tree, parts if parts[0] in _BESIDE_RULES else ("rules", *parts)
        for part in outer:
            holder[part] = dict(holder[part]) if isinstance(holder.get(part), dict) else {}
            holder = holder[part]
        holder[last] = value.split(",") if "," in value else value
    try:
        read_document(Source(tree, option, Path()))
    except InputError as error:
        problem = error.problems[0]
        raise input_error(problem.cause, option, key=problem.key.removeprefix("rules.")) from None
    return tree


def takes_a_list(key: str) -> bool:
    """Tells whether one value of a setting is a list, as that of `waterfall` is."""
    default: object = Rules()
    for part in key.split("."):
        default = getattr(default, part, None)
    return isinstance(default, tuple)


def _with_fund(tree: Tree, size: str, option: str) -> Tree:
    """Shares a fund among the members that are not withdrawing.

    Assumed: in proportion to today's contributions, or equally if there are none.
    """
    try:
        total = value_types.money(size)
    except ValueError as error:
        raise input_error(str(error), option, key=FUND) from None
    tree = with_books_written_out(Source(tree, "scenario", Path()))
    staying = {m["id"]: m for m in tree["members"] if m.get("withdrawing") != "true"}
    if not staying:
        raise input_error("every member is withdrawing, so none can give it", option, key=FUND)
    today = {name: value_types.money(member.get(FUND, "0")) for name, member in staying.items()}
    weights = today if any(today.values()) else dict.fromkeys(today, 1)
    for name, share in pro_rata(total, weights).items():
        staying[name][FUND] = f"{share:_}"
    return tree


def with_margins_scaled(tree: Tree, before: Plan, after: Plan) -> Tree:
    """Assumed: cash margin changes in proportion to the account's opening requirement.

    An account without opening positions follows the whole market's. Returns the same tree if no
    requirement changes.
    """
    old, new = (
        {row.account: row.required_margin for row in opening_book(plan).accounts}
        for plan in (before, after)
    )
    overall = _ratio(sum(new.values()), sum(old.values()), _ratio(_one(after), _one(before)))
    if old == new and overall == 1:
        return tree

    def scaled(margin: int, account: str = "") -> str:
        return f"{ceil(margin * _ratio(new.get(account, 0), old.get(account, 0), overall)):_}"

    tree = with_books_written_out(Source(tree, "scenario", Path()))
    for account in (each for member in tree["members"] for each in member.get("accounts", ())):
        if "margin" in account:
            account["margin"] = scaled(value_types.money(account["margin"]), account["id"])
    if flows := list(zip(tree.get("order_flow") or (), before.setup.order_flow, strict=True)):
        tree["order_flow"] = [flow | {"margin": scaled(read.margin)} for flow, read in flows]
    return tree


def _ratio(new: Fraction | int, old: Fraction | int, otherwise: Fraction = Fraction(1)) -> Fraction:
    return Fraction(new, old) if old else otherwise


def _one(plan: Plan) -> Fraction:
    """Returns the initial margin of one of each contract that has a price."""
    total, setup, market = Fraction(0), plan.setup, Market(plan.setup)
    for code, price in setup.prices.items():
        product = market.listing.contract(code).product
        total += product.multiplier * Fraction(price) * Fraction(product.margin_rate(setup.start))
    return total


def with_buyer(tree: Tree, market: Market, member: str) -> Tree:
    """Adds an outsider that can take over any positions, so that closing out waits for nobody.

    It has no part in the fund, and enough accounts to keep each within its position limit.
    """
    setup = market.setup
    accounts = (account for each in setup.members for account in each.accounts)
    held = sum(abs(quantity) for account in accounts for quantity in account.positions.values())
    limit = min(market.products[product_of(code)].position_limits[_BUYER] for code in setup.prices)
    count = min(_MOST_BUYERS, 2 + 2 * held // max(1, limit))
    each = {"type": _BUYER, "margin": f"{value_types.LARGEST_AMOUNT // 2 // count:_}"}
    buyer = {
        "id": member,
        "name": "Outside buyer",
        "withdrawing": "true",
        "accounts": [{"id": f"{member}P{number + 1:06d}"} | each for number in range(count)],
    }
    return tree | {"members": [*(tree.get("members") or ()), buyer]}


def ending(tree: Tree, plan: Plan, end: date) -> Tree:
    """Returns the scenario of `plan` cut short, or drawn out, to a day."""
    last = instant(end, DAY - 1)
    events = [event for event in tree["events"] if value_types.time(event["at"]) <= last]
    files = dict(tree["files"])
    # Trades or fills in a file may not outlast the scenario, so those needed become events.
    if any(map(files.get, TABLES_OF_TRADES)) and day_of(max(plan.script.times, default=0)) > end:
        alone = plan_of(tree | {"events": [e for e in tree["events"] if e["do"] != "trade"]})
        events = [*_trades(alone, last), *events]
        files = {key: file for key, file in files.items() if key not in TABLES_OF_TRADES}
    return tree | {"end": str(end), "files": files, "events": events}


def _trades(plan: Plan, last: int) -> Iterator[Event]:
    for envelope in plan.script.request(0, len(plan.script)).inbox:
        if envelope.time <= last and envelope.instruction.HasField("trade"):
            fields = envelope.instruction.trade.ListFields()
            keys = {field.name: "true" if value is True else str(value) for field, value in fields}
            if keys.get("fill") == "":
                keys["fill"] = _NO_ID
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
