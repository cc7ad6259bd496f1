# The real fall of April 2025, 14% in three sessions: a fictional member fails, and margin holds.
# The prices are the front month's closes, standing in for settlement prices. All else is invented.
# A point is worth 100,000 dong a contract. Imaginary Securities is long 3,000 and has 33bn of cash.
name: april-2025
start: 2025-04-03
end: 2025-04-10
clearing_house: {risk_fund: 2_000_000_000, capital: 5_000_000_000}
prices: {VN30F2504: 1371.6}
files:
  prices: {VN30F2504: april-2025.closes.csv}
securities:
  - {code: FAKE, name: Fake Holdings, price: 50_000, index_member: true}
members:
  - id: "001"
    name: Imaginary Securities
    cash: 33_000_000_000
    clearing_fund: 10_000_000_000
    accounts:
      - {id: 001P000001, margin: 15_000_000_000, positions: {VN30F2504: 500}}
      - {id: 001C000001, type: institution, margin: 75_000_000_000, positions: {VN30F2504: 2500}}
  - id: "002"
    name: Make-Believe Securities
    group: Make-Believe
    cash: 60_000_000_000
    clearing_fund: 10_000_000_000
    accounts:
      - {id: 002P000001, margin: 90_000_000_000, positions: {VN30F2504: -3000}}
  - id: "003"
    name: Make-Believe Bank
    group: Make-Believe
    cash: 80_000_000_000
    clearing_fund: 15_000_000_000
    accounts:
      - {id: 003C000001, type: institution, margin: 60_000_000_000, positions: {VN30F2504: -2000}}
  - id: "004"
    name: Storybook Securities
    cash: 100_000_000_000
    clearing_fund: 10_000_000_000
    accounts:
      - {id: 004P000001, margin: 5_000_000_000, collateral: {FAKE: 40_000}, positions: {VN30F2504: 200}}
      - {id: 004C000001, type: institution, margin: 54_000_000_000, positions: {VN30F2504: 1800}}
  - {id: "005", name: Nowhere Securities, cash: 20_000_000_000, clearing_fund: 10_000_000_000}
events:
  - {at: 2025-04-09 08:00, do: fail_to_pay, member: "001", pays: 1_650_000_000, clients: [001C000001]}
  - {at: 2025-04-09 11:00, do: close_out, account: 001P000001, substitute: "002", price: 1178.5}
  - {at: 2025-04-09 11:00, do: close_out, account: 001C000001, substitute: "002", price: 1178.5}
expect:
  # 96.0 points x 3,000, then 8.5, then 88.6. The 7th was a holiday.
  - {table: members, where: {date: 2025-04-03, member: "001"}, net_settlement: -28_800_000_000}
  - {table: members, where: {date: 2025-04-04, member: "001"}, net_settlement: -2_550_000_000}
  - {table: prices, where: {date: 2025-04-07}, count: 0}
  # Its cash is 33 - 28.8 - 2.55.
  - {table: members, where: {date: 2025-04-08, member: "001"}, net_settlement: -26_580_000_000, cash: 1_650_000_000}
  # One limit-down day is a breach: (17% x 1275.6 + 96.0) x 2,500 is 78.213bn, against 75bn.
  - {table: accounts, where: {date: 2025-04-03, account: 001C000001}, required_margin: 78_213_000_000, warning_level: 3}
  # It is short of 26.58 - 1.65 = 24.93bn: 15 from its own margin, and 9.93 from its client's.
  - {table: defaults, count: 2}
  - {table: defaults, where: {layer: house_margin}, date: 2025-04-09, amount: 15_000_000_000}
  - {table: defaults, where: {layer: client_margin}, date: 2025-04-09, amount: 9_930_000_000}
  # Closed out at the bottom, it misses the rebound of 82.4 points, which pays Storybook on 2,000.
  - {table: members, where: {date: 2025-04-10, member: "001"}, net_settlement: 0, clearing_fund: 10_000_000_000}
  - {table: members, where: {date: 2025-04-10, member: "004"}, net_settlement: 16_480_000_000}
