# Wrong: `close_out` of a defaulter's client is refused. The client doubles its position, and 002
# pays the loss.
# Right: Art. 25.4 covers the member's clients, so the close-out is accepted and the client opens
# nothing more.
name: cannot-close-client
start: 2024-03-04
end: 2024-03-06
rules: {minimum_fund_direct: 1_000_000_000}
prices: {VN30F2403: 1250.0}
members:
  - {id: "001", cash: 0, clearing_fund: 1_000_000_000, accounts: [{id: 001P000001, margin: 3_000_000_000, positions: {VN30F2403: 100}}, {id: 001C000001, margin: 5_000_000_000, positions: {VN30F2403: 100}}]}
  - {id: "002", cash: 50_000_000_000, clearing_fund: 10_000_000_000, accounts: [{id: 002P000001, margin: 50_000_000_000, positions: {VN30F2403: -200}}]}
events:
  - {at: 2024-03-04 14:50, do: settlement_price, contract: VN30F2403, price: 1000}
  - {at: 2024-03-05 11:00, do: close_out, account: 001C000001}
  - {at: 2024-03-05 11:00, do: close_out, account: 001P000001, price: 1000}
  - {at: 2024-03-05 13:00, do: trade, contract: VN30F2403, price: 1000, quantity: 100, buyer: 001C000001, seller: 002P000001}
  - {at: 2024-03-05 14:50, do: settlement_price, contract: VN30F2403, price: 940}
  - {at: 2024-03-06 11:00, do: assign_clients, member: "001", substitute: "002"}
expect:
  - {table: positions, where: {date: 2024-03-05, account: 001C000001}, count: 0}
