# The same spread and the same fall as rulebook-2022, under Decision 26 (2025).
# Those rules are known only at second hand.
name: rulebook-2025
rulebook: 2025
start: 2025-06-02
end: 2025-06-04
prices: {VN30F2506: 1400, VN30F2507: 1400}
members:
  - id: "001"
    name: Alpha Securities
    cash: 5_000_000_000
    clearing_fund: 10_000_000_000
    accounts:
      - {id: 001C000001, name: Spread, margin: 1_000_000_000, positions: {VN30F2506: 20, VN30F2507: -20}}
      - {id: 001C000002, name: Outright, margin: 500_000_000, positions: {VN30F2506: 20}}
      - {id: 001C000003, name: Thin, margin: 430_000_000, positions: {VN30F2506: 20}}
  - {id: "002", name: Beta Securities, cash: 5_000_000_000, clearing_fund: 10_000_000_000,
     accounts: [{id: 002P000001, margin: 9_000_000_000, positions: {VN30F2506: -60, VN30F2507: 20}}]}
events:
  - {at: 2025-06-02 14:45, do: index_value, index: VN30, value: 1302}
  - {at: 2025-06-02 14:50, do: settlement_price, contract: VN30F2506, price: 1302}
  - {at: 2025-06-02 14:50, do: settlement_price, contract: VN30F2507, price: 1302}
  - {at: 2025-06-03 14:45, do: index_value, index: VN30, value: 1302}
  - {at: 2025-06-04 14:45, do: index_value, index: VN30, value: 1302}
expect:
  # The months net, and only basis margin is left: 20 x 130.2m x 0.87%.
  - {table: accounts, where: {date: 2025-06-02, account: 001C000001}, required_margin: 22_654_800}
  - {table: margins, where: {date: 2025-06-02, account: 001C000001}, risk_margin: 0, basis_margin: 22_654_800, minimum_margin: 200_000}
  # 20 x 130.2m x 17%, and no variation margin.
  - {table: accounts, where: {date: 2025-06-02, account: 001C000002}, required_margin: 442_680_000, suspended: 0}
  # Short by 12.68m: called in the evening, and suspended the next morning.
  - {table: warnings, where: {account: 001C000003, time: 2025-06-02 16:30}, level: 2, used: 442_680_000}
  - {table: warnings, where: {account: 001C000003, time: 2025-06-03 09:30}, level: 3}
  - {table: members, where: {date: 2025-06-03, member: "001"}, cash: 4_608_000_000}
