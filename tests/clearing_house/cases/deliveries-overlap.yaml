# Wrong: GB05F's E+3 reaches GB10F's last day. A solvent buyer defaults, and the seller is fined.
# Right: a clean delivery.
name: deliveries-overlap
start: 2023-12-15
end: 2023-12-27
prices: {GB05F2312: 100000}
bonds: [{code: TD2429001, coupon: 3%, maturity: 2029-03-15}]
calendar: {closed: [2023-12-18, 2023-12-19, 2023-12-20]}
members:
  - {id: "001", cash: 10000000000, clearing_fund: 10_000_000_000, accounts: [
      {id: 001C000001, type: institution, margin: 500000000, positions: {GB05F2312: -2}, holdings: {TD2429001: 20000}}]}
  - {id: "002", cash: 10000000000, clearing_fund: 10_000_000_000, accounts: [
      {id: 002C000001, type: institution, margin: 500000000, positions: {GB05F2312: 2}}]}
expect:
  - {table: deliveries, outcome: delivered}
  - {table: defaults, count: 0}
