# Closing a large position moves the price against the defaulter.
# 100 contracts are half a day's volume: 10% x 1/2, and 1% for a second day at a quarter of it.
name: close-out-cost
start: 2024-03-04
end: 2024-03-06
rules:
  minimum_fund_direct: 1_000_000_000
  close_out_cost: {daily_volume: {VN30F: 200}, impact: 10%, participation: 25%, cost_per_day: 1%}
prices: {VN30F2403: 1250.0}
members:
  - {id: "001", name: Alpha Securities, clearing_fund: 1_000_000_000,
     accounts: [{id: 001P000001, margin: 3_000_000_000, positions: {VN30F2403: 100}}]}
  - {id: "002", name: Beta Securities, cash: 9_000_000_000, clearing_fund: 3_000_000_000,
     accounts: [{id: 002P000001, margin: 9_000_000_000, positions: {VN30F2403: -100}}]}
  - {id: "003", name: Gamma Securities, cash: 0, clearing_fund: 1_000_000_000}
events:
  - {at: 2024-03-04 14:50, do: settlement_price, contract: VN30F2403, price: 1000}
  - {at: 2024-03-05 11:00, do: close_out, member: "001"}
expect:
  - {table: defaults, where: {date: 2024-03-05}, layer: house_margin, amount: 2_500_000_000}
  # The substitute takes them over 6% below 1000: 100 x 60 points x 100,000.
  - {table: accounts, where: {date: 2024-03-05, account: 001P000001}, pnl: -600_000_000}
  - {table: defaults, where: {date: 2024-03-06, layer: own_fund}, amount: 100_000_000}
  - {table: positions, where: {date: 2024-03-05}, count: 0}
