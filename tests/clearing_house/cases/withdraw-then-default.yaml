# Wrong: the whole 7bn is withdrawn at 08:05, and the funds pay the 2.55bn loss.
# Right: the withdrawal is refused while the loss is unpaid, and margin pays it.
name: withdraw-then-default
start: 2024-03-04
end: 2024-03-05
rules: {minimum_fund_direct: 1_000_000_000}
prices: {VN30F2403: 1250.0}
members:
  - {id: "001", cash: 0, clearing_fund: 1_000_000_000, accounts: [{id: 001P000001, margin: 7_000_000_000, positions: {VN30F2403: 300}}]}
  - {id: "002", cash: 50_000_000_000, clearing_fund: 10_000_000_000, accounts: [{id: 002P000001, margin: 50_000_000_000, positions: {VN30F2403: -300}}]}
events:
  - {at: 2024-03-04 10:00, do: trade, contract: VN30F2403, price: 1165, quantity: 300, buyer: 002P000001, seller: 001P000001}
  - {at: 2024-03-05 08:00, do: fail_to_pay, member: "001"}
  - {at: 2024-03-05 08:05, do: withdraw, account: 001P000001, amount: 7_000_000_000}
expect:
  - {table: defaults, layer: house_margin, amount: 2_550_000_000}
