# Wrong: 5bn arrives five minutes late and is swept back, while 002's contribution stays drawn.
# Right: it counts as a repayment.
name: late-payment-returned
start: 2024-03-04
end: 2024-03-05
rules: {minimum_fund_direct: 1_000_000_000}
prices: {VN30F2403: 1250.0}
members:
  - {id: "001", cash: 5_000_000_000, clearing_fund: 1_000_000_000, accounts: [{id: 001P000001, margin: 3_000_000_000, positions: {VN30F2403: 100}}]}
  - {id: "002", cash: 50_000_000_000, clearing_fund: 10_000_000_000, accounts: [{id: 002P000001, margin: 50_000_000_000, positions: {VN30F2403: -100}}]}
events:
  - {at: 2024-03-04 14:50, do: settlement_price, contract: VN30F2403, price: 750}
  - {at: 2024-03-05 08:50, do: delay_message, type: MT103, sender: "001", by: 35m}
expect:
  - {table: losses, where: {date: 2024-03-05, layer: other_funds}, lost: 0}
