# The exchange does not hear that a moving client is suspended, and its resting order fills. The 50
# contracts follow the client, so none is left without margin.
name: lost-suspension-move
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
  - {at: 2024-03-04 09:50, do: order, account: 001C000001, contract: VN30F2403, side: buy, quantity: 50, price: 1240}
  - {at: 2024-03-04 10:00, do: drop_message, sender: clearing_house, receiver: exchange}
  - {at: 2024-03-04 10:30, do: move_client, account: 001C000001, to: 003C000001}
  - {at: 2024-03-04 11:00, do: order, account: 002P000001, contract: VN30F2403, side: sell, quantity: 50, price: 1240}
  - {at: 2024-03-04 13:00, do: resend_messages}
expect:
  - {table: warnings, where: {account: 001C000001, level: 3}, count: 0}
  - {table: positions, where: {date: 2024-03-05, account: 003C000001}, long: 150}
