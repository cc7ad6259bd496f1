# The default at Nasdaq Clearing in September 2018, in proportion: 1bn dong stands for EUR 1m.
# A loss of 114 beyond the defaulter's collateral took 7 of junior capital, then 107 of the
# members' 166, which they refilled within days. The members, positions and dates are made up.
name: nasdaq-2018
start: 2024-03-04
end: 2024-03-07
rules: {minimum_fund_direct: 0, replenish_days: 2}
clearing_house: {capital: 27_000_000_000, junior_capital: 7_000_000_000}
prices: {VN30F2403: 1250.0}
members:
  - {id: "001", name: Alpha Securities,
     accounts: [{id: 001P000001, margin: 86_000_000_000, positions: {VN30F2403: 4000}}]}
  - {id: "002", name: Beta Securities, cash: 100_000_000_000, clearing_fund: 83_000_000_000,
     accounts: [{id: 002P000001, margin: 200_000_000_000, positions: {VN30F2403: -4000}}]}
  - {id: "003", name: Gamma Securities, cash: 100_000_000_000, clearing_fund: 49_800_000_000}
  - {id: "004", name: Delta Bank, cash: 100_000_000_000, clearing_fund: 33_200_000_000}
events:
  # 4,000 x 500 points x 100,000 = 200bn, which is 114bn more than its margin.
  - {at: 2024-03-04 14:50, do: settlement_price, contract: VN30F2403, price: 750}
  - {at: 2024-03-05 11:00, do: close_out, member: "001", price: 750}
expect:
  - {table: defaults, where: {layer: junior_capital}, amount: 7_000_000_000}
  # 107bn, shared 50:30:20.
  - {table: defaults, where: {payer: "002"}, amount: 53_500_000_000}
  - {table: defaults, where: {payer: "003"}, amount: 32_100_000_000}
  - {table: defaults, where: {payer: "004"}, amount: 21_400_000_000}
  - {table: defaults, where: {layer: capital}, count: 0}
  - {table: members, where: {date: 2024-03-06, member: "003"}, clearing_fund: 17_700_000_000}
  - {table: members, where: {date: 2024-03-07, member: "003"}, clearing_fund: 49_800_000_000, cash: 67_900_000_000}
  - {table: breaks, count: 0}
