# Wrong: bond futures move into an individual's account, whose limit is zero.
# Right: refused.
name: move-over-limit
start: 2024-03-04
end: 2024-03-04
rules: {minimum_fund_direct: 1_000_000_000}
prices: {GB05F2406: 105000}
members:
  - {id: "001", cash: 5_000_000_000, clearing_fund: 1_000_000_000, accounts: [{id: 001C000001, margin: 5_000_000_000, positions: {GB05F2406: 100}, type: institution}]}
  - {id: "002", cash: 50_000_000_000, clearing_fund: 1_000_000_000, accounts: [{id: 002P000001, margin: 50_000_000_000, positions: {GB05F2406: -100}}, {id: 002C000001, margin: 0}]}
events:
  - {at: 2024-03-04 10:00, do: move_client, account: 001C000001, to: 002C000001}
expect:
  - {table: positions, where: {account: 002C000001}, count: 0}
  - {table: rejections, at_least: 1}
