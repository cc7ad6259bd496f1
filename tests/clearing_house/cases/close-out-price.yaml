# Wrong: a close-out at 110, a slip for 1100, costs the funds 9.9bn without a word.
# Right: a warning names a price outside the day's band.
name: close-out-price
start: 2024-03-04
end: 2024-03-06
rules: {minimum_fund_direct: 1_000_000_000}
prices: {VN30F2403: 1250.0}
members:
  - {id: "001", cash: 0, clearing_fund: 1_000_000_000, accounts: [{id: 001C000001, margin: 3_000_000_000, positions: {VN30F2403: 100}}]}
  - {id: "002", cash: 50_000_000_000, clearing_fund: 10_000_000_000, accounts: [{id: 002P000001, margin: 50_000_000_000, positions: {VN30F2403: -100}}]}
events:
  - {at: 2024-03-04 14:50, do: settlement_price, contract: VN30F2403, price: 1100}
  - {at: 2024-03-05 08:00, do: fail_to_pay, member: "001", clients: [001C000001]}
  - {at: 2024-03-05 11:00, do: close_out, account: 001C000001, price: 110}
expect:
  - {table: notes, containing: 001C000001, at_least: 1}
