# Wrong: bonds that arrive at the very instant of the deadline are late.
# Right: a deadline includes its own instant.
name: bonds-at-deadline
start: 2024-09-13
end: 2024-09-19
prices: {GB05F2409: 100000}
bonds: [{code: TD2429001, coupon: 3%, maturity: 2029-03-15, conversion_factors: {GB05F2409: 0.92}}]
rules: {timetable: {bought_bonds_arrive: "15:30"}}
members:
  - {id: "001", cash: 10000000000, clearing_fund: 10_000_000_000, accounts: [
      {id: 001C000001, type: institution, margin: 500000000, positions: {GB05F2409: -2}}]}
  - {id: "002", cash: 10000000000, clearing_fund: 10_000_000_000, accounts: [
      {id: 002C000001, type: institution, margin: 500000000, positions: {GB05F2409: 2}}]}
events:
  - {at: 2024-09-17 10:00, do: buy_bonds, account: 001C000001, bond: TD2429001, units: 20000}
expect:
  - {table: deliveries, outcome: delivered, amount: 1_870_739_726}
