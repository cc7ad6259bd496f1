# A calendar spread and an outright long through a 7% fall, under Decision 61 (2022).
# rulebook-2025 is the same market under the later rules.
name: rulebook-2022
rulebook: 2022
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
  # Both legs pay: 40 x 130.2m x 17%.
  - {table: accounts, where: {date: 2025-06-02, account: 001C000001}, required_margin: 885_360_000}
  # 20 x 130.2m x 17%, and the day's loss of 20 x 9.8m. It is suspended that afternoon.
  - {table: accounts, where: {date: 2025-06-02, account: 001C000002}, required_margin: 638_680_000, suspended: 1}
  # The loss is paid in cash, and 442.68m is left to cover.
  - {table: accounts, where: {date: 2025-06-03, account: 001C000002}, suspended: 0}
  - {table: accounts, where: {date: 2025-06-02, account: 001C000003}, suspended: 1}
  - {table: members, where: {date: 2025-06-03, member: "001"}, cash: 4_608_000_000}
