# The bank is down over the cut-off for proofs of funds. A buyer that asked in time gets its bonds.
name: bank-down-for-proof
start: 2024-09-12
end: 2024-09-20
rules: {minimum_fund_direct: 0}
prices: {GB05F2409: 100000}
bonds: [{code: TD2429001, coupon: 3%, maturity: 2029-03-15, conversion_factors: {GB05F2409: 0.92}}]
members:
  - {id: "001", cash: 10000000000, clearing_fund: 10000000000, accounts: [{id: 001P000001, type: institution, margin: 500_000_000, positions: {GB05F2409: -2}, holdings: {TD2429001: 20000}}]}
  - {id: "002", cash: 10000000000, clearing_fund: 10000000000, accounts: [{id: 002P000001, type: institution, margin: 500_000_000, positions: {GB05F2409: 2}}]}
  - {id: "003", cash: 10_000_000_000, clearing_fund: 10000000000, accounts: [{id: 003C000001, type: institution}]}
events:
  - {at: 2024-09-13 14:50, do: go_offline, party: bank, duration: 1h}
expect:
  - {table: deliveries, outcome: delivered}
