# A member that is withdrawing is not given a defaulter's clients.
name: withdrawing-substitute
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
  - {at: 2024-03-05 09:50, do: withdraw_membership, member: "003"}
  - {at: 2024-03-05 11:00, do: assign_clients, member: "001", substitute: "003"}
expect:
  - {table: positions, where: {date: 2024-03-05, account: 003C900001}, count: 0}
  - {table: rejections, code: MEMBER_RESTRICTED}
