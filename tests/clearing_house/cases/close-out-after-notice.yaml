# Under the 2025 rulebook, a close-out after the 16:30 notice would leave the substitute's new
# positions without margin. It is refused.
name: close-out-after-notice
start: 2024-03-04
end: 2024-03-06
rulebook: 2025
rules: {minimum_fund_direct: 0, close_out_cost: {daily_volume: {VN30F: 1000}}}
prices: {VN30F2403: 1250}
securities: [{code: AAA, price: 100_000, index_member: true}]
members:
  - {id: "001", cash: 0, clearing_fund: 1_000_000_000, accounts: [{id: 001C000001, margin: 5_000_000_000, positions: {VN30F2403: 100}}]}
  - {id: "002", cash: 50_000_000_000, clearing_fund: 10_000_000_000, accounts: [{id: 002P000001, margin: 2_200_000_000, positions: {VN30F2403: -100}}]}
  - {id: "003", cash: 50_000_000_000, clearing_fund: 10_000_000_000, accounts: [{id: 003P000001, margin: 20_000_000_000}, {id: 003C000001}]}
events:
  - {at: 2024-03-04 14:50, do: settlement_price, contract: VN30F2403, price: 1200}
  - {at: 2024-03-05 16:40, do: close_out, member: "001", substitute: "003"}
  - {at: 2024-03-05 16:45, do: index_value, index: VN30, value: 1200}
expect:
  - {table: rejections, code: OUTSIDE_HOURS}
  - {table: positions, where: {date: 2024-03-05, account: 001C000001}, long: 100}
