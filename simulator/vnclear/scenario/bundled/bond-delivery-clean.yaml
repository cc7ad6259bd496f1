# Four contracts delivered in three bonds: held, lodged early, borrowed, and bought at the last moment.
# E+3 is 18 September 2024. At 100,000, one contract costs 1bn x factor + 1bn x accrued interest:
#   TD2429001: 920,000,000 + 30m x 187/365 = 935,369,863
#   TD2330002: 950,000,000 + 36.5m x 1/365 = 950,100,000, as its coupon falls on E+2
#   TD2328003: 900,000,000, as its coupon falls on E+3
name: bond-delivery-clean
start: 2024-09-13
end: 2024-09-18
prices: {GB05F2409: 100000}
bonds:
  - {code: TD2429001, coupon: 3%, maturity: 2029-03-15, conversion_factors: {GB05F2409: 0.92}}
  - {code: TD2330002, coupon: 3.65%, maturity: 2030-09-17, conversion_factors: {GB05F2409: 0.95}}
  - {code: TD2328003, coupon: 2%, maturity: 2028-09-18, conversion_factors: {GB05F2409: 0.9}}
members:
  - {id: "001", name: Alpha Securities, cash: 50_000_000_000, clearing_fund: 10_000_000_000,
     accounts: [{id: 001P000001, margin: 1_000_000_000, positions: {GB05F2409: -4}, holdings: {TD2429001: 20_000}}]}
  - {id: "002", name: Beta Securities, cash: 50_000_000_000, clearing_fund: 10_000_000_000,
     accounts: [{id: 002P000001, margin: 1_000_000_000, positions: {GB05F2409: 4}}]}
events:
  - {at: 2024-09-13 10:00, do: prove_funds, account: 002P000001, contract: GB05F2409, by: guarantee}
  - {at: 2024-09-16 09:00, do: lodge_bonds, account: 001P000001, contract: GB05F2409, bond: TD2429001, units: 10_000}
  - {at: 2024-09-17 09:00, do: borrow_bonds, account: 001P000001, bond: TD2330002, units: 10_000}
  - {at: 2024-09-17 10:00, do: buy_bonds, account: 001P000001, bond: TD2328003, units: 10_000}
expect:
  # 5% x 1bn for each contract that lodged bonds do not cover.
  - {table: accounts, where: {date: 2024-09-16, account: 001P000001}, initial_margin: 0, delivery_margin: 150_000_000}
  - {table: accounts, where: {date: 2024-09-16, account: 002P000001}, delivery_margin: 200_000_000}
  - {table: deliveries, where: {outcome: delivered}, count: 3}
  - {table: deliveries, where: {bond: TD2429001}, contracts: 2, amount: 1_870_739_726}
  - {table: deliveries, where: {bond: TD2330002}, amount: 950_100_000}
  - {table: deliveries, where: {bond: TD2328003}, amount: 900_000_000}
  - {table: messages, where: {type: MT542}, containing: SPDL, count: 1}
  - {table: messages, where: {type: MT542, time: 2024-09-18 15:00}, containing: TD2328003, count: 1}
  - {table: holdings, where: {date: 2024-09-18, account: 002P000001}, count: 3}
  - {table: members, where: {date: 2024-09-18, member: "001"}, cash: 53_720_839_726}
  - {table: positions, where: {date: 2024-09-18}, count: 0}
  - {table: rejections, count: 0}
  - {table: breaks, count: 0}
