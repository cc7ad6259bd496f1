# A buyer brings no cash on E+3. The waterfall can fund two of its three contracts.
# Each costs 935,369,863, and the layers hold 200m + 1bn + 1bn: the third switches to cash.
name: bond-buyer-default
start: 2024-09-13
end: 2024-09-18
rules: {minimum_fund_direct: 1_000_000_000}
prices: {GB05F2409: 100000}
bonds:
  - {code: TD2429001, coupon: 3%, maturity: 2029-03-15, conversion_factors: {GB05F2409: 0.92}}
members:
  - {id: "001", name: Alpha Securities, clearing_fund: 1_000_000_000,
     accounts: [{id: 001P000001, margin: 200_000_000, positions: {GB05F2409: -3}, holdings: {TD2429001: 30_000}}]}
  - {id: "002", name: Beta Securities, cash: 3_000_000_000, clearing_fund: 1_000_000_000,
     accounts: [{id: 002P000001, margin: 200_000_000, positions: {GB05F2409: 3}}]}
events:
  - {at: 2024-09-18 08:00, do: fail_to_pay, member: "002"}
expect:
  - {table: defaults, where: {layer: house_margin}, amount: 200_000_000}
  - {table: defaults, where: {layer: own_fund}, amount: 1_000_000_000}
  - {table: defaults, where: {layer: other_funds}, payer: "001", amount: 670_739_726}
  - {table: deliveries, where: {outcome: delivered}, contracts: 2, amount: 1_870_739_726}
  - {table: deliveries, where: {outcome: cash}, contracts: 1, failing: buyer, amount: 50_000_000}
  - {table: debts, debtor: 002P000001, amount: 50_000_000}
  - {table: holdings, where: {date: 2024-09-18, account: 001P000001}, place: available, units: 10_000}
  - {table: members, where: {date: 2024-09-18, member: "001"}, cash: 1_870_739_726}
