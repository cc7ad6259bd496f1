# Wrong: the close-out lapses overnight without a word.
# Right: it stands until it is done, and meets the next day's order.
name: closeout-lapses
start: 2024-03-04
end: 2024-03-07
prices: {VN30F2403: 1250.0}
rules: {minimum_fund_direct: 1_000_000_000, substitute_takes_rest: false}
members:
  - {id: "001", cash: 0, clearing_fund: 1_000_000_000, accounts: [{id: 001P000001, margin: 3_000_000_000, positions: {VN30F2403: 100}}]}
  - {id: "002", cash: 50_000_000_000, clearing_fund: 10_000_000_000, accounts: [{id: 002P000001, margin: 50_000_000_000}]}
  - {id: "003", cash: 50_000_000_000, clearing_fund: 10_000_000_000, accounts: [{id: 003P000001, margin: 50_000_000_000, positions: {VN30F2403: -100}}]}
events:
  - {at: 2024-03-04 14:50, do: settlement_price, contract: VN30F2403, price: 750}
  - {at: 2024-03-05 10:00, do: close_out, account: 001P000001}
  - {at: 2024-03-06 10:00, do: order, account: 003P000001, contract: VN30F2403, side: buy, quantity: 100, price: 750}
expect:
  - {table: positions, where: {date: 2024-03-07, account: 001P000001}, count: 0}
