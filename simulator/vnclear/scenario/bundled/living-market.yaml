# Seeded order flow: three days of a market from five lines, with no trade scripted.
name: living-market
start: 2024-03-04
end: 2024-03-06
seed: 7
prices: {VN30F2403: 1250.0}
members: []
order_flow:
  - members: 4
    accounts: 40
    orders_per_day: 600
    every: 5m
    path: {2024-03-04: 1262, 2024-03-06: 1215}
expect:
  # Every order is a FIX D, or changes an earlier one.
  - {table: messages, where: {type: FIX-D}, at_least: 1400}
  - {table: trades, at_least: 600}
  - {table: accounts, where: {date: 2024-03-06}, count: 40}
  - {table: prices, count: 3}
  - {table: breaks, count: 0}
  - {table: defaults, count: 0}
