# On 6 March the member collects the named client's loss of 1bn from its free cash, and is short
# only for its own account. The waterfall does not take that 1bn again.
name: client-pays-once
start: 2024-03-04
end: 2024-03-06
rules: {minimum_fund_direct: 0}
prices: {VN30F2403: 1250}
securities: [{code: AAA, price: 100_000, index_member: true}]
members:
  - {id: "001", cash: 0, clearing_fund: 1_000_000_000, accounts: [{id: 001P000001, margin: 0, positions: {VN30F2403: 100}}, {id: 001C000001, cash: 5_000_000_000, margin: 5_000_000_000, positions: {VN30F2403: 100}}]}
  - {id: "002", cash: 50_000_000_000, clearing_fund: 10_000_000_000, accounts: [{id: 002P000001, margin: 50_000_000_000, positions: {VN30F2403: -200}}]}
  - {id: "003", cash: 50_000_000_000, clearing_fund: 10_000_000_000, accounts: [{id: 003P000001, margin: 20_000_000_000}, {id: 003C000001}]}
events:
  - {at: 2024-03-04 14:50, do: settlement_price, contract: VN30F2403, price: 1200}
  - {at: 2024-03-05 08:00, do: fail_to_pay, member: "001", clients: [001C000001]}
  - {at: 2024-03-05 14:50, do: settlement_price, contract: VN30F2403, price: 1100}
expect:
  - {table: defaults, where: {date: 2024-03-06, layer: client_margin}, count: 0}
