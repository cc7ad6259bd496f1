# Wrong: an account is closed with 20,000 bonds still under its id.
# Right: refused.
name: close-with-bonds
start: 2024-09-13
end: 2024-09-20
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
  - {at: 2024-09-19 09:00, do: withdraw, account: 002C000001, amount: 500000000}
  - {at: 2024-09-19 10:00, do: close_account, account: 002C000001}
expect:
  - {table: accounts, where: {date: 2024-09-20, account: 002C000001}, count: 1}
