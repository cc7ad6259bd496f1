# An unproven buyer is switched to cash and is flat, but owes compensation on E+3. It cannot move
# before then.
name: move-after-cash-switch
start: 2024-09-12
end: 2024-09-20
rules: {minimum_fund_direct: 0}
prices: {GB05F2409: 100000}
bonds: [{code: TD2429001, coupon: 3%, maturity: 2029-03-15, conversion_factors: {GB05F2409: 0.92}}]
members:
  - {id: "001", cash: 10000000000, clearing_fund: 10000000000, accounts: [{id: 001C000001, type: institution, margin: 500_000_000, positions: {GB05F2409: -2}, holdings: {TD2429001: 20000}}]}
  - {id: "002", cash: 10000000000, clearing_fund: 10000000000, accounts: [{id: 002C000001, type: institution, margin: 500_000_000, positions: {GB05F2409: 2}}]}
  - {id: "003", cash: 10_000_000_000, clearing_fund: 10000000000, accounts: [{id: 003C000001, type: institution}]}
events:
  - {at: 2024-09-13 09:00, do: withhold_proof, account: 002C000001, contract: GB05F2409}
  - {at: 2024-09-17 10:00, do: move_client, account: 002C000001, to: 003C000001}
expect:
  - {table: ledger, containing: "AT//", count: 0}
