# The real fall of March 2020, 30% in 17 sessions: a fictional member's slow close-out reaches the fund.
# The prices are the April contract's closes, standing in for settlement prices. All else is invented.
# Initial margin was 13%. Imaginary Securities is long 4,000, so a point costs it 0.4bn dong.
name: march-2020
start: 2020-03-09
end: 2020-03-31
clearing_house: {risk_fund: 2_000_000_000, capital: 5_000_000_000}
prices: {VN30F2004: 830.0}
files:
  prices: {VN30F2004: march-2020.closes.csv}
members:
  - id: "001"
    name: Imaginary Securities
    cash: 5_000_000_000
    clearing_fund: 10_000_000_000
    accounts:
      - {id: 001P000001, margin: 48_000_000_000, positions: {VN30F2004: 4000}}
  - id: "002"
    name: Make-Believe Securities
    cash: 60_000_000_000
    clearing_fund: 15_000_000_000
    accounts:
      - {id: 002P000001, margin: 70_000_000_000, positions: {VN30F2004: -4000}}
  - id: "003"
    name: Storybook Securities
    cash: 40_000_000_000
    clearing_fund: 10_000_000_000
    accounts:
      - {id: 003C000001, type: institution, margin: 18_000_000_000, positions: {VN30F2004: 1000}}
  - id: "004"
    name: Nowhere Securities
    cash: 40_000_000_000
    clearing_fund: 15_000_000_000
    accounts:
      - {id: 004C000001, type: institution, margin: 18_000_000_000, positions: {VN30F2004: -1000}}
events:
  - {at: 2020-03-16 09:00, do: close_out, account: 001P000001, substitute: "002"}
expect:
  # 13% x 771.9 x 0.4bn.
  - {table: accounts, where: {date: 2020-03-09, account: 001P000001}, initial_margin: 40_138_800_000}
  # It loses 58.1 points, or 23.24bn, and has 5.
  - {table: defaults, where: {date: 2020-03-10}, layer: house_margin, amount: 18_240_000_000}
  # It gains 35.1 points (14.04bn), then loses 56.4 (22.56bn), then 52.5 (21bn).
  - {table: defaults, where: {date: 2020-03-12}, layer: house_margin, amount: 8_520_000_000}
  - {table: defaults, where: {date: 2020-03-13}, layer: house_margin, amount: 21_000_000_000}
  # With no orders in the book, the substitute takes the position over on the 16th at 670.0.
  - {table: positions, where: {date: 2020-03-13, account: 001P000001}, long: 4000}
  - {table: positions, where: {date: 2020-03-16, account: 001P000001}, count: 0}
  # 160 points are 64bn: 5 of cash, 48 of margin, its own 10 in the fund, and 1 shared 15:10:15.
  - {table: defaults, where: {date: 2020-03-17, layer: house_margin}, amount: 240_000_000}
  - {table: defaults, where: {layer: own_fund}, date: 2020-03-17, amount: 10_000_000_000}
  - {table: defaults, where: {layer: other_funds, payer: "002"}, amount: 375_000_000}
  - {table: defaults, where: {layer: other_funds, payer: "003"}, amount: 250_000_000}
  - {table: defaults, where: {layer: other_funds, payer: "004"}, amount: 375_000_000}
  - {table: defaults, count: 8}
  # Storybook pays all the way down: 40bn less (830.0 - 583.0) x 0.1bn.
  - {table: members, where: {date: 2020-03-31, member: "003"}, cash: 15_300_000_000}
