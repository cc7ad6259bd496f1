# Wrong: 4.6bn goes back to the defaulter as surplus, with 1.95bn already instructed. Next morning
# 002 pays 0.95bn.
# Right: the proceeds meet the instructed loss first (Art. 25.7.c), and 002 loses nothing.
name: sale-surplus
start: 2024-03-04
end: 2024-03-06
rules: {minimum_fund_direct: 1_000_000_000}
prices: {VN30F2403: 1250.0}
securities: [{code: AAA, price: 100_000, index_member: true}]
members:
  - {id: "001", cash: 0, clearing_fund: 1_000_000_000, accounts: [{id: 001P000001, margin: 8_000_000_000, positions: {VN30F2403: 300}, collateral: {AAA: 50_000}}]}
  - {id: "002", cash: 50_000_000_000, clearing_fund: 10_000_000_000, accounts: [{id: 002P000001, margin: 50_000_000_000, positions: {VN30F2403: -300}}]}
events:
  - {at: 2024-03-04 14:50, do: settlement_price, contract: VN30F2403, price: 970}
  - {at: 2024-03-05 14:50, do: settlement_price, contract: VN30F2403, price: 905}
  - {at: 2024-03-05 16:55, do: sell_collateral, member: "001"}
  - {at: 2024-03-06 08:00, do: fail_to_pay, member: "001"}
expect:
  - {table: defaults, where: {layer: other_funds}, count: 0}
