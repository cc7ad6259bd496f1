# Opening and closing accounts, an omnibus account's netting, and an investor at a non-clearing member.
name: accounts
start: 2024-03-04
end: 2024-03-05
prices: {VN30F2403: 1250.0}
members:
  - {id: "001", name: Alpha Securities, cash: 50_000_000_000, clearing_fund: 10_000_000_000,
     accounts: [{id: 001C000009}]}
  - {id: "002", name: Beta Securities, cash: 50_000_000_000, clearing_fund: 10_000_000_000,
     accounts: [{id: 002P000001, margin: 5_000_000_000}]}
events:
  - {at: 2024-03-04 09:00, do: open_account, account: 001C000001, type: institution, omnibus: true, name: Công ty Mẫu}
  - {at: 2024-03-04 09:00, do: open_account, account: 001C000002, trading_account: 501C000002}
  - {at: 2024-03-04 09:05, do: deposit, account: 001C000001, amount: 1_000_000_000}
  - {at: 2024-03-04 09:05, do: deposit, account: 001C000002, amount: 1_000_000_000}
  # A new account takes deposits at once, and trades from the next day.
  - {at: 2024-03-04 10:00, do: trade, contract: VN30F2403, price: 1250, quantity: 1, buyer: 001C000001, seller: 002P000001}
  - {at: 2024-03-04 11:00, do: close_account, account: 001C000002}
  # After 15:30, so it waits for the next business day.
  - {at: 2024-03-04 15:31, do: close_account, account: 001C000009}
  - {at: 2024-03-05 09:10, do: trade, contract: VN30F2403, price: 1250, quantity: 10, buyer: 001C000001, seller: 002P000001}
  - {at: 2024-03-05 09:20, do: trade, contract: VN30F2403, price: 1250, quantity: 6, buyer: 501C000002, seller: 001C000001}
  - {at: 2024-03-05 10:00, do: net_positions, account: 001C000001, contract: VN30F2403, quantity: 7}
  - {at: 2024-03-05 10:05, do: net_positions, account: 001C000001, contract: VN30F2403, quantity: 4}
expect:
  - {table: messages, where: {type: MT598}, containing: "C?oo?ng ty M?aax?u", count: 1}
  - {table: messages, where: {type: MT598}, containing: ":12:603", count: 1}
  - {table: rejections, where: {time: 2024-03-04 10:00}, code: ACCOUNT_NOT_ACTIVE}
  - {table: rejections, where: {time: 2024-03-04 11:00}, code: ACCOUNT_HAS_MARGIN}
  - {table: rejections, where: {time: 2024-03-05 10:00}, code: INSUFFICIENT_POSITION}
  - {table: accounts, where: {account: 001C000009}, date: 2024-03-04}
  - {table: positions, where: {account: 001C000001}, long: 6, short: 2}
  # Gross: (6 + 2) x 21,250,000.
  - {table: accounts, where: {date: 2024-03-05, account: 001C000001}, initial_margin: 170_000_000}
  - {table: positions, where: {account: 001C000002}, long: 6}
  - {table: breaks, count: 0}
