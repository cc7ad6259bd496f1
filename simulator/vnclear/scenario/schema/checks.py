"""What must hold across a scenario's keys."""

from collections import Counter
from collections.abc import Iterator
from itertools import pairwise

from vnclear.errors import nearest
from vnclear.scenario.schema import broker_checks
from vnclear.scenario.schema.events import investor_name
from vnclear.scenario.schema.source import Location
from vnclear_services.market import parties
from vnclear_services.market.bonds import PAR
from vnclear_services.market.contracts import products
from vnclear_services.market.products import product_of
from vnclear_services.market.reference import Market
from vnclear_services.market.settings.rulebooks import CHANGEOVER, rulebook_named
from vnclear_services.market.settings.rules import DAILY_MARGIN_ORDER, TIMETABLE_ORDER, Rules
from vnclear_services.market.settings.setup import AccountSetup, Setup, layers_in_use
from vnclear_services.market.value_types import LARGEST_AMOUNT

Faults = Iterator[tuple[Location, str]]
_RESERVED = (parties.CLEARING_HOUSE, parties.BANK, parties.EXCHANGE, "VSD", "BNK")
_MOST_YEARS = 20


def check_rules(rules: Rules, calls_margin_each_evening: bool = False) -> Faults:
    for chain in TIMETABLE_ORDER + DAILY_MARGIN_ORDER * calls_margin_each_evening:
        for before, after in pairwise(chain.split()):
            if getattr(rules.timetable, before) > getattr(rules.timetable, after):
                yield ("rules", "timetable"), f"{before} must not be later than {after}"
    if not 0 < rules.warning_levels[0] < rules.warning_levels[1] < rules.warning_levels[2]:
        yield ("rules", "warning_levels"), "must rise, from above zero"
    for product, multiplier in rules.multiplier.items():
        if multiplier % 100:
            yield (
                ("rules", "multiplier", product),
                "must be a multiple of 100, to keep profit in whole dong",
            )
    if rules.close_out_cost and not rules.close_out_cost.participation:
        yield ("rules", "close_out_cost", "participation"), "must be above zero"
    if rules.close_out_cost and not rules.substitute_takes_rest:
        yield (
            ("rules", "close_out_cost"),
            "prices what a substitute takes over, so it needs substitute_takes_rest",
        )
    for key in ("basis_margin_rate", "minimum_margin"):
        for product in getattr(rules, key):
            if products(rules)[product].is_bond:
                yield ("rules", key, product), "bond futures are margined as under Decision 61"
    for key, cause in rules.value_at_risk.conflicts():
        yield ("rules", "value_at_risk", key), cause


def _check_waterfall(setup: Setup) -> Faults:
    house, order, in_use = setup.clearing_house, setup.rules.waterfall, layers_in_use(setup)
    if house.junior_capital > house.capital:
        yield ("clearing_house", "junior_capital"), "is part of `capital`, so it cannot be larger"
    if order and sorted(order) != sorted(in_use):
        yield ("rules", "waterfall"), f"must name each layer in use once: {', '.join(in_use)}"


def _check_names(setup: Setup) -> Faults:
    reserved = {*_RESERVED, *setup.benchmarks.publishers().values()}
    first: dict[str, int] = {}
    for place, member in enumerate(setup.members):
        for key, name in (("id", member.id), ("bic", member.bic)):
            earlier = first.setdefault(name, place)
            if name in reserved:
                yield ("members", place, key), f"{name} is reserved for one of the market's own"
            elif earlier == place:
                continue
            elif key == "id" or name != f"VSD{member.id}XX":
                yield ("members", place, key), f"{name} is already in use"
            elif setup.members[earlier].id != member.id:
                # This member's BIC is not written anywhere: order_flow may even have made it.
                yield ("members", earlier, key), f"{name} is the BIC of member {member.id}"


def check_setup(setup: Setup) -> Faults:
    """The checks that later ones rely on."""
    if setup.end < setup.start:
        yield ("end",), f"is before the start, {setup.start}"
    if setup.end.year > 2095:
        yield ("end",), "must be before 2096"
    elif setup.end.year - setup.start.year > _MOST_YEARS:
        yield ("end",), f"is more than the limit of {_MOST_YEARS} years after the start"
    if not setup.members:
        yield ("members",), "needs at least one member"
    yield from check_rules(setup.rules, rulebook_named(setup.rulebook).calls_margin_each_evening)
    yield from _check_waterfall(setup)
    yield from _check_names(setup)
    yield from broker_checks.check_terms(setup)
    codes: set[str] = set()
    for key in ("bonds", "securities"):
        for place, security in enumerate(getattr(setup, key)):
            if security.code in codes:
                yield (key, place, "code"), f"{security.code} is already in use"
            codes.add(security.code)
    if setup.clearing_house.substitute not in ("", *(member.id for member in setup.members)):
        yield ("clearing_house", "substitute"), "no such member"


def check_books(market: Market) -> Faults:
    setup = market.setup
    listed = market.listing.listed(market.calendar.roll_forward(setup.start))
    for code in setup.prices:
        if code not in listed:
            yield (
                ("prices", code),
                f"is not listed on {setup.start}; listed: {', '.join(listed) or 'none'}",
            )
    if market.calendar.roll_forward(setup.start) > setup.end:
        yield ("end",), "the run has no business day; a closed day can be put in calendar.open"
    for place, bond in enumerate(setup.bonds):
        if bond.maturity < setup.start:
            yield ("bonds", place, "maturity"), "is before the start"
        elif bond.issue_date and bond.issue_date >= bond.maturity:
            yield ("bonds", place, "issue_date"), "must be before the maturity"
    yield from _check_sums(market)
    names: set[tuple[str, str]] = set()
    net: Counter[str] = Counter()
    last_seen: dict[str, Location] = {}
    for member_place, member in enumerate(setup.members):
        yield from _check_codes(
            market, member.fund_securities, ("members", member_place, "fund_securities")
        )
        for place, account in enumerate(member.accounts):
            location: Location = ("members", member_place, "accounts", place)
            if parties.member_of(account.id) != member.id:
                yield (*location, "id"), f"must start with its member's id, {member.id}"
            for key, name in (("id", account.id), ("trading_account", account.trading_account)):
                if name and (key, name) in names:
                    yield (*location, key), f"{name} is already in use"
                names.add((key, name))
            yield from _check_account(market, account, location)
            for code, quantity in account.positions.items():
                net[code] += quantity
                if account.id != market.rest:
                    last_seen[code] = (*location, "positions", code)
    for code, location in last_seen.items():
        if net[code]:
            cause = f"opening positions in {code} must sum to zero, and sum to {net[code]}"
            yield location, f"{cause}; for one side of a market, add `rest_of_market: true`"
        if code not in setup.prices:
            yield location, f"{code} has positions, so it needs an opening price under `prices`"


def _check_sums(market: Market) -> Faults:
    """What a member pools, or could gain or lose in a day, must fit in one MT amount."""
    setup = market.setup
    for place, member in enumerate(setup.members):
        if sum(account.margin for account in member.accounts) > LARGEST_AMOUNT:
            yield _richest(setup, place), too_much(f"the margin of member {member.id}'s accounts")
        value = 0
        for number, account in enumerate(member.accounts):
            for code, quantity in account.positions.items():
                before, price = value, setup.prices.get(code, 0)
                value += int(abs(quantity) * price * market.products[product_of(code)].multiplier)
                if before <= LARGEST_AMOUNT < value:
                    location = ("members", place, "accounts", number, "positions", code)
                    yield location, too_much(f"the value of member {member.id}'s positions")
    if sum(member.clearing_fund for member in setup.members) > LARGEST_AMOUNT:
        place = max(range(len(setup.members)), key=lambda n: setup.members[n].clearing_fund)
        yield ("members", place, "clearing_fund"), too_much("the clearing fund")


def too_much(subject: str) -> str:
    return f"{subject} comes to more than {LARGEST_AMOUNT:_} dong, the most that an MT amount holds"


def _richest(setup: Setup, place: int) -> Location:
    """Returns where the largest of a member's margins was written."""
    number, account = max(enumerate(setup.members[place].accounts), key=lambda each: each[1].margin)
    for flow_place, flow in enumerate(setup.order_flow):
        if flow.margin == account.margin and account.id in flow.among:
            return "order_flow", flow_place, "margin"
    return "members", place, "accounts", number, "margin"


def _check_account(market: Market, account: AccountSetup, location: Location) -> Faults:
    if account.trading_account[:3] in market.members:
        yield (*location, "trading_account"), "must be at a non-clearing member"
    try:
        if len(account.name) > 12:
            investor_name(account.name)
    except ValueError as error:
        yield (*location, "name"), str(error)
    yield from _check_codes(market, account.holdings, (*location, "holdings"))
    yield from _check_codes(market, account.collateral, (*location, "collateral"))


def _check_codes(market: Market, holdings: dict[str, int], location: Location) -> Faults:
    for code in holdings:
        if code not in market.bonds and code not in market.securities:
            known = [*market.bonds, *market.securities]
            hint = f"; {nearest(code, known)}" if known else ""
            yield (*location, code), f"is not under `bonds` or `securities`{hint}"


def warnings(market: Market) -> list[str]:
    """The least contribution is set by Decision 115/QD-VSD (2022); a scenario may go below it."""
    rules, low = market.rules, []
    for member in market.members.values():
        if market.rest and member.id == parties.REST_OF_MARKET:
            continue
        least = rules.minimum_fund_general if member.general else rules.minimum_fund_direct
        prices = {
            code: PAR if code in market.bonds else market.securities[code].price
            for code in member.fund_securities
        }
        securities = sum(units * prices[code] for code, units in member.fund_securities.items())
        if member.clearing_fund < max(least - securities, least * rules.minimum_fund_cash_share):
            low.append(member.id)
    found = [f"the clearing-fund contribution of {', '.join(low)} is below the minimum"] * bool(low)
    if not market.setup.rulebook and market.setup.start >= CHANGEOVER:
        found.append(
            "this runs under Decision 61 (2022); for the rules that apply "
            f"since {CHANGEOVER}, add `rulebook: 2025`"
        )
    return [*found, *broker_checks.warnings(market)]


def auction_warnings(setup: Setup, has_auction: bool) -> Iterator[str]:
    """Yields a warning for each setting of auctions that may have no effect."""
    bidders = [member for member in setup.members if member.auction_discount is not None]
    for member in bidders:
        if member.external:
            yield f"in a sandbox, member {member.id} makes its own bids"
    # In a sandbox, the operator may start an auction later.
    if not has_auction and not any(member.external for member in setup.members):
        for key, given in (("juniorise", setup.rules.juniorise), ("auction_discount", bidders)):
            if given:
                yield f"`{key}` does nothing without an `auction` event"
