# A member asks for its positions on E+3, after the delivery has ended them. That is no break.
name: report-after-delivery
start: 2024-09-12
end: 2024-09-18
rules: {minimum_fund_direct: 0}
prices: {GB05F2409: 100000}
bonds: [{code: TD2429001, coupon: 3%, maturity: 2029-03-15, conversion_factors: {GB05F2409: 0.92}}]
members:
  - {id: "001", accounts: [{id: 001P000001, margin: 500_000_000, positions: {GB05F2409: -2}, holdings: {TD2429001: 20000}}]}
  - {id: "002", cash: 10_000_000_000, accounts: [{id: 002P000001, margin: 500_000_000, positions: {GB05F2409: 2}}]}
events:
  - {at: 2024-09-18 15:58, do: request_report, member: "001", report: POSITION}
expect:
  - {table: deliveries, outcome: delivered}
  - {table: breaks, count: 0}
