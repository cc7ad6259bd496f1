# Wrong: a client's unpaid loss of 300m is met from the price of the bond that it delivers. When it is
#   later named, its margin pays its new loss, and part of the old one again.
# Right: its margin gives the new loss alone, and the member's own loss of 200m falls on the contribution.
name: proceeds-pay-old-loss
rulebook: 2022
start: 2025-09-15
end: 2025-09-19
rules: {minimum_fund_direct: 0}
prices: {GB05F2509: 100000, VN30F2510: 1000, VN30F2512: 1000}
bonds: [{code: TD2530001, coupon: 3%, maturity: 2030-09-18, conversion_factors: {GB05F2509: 0.9}}]
members:
  - {id: "001", cash: 0, clearing_fund: 1_000_000_000, accounts: [
      {id: 001P000001, margin: 300_000_000, positions: {VN30F2512: 10}},
      {id: 001C000001, type: institution, margin: 400_000_000, cash: 0, holdings: {TD2530001: 10_000},
       positions: {GB05F2509: -1, VN30F2510: 30}}]}
  - {id: "002", cash: 50_000_000_000, clearing_fund: 5_000_000_000, accounts: [
      {id: 002P000001, margin: 50_000_000_000, positions: {GB05F2509: 1, VN30F2510: -30, VN30F2512: -10}}]}
events:
  - {at: 2025-09-15 14:50, do: settlement_price, contract: VN30F2510, price: 900}
  - {at: 2025-09-15 14:50, do: settlement_price, contract: VN30F2512, price: 1000}
  - {at: 2025-09-16 08:00, do: fail_to_pay, member: "001"}
  - {at: 2025-09-18 14:50, do: settlement_price, contract: VN30F2510, price: 866.67}
  - {at: 2025-09-18 14:50, do: settlement_price, contract: VN30F2512, price: 800}
  - {at: 2025-09-19 08:00, do: fail_to_pay, member: "001", clients: [001C000001]}
expect:
  # 30 x 33.33 points.
  - {table: defaults, where: {layer: client_margin}, amount: 99_990_000}
  - {table: defaults, where: {layer: own_fund}, amount: 200_000_000}
