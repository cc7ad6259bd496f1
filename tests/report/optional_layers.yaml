# A gap of 400 points costs Alpha 40bn: its margin gives 27bn, its contribution 1bn, junior capital
# 1bn, the others' contributions 9bn, and an assessment on Gamma 2bn. Alpha then gains 1bn, which is
# set off. Delta has no cash to restore its 6bn.
name: layers
start: 2024-03-04
end: 2024-03-08
rules:
  minimum_fund_direct: 1_000_000_000
  assessment_multiple: 1
  replenish_days: 1
  waterfall: [house_margin, client_margin, own_fund, junior_capital, other_funds, assessments, risk_fund, capital]
clearing_house: {risk_fund: 2_000_000_000, capital: 3_000_000_000, junior_capital: 1_000_000_000}
prices: {VN30F2403: 1250.0}
members:
  - {id: "001", name: Alpha, clearing_fund: 1_000_000_000,
     accounts: [{id: 001P000001, margin: 27_000_000_000, positions: {VN30F2403: 1000}}]}
  - {id: "003", name: Gamma, cash: 5_000_000_000, clearing_fund: 3_000_000_000,
     accounts: [{id: 003P000001, margin: 30_000_000_000, positions: {VN30F2403: -1000}}]}
  - {id: "004", name: Delta, clearing_fund: 6_000_000_000}
events:
  - {at: 2024-03-04 14:50, do: settlement_price, contract: VN30F2403, price: 850}
  - {at: 2024-03-05 14:50, do: settlement_price, contract: VN30F2403, price: 860}
