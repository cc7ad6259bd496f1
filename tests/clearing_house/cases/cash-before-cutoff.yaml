# Wrong: cash that reaches the member at 09:10 is not used, and it defaults.
# Right: it pays by 09:30.
name: cash-before-cutoff
start: 2024-03-04
end: 2024-03-05
rules: {minimum_fund_direct: 1_000_000_000}
prices: {VN30F2403: 1250.0}
members:
  - {id: "001", cash: 0, clearing_fund: 1_000_000_000, accounts: [{id: 001P000001, margin: 3_000_000_000, positions: {VN30F2403: 100}}]}
  - {id: "002", cash: 50_000_000_000, clearing_fund: 10_000_000_000, accounts: [{id: 002P000001, margin: 50_000_000_000, positions: {VN30F2403: -100}}]}
events:
  - {at: 2024-03-04 14:50, do: settlement_price, contract: VN30F2403, price: 1200}
  - {at: 2024-03-05 09:10, do: add_cash, member: "001", amount: 5_000_000_000}
expect:
  - {table: defaults, count: 0}
