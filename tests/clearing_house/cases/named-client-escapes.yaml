# Wrong: the named client is moved at 09:40 with all its margin, and the funds pay its 1.5bn.
# Right: the move is refused (Art. 29.3), and its margin pays.
name: named-client-escapes
start: 2024-03-04
end: 2024-03-05
rules: {minimum_fund_direct: 1_000_000_000}
prices: {VN30F2403: 1250.0}
members:
  - {id: "001", cash: 0, clearing_fund: 1_000_000_000, accounts: [{id: 001C000001, margin: 5_000_000_000, positions: {VN30F2403: 100}}]}
  - {id: "002", cash: 50_000_000_000, clearing_fund: 10_000_000_000, accounts: [{id: 002P000001, margin: 50_000_000_000, positions: {VN30F2403: -100}}]}
  - {id: "003", cash: 5_000_000_000, clearing_fund: 10_000_000_000, accounts: [{id: 003C000001, margin: 0}]}
events:
  - {at: 2024-03-04 14:50, do: settlement_price, contract: VN30F2403, price: 1100}
  - {at: 2024-03-05 08:00, do: fail_to_pay, member: "001", clients: [001C000001]}
  - {at: 2024-03-05 09:40, do: move_client, account: 001C000001, to: 003C000001}
expect:
  - {table: defaults, layer: client_margin, amount: 1_500_000_000}
