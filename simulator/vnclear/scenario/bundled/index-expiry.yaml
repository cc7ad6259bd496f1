# An index future's last day: the final price from index readings, and cash settlement on E+1.
name: index-expiry
start: 2024-03-21
end: 2024-03-22
prices: {VN30F2403: 1250.0}
members:
  - {id: "001", name: Alpha Securities, cash: 50_000_000_000, clearing_fund: 10_000_000_000,
     accounts: [{id: 001C000001, margin: 500_000_000, positions: {VN30F2403: 10}}]}
  - {id: "002", name: Beta Securities, cash: 50_000_000_000, clearing_fund: 10_000_000_000,
     accounts: [{id: 002C000001, margin: 500_000_000, positions: {VN30F2403: -10}}]}
files:
  # Seven readings before 14:30, of which only 1260 is kept, and 1261 and 1263.01 after it.
  index_values: {VN30: index-expiry.readings.csv}
events:
  - {at: 2024-03-22 10:00, do: trade, contract: VN30F2403, price: 1260, quantity: 1, buyer: 001C000001, seller: 002C000001}
expect:
  # 3784.01 / 3 = 1261.3367.
  - {table: prices, date: 2024-03-21, price: 1261.34, method: final}
  - {table: positions, count: 0}
  - {table: accounts, where: {date: 2024-03-21, account: 001C000001}, pnl: 11_340_000, initial_margin: 0}
  - {table: members, where: {date: 2024-03-22, member: "001"}, cash: 50_011_340_000}
  - {table: rejections, code: CONTRACT_NOT_LISTED}
  - {table: messages, where: {type: FIX-AR}, count: 1}
