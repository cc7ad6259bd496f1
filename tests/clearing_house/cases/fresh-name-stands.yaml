# A client is named for today's loss, and a repayment of yesterday's default follows. The name
# stands: its margin pays 1bn (100 x 100 points x 100,000).
name: fresh-name-stands
start: 2024-03-04
end: 2024-03-06
rules: {minimum_fund_direct: 0}
prices: {VN30F2403: 1250}
securities: [{code: AAA, price: 100_000, index_member: true}]
members:
  - {id: "001", cash: 0, clearing_fund: 1_000_000_000, accounts: [{id: 001C000001, margin: 5_000_000_000, positions: {VN30F2403: 100}}]}
  - {id: "002", cash: 50_000_000_000, clearing_fund: 10_000_000_000, accounts: [{id: 002P000001, margin: 50_000_000_000, positions: {VN30F2403: -100}}]}
  - {id: "003", cash: 50_000_000_000, clearing_fund: 10_000_000_000, accounts: [{id: 003P000001, margin: 20_000_000_000}, {id: 003C000001}]}
events:
  - {at: 2024-03-04 14:50, do: settlement_price, contract: VN30F2403, price: 1200}
  - {at: 2024-03-05 14:50, do: settlement_price, contract: VN30F2403, price: 1100}
  - {at: 2024-03-06 08:00, do: add_cash, member: "001", amount: 500_000_000}
  - {at: 2024-03-06 08:00, do: fail_to_pay, member: "001", clients: [001C000001]}
  - {at: 2024-03-06 08:30, do: repay, member: "001", amount: 500_000_000}
expect:
  - {table: defaults, where: {date: 2024-03-06}, layer: client_margin, amount: 1_000_000_000}
