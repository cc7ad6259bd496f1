"""A seed makes a market: a random subset of all products, settings, events and faults.

Leaving features out matters as much as putting them in, since a rare meeting of two procedures is
far likelier when little else is going on.
"""

from dataclasses import dataclass
from datetime import date, timedelta
from random import Random

from simulation import draws, publishers
from simulation.auctions import with_auctions
from simulation.brokers import with_brokers
from simulation.draws import BILLION, BONDS, SHARE

PRICES = {"VN30F2512": 1250, "VN30F2601": 1245, "VN100F2512": 1200}
PRICES |= {"GB05F2512": 104_000, "GB10F2512": 101_000}
# GB05F's last day is Monday 15 December, the index futures' the 18th, and GB10F's the 25th.
# With these days closed, GB05F's delivery is still under way on GB10F's last day.
LONG_HOLIDAY = [date(2025, 12, day) for day in (16, 17, 18, 19, 22, 23)]
QUIET_DAYS = 2
SETTINGS = {
    "set_off": [False],
    "substitute_takes_rest": [False],
    "name_losing_clients": [True],
    "days_to_cure_margin": [0, 1],
    "days_to_cure_position": [0, 1],
    "position_limit": [{"VN30F": {"institution": 90, "individual": 40}}],
    "position_limit_notice_days": [1],
    "margin_interest_rate": ["1%"],
    "assessment_multiple": ["0.5", "2"],
    "replenish_days": [0, 1, 2],
    "close_out_cost": [{"daily_volume": {"VN30F": 400, "GB05F": 20}}],
    "time_to_fund": ["1m", "20m"],
    "receiver_in_block_1": [True],
    "krx_codes": [True],
    "timetable": [{"bought_bonds_arrive": "15:30"}, {"members_pay": "09:30"}],
}
LAYERS = ["house_margin", "client_margin", "own_fund", "other_funds", "risk_fund", "capital"]


@dataclass
class World:
    """What the events of one seed are drawn from."""

    random: Random
    days: list[date]
    members: list[str]
    accounts: list[dict]
    contracts: list[str]
    prices: dict[str, float]
    # The members that have too little cash. Events are aimed at them.
    weak: list[str]
    day: date = date.min


def _business_days(first, count, closed):
    every = (first + timedelta(days=n) for n in range(40))
    return [day for day in every if day.weekday() < 5 and day not in closed][:count]


def _accounts(random, member, on):
    accounts = []
    for number in range(1, random.randint(2, 4) + 1):
        account = {
            "id": f"{member}{'P' if number == 1 else 'C'}00000{number}",
            "type": "individual" if number == 4 else "institution",
            "omnibus": on["omnibus"] and random.random() < 0.3,
            "positions": {},
            "holdings": {
                c: random.choice([10, 20, 60]) * 1000
                for c in (*BONDS, SHARE)
                if random.random() < 0.4
            },
            "collateral": {
                c: 10_000 for c in (*BONDS, SHARE) if on["pledges"] and random.random() < 0.3
            },
        }
        if random.random() < on["clients_cash"]:
            account["cash"] = random.choice([0, 1, 30]) * 10**8
        if on["links"] and number == 2:
            account["trading_account"] = f"9{member[1:]}C000009"
        accounts.append(account)
    return accounts


def _open_positions(random, accounts, contracts):
    holders = [account for account in accounts if account["type"] == "institution"]
    for contract in contracts:
        for _ in range(random.randint(1, 4)):
            size = random.randint(1, 3 if contract.startswith("GB") else 60)
            for account, sign in zip(random.sample(holders, 2), (1, -1), strict=True):
                held = account["positions"]
                held[contract] = held.get(contract, 0) + sign * size
    for account in accounts:
        needed = sum(
            abs(n) * (53 if c.startswith("GB") else 22) for c, n in account["positions"].items()
        )
        account["margin"] = (
            int(needed * random.choice([0.9, 1.1, 1.5, 2, 4]) + random.choice([0, 500, 5000]))
            * 10**6
        )


def _rules(random, house):
    rules = {
        name: random.choice(values) for name, values in SETTINGS.items() if random.random() < 0.2
    }
    if "close_out_cost" in rules:
        rules.pop("substitute_takes_rest", None)
    if random.random() < 0.15:
        layers = LAYERS + ["junior_capital"] * ("junior_capital" in house)
        layers += ["assessments"] * ("assessment_multiple" in rules)
        rules["waterfall"] = random.sample(layers, len(layers))
    return rules | {"minimum_fund_direct": 0}


def _events(world, kinds, faults, harmless):
    random, events = world.random, []
    for day in world.days:
        world.day = day
        for _ in range(random.randint(1, 6)):
            events += draws.draw(world, random.choice(kinds))
        for _ in range(random.randint(0, 2) if faults else 0):
            events += draws.draw(world, random.choice(faults))
        events += draws.closing_prices(world)
    if harmless:
        # A little early, so that a second's delay crosses no deadline.
        for event in events:
            event["at"] -= timedelta(seconds=random.randrange(20, 55))
    return events


def market(seed, *, has_brokers=True, has_auctions=True):
    """Returns a scenario's keys, and the faults that must change none of its results, if any."""
    random = Random(seed)
    features = "omnibus pledges links flow reacting holiday external advices"
    on = {name: random.random() < 0.25 for name in features.split()}
    # The share of accounts that have a ledger.
    on["clients_cash"] = random.choice([0, 0.6, 0.6, 1])
    mode = random.choices(["clean", "faults", "harmless"], [45, 45, 10])[0]
    contracts = [code for code in PRICES if random.random() < 0.4] or ["VN30F2512"]
    closed = LONG_HOLIDAY if on["holiday"] else []
    first = date(2025, 12, random.choice([11, 12, 12, 15]))
    days = _business_days(first, random.randint(3, 6) + QUIET_DAYS, closed)
    ids = [f"00{n}" for n in range(1, random.randint(2, 4) + 1)]
    weak = random.sample(ids, random.choice([1, 1, 2]))
    policies = (
        ["top_up", "reduce", "ignore"] if on["reacting"] and mode != "harmless" else ["ignore"]
    )
    members = [
        {
            "id": member,
            "cash": random.choice([0, 0, 1, 3] if member in weak else [8, 100, 100]) * BILLION,
            "clearing_fund": random.choice([0, 1, 10, 50]) * 10**8,
            "fund_securities": {SHARE: 1000} if on["pledges"] else {},
            "withdrawing": random.random() < 0.05,
            "on_margin_call": random.choice(policies),
            "external": on["external"] and random.random() < 0.5,
            "bank_advices": on["advices"],
            "bank_statements": on["advices"],
            "accounts": _accounts(random, member, on),
        }
        for member in ids
    ]
    accounts = [account for member in members for account in member["accounts"]]
    _open_positions(random, accounts, contracts)
    house = {"risk_fund": random.choice([0, 10**8]), "capital": random.choice([0, BILLION])}
    if house["capital"] and random.random() < 0.4:
        house["junior_capital"] = 3 * 10**8
    prices = {code: PRICES[code] for code in contracts}
    world = World(random, days[:-QUIET_DAYS], ids, accounts, contracts, dict(prices), weak)
    kinds = [
        kind
        for kind, weight in draws.WEIGHTS.items()
        if random.random() < 0.5
        for _ in range(weight)
    ]
    faults = [kind for kind in draws.FAULTS if random.random() < 0.6] or ["drop_message"]
    events = _events(
        world, kinds or ["trade"], faults if mode == "faults" else [], mode == "harmless"
    )
    if mode == "faults":
        events += draws.repairs(world)
    scenario = {
        "name": f"seed-{seed}",
        "start": days[0],
        "end": days[-1],
        "seed": seed,
        "rulebook": random.choice(["2022", "2022", "2025"]),
        "rules": _rules(random, house),
        "calendar": {"closed": closed},
        "clearing_house": house,
        "prices": prices,
        "yield_curve": {"1Y": "2%", "10Y": "3%"},
        "securities": [{"code": SHARE, "price": 100_000, "index_member": True}],
        "bonds": [
            {
                "code": BONDS[0],
                "coupon": "3%",
                "maturity": "2030-03-15",
                "listed_amount": 3 * 10**12,
            },
            {"code": BONDS[1], "coupon": "4%", "maturity": "2034-12-17"},
        ],
        "members": members,
        "events": sorted(events, key=lambda event: event["at"]),
    }
    if on["flow"] and mode != "harmless" and "VN30F2512" in contracts:
        scenario["order_flow"] = [
            {"orders_per_day": 12, "every": "1h", "among": [a["id"] for a in accounts]}
        ]
    if random.random() < 0.01:
        scenario["benchmarks"] = publishers.setup(days[0])
        scenario["events"] += publishers.events(random, world.days)
    if mode == "harmless":
        scenario["rules"].pop("timetable", None)
    if has_brokers:
        scenario = with_brokers(scenario, world, is_twinned=mode == "harmless")
    if has_auctions and mode != "harmless":
        scenario = with_auctions(scenario, world)
    return scenario, draws.harmless_faults(world) if mode == "harmless" else []
