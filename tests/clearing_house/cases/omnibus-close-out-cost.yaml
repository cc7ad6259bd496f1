# An omnibus account is long 100 and short 90. Only the net 10 cost anything to close: 10 of 1,000 a
# day x 10% is 0.1%, or 1.2 points x 10 x 100,000.
name: omnibus-close-out-cost
start: 2024-03-04
end: 2024-03-06
rules: {minimum_fund_direct: 0, close_out_cost: {daily_volume: {VN30F: 1000}}}
prices: {VN30F2403: 1250}
securities: [{code: AAA, price: 100_000, index_member: true}]
members:
  - {id: "001", cash: 0, clearing_fund: 1_000_000_000, accounts: [{id: 001C000001, omnibus: true, margin: 5_000_000_000, positions: {VN30F2403: 100}}]}
  - {id: "002", cash: 50_000_000_000, clearing_fund: 10_000_000_000, accounts: [{id: 002P000001, margin: 50_000_000_000, positions: {VN30F2403: -100}}]}
  - {id: "003", cash: 50_000_000_000, clearing_fund: 10_000_000_000, accounts: [{id: 003P000001, margin: 20_000_000_000}, {id: 003C000001}]}
events:
  - {at: 2024-03-04 10:00, do: trade, contract: VN30F2403, price: 1250, quantity: 90, buyer: 002P000001, seller: 001C000001}
  - {at: 2024-03-04 14:50, do: settlement_price, contract: VN30F2403, price: 1200}
  - {at: 2024-03-05 10:00, do: close_out, member: "001"}
expect:
  - {table: accounts, where: {date: 2024-03-05, account: 001C000001}, pnl: -1_200_000}
