# A survivor is itself in default when its call falls due. It restores its contribution once it is
# reinstated.
name: fund-call-waits
start: 2024-03-04
end: 2024-03-14
rules: {minimum_fund_direct: 0, replenish_days: 2}
prices: {VN30F2403: 1250}
securities: [{code: AAA, price: 100_000, index_member: true}]
members:
  - {id: "001", cash: 0, clearing_fund: 1_000_000_000, accounts: [{id: 001C000001, margin: 5_000_000_000, positions: {VN30F2403: 100}}]}
  - {id: "002", cash: 50_000_000_000, clearing_fund: 10_000_000_000, accounts: [{id: 002P000001, margin: 50_000_000_000, positions: {VN30F2403: -100}}]}
  - {id: "003", cash: 50_000_000_000, clearing_fund: 10_000_000_000, accounts: [{id: 003P000001, margin: 20_000_000_000}, {id: 003C000001}]}
events:
  - {at: 2024-03-04 14:50, do: settlement_price, contract: VN30F2403, price: 1000}
  - {at: 2024-03-05 14:50, do: settlement_price, contract: VN30F2403, price: 1010}
  - {at: 2024-03-06 08:00, do: fail_to_pay, member: "002"}
  - {at: 2024-03-08 10:00, do: reinstate_member, member: "002"}
expect:
  - {table: members, where: {date: 2024-03-14, member: "002"}, clearing_fund: 10_000_000_000}
