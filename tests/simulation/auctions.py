"""Gives some markets auctions, bids, juniorisation and a deadline for moving clients.

These have a generator of their own, so the rest of a seed's market is the same without them.
"""

from dataclasses import replace
from datetime import datetime, time, timedelta
from random import Random

from simulation.draws import Aim

# When an auction opens and closes. Some close at a deadline, after it, or as they open.
HOURS = ["09:50 10:20", "10:00 11:15", "11:20 14:35", "13:00 15:00", "15:10 16:30", "16:00 16:50"]
HOURS += ["10:10 10:10"]


def _auction(world):
    random, aim = world.random, Aim(world)
    opens, closes = (
        datetime.combine(world.day, time.fromisoformat(each))
        for each in random.choice(HOURS).split()
    )
    keys = {"member": aim.member, "closes": f"{closes:%H:%M}"} | aim.maybe(
        0.2, substitute=aim.other
    )
    events = [{"at": opens, "do": "auction"} | keys]
    if random.random() < 0.5:
        morning = datetime.combine(world.day, time(8))
        named = aim.maybe(0.8, all_losing_clients=True)
        events.append({"at": morning, "do": "fail_to_pay", "member": aim.member} | named)
    held = [code for account in aim.accounts_of(aim.member) for code in account["positions"]]
    for _ in range(random.randint(0, 4)):
        aim.contract = random.choice(held or world.contracts)
        terms = aim.terms() | {"price": aim.price(), "defaulter": aim.member}
        others = [member for member in world.members if member != aim.member]
        # Two bids at one price share what is left.
        for bidder in random.sample(others, random.randint(1, min(2, len(others)))):
            at = random.choice([opens, closes, closes, closes + timedelta(seconds=1)])
            events.append({"at": at, "do": "bid", "member": bidder} | terms)
    return events


def with_auctions(scenario, world):
    """Changes two markets in five."""
    random = Random(f"auctions {scenario['seed']}")
    if random.random() > 0.4:
        return scenario
    rules, world = dict(scenario["rules"]), replace(world, random=random)
    rules["juniorise"] = random.random() < 0.6
    if random.random() < 0.4:
        rules["porting_days"] = random.choice([0, 1, 2])
    for member in scenario["members"]:
        if random.random() < 0.4:
            member["auction_discount"] = random.choice(["0%", "2%", "2%", "9%"])
    events = list(scenario["events"])
    for day in world.days[1:]:
        world.day = day
        events += _auction(world)
    return scenario | {"rules": rules, "events": sorted(events, key=lambda event: event["at"])}
