# A debtor's pledged bonds are lodged, and the buyer fails. They go back to margin, where a sale can
# reach them.
name: pledged-bonds-return
start: 2024-09-12
end: 2024-09-20
rules: {minimum_fund_direct: 0}
prices: {GB05F2409: 100000}
bonds: [{code: TD2429001, coupon: 3%, maturity: 2029-03-15, conversion_factors: {GB05F2409: 0.92}}]
members:
  - {id: "001", cash: 0, clearing_fund: 30000000, accounts: [{id: 001P000001, type: institution, margin: 10_000_000, positions: {GB05F2409: -2}, collateral: {TD2429001: 20000}}]}
  - {id: "002", cash: 10000000000, clearing_fund: 30000000, accounts: [{id: 002C000001, type: institution, margin: 500_000_000, positions: {GB05F2409: 2}}]}
  - {id: "003", cash: 10_000_000_000, clearing_fund: 30000000, accounts: [{id: 003C000001, type: institution}]}
events:
  - {at: 2024-09-12 14:50, do: settlement_price, contract: GB05F2409, price: 103000}
  - {at: 2024-09-13 08:00, do: fail_to_pay, member: "001"}
  - {at: 2024-09-18 08:00, do: fail_to_pay, member: "002"}
  - {at: 2024-09-19 10:00, do: sell_collateral, member: "001"}
expect:
  - {table: holdings, where: {date: 2024-09-18, account: 001P000001, place: available}, count: 0}
  - {table: rejections, count: 0}
