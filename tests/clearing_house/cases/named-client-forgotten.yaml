# Wrong: the client is named for one day. Its next 1.5bn of losses fall on the funds while it keeps
# 4.2bn.
# Right: it stays named until the default ends, and its margin pays 0.8bn, 0.8bn and 0.7bn.
name: named-client-forgotten
start: 2024-03-04
end: 2024-03-07
rules: {minimum_fund_direct: 1_000_000_000}
prices: {VN30F2403: 1250.0}
members:
  - {id: "001", cash: 0, clearing_fund: 1_000_000_000, accounts: [{id: 001C000001, margin: 5_000_000_000, positions: {VN30F2403: 100}}]}
  - {id: "002", cash: 50_000_000_000, clearing_fund: 10_000_000_000, accounts: [{id: 002P000001, margin: 50_000_000_000, positions: {VN30F2403: -100}}]}
events:
  - {at: 2024-03-04 14:50, do: settlement_price, contract: VN30F2403, price: 1170}
  - {at: 2024-03-05 08:00, do: fail_to_pay, member: "001", clients: [001C000001]}
  - {at: 2024-03-05 14:50, do: settlement_price, contract: VN30F2403, price: 1090}
  - {at: 2024-03-06 14:50, do: settlement_price, contract: VN30F2403, price: 1020}
expect:
  - {table: defaults, where: {layer: client_margin}, count: 3}
  - {table: defaults, count: 3}
