# One buyer takes delivery of bonds; the other shows no funds and pays 5%.
# E is Friday 13 September.
# Per contract: 104,500 x 0.9211 x 10,000 + 3,000 x 187/365 x 10,000 = 977,919,363.
name: bond-delivery
start: 2024-09-13
end: 2024-09-18
prices: {GB05F2409: 104000}
bonds:
  - {code: TD2429001, coupon: 3%, maturity: 2029-03-15, conversion_factors: {GB05F2409: 0.9211}}
members:
  - id: "001"
    name: Alpha Securities
    bic: VSDALPXX
    cash: 10_000_000_000
    clearing_fund: 10_000_000_000
    accounts:
      - {id: 001P000001, type: institution, margin: 1_000_000_000, positions: {GB05F2409: -5}, holdings: {TD2429001: 50_000}}
  - id: "002"
    name: Beta Securities
    bic: VSDBETXX
    cash: 10_000_000_000
    clearing_fund: 10_000_000_000
    accounts:
      - {id: 002C000001, type: institution, margin: 1_000_000_000, positions: {GB05F2409: 3}}
  - id: "003"
    name: Gamma Securities
    bic: VSDGAMXX
    cash: 10_000_000_000
    clearing_fund: 10_000_000_000
    accounts:
      - {id: 003C000001, type: institution, margin: 1_000_000_000, positions: {GB05F2409: 2}}
events:
  - {at: 2024-09-13 09:00, do: withhold_proof, account: 003C000001, contract: GB05F2409}
  - {at: 2024-09-13 14:50, do: settlement_price, contract: GB05F2409, price: 104500}
expect:
  - {table: accounts, where: {date: 2024-09-16, account: 002C000001}, initial_margin: 0, delivery_margin: 156_750_000}
  - {table: deliveries, where: {buyer: 002C000001}, date: 2024-09-18, contracts: 3, outcome: delivered, bond: TD2429001, amount: 2_933_758_089}
  - {table: deliveries, where: {buyer: 003C000001}, contracts: 2, outcome: cash, amount: 104_500_000}
  - {table: members, where: {date: 2024-09-18, member: "001"}, cash: 13_013_258_089}
  - {table: members, where: {date: 2024-09-18, member: "002"}, cash: 7_081_241_911}
  - {table: members, where: {date: 2024-09-18, member: "003"}, cash: 9_905_500_000}
