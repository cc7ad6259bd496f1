# A sale of 500m restores the 170m of own fund and so ends the default, but meets only 330m of the
# 3,080m already instructed. The named client still pays its 2,000m (100 x 200 points x 100,000),
# and the other members nothing.
name: sale-ends-naming
start: 2024-03-04
end: 2024-03-06
rules: {minimum_fund_direct: 0}
prices: {VN30F2403: 1250}
securities: [{code: AAA, price: 100_000, index_member: true}]
members:
  - {id: "001", cash: 0, clearing_fund: 1_000_000_000, accounts: [{id: 001P000001, margin: 100_000_000, collateral: {AAA: 5000}, positions: {VN30F2403: 4}},{id: 001C000002, margin: 3_000_000_000, positions: {VN30F2403: 50}}, {id: 001C000001, margin: 5_000_000_000, positions: {VN30F2403: 100}}]}
  - {id: "002", cash: 50_000_000_000, clearing_fund: 10_000_000_000, accounts: [{id: 002P000001, margin: 50_000_000_000, positions: {VN30F2403: -154}}]}
  - {id: "003", cash: 50_000_000_000, clearing_fund: 10_000_000_000, accounts: [{id: 003P000001, margin: 20_000_000_000}, {id: 003C000001}]}
events:
  - {at: 2024-03-04 14:50, do: settlement_price, contract: VN30F2403, price: 1200}
  - {at: 2024-03-05 08:00, do: fail_to_pay, member: "001", clients: [001C000001]}
  - {at: 2024-03-05 14:50, do: settlement_price, contract: VN30F2403, price: 1000}
  - {at: 2024-03-05 17:30, do: sell_collateral, member: "001"}
expect:
  - {table: defaults, where: {date: 2024-03-06, layer: client_margin}, amount: 2_000_000_000}
  - {table: defaults, where: {layer: other_funds}, count: 0}
