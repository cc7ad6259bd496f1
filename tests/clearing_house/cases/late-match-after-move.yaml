# A match of 10:00 reaches the clearing house after the move of 10:30. It goes to the client's new
# account.
name: late-match-after-move
start: 2024-03-04
end: 2024-03-05
rules: {minimum_fund_direct: 0}
prices: {VN30F2403: 1250}
securities: [{code: AAA, price: 100_000, index_member: true}]
members:
  - {id: "001", cash: 0, clearing_fund: 1_000_000_000, accounts: [{id: 001C000001, margin: 5_000_000_000, positions: {VN30F2403: 100}}]}
  - {id: "002", cash: 50_000_000_000, clearing_fund: 10_000_000_000, accounts: [{id: 002P000001, margin: 50_000_000_000, positions: {VN30F2403: -100}}]}
  - {id: "003", cash: 50_000_000_000, clearing_fund: 10_000_000_000, accounts: [{id: 003P000001, margin: 20_000_000_000}, {id: 003C000001}]}
events:
  - {at: 2024-03-04 09:50, do: delay_message, sender: exchange, receiver: clearing_house, by: 1h}
  - {at: 2024-03-04 10:00, do: trade, contract: VN30F2403, price: 1250, quantity: 50, buyer: 001C000001, seller: 002P000001}
  - {at: 2024-03-04 10:30, do: move_client, account: 001C000001, to: 003C000001}
expect:
  - {table: positions, where: {date: 2024-03-05, account: 001C000001}, count: 0}
  - {table: positions, where: {date: 2024-03-05, account: 003C000001}, long: 150}
