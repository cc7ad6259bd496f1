# A named buyer's margin pays for its bonds. That is no loss collected twice, so nothing is credited
# to its free cash.
name: margin-pays-for-bonds
start: 2024-09-12
end: 2024-09-20
rules: {minimum_fund_direct: 0}
prices: {GB05F2409: 100000}
bonds: [{code: TD2429001, coupon: 3%, maturity: 2029-03-15, conversion_factors: {GB05F2409: 0.92}}]
members:
  - {id: "001", cash: 10000000000, clearing_fund: 10000000000, accounts: [{id: 001C000001, type: institution, margin: 500_000_000, positions: {GB05F2409: -2}, holdings: {TD2429001: 20000}}]}
  - {id: "002", cash: 10000000000, clearing_fund: 10000000000, accounts: [{id: 002C000001, type: institution, cash: 0, margin: 3_000_000_000, positions: {GB05F2409: 2}}]}
  - {id: "003", cash: 10_000_000_000, clearing_fund: 10000000000, accounts: [{id: 003C000001, type: institution}]}
events:
  - {at: 2024-09-18 08:00, do: fail_to_pay, member: "002", clients: [002C000001]}
expect:
  - {table: balances, where: {date: 2024-09-20, account: VSD002XX.T.002C000001}, balance: 0}
