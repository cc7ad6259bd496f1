# A named client's own margin pays its whole invoice. It keeps its bonds, though its member owes for
# an older default.
name: paid-bonds-kept
start: 2024-09-12
end: 2024-09-20
rules: {minimum_fund_direct: 0}
prices: {GB05F2409: 100000, VN30F2410: 1250}
bonds: [{code: TD2429001, coupon: 3%, maturity: 2029-03-15, conversion_factors: {GB05F2409: 0.92}}]
members:
  - {id: "001", cash: 10000000000, clearing_fund: 10000000000, accounts: [{id: 001C000001, type: institution, margin: 500_000_000, positions: {GB05F2409: -2}, holdings: {TD2429001: 20000}}, {id: 001P000001, margin: 9_000_000_000, positions: {VN30F2410: -100}}]}
  - {id: "002", cash: 10000000000, clearing_fund: 10000000000, accounts: [{id: 002C000001, type: institution, margin: 3_000_000_000, positions: {GB05F2409: 2}}, {id: 002C000002, margin: 9_000_000_000, positions: {VN30F2410: 100}}]}
  - {id: "003", cash: 10_000_000_000, clearing_fund: 10000000000, accounts: [{id: 003C000001, type: institution}]}
events:
  - {at: 2024-09-12 14:50, do: settlement_price, contract: VN30F2410, price: 1150}
  - {at: 2024-09-13 08:00, do: fail_to_pay, member: "002"}
  - {at: 2024-09-18 08:00, do: fail_to_pay, member: "002", clients: [002C000001]}
  - {at: 2024-09-19 10:00, do: sell_collateral, member: "002"}
expect:
  - {table: holdings, where: {date: 2024-09-20, account: 002C000001}, place: available, units: 20000}
