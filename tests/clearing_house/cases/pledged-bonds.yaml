# Wrong: a seller whose bonds are posted as margin is fined 100m.
# Right: Art. 21.3.3.a names those bonds first. Its cash margin is ample, so they are delivered.
name: pledged-bonds
start: 2024-09-13
end: 2024-09-19
prices: {GB05F2409: 100000}
bonds: [{code: TD2429001, coupon: 3%, maturity: 2029-03-15, conversion_factors: {GB05F2409: 0.92}}]
members:
  - {id: "001", cash: 10000000000, clearing_fund: 10_000_000_000, accounts: [
      {id: 001C000001, type: institution, margin: 500000000, positions: {GB05F2409: -2}, collateral: {TD2429001: 20000}}]}
  - {id: "002", cash: 10000000000, clearing_fund: 10_000_000_000, accounts: [
      {id: 002C000001, type: institution, margin: 500000000, positions: {GB05F2409: 2}}]}
expect:
  - {table: deliveries, outcome: delivered, amount: 1_870_739_726}
