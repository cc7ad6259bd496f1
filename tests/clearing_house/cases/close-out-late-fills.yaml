# The two matches of one close-out order come a minute late. The first restores the account, and the
# second still goes to it: the substitute is short its own 100 and no more.
name: close-out-late-fills
start: 2024-03-04
end: 2024-03-05
rules: {minimum_fund_direct: 0}
prices: {VN30F2403: 1250}
securities: [{code: AAA, price: 100_000, index_member: true}]
members:
  - {id: "001", on_margin_call: ignore, cash: 0, clearing_fund: 1_000_000_000, accounts: [{id: 001C000001, margin: 2_110_000_000, positions: {VN30F2403: 100}}]}
  - {id: "002", cash: 50_000_000_000, clearing_fund: 10_000_000_000, accounts: [{id: 002P000001, margin: 50_000_000_000, positions: {VN30F2403: -100}}]}
  - {id: "003", cash: 50_000_000_000, clearing_fund: 10_000_000_000, accounts: [{id: 003P000001, margin: 20_000_000_000}, {id: 003C000001}]}
events:
  - {at: 2024-03-04 10:00, do: order, account: 003P000001, contract: VN30F2403, side: buy, quantity: 100, price: 1250}
  - {at: 2024-03-04 10:01, do: order, account: 003P000001, contract: VN30F2403, side: buy, quantity: 1, price: 1251}
  - {at: 2024-03-04 10:02, do: delay_message, sender: exchange, receiver: clearing_house, type: FIX-AE, by: 1m, count: 2}
  - {at: 2024-03-04 10:05, do: close_out, account: 001C000001, substitute: "002"}
expect:
  - {table: positions, where: {date: 2024-03-04, account: 002P000001}, short: 100}
