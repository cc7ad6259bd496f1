# Under the 2025 rulebook an account is cured at 08:10 (3,125m against 2,210m) and restored only at
# 14:00. It is not closed out in between.
name: cured-before-close-out
start: 2024-03-04
end: 2024-03-08
rulebook: 2025
rules: {minimum_fund_direct: 0}
prices: {VN30F2403: 1250}
securities: [{code: AAA, price: 100_000, index_member: true}]
members:
  - {id: "001", on_margin_call: ignore, cash: 10000000000, clearing_fund: 1_000_000_000, accounts: [{id: 001C000001, margin: 2_125_000_000, positions: {VN30F2403: 100}}]}
  - {id: "002", cash: 50_000_000_000, clearing_fund: 10_000_000_000, accounts: [{id: 002P000001, margin: 50_000_000_000, positions: {VN30F2403: -100}}]}
  - {id: "003", cash: 50_000_000_000, clearing_fund: 10_000_000_000, accounts: [{id: 003P000001, margin: 20_000_000_000}, {id: 003C000001}]}
events:
  - {at: 2024-03-04 14:45, do: index_value, index: VN30, value: 1300}
  - {at: 2024-03-05 14:45, do: index_value, index: VN30, value: 1300}
  - {at: 2024-03-06 14:45, do: index_value, index: VN30, value: 1300}
  - {at: 2024-03-07 14:45, do: index_value, index: VN30, value: 1300}
  - {at: 2024-03-08 14:45, do: index_value, index: VN30, value: 1300}
  - {at: 2024-03-08 08:10, do: deposit, account: 001C000001, amount: 1_000_000_000}
  - {at: 2024-03-08 08:50, do: order, account: 003P000001, contract: VN30F2403, side: buy, quantity: 100, price: 1200}
expect:
  - {table: trades, count: 0}
  - {table: positions, where: {date: 2024-03-08, account: 001C000001}, long: 100}
