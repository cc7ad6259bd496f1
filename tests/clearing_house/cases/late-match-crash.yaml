# Wrong: KeyError in the price ladder.
# Right: the far month gets a price from the ladder.
name: late-match-crash
start: 2024-03-04
end: 2024-03-05
rules: {minimum_fund_direct: 1_000_000_000}
prices: {VN30F2403: 1250.0}
members:
  - {id: "001", cash: 5_000_000_000, clearing_fund: 1_000_000_000, accounts: [{id: 001P000001, margin: 5_000_000_000, positions: {VN30F2403: 10}}]}
  - {id: "002", cash: 50_000_000_000, clearing_fund: 10_000_000_000, accounts: [{id: 002P000001, margin: 50_000_000_000, positions: {VN30F2403: -10}}]}
events:
  - {at: 2024-03-04 13:59, do: delay_message, sender: exchange, receiver: clearing_house, by: 3h}
  - {at: 2024-03-04 14:00, do: trade, contract: VN30F2404, price: 1250, quantity: 1, buyer: 001P000001, seller: 002P000001}
  - {at: 2024-03-05 10:00, do: trade, contract: VN30F2403, price: 1251, quantity: 1, buyer: 001P000001, seller: 002P000001}
expect:
  - {table: prices, where: {date: 2024-03-05, contract: VN30F2404}, count: 1}
