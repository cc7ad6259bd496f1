# Wrong: others pay for the defaulter's own bonds; it receives them free, and there is nothing to
# sell.
# Right: they are held for sale.
name: defaulter-keeps-bonds
start: 2024-09-13
end: 2024-09-19
prices: {GB05F2409: 100000}
bonds: [{code: TD2429001, coupon: 3%, maturity: 2029-03-15, conversion_factors: {GB05F2409: 0.92}}]
rules: {minimum_fund_direct: 500_000_000}
members:
  - {id: "001", cash: 10000000000, clearing_fund: 10_000_000_000, accounts: [
      {id: 001C000001, type: institution, margin: 500000000, positions: {GB05F2409: -2}, holdings: {TD2429001: 20000}}]}
  - {id: "002", cash: 10000000000, clearing_fund: 500_000_000, accounts: [
      {id: 002P000001, type: institution, margin: 200000000, positions: {GB05F2409: 2}}]}
events:
  - {at: 2024-09-18 08:00, do: fail_to_pay, member: "002"}
  - {at: 2024-09-19 09:00, do: sell_collateral, member: "002"}
expect:
  - {table: losses, where: {date: 2024-09-19, layer: other_funds}, lost: 0}
