# A margin breach left for three business days: another member closes the positions.
name: forced-close-out
start: 2024-03-04
end: 2024-03-08
prices: {VN30F2403: 1250.0}
clearing_house: {substitute: "002"}
members:
  - {id: "001", name: Alpha Securities, cash: 50_000_000_000, clearing_fund: 10_000_000_000,
     accounts: [{id: 001C000001, margin: 100_000_000, positions: {VN30F2403: 10}}]}
  - {id: "002", name: Beta Securities, cash: 50_000_000_000, clearing_fund: 10_000_000_000,
     accounts: [{id: 002P000001, margin: 5_000_000_000}]}
  - {id: "003", name: Gamma Securities, cash: 50_000_000_000, clearing_fund: 10_000_000_000,
     accounts: [{id: 003C000001, margin: 5_000_000_000, positions: {VN30F2403: -10}}]}
events:
  # The market takes four of the ten. The substitute takes over the rest at the day's price.
  - {at: 2024-03-08 08:50, do: order, account: 003C000001, contract: VN30F2403, side: buy, quantity: 4, price: 1248}
expect:
  - {table: positions, where: {date: 2024-03-07, account: 001C000001}, long: 10}
  - {table: trades, seller: 002P000001, quantity: 4, price: 1248}
  - {table: positions, where: {date: 2024-03-08, account: 001C000001}, count: 0}
  # 10 x (1248 - 1250) x 100,000.
  - {table: accounts, where: {date: 2024-03-08, account: 001C000001}, pnl: -2_000_000, suspended: 0}
  - {table: positions, where: {date: 2024-03-08, account: 002P000001}, long: 6}
  - {table: accounts, where: {date: 2024-03-08, account: 002P000001}, pnl: 0}
  - {table: messages, containing: ":77E:TAKEUP", count: 2}
  - {table: breaks, count: 0}
