# Wrong: one investor's margin and positions are merged into another's account.
# Right: refused (Art. 29.3.1).
name: move-into-stranger
start: 2024-03-04
end: 2024-03-04
rules: {minimum_fund_direct: 1_000_000_000}
prices: {VN30F2403: 1250.0}
members:
  - {id: "001", cash: 5_000_000_000, clearing_fund: 1_000_000_000, accounts: [{id: 001C000001, margin: 5_000_000_000, positions: {VN30F2403: 100}, name: First Investor}]}
  - {id: "002", cash: 50_000_000_000, clearing_fund: 1_000_000_000, accounts: [{id: 002C000001, margin: 100_000_000, positions: {VN30F2403: -100}, name: Second Investor}]}
events:
  - {at: 2024-03-04 10:00, do: move_client, account: 001C000001, to: 002C000001}
expect:
  - {table: accounts, where: {account: 001C000001}, cash: 5_000_000_000}
  - {table: rejections, at_least: 1}
