# A falling price takes three idle accounts to level 3: one member waits, one tops up, one reduces.
# Each is long 10 with 280m. At price P it needs 170,000 P + 1,000,000 (1250 - P), which passes
# 80% of 280m at 1236.1, 90% at 1202.4, and 100% at 1168.6, where it is 280,062,000.
name: margin-calls
start: 2024-03-04
end: 2024-03-04
prices: {VN30F2403: 1250.0}
members:
  - {id: "001", name: Alpha Securities, cash: 50_000_000_000, clearing_fund: 10_000_000_000,
     accounts: [{id: 001C000001, margin: 280_000_000, positions: {VN30F2403: 10}}]}
  - {id: "002", name: Beta Securities, on_margin_call: top_up, cash: 50_000_000_000, clearing_fund: 10_000_000_000,
     accounts: [{id: 002C000001, margin: 280_000_000, positions: {VN30F2403: 10}}]}
  - {id: "003", name: Gamma Securities, on_margin_call: reduce, cash: 50_000_000_000, clearing_fund: 10_000_000_000,
     accounts: [{id: 003C000001, margin: 280_000_000, positions: {VN30F2403: 10}}]}
  - {id: "004", name: Delta Bank, cash: 50_000_000_000, clearing_fund: 10_000_000_000,
     accounts: [{id: 004P000001, margin: 5_000_000_000, positions: {VN30F2403: -30}},
                {id: 004C000001, margin: 5_000_000_000}]}
events:
  - {at: 2024-03-04 09:05, do: order, account: 004P000001, contract: VN30F2403, side: buy, quantity: 20, price: 1168.6}
  - {at: 2024-03-04 09:30, do: trade, contract: VN30F2403, price: 1236.2, quantity: 1, buyer: 004P000001, seller: 004C000001}
  - {at: 2024-03-04 10:00, do: trade, contract: VN30F2403, price: 1236.1, quantity: 1, buyer: 004P000001, seller: 004C000001}
  - {at: 2024-03-04 10:30, do: trade, contract: VN30F2403, price: 1202.4, quantity: 1, buyer: 004P000001, seller: 004C000001}
  - {at: 2024-03-04 11:00, do: trade, contract: VN30F2403, price: 1168.6, quantity: 1, buyer: 004P000001, seller: 004C000001}
  # Suspended, the account cannot even close, until form 03 lists the order.
  - {at: 2024-03-04 13:05, do: trade, contract: VN30F2403, price: 1168.6, quantity: 4, buyer: 004P000001, seller: 001C000001}
  - {at: 2024-03-04 13:10, do: request_closing, account: 001C000001, contract: VN30F2403, side: sell, quantity: 4}
  - {at: 2024-03-04 13:15, do: trade, contract: VN30F2403, price: 1168.6, quantity: 4, buyer: 004P000001, seller: 001C000001}
  - {at: 2024-03-04 14:50, do: settlement_price, contract: VN30F2403, price: 1168.6}
expect:
  - {table: warnings, where: {account: 001C000001, level: 1}, time: 2024-03-04 10:00, used: 224_037_000}
  - {table: warnings, where: {account: 001C000001, level: 2}, time: 2024-03-04 10:30, used: 252_008_000}
  - {table: warnings, where: {level: 3}, count: 3, time: 2024-03-04 11:00, used: 280_062_000}
  - {table: rejections, time: 2024-03-04 13:05, code: ACCOUNT_SUSPENDED}
  # 6 x 17,000 x 1168.6 + the day's loss of 81.4m.
  - {table: accounts, where: {account: 001C000001}, required_margin: 200_597_200, suspended: 0}
  # Just enough to be under 80%: 280,062,000 / 0.8 + 1.
  - {table: accounts, where: {account: 002C000001}, cash: 350_077_501, warning_level: 0}
  - {table: positions, where: {account: 003C000001}, long: 7}
  # Three suspensions, two forms 03, three reinstatements.
  - {table: messages, where: {type: FIX-DH}, count: 8}
