# Wrong: a suspended member's client opens 100 contracts.
# Right: it may only close (Art. 30).
name: suspended-member-trades
start: 2024-03-04
end: 2024-03-05
rules: {minimum_fund_direct: 1_000_000_000}
prices: {VN30F2403: 1250.0}
members:
  - {id: "001", cash: 5_000_000_000, clearing_fund: 1_000_000_000, accounts: [{id: 001P000001, margin: 3_000_000_000}, {id: 001C000001, margin: 5_000_000_000}]}
  - {id: "002", cash: 50_000_000_000, clearing_fund: 10_000_000_000, accounts: [{id: 002P000001, margin: 50_000_000_000}]}
events:
  - {at: 2024-03-04 10:00, do: declare_failure, member: "001", cause: suspension}
  - {at: 2024-03-05 10:00, do: order, account: 002P000001, contract: VN30F2403, side: sell, quantity: 100, price: 1250}
  - {at: 2024-03-05 10:01, do: order, account: 001C000001, contract: VN30F2403, side: buy, quantity: 100, price: 1250}
  - {at: 2024-03-05 11:00, do: withdraw, account: 001C000001, amount: 2_000_000_000}
expect:
  - {table: trades, count: 0}
