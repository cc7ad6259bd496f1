# Survivors must restore their contributions within a business day. One cannot, and defaults.
# Alpha owes 100 x 60m = 6bn. Its own 4bn leave 2bn, shared 3:1.
name: replenishment
start: 2024-03-04
end: 2024-03-06
rules:
  minimum_fund_direct: 1_000_000_000
  replenish_days: 1
prices: {VN30F2403: 1250.0}
members:
  - {id: "001", name: Alpha Securities, clearing_fund: 1_000_000_000,
     accounts: [{id: 001P000001, margin: 3_000_000_000, positions: {VN30F2403: 100}}]}
  - {id: "002", name: Beta Securities, cash: 9_000_000_000, clearing_fund: 3_000_000_000,
     accounts: [{id: 002P000001, margin: 9_000_000_000, positions: {VN30F2403: -100}}]}
  - {id: "003", name: Gamma Securities, cash: 200_000_000, clearing_fund: 1_000_000_000}
events:
  - {at: 2024-03-04 14:50, do: settlement_price, contract: VN30F2403, price: 650}
expect:
  - {table: members, where: {date: 2024-03-05, member: "002"}, clearing_fund: 1_500_000_000}
  # 9bn + its profit of 6bn - 1.5bn.
  - {table: members, where: {date: 2024-03-06, member: "002"}, clearing_fund: 3_000_000_000, cash: 13_500_000_000}
  # Gamma is called for 500m, and has 200m.
  - {table: members, where: {date: 2024-03-06, member: "003"}, clearing_fund: 700_000_000, cash: 0}
  - {table: debts, debtor: "003", amount: 300_000_000}
  - {table: documents, where: {type: default_notice, receiver: VSD003XX}, count: 1}
