"""Judges a run from its scenario and its result tables. It imports nothing of the product.

Each rule yields a sentence for everything wrong that it finds.
"""

from simulation.judge import (
    auctions,
    brokers,
    client_money,
    close_outs,
    deliveries,
    entitlement,
    events,
    investors,
    margin,
    margin_2025,
    profit,
    waterfall,
)
from simulation.judge.record import Record

RULES = [
    *profit.RULES,
    *entitlement.RULES,
    *investors.RULES,
    *client_money.RULES,
    *brokers.RULES,
    *waterfall.RULES,
    *margin.RULES,
    *margin_2025.RULES,
    *close_outs.RULES,
    *auctions.RULES,
    *deliveries.RULES,
    *events.RULES,
]


def judge(scenario, tables, rules=RULES):
    record = Record(scenario, tables)
    return [f"{check.__name__}: {text}" for check in rules for text in check(record)]
