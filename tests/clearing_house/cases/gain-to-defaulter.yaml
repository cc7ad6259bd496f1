# Wrong: 002 is 1bn short and has lost 1bn of its fund, yet pays the defaulter 450m the next day.
# Right: the gain on the defaulter's own account restores what was drawn.
name: gain-to-defaulter
start: 2024-03-04
end: 2024-03-06
rules: {minimum_fund_direct: 1_000_000_000}
prices: {VN30F2403: 1250.0}
members:
  - {id: "001", cash: 0, clearing_fund: 1_000_000_000, accounts: [{id: 001P000001, margin: 3_000_000_000, positions: {VN30F2403: 100}}]}
  - {id: "002", cash: 50_000_000_000, clearing_fund: 1_000_000_000, accounts: [{id: 002P000001, margin: 50_000_000_000, positions: {VN30F2403: -100}}]}
events:
  - {at: 2024-03-04 14:50, do: settlement_price, contract: VN30F2403, price: 650}
  - {at: 2024-03-05 14:50, do: settlement_price, contract: VN30F2403, price: 695}
expect:
  - {table: members, where: {date: 2024-03-06, member: "001"}, cash: 0}
  - {table: losses, where: {date: 2024-03-06, layer: uncovered}, lost: 550_000_000}
