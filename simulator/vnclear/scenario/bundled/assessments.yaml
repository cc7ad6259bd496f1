# Beyond the fund, the survivors are called for up to half their contributions again.
# Alpha owes 100 x 96m = 9.6bn. Its own 4bn and the others' 4bn leave 1.6bn.
name: assessments
start: 2024-03-04
end: 2024-03-05
rules:
  minimum_fund_direct: 1_000_000_000
  assessment_multiple: 0.5
prices: {VN30F2403: 1250.0}
members:
  - {id: "001", name: Alpha Securities, clearing_fund: 1_000_000_000,
     accounts: [{id: 001P000001, margin: 3_000_000_000, positions: {VN30F2403: 100}}]}
  - {id: "002", name: Beta Securities, cash: 9_000_000_000, clearing_fund: 3_000_000_000,
     accounts: [{id: 002P000001, margin: 9_000_000_000, positions: {VN30F2403: -100}}]}
  - {id: "003", name: Gamma Securities, cash: 300_000_000, clearing_fund: 1_000_000_000}
events:
  - {at: 2024-03-04 14:50, do: settlement_price, contract: VN30F2403, price: 290}
expect:
  # Pro rata Gamma would pay 400m, but it has only 300m. Beta pays the rest, within its 1.5bn.
  - {table: defaults, where: {layer: assessments, payer: "003"}, amount: 300_000_000}
  - {table: defaults, where: {layer: assessments, payer: "002"}, amount: 1_300_000_000}
  # 9bn - 1.3bn + its profit of 9.6bn.
  - {table: members, where: {date: 2024-03-05, member: "002"}, cash: 17_300_000_000}
  - {table: defaults, where: {layer: uncovered}, count: 0}
