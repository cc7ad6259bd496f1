"""Every assumption that moves a job's verdict, in a sentence each."""

from collections.abc import Iterator
from decimal import Decimal

from vnclear.scenario.plan import Plan
from vnclear.studies.stress.answers.results import REST_OF_MARKET, Header
from vnclear.studies.stress.measure.gap_scope import brokers
from vnclear.studies.stress.measure.opening import listed_members, opening_indices
from vnclear.studies.stress.run.study import Request
from vnclear.studies.stress.run.variation import TABLES_OF_TRADES
from vnclear.studies.stress.shocks import FUTURES, percent
from vnclear.text.words import listed, some_of
from vnclear_services.market.layers import LAYER_NAMED, Layer
from vnclear_services.market.money import price_text
from vnclear_services.market.products import product_of
from vnclear_services.market.reference import Market

_STANDARD_MEASURE = (
    "The standard measure counts no margin above the opening requirement, and lets no client's "
    "gain pay another's loss. It takes positions at the opening, and the prices of futures and of "
    "collateral at the shock's end."
)
_MORNING_AFTER = (
    "The morning after takes the whole shock as one gap from the opening book, with no trade, "
    "deposit, fee or interest in between. A gain adds nothing to a client's assets."
)


def assumptions(request: Request, header: Header, setting: str, plan: Plan) -> list[str]:
    market = Market(plan.setup)
    return [
        *_about_both(request, header, market),
        *_about_the_positions(request, header, market),
        *_about_the_index(market, plan),
        *request.remarks.assumptions.get(setting, ()),
        _STANDARD_MEASURE,
        *[_MORNING_AFTER] * bool(request.shocks and brokers(market)),
        *_about_the_replay(request, header, setting, market),
    ]


def _about_both(request: Request, header: Header, market: Market) -> Iterator[str]:
    days = "one day" if header.days == 1 else f"up to {header.days} days"
    yield f"Losses run for {days} before a defaulter's positions are closed. No price band applies."
    if header.rest_of_market:
        yield REST_OF_MARKET
    if any(member.group for member in header.members):
        together = "fail together, and count as one" if request.affiliates else "are taken apart"
        yield f"Affiliates {together}."
    if any(member.fund_securities for member in market.members.values()):
        yield "The fund is its cash alone: securities contributed to it are not counted."
    if leaving := [member.id for member in market.members.values() if member.withdrawing]:
        yield f"Members that are withdrawing ({', '.join(leaving)}) do not share in others' losses."


def _about_the_positions(request: Request, header: Header, market: Market) -> Iterator[str]:
    accounts = [account for member in market.setup.members for account in member.accounts]
    held = sorted({code for each in accounts for code, count in each.positions.items() if count})
    products = sorted({product_of(code) for code in held})
    names_none = request.reverse or any(FUTURES in shock.days[0] for shock in request.shocks)
    if len(products) > 1 and names_none:
        yield f"A move that names no product applies alike to {listed(products)}."
    if omnibus := [each.id for each in accounts if each.omnibus and each.has_positions]:
        yield (
            f"An omnibus account ({some_of(omnibus)}) counts as one client, so its investors' "
            "gains pay each other's losses. To keep them apart, give each an account."
        )
    calendar = market.calendar
    last = calendar.shift(calendar.roll_forward(market.setup.start), header.days - 1)
    for code in held:
        contract = market.listing.contract(code)
        if contract.product.is_bond and contract.last_day <= last:
            yield (
                f"{code} goes to delivery after {contract.last_day}, and no later move in the "
                "bonds' price is tested. In the replay, cash that a buyer shows as proof of funds "
                "cannot pay its loss, and a seller without the bonds fails to deliver."
            )


def _about_the_index(market: Market, plan: Plan) -> Iterator[str]:
    for code, value in opening_indices(market, plan.script).items():
        basis = percent(market.rules.basis_margin_rate.get(code, Decimal(0)), "")
        yield (
            f"Margin on {code} rests on {market.products[code].index} at {price_text(value)} (the "
            "nearest month's price, unless an index value precedes the opening), which a shock "
            f"moves as it does that month. Months net, at a basis rate of {basis}."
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
    yield from _about_the_options(market)
    yield (
        "Liquidity counts only cash: the margin and assessments that are drawn, the fund, the "
        f"clearing house's own money, and {market.setup.clearing_house.credit_lines:,} dong of "
        "credit lines. Nothing spent or borrowed on one morning is there for the next."
    )
    if tree["events"] or any(map(tree["files"].get, TABLES_OF_TRADES)) or market.setup.order_flow:
        yield (
            "The scenario's trades and other events happen in the replay, but not its own "
            "settlement prices or defaults. The standard measure sees none of them."
        )
    if acting := [member.id for member in members if member.on_margin_call != "ignore"]:
        yield f"These members top up or reduce when margin is called: {', '.join(acting)}."
    if any(member.terms for member in members):
        yield (
            "A shock leaves no time to trade, so in the replay no member closes its clients by "
            "force. Its other terms apply."
        )
    if market.rules.charges:
        yield "Fees and tax are collected in the replay. The standard measure leaves them out."
    if market.bonds or market.securities:
        yield (
            f"Defaulters' own securities are sold at the end, at a {request.sale_discount} "
            "discount. Their clients' securities are not sold, though the standard measure counts "
            "them as margin."
        )


def _about_the_options(market: Market) -> Iterator[str]:
    """An option that is off moves the verdict as much as one that is on, so both are said."""
    rules, off = market.rules, []
    if cost := rules.close_out_cost:
        volumes = ", ".join(f"{count:,} {code}" for code, count in cost.daily_volume.items())
        yield (
            "An outside buyer takes over all of a defaulter's positions, at a cost: "
            f"{percent(cost.impact, '')} for each whole day's volume ({volumes}), and "
            f"{percent(cost.cost_per_day, '')} for each further day needed at "
            f"{percent(cost.participation, '')} of that volume. Other products close at no cost. "
            "The standard measure moves the price by each member's own side of a product, and the "
            "replay by all the defaulters' together."
        )
    else:
        off.append("closing out costs nothing")
    accounts = [account for member in listed_members(market) for account in member.accounts]
    if given := sum(account.cash is not None for account in accounts):
        yield (
            f"Members that pay collect from the free cash of {given:,} of the "
            f"{len(accounts):,} accounts, and then from their spare margin."
        )
    else:
        off.append("members collect nothing from their clients")
    if rules.replenish_days is None:
        off.append("survivors do not refill the fund")
    else:
        yield (
            f"Survivors refill the fund within {rules.replenish_days} business "
            f"day{'s' * (rules.replenish_days != 1)}. One that cannot, defaults."
        )
    if rules.assessment_multiple:
        yield (
            f"Survivors can be assessed for up to {rules.assessment_multiple} times their "
            "contributions, as far as their cash goes."
        )
    else:
        off.append("nobody is assessed")
    if not rules.set_off:
        yield "A defaulter's later gains are paid out to it, and restore nothing."
    if off:
        yield f"Options that are off: {'; '.join(off)}."
