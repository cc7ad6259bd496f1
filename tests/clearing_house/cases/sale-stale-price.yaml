# Wrong: shares quoted at 93,000 that morning are sold at yesterday's 100,000.
# Right: the sale raises 50,000 x 93,000.
name: sale-stale-price
start: 2024-03-04
end: 2024-03-05
rules: {minimum_fund_direct: 1_000_000_000}
prices: {VN30F2403: 1250.0}
securities: [{code: AAA, price: 100_000, index_member: true}]
members:
  - {id: "001", cash: 0, clearing_fund: 1_000_000_000, accounts: [{id: 001P000001, margin: 8_000_000_000, positions: {VN30F2403: 300}, collateral: {AAA: 50_000}}]}
  - {id: "002", cash: 50_000_000_000, clearing_fund: 10_000_000_000, accounts: [{id: 002P000001, margin: 50_000_000_000, positions: {VN30F2403: -300}}]}
events:
  - {at: 2024-03-04 14:50, do: settlement_price, contract: VN30F2403, price: 800}
  - {at: 2024-03-05 10:00, do: share_price, code: AAA, price: 93_000}
  - {at: 2024-03-05 11:00, do: sell_collateral, member: "001"}
expect:
  - {table: losses, where: {date: 2024-03-05, layer: securities_sold}, amount: 4_650_000_000}
