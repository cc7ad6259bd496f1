"""Judges a run from its scenario and its result tables. It imports nothing of the product.

Each rule yields a sentence for everything wrong that it finds. The engine's own invariants are
checked at every close too, and one seed in ten is run twice, to see that duplicates and delays that
cross no deadline change no result.

A fault is at work while a message is lost or delayed, or a party is offline. It excuses only the
times that it touches, and a duplicate excuses nothing. So a rule applies at one of these:

- always: trades, positions, profit, sums of entries, margin, unnamed clients, deliveries and bids;
- settled closes, by which every message sent has arrived: equity, and what is due to clients;
- untouched days, with no fault since the last daily settlement: reconciliation, the order of the
  layers, where clients' cash goes, suspensions, and events' effects;
- the end, if the last fault was over before the last two days: each member's entitlement.

The judge takes these from the product:

- Settlement prices that the scenario does not give, and who is paired with whom in a delivery.
- The value of pledged securities. It checks only that they count for at most 20% of a 2025
  requirement.
- A client's share of a sale that also sold other securities, and the compensation of a client that
  has moved.
- The margin of an account at the moment that it gains a ledger in a move.

It does not judge these:

- The shares of winners who are paid only in part. It checks their sum.
- Where clients' cash goes on a day when their member proves funds, or pays or receives for a
  delivery; and whether a named client that buys bonds gives too much margin.
- The order of the layers on a day when money also flowed back, since the tables show each close.
- The 09:30 test of an account that lodged or pledged securities that morning, or that changed hands
  at 09:30 exactly.
- Close-outs for an old breach, which no event orders, and the price of any close-out.
- The margin of an account whose late match is in a contract that has yet to have a price.
- The text of margin notices, and the size of a forced close.
- The collateral fee and the monthly transfers, since no seed reaches a month's end.
- The publishers' figures, beyond that no corporate action alone moves one.

A client without a ledger is judged with its member. An event counts as having an effect if anything
was sent or recorded at its instant. Few seeds rework a 2025 notice for a take-over or a late match,
so two files in `tests/clients/cases` hold those.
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
