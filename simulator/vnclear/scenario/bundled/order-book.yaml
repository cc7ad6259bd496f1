# A day on the order book: both auctions, every order type, amend, cancel and a negotiated trade.
name: order-book
start: 2024-03-04
end: 2024-03-04
prices: {VN30F2403: 1250.0}
members:
  - {id: "001", name: Alpha Securities, cash: 50_000_000_000, clearing_fund: 10_000_000_000,
     accounts: [{id: 001C000001, margin: 1_000_000_000}]}
  - {id: "002", name: Beta Securities, cash: 50_000_000_000, clearing_fund: 10_000_000_000,
     accounts: [{id: 002C000001, margin: 1_000_000_000}, {id: 002C000002, margin: 30_000_000}]}
events:
  # Five contracts can trade anywhere from 1249 to 1252, so the reference price wins.
  - {at: 2024-03-04 08:50, do: order, id: a1, account: 001C000001, contract: VN30F2403, side: buy, quantity: 5, price: 1252}
  - {at: 2024-03-04 08:51, do: order, account: 002C000001, contract: VN30F2403, side: sell, quantity: 3, price: 1249}
  - {at: 2024-03-04 08:52, do: order, account: 002C000001, contract: VN30F2403, side: sell, quantity: 2, type: ATO}
  - {at: 2024-03-04 08:55, do: cancel_order, account: 001C000001, id: a1}
  - {at: 2024-03-04 09:10, do: order, account: 002C000001, contract: VN30F2403, side: sell, quantity: 4, price: 1251}
  - {at: 2024-03-04 09:11, do: order, id: b2, account: 002C000001, contract: VN30F2403, side: sell, quantity: 4, price: 1253}
  # Only eight are on offer: the MOK dies whole, the MAK fills.
  - {at: 2024-03-04 09:12, do: order, account: 001C000001, contract: VN30F2403, side: buy, quantity: 9, type: MOK}
  - {at: 2024-03-04 09:13, do: order, account: 001C000001, contract: VN30F2403, side: buy, quantity: 2, type: MAK}
  - {at: 2024-03-04 09:14, do: amend_order, account: 002C000001, id: b2, price: 1252}
  # The MTL takes six, and rests its last two one tick beyond 1252.
  - {at: 2024-03-04 09:15, do: order, id: a2, account: 001C000001, contract: VN30F2403, side: buy, quantity: 8, type: MTL}
  - {at: 2024-03-04 09:16, do: order, account: 002C000001, contract: VN30F2403, side: sell, quantity: 1, price: 1240}
  - {at: 2024-03-04 09:17, do: cancel_order, account: 001C000001, id: a2}
  # Two contracts need 2 x 17% x 1250 x 100,000 = 42.5m, and the account has 30m.
  - {at: 2024-03-04 09:20, do: order, account: 002C000002, contract: VN30F2403, side: buy, quantity: 2, price: 1250}
  - {at: 2024-03-04 10:00, do: order, account: 001C000001, contract: VN30F2403, side: buy, quantity: 10, price: 1245, counterparty: 002C000001}
  - {at: 2024-03-04 10:01, do: order, account: 002C000001, contract: VN30F2403, side: sell, quantity: 10, price: 1245, counterparty: 001C000001}
  # With only ATC orders: the last trade, 1252.1, moved one tick toward the sellers.
  - {at: 2024-03-04 14:35, do: order, account: 001C000001, contract: VN30F2403, side: buy, quantity: 1, type: ATC}
  - {at: 2024-03-04 14:36, do: order, account: 002C000001, contract: VN30F2403, side: sell, quantity: 3, type: ATC}
expect:
  - {table: trades, where: {session: opening_auction}, count: 2, price: 1250}
  - {table: trades, where: {time: 2024-03-04 09:12}, count: 0}
  - {table: trades, where: {time: 2024-03-04 09:13}, price: 1251, quantity: 2}
  - {table: trades, where: {time: 2024-03-04 09:15, price: 1252}, quantity: 4}
  - {table: trades, where: {time: 2024-03-04 09:16}, price: 1252.1}
  - {table: trades, where: {session: negotiated}, price: 1245, quantity: 10}
  - {table: rejections, where: {time: 2024-03-04 08:55}, code: AUCTION_IN_PROGRESS}
  - {table: rejections, where: {account: 002C000002}, code: INSUFFICIENT_MARGIN}
  - {table: prices, price: 1252.0, method: closing_auction}
  - {table: positions, where: {account: 001C000001}, long: 25}
