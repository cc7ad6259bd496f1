# Wrong: the resting order outlives the move and fills: 150 contracts with no margin at the old
# member.
# Right: the move cancels it.
name: port-leaves-order
start: 2024-03-04
end: 2024-03-04
rules: {minimum_fund_direct: 1_000_000_000}
prices: {VN30F2403: 1250.0}
members:
  - {id: "001", cash: 5_000_000_000, clearing_fund: 1_000_000_000, accounts: [{id: 001C000001, margin: 5_000_000_000, positions: {VN30F2403: 10}}]}
  - {id: "002", cash: 50_000_000_000, clearing_fund: 10_000_000_000, accounts: [{id: 002P000001, margin: 50_000_000_000, positions: {VN30F2403: -10}}]}
  - {id: "003", cash: 5_000_000_000, clearing_fund: 10_000_000_000, accounts: [{id: 003C000001, margin: 0}]}
events:
  - {at: 2024-03-04 09:30, do: order, account: 001C000001, contract: VN30F2403, side: buy, quantity: 150, price: 1250}
  - {at: 2024-03-04 10:00, do: move_client, account: 001C000001, to: 003C000001}
  - {at: 2024-03-04 10:30, do: order, account: 002P000001, contract: VN30F2403, side: sell, quantity: 150, price: 1250}
expect:
  - {table: trades, count: 0}
