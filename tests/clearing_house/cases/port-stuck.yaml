# Wrong: one lost message leaves the client moving for good: the second assignment is ignored in
# silence, and at 126% of its margin it shows level 0.
# Right: a move that cannot finish is given up and reported, and the second assignment moves the
# client to 002.
name: port-stuck
start: 2024-03-04
end: 2024-03-07
rules: {minimum_fund_direct: 1_000_000_000}
prices: {VN30F2403: 1250.0}
members:
  - {id: "001", cash: 50_000_000_000, clearing_fund: 1_000_000_000, accounts: [{id: 001C000001, margin: 3_000_000_000, positions: {VN30F2403: 100}}]}
  - {id: "002", cash: 50_000_000_000, clearing_fund: 10_000_000_000, accounts: [{id: 002P000001, margin: 50_000_000_000, positions: {VN30F2403: -100}}]}
  - {id: "003", cash: 0, clearing_fund: 10_000_000_000, accounts: [{id: 003P000001, margin: 5_000_000_000}]}
events:
  - {at: 2024-03-04 10:00, do: declare_failure, member: "001"}
  - {at: 2024-03-05 10:00, do: declare_failure, member: "003"}
  - {at: 2024-03-05 10:30, do: drop_message, type: MT598, sender: "003"}
  - {at: 2024-03-05 11:00, do: assign_clients, member: "001", substitute: "003"}
  - {at: 2024-03-06 10:00, do: assign_clients, member: "001", substitute: "002"}
  - {at: 2024-03-07 14:50, do: settlement_price, contract: VN30F2403, price: 1050}
  - {at: 2024-03-07 15:10, do: close_out, account: 001C000001}
expect:
  - {table: positions, where: {date: 2024-03-07, account: 001C000001}, count: 0}
