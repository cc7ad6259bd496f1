# A named client loses 500m, gains 300m and loses 2,300m. Its margin gives the net 2,500m, and the
# fund nothing.
name: named-gain-counted-once
start: 2024-03-04
end: 2024-03-08
rules: {minimum_fund_direct: 0, name_losing_clients: true}
prices: {VN30F2403: 1250}
securities: [{code: AAA, price: 100_000, index_member: true}]
members:
  - {id: "001", cash: 0, clearing_fund: 1_000_000_000, accounts: [{id: 001C000001, cash: 0, margin: 5_000_000_000, positions: {VN30F2403: 100}}]}
  - {id: "002", cash: 50_000_000_000, clearing_fund: 10_000_000_000, accounts: [{id: 002P000001, margin: 50_000_000_000, positions: {VN30F2403: -100}}]}
  - {id: "003", cash: 50_000_000_000, clearing_fund: 10_000_000_000, accounts: [{id: 003P000001, margin: 20_000_000_000}, {id: 003C000001}]}
events:
  - {at: 2024-03-04 14:50, do: settlement_price, contract: VN30F2403, price: 1200}
  - {at: 2024-03-05 08:00, do: fail_to_pay, member: "001", clients: [001C000001]}
  - {at: 2024-03-05 14:50, do: settlement_price, contract: VN30F2403, price: 1230}
  - {at: 2024-03-06 14:50, do: settlement_price, contract: VN30F2403, price: 1000}
expect:
  - {table: defaults, where: {layer: own_fund}, count: 0}
  - {table: accounts, where: {date: 2024-03-08, account: 001C000001}, cash: 2_500_000_000}
