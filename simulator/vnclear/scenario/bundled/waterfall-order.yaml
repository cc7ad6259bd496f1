# A waterfall in another order: the clearing house's money goes before the members' fund.
# Alpha owes 100 x 80m = 8bn. Its own 3bn and 1bn leave 4bn.
name: waterfall-order
start: 2024-03-04
end: 2024-03-05
rules:
  minimum_fund_direct: 1_000_000_000
  waterfall: [house_margin, client_margin, own_fund, junior_capital, risk_fund, other_funds, capital]
clearing_house: {risk_fund: 1_500_000_000, capital: 5_000_000_000, junior_capital: 500_000_000}
prices: {VN30F2403: 1250.0}
members:
  - {id: "001", name: Alpha Securities, clearing_fund: 1_000_000_000,
     accounts: [{id: 001P000001, margin: 3_000_000_000, positions: {VN30F2403: 100}}]}
  - {id: "002", name: Beta Securities, cash: 9_000_000_000, clearing_fund: 3_000_000_000,
     accounts: [{id: 002P000001, margin: 9_000_000_000, positions: {VN30F2403: -100}}]}
  - {id: "003", name: Gamma Securities, cash: 0, clearing_fund: 1_000_000_000}
events:
  - {at: 2024-03-04 14:50, do: settlement_price, contract: VN30F2403, price: 450}
expect:
  - {table: defaults, where: {layer: junior_capital}, amount: 500_000_000}
  - {table: defaults, where: {layer: risk_fund}, amount: 1_500_000_000}
  # The last 2bn is shared 3:1.
  - {table: defaults, where: {payer: "002"}, amount: 1_500_000_000}
  - {table: defaults, where: {layer: capital}, count: 0}
