# Neither side of a bond future performs, so neither is paid.
name: bond-both-fail
start: 2024-09-13
end: 2024-09-18
prices: {GB05F2409: 100000}
bonds:
  - {code: TD2429001, coupon: 3%, maturity: 2029-03-15, conversion_factors: {GB05F2409: 0.92}}
members:
  - {id: "001", name: Alpha Securities, cash: 50_000_000_000, clearing_fund: 10_000_000_000,
     accounts: [{id: 001P000001, margin: 1_000_000_000, positions: {GB05F2409: -2}}]}
  - {id: "002", name: Beta Securities, cash: 50_000_000_000, clearing_fund: 10_000_000_000,
     accounts: [{id: 002P000001, margin: 1_000_000_000, positions: {GB05F2409: 2}}]}
events:
  - {at: 2024-09-13 10:00, do: withhold_proof, account: 002P000001, contract: GB05F2409}
expect:
  - {table: deliveries, contracts: 2, outcome: cash, failing: both, amount: 0}
  - {table: ledger, count: 0}
