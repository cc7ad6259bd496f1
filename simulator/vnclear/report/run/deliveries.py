"""Bond delivery: ribbons from each seller to the buyers that it was allocated."""

from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

from vnclear.report import words
from vnclear.report.run.results import Results, Row
from vnclear_services.market.parties import member_of

_MOST_NODES = 10
# In pixels: the gap between parties, and the height that the contracts share.
_GAP, _BODY = 34, 130


class Node(NamedTuple):
    account: str
    detail: str
    top: float
    height: float


class Ribbon(NamedTuple):
    path: str
    outcome: str
    label: str


@dataclass
class Allocation:
    contract: str
    date: str
    delivered: int
    in_cash: int
    sellers: list[Node]
    buyers: list[Node]
    ribbons: list[Ribbon]
    height: float


def _side(
    results: Results, lots: Sequence[Row], side: str, scale: float
) -> tuple[list[Node], dict[str, int]]:
    """Returns the nodes, largest first, and the node of each account. The smallest share one."""
    sizes = Counter[str]()
    for lot in lots:
        sizes[getattr(lot, side)] += lot.contracts
    ranked = [account for account, _ in sizes.most_common()]
    groups = [[account] for account in ranked[:_MOST_NODES]]
    groups[-1] += ranked[_MOST_NODES:]
    nodes, top = [], _GAP / 2
    for group in groups:
        contracts = sum(sizes[account] for account in group)
        detail = words.counted(contracts, "contract")
        if len(group) > 1:
            nodes.append(Node(f"{len(group):,} others", detail, top, contracts * scale))
        else:
            detail = f"{detail} · {results.name(member_of(group[0]))}"
            nodes.append(Node(group[0], detail, top, contracts * scale))
        top += contracts * scale + _GAP
    return nodes, {account: place for place, group in enumerate(groups) for account in group}


def _allocation(results: Results, lots: Sequence[Row]) -> Allocation:
    contracts = sum(lot.contracts for lot in lots)
    scale = _BODY / contracts
    sellers, seller_of = _side(results, lots, "seller", scale)
    buyers, buyer_of = _side(results, lots, "buyer", scale)
    flows = Counter[tuple[int, int, str]]()
    for lot in lots:
        flows[seller_of[lot.seller], buyer_of[lot.buyer], lot.outcome] += lot.contracts
    lefts, rights = [node.top for node in sellers], [node.top for node in buyers]
    ribbons = []
    for (seller, buyer, outcome), size in sorted(flows.items()):
        left, right, width = lefts[seller], rights[buyer], size * scale
        lefts[seller] += width
        rights[buyer] += width
        path = (
            f"M0 {left:.1f}C50 {left:.1f} 50 {right:.1f} 100 {right:.1f}v{width:.1f}"
            f"C50 {right + width:.1f} 50 {left + width:.1f} 0 {left + width:.1f}z"
        )
        label = f"{sellers[seller].account} to {buyers[buyer].account}: {size:,} {outcome}"
        ribbons.append(Ribbon(path, outcome, label))
    delivered = sum(lot.contracts for lot in lots if lot.outcome == "delivered")
    height = _BODY + _GAP * max(len(sellers), len(buyers))
    head = lots[0].contract, lots[0].date, delivered, contracts - delivered
    return Allocation(*head, sellers, buyers, ribbons, height)


def allocations(results: Results) -> list[Allocation]:
    by_contract = defaultdict(list)
    for lot in results.table("deliveries"):
        by_contract[lot.contract].append(lot)
    return [_allocation(results, lots) for lots in by_contract.values()]
