# Wrong: 002 is chosen at 09:00, defaults at 09:45, and is still given 100 contracts at 16:50.
# Right: they go to a member in good standing.
name: defaulted-substitute
start: 2024-03-04
end: 2024-03-08
rules: {minimum_fund_direct: 1_000_000_000}
prices: {VN30F2403: 1250.0}
members:
  - {id: "001", cash: 50_000_000_000, clearing_fund: 1_000_000_000, accounts: [{id: 001C000001, margin: 1_000_000_000, positions: {VN30F2403: 100}}]}
  - {id: "002", cash: 0, clearing_fund: 1_000_000_000, accounts: [{id: 002P000001, margin: 30_000_000_000, positions: {VN30F2403: 100}}]}
  - {id: "003", cash: 50_000_000_000, clearing_fund: 10_000_000_000, accounts: [{id: 003P000001, margin: 50_000_000_000, positions: {VN30F2403: -200}}]}
events:
  - {at: 2024-03-07 14:50, do: settlement_price, contract: VN30F2403, price: 1200}
expect:
  - {table: positions, where: {date: 2024-03-08, account: 002P000001}, long: 100}
