# Wrong: KeyError in the delivery.
# Right: the unproven contracts are settled in cash.
name: move-close-crash
start: 2024-09-12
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
  - {at: 2024-09-12 15:00, do: go_offline, party: bank, duration: 1445m}
  - {at: 2024-09-12 15:10, do: move_client, account: 002C000001, to: 003C000001}
  - {at: 2024-09-13 15:20, do: close_account, account: 002C000001}
  - {at: 2024-09-13 09:00, do: withhold_proof, account: 002C000001, contract: GB05F2409}
expect:
  - {table: deliveries, outcome: cash, amount: 100_000_000}
