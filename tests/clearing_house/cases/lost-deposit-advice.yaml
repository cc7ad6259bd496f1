# The advice of a 3bn deposit to the defaulter's own account is lost, so the others' contributions
# pay 1bn. Once it is sent again, that margin makes them good.
name: lost-deposit-advice
start: 2024-03-04
end: 2024-03-06
rules: {minimum_fund_direct: 0}
prices: {VN30F2403: 1250}
securities: [{code: AAA, price: 100_000, index_member: true}]
members:
  - {id: "001", cash: 3000000000, clearing_fund: 1_000_000_000, accounts: [{id: 001P000001, margin: 500_000_000, positions: {VN30F2403: 100}}]}
  - {id: "002", cash: 50_000_000_000, clearing_fund: 10_000_000_000, accounts: [{id: 002P000001, margin: 50_000_000_000, positions: {VN30F2403: -100}}]}
  - {id: "003", cash: 50_000_000_000, clearing_fund: 10_000_000_000, accounts: [{id: 003P000001, margin: 20_000_000_000}, {id: 003C000001}]}
events:
  - {at: 2024-03-04 10:00, do: drop_message, type: MT910}
  - {at: 2024-03-04 10:01, do: deposit, account: 001P000001, amount: 3_000_000_000}
  - {at: 2024-03-04 14:50, do: settlement_price, contract: VN30F2403, price: 1000}
  - {at: 2024-03-05 12:00, do: resend_messages}
expect:
  - {table: losses, where: {date: 2024-03-06, layer: other_funds, party: "002"}, lost: 0}
  - {table: losses, where: {date: 2024-03-06, layer: own_fund}, lost: 0}
  - {table: breaks, where: {time: 2024-03-06 17:00}, count: 0}
