# Wrong: a choice for an account that does not exist is ignored in silence.
# Right: a rejection.
name: typo-choice
start: 2024-09-13
end: 2024-09-19
prices: {GB05F2409: 100000}
bonds: [{code: TD2429001, coupon: 3%, maturity: 2029-03-15, conversion_factors: {GB05F2409: 0.92}}]
members:
  - {id: "001", cash: 10000000000, clearing_fund: 10_000_000_000, accounts: [
      {id: 001C000001, type: institution, margin: 500000000, positions: {GB05F2409: -2}, holdings: {TD2429001: 20000}}]}
  - {id: "002", cash: 10000000000, clearing_fund: 10_000_000_000, accounts: [
      {id: 002C000001, type: institution, margin: 500000000, positions: {GB05F2409: 2}}]}
  - {id: "003", cash: 10000000000, clearing_fund: 10_000_000_000, accounts: [
      {id: 003P000001, type: institution, margin: 5000000000},
      {id: 003C000001, type: institution, margin: 500000000}]}
events:
  - {at: 2024-09-13 09:00, do: withhold_proof, account: 002C000009, contract: GB05F2409}
expect:
  - {table: rejections, where: {code: UNKNOWN_ACCOUNT}, count: 1}
