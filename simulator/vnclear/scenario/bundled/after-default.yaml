# Life after a default: close-out, moving a sound client, selling collateral, and repayment.
# Alpha owes 500 x 40m = 20bn. Its own 11bn and 1bn leave 8bn: 5bn from Beta, 3bn from the risk fund.
name: after-default
start: 2024-03-04
end: 2024-03-08
rules: {minimum_fund_direct: 1_000_000_000}
clearing_house: {risk_fund: 4_000_000_000}
prices: {VN30F2403: 1250.0}
securities: [{code: AAA, price: 100_000, index_member: true}]
members:
  - id: "001"
    name: Alpha Securities
    clearing_fund: 1_000_000_000
    fund_securities: {AAA: 10_000}
    accounts:
      - {id: 001P000001, margin: 11_000_000_000, collateral: {AAA: 40_000}, positions: {VN30F2403: 510}}
      - {id: 001C000001, margin: 500_000_000, collateral: {AAA: 100}, positions: {VN30F2403: -10}}
  - {id: "002", name: Beta Securities, cash: 50_000_000_000, clearing_fund: 5_000_000_000,
     accounts: [{id: 002P000001, margin: 50_000_000_000, positions: {VN30F2403: -500}}]}
events:
  - {at: 2024-03-04 14:50, do: settlement_price, contract: VN30F2403, price: 850}
  - {at: 2024-03-05 11:00, do: trade, contract: VN30F2403, price: 850, quantity: 1, buyer: 001P000001, seller: 002P000001}
  - {at: 2024-03-05 13:00, do: close_out, account: 001P000001, substitute: "002", price: 850}
  - {at: 2024-03-05 14:00, do: assign_clients, member: "001", substitute: "002"}
  # 50,000 shares at 80,000 raise 4bn: 3bn for the risk fund, then 1bn for Beta.
  - {at: 2024-03-06 10:00, do: sell_collateral, member: "001", discount: 20%}
  - {at: 2024-03-08 09:00, do: add_cash, member: "001", amount: 6_000_000_000}
  - {at: 2024-03-08 10:00, do: repay, member: "001", amount: 6_000_000_000}
expect:
  - {table: defaults, where: {layer: risk_fund}, amount: 3_000_000_000}
  - {table: documents, where: {type: default_notice}, receiver: VSD001XX}
  - {table: documents, where: {type: fund_use_notice}, receiver: VSD002XX}
  - {table: rejections, code: ACCOUNT_SUSPENDED}
  - {table: positions, where: {date: 2024-03-05, account: 002P000001}, long: 10}
  - {table: positions, where: {date: 2024-03-05, account: 002C000001}, short: 10}
  - {table: accounts, where: {date: 2024-03-05, account: 002C000001}, cash: 500_000_000, eligible_collateral: 507_000_000}
  - {table: losses, where: {date: 2024-03-06, layer: other_funds}, party: "002", lost: 4_000_000_000}
  # Interest: 1bn x 0.03% for one day, and 4bn x (0.03% + 2 x 0.0375%) for three.
  - {table: losses, where: {date: 2024-03-08, layer: interest}, amount: 4_500_000, lost: 0}
  - {table: members, where: {date: 2024-03-08, member: "002"}, clearing_fund: 5_004_500_000}
  # 6bn - 4bn - 4.5m - its own 1bn.
  - {table: recoveries, where: {layer: surplus}, amount: 995_500_000}
  - {table: members, where: {date: 2024-03-08, member: "001"}, cash: 995_500_000, clearing_fund: 1_000_000_000}
  - {table: accounts, where: {date: 2024-03-08, account: 001P000001}, suspended: 0}
  - {table: breaks, count: 0}
