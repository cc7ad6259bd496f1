# Under the 2025 rulebook, an index value after the close cannot change the requirement, and is
# refused.
name: late-index
start: 2024-03-04
end: 2024-03-05
rulebook: 2025
rules: {minimum_fund_direct: 0}
prices: {VN30F2403: 1250}
securities: [{code: AAA, price: 100_000, index_member: true}]
members:
  - {id: "001", cash: 0, clearing_fund: 1_000_000_000, accounts: [{id: 001C000001, margin: 5_000_000_000, positions: {VN30F2403: 100}}]}
  - {id: "002", cash: 50_000_000_000, clearing_fund: 10_000_000_000, accounts: [{id: 002P000001, margin: 50_000_000_000, positions: {VN30F2403: -100}}]}
  - {id: "003", cash: 50_000_000_000, clearing_fund: 10_000_000_000, accounts: [{id: 003P000001, margin: 20_000_000_000}, {id: 003C000001}]}
events:
  - {at: 2024-03-04 14:45, do: index_value, index: VN30, value: 1250}
  - {at: 2024-03-04 17:30, do: index_value, index: VN30, value: 1400}
expect:
  - {table: rejections, at_least: 1}
