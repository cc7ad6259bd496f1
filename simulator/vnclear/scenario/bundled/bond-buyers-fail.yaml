# Buyers fail to prove funds in three ways, and one does not pay its compensation.
# Each switched contract costs 5% x 100,000 x 10,000 = 50m; each delivered one 935,369,863.
name: bond-buyers-fail
start: 2024-09-13
end: 2024-09-18
prices: {GB05F2409: 100000}
bonds:
  - {code: TD2429001, coupon: 3%, maturity: 2029-03-15, conversion_factors: {GB05F2409: 0.92}}
members:
  - {id: "001", name: Alpha Securities, cash: 50_000_000_000, clearing_fund: 10_000_000_000,
     accounts: [{id: 001P000001, margin: 1_000_000_000, positions: {GB05F2409: -6}, holdings: {TD2429001: 60_000}}]}
  - {id: "002", name: Beta Securities, cash: 50_000_000_000, clearing_fund: 10_000_000_000,
     accounts: [{id: 002C000001, type: institution, margin: 1_000_000_000, positions: {GB05F2409: 3}},
                {id: 002C000002, type: institution, margin: 1_000_000_000, positions: {GB05F2409: 1}}]}
  - {id: "003", name: Gamma Securities, cash: 50_000_000_000, clearing_fund: 10_000_000_000,
     accounts: [{id: 003C000001, type: institution, margin: 1_000_000_000, positions: {GB05F2409: 2}}]}
events:
  - {at: 2024-09-13 10:00, do: prove_funds, account: 002C000001, contract: GB05F2409, amount: 2_999_999_999}
  - {at: 2024-09-13 10:00, do: prove_funds, account: 002C000002, contract: GB05F2409, by: guarantee, business_days: 3}
  - {at: 2024-09-13 10:00, do: withhold_proof, account: 003C000001, contract: GB05F2409}
  - {at: 2024-09-13 10:00, do: withhold_compensation, member: "003", contract: GB05F2409}
expect:
  - {table: rejections, code: GUARANTEE_TOO_SHORT}
  - {table: positions, where: {date: 2024-09-13, account: 001P000001}, short: 2}
  - {table: deliveries, where: {outcome: delivered}, buyer: 002C000001, contracts: 2, amount: 1_870_739_726}
  - {table: deliveries, where: {outcome: cash, contracts: 1}, count: 2, failing: buyer, amount: 50_000_000}
  - {table: debts, debtor: 003C000001, creditor: 001P000001, amount: 100_000_000}
  - {table: members, where: {date: 2024-09-18, member: "001"}, cash: 51_970_739_726}
  - {table: members, where: {date: 2024-09-18, member: "003"}, cash: 50_000_000_000}
  - {table: holdings, where: {date: 2024-09-18, account: 001P000001}, units: 40_000}
