# A member with no cash of its own collects each loss from its client, and credits each gain.
# A fall of 50 points costs 5m a contract.
name: clients-cash
start: 2024-03-04
end: 2024-03-05
prices: {VN30F2403: 1250.0}
members:
  - id: "001"
    name: Alpha Securities
    clearing_fund: 10_000_000_000
    accounts:
      - {id: 001C000001, margin: 3_000_000_000, cash: 200_000_000, positions: {VN30F2403: 100}}
      - {id: 001C000002, margin: 1_000_000_000, cash: 0, positions: {VN30F2403: -20}}
  - {id: "002", name: Beta Securities, clearing_fund: 10_000_000_000,
     accounts: [{id: 002P000001, margin: 5_000_000_000, positions: {VN30F2403: -80}}]}
events:
  - {at: 2024-03-04 14:50, do: settlement_price, contract: VN30F2403, price: 1200}
expect:
  # The first client loses 500m: 200m from its cash, and 300m from its spare margin.
  - {table: balances, where: {date: 2024-03-05, account: VSD001XX.T.001C000001}, balance: 0}
  - {table: accounts, where: {date: 2024-03-05, account: 001C000001}, cash: 2_700_000_000}
  - {table: balances, where: {date: 2024-03-05, account: VSD001XX.T.001C000002}, balance: 100_000_000}
  - {table: members, where: {date: 2024-03-05, member: "001"}, cash: 0}
  - {table: defaults, count: 0}
  - {table: breaks, count: 0}
