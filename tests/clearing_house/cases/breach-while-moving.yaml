# While a move waits for the bank, the client falls into breach (2,789m against 2,700m). The move is
# given up (Art. 29.3).
name: breach-while-moving
start: 2024-03-04
end: 2024-03-05
rules: {minimum_fund_direct: 0}
prices: {VN30F2403: 1250}
securities: [{code: AAA, price: 100_000, index_member: true}]
members:
  - {id: "001", cash: 10000000000, clearing_fund: 1_000_000_000, accounts: [{id: 001C000001, margin: 2_700_000_000, positions: {VN30F2403: 100}}]}
  - {id: "002", cash: 50_000_000_000, clearing_fund: 10_000_000_000, accounts: [{id: 002P000001, margin: 50_000_000_000, positions: {VN30F2403: -100}}]}
  - {id: "003", cash: 50_000_000_000, clearing_fund: 10_000_000_000, accounts: [{id: 003P000001, margin: 20_000_000_000}, {id: 003C000001}]}
events:
  - {at: 2024-03-04 14:00, do: go_offline, party: bank, duration: 90m}
  - {at: 2024-03-04 14:10, do: move_client, account: 001C000001, to: 003C000001}
  - {at: 2024-03-04 14:50, do: settlement_price, contract: VN30F2403, price: 1170}
expect:
  - {table: positions, where: {date: 2024-03-04, account: 003C000001}, count: 0}
