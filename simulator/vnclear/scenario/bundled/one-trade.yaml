# One trade, from a deposit and two orders to the payment of its loss on the next business day.
name: one-trade
start: 2024-03-04
end: 2024-03-05
prices: {VN30F2403: 1250.0}
members:
  - {id: "001", name: Alpha Securities, cash: 1_000_000_000, clearing_fund: 10_000_000_000,
     accounts: [{id: 001C000001}]}
  - {id: "002", name: Beta Securities, cash: 1_000_000_000, clearing_fund: 10_000_000_000,
     accounts: [{id: 002C000001, margin: 300_000_000}]}
events:
  - {at: 2024-03-04 08:30, do: deposit, account: 001C000001, amount: 300_000_000}
  - {at: 2024-03-04 09:15, do: order, account: 002C000001, contract: VN30F2403, side: sell, quantity: 10, price: 1250}
  - {at: 2024-03-04 09:16, do: order, account: 001C000001, contract: VN30F2403, side: buy, quantity: 10, price: 1250}
  - {at: 2024-03-04 14:50, do: settlement_price, contract: VN30F2403, price: 1240}
expect:
  # 10 x 1240 x 100,000 x 17%, and a loss of 10 x 10 points x 100,000.
  - {table: accounts, where: {date: 2024-03-04, account: 001C000001}, initial_margin: 210_800_000, pnl: -10_000_000}
  # 1bn, less the deposit and the loss.
  - {table: members, where: {date: 2024-03-05, member: "001"}, cash: 690_000_000}
  - {table: members, where: {date: 2024-03-05, member: "002"}, cash: 1_010_000_000}
