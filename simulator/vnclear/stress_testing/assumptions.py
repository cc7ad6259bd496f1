"""Every assumption that moves a job's verdict, in a sentence each."""

from collections.abc import Iterator

from vnclear.stress_testing.results import Header
from vnclear.stress_testing.study import Request
from vnclear_services.market.layers import LAYER_NAMED, Layer
from vnclear_services.market.reference import Market


def assumptions(request: Request, header: Header, setting: str, market: Market) -> list[str]:
    return [
        *_about_both(request, header, market),
        *request.remarks.assumptions.get(setting, ()),
        *_about_the_standard_measure(request, setting, market),
        *_about_the_replay(request, header, setting, market),
    ]


def _about_both(request: Request, header: Header, market: Market) -> Iterator[str]:
    days = "one day" if header.days == 1 else f"up to {header.days} days"
    yield f"Losses run for {days} before a defaulter's positions are closed. No price band applies."
    if any(member.group for member in header.members):
        together = "fail together, and count as one" if request.affiliates else "are taken apart"
        yield f"Affiliates {together}."
    if any(member.fund_securities for member in market.members.values()):
        yield "The fund is its cash alone: securities contributed to it are not counted."
    if leaving := [member.id for member in market.members.values() if member.withdrawing]:
        yield f"Members that are withdrawing ({', '.join(leaving)}) do not share in others' losses."


def _about_the_standard_measure(request: Request, setting: str, market: Market) -> Iterator[str]:
    yield (
        "The standard measure counts no margin above the requirement, lets no client's gain pay "
        "another's loss, and adds no cost of closing out. It takes positions and collateral at the "
        "opening, and prices at the shock's end."
    )


def _about_the_replay(
    request: Request, header: Header, setting: str, market: Market
) -> Iterator[str]:
    tree, members = request.scenarios[setting], market.members.values()
    names = request.name_clients or market.rules.name_losing_clients
    yield (
        "In the replay a chosen defaulter pays nothing, and all the cash margin of its own "
        "accounts and its losing clients is there to be used. Every other member pays from its "
        f"cash; one that cannot {'names its losing clients' if names else 'names no client'}."
    )
    order = [LAYER_NAMED[name] for name in header.waterfall(setting) if name != Layer.UNCOVERED]
    yield f"Shortfalls are met in this order: {'; '.join(layer.phrase for layer in order)}."
    if tree["events"] or tree["files"].get("trades") or market.setup.order_flow:
        yield (
            "The scenario's trades and other events happen in the replay, but not its own "
            "settlement prices or defaults. The standard measure sees none of them."
        )
    if acting := [member.id for member in members if member.on_margin_call != "ignore"]:
        yield f"These members top up or reduce when margin is called: {', '.join(acting)}."
    if market.bonds or market.securities:
        yield f"Defaulters' securities are sold at the end, at a {request.sale_discount} discount."
