# Sellers fail in five ways: no list, too few bonds, the wrong bond, no confirmation, no lodging.
# Each switched contract costs 5% x 100,000 x 10,000 = 50m; each delivered one 935,369,863.
name: bond-sellers-fail
start: 2024-09-13
end: 2024-09-18
prices: {GB05F2409: 100000}
bonds:
  - {code: TD2429001, coupon: 3%, maturity: 2029-03-15, conversion_factors: {GB05F2409: 0.92}}
  - {code: TD2440009, coupon: 3%, maturity: 2040-03-15}
members:
  - id: "001"
    name: Alpha Securities
    cash: 10_000_000_000
    clearing_fund: 10_000_000_000
    accounts:
      - {id: 001C000001, type: institution, margin: 1_000_000_000, positions: {GB05F2409: -1}, holdings: {TD2429001: 10_000}}
      - {id: 001C000002, type: institution, margin: 1_000_000_000, positions: {GB05F2409: -3}, holdings: {TD2429001: 25_000}}
      - {id: 001C000003, type: institution, margin: 1_000_000_000, positions: {GB05F2409: -1}, holdings: {TD2440009: 10_000}}
      - {id: 001C000004, type: institution, margin: 1_000_000_000, positions: {GB05F2409: -1}}
      - {id: 001C000005, type: institution, margin: 1_000_000_000, positions: {GB05F2409: -1}, holdings: {TD2429001: 10_000}}
  - {id: "002", name: Beta Securities, cash: 10_000_000_000, clearing_fund: 10_000_000_000,
     accounts: [{id: 002P000001, margin: 1_000_000_000, positions: {GB05F2409: 7}}]}
events:
  - {at: 2024-09-13 10:00, do: withhold_list, account: 001C000001, contract: GB05F2409}
  - {at: 2024-09-13 10:00, do: list_bonds, account: 001C000003, contract: GB05F2409, held: {TD2440009: 10_000}}
  - {at: 2024-09-16 10:00, do: borrow_bonds, account: 001C000004, bond: TD2429001, units: 10_000}
  - {at: 2024-09-16 10:00, do: withhold_confirmation, account: 001C000004, contract: GB05F2409}
  - {at: 2024-09-18 08:00, do: withhold_bonds, account: 001C000005, contract: GB05F2409}
expect:
  - {table: rejections, account: 001C000003, code: BOND_NOT_DELIVERABLE}
  - {table: deliveries, where: {outcome: delivered}, seller: 001C000002, contracts: 2}
  - {table: deliveries, where: {outcome: cash}, count: 5, contracts: 1, failing: seller, amount: 50_000_000}
  # The buyer brought cash for three contracts, and gets the third back.
  - {table: ledger, where: {narrative: CRED}, amount: 2_806_109_589}
  - {table: members, where: {date: 2024-09-18, member: "002"}, cash: 8_379_260_274}
  - {table: members, where: {date: 2024-09-18, member: "001"}, cash: 11_620_739_726}
  - {table: debts, count: 0}
