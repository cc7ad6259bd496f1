# Shares and bonds as margin: haircuts, the cash floor, an ex-rights day, and a refused withdrawal.
name: securities-margin
start: 2024-03-15
end: 2024-03-18
prices: {VN30F2403: 1250.0}
yield_curve: {1Y: 2%, 10Y: 6.5%}
securities:
  - {code: AAA, price: 100_000, index_member: true}
  - {code: BBB, price: 20_000, exchange: HNX}
  - {code: EEE, price: 20_000, kind: etf}
bonds:
  # On a coupon day, with 3 years left and the curve at 3% there, it is worth par.
  - {code: TD2127001, coupon: 3%, maturity: 2027-03-15}
members:
  - id: "001"
    name: Alpha Securities
    cash: 10_000_000_000
    clearing_fund: 10_000_000_000
    accounts:
      - {id: 001C000001, margin: 1_000_000_000, holdings: {AAA: 1000, BBB: 1000, EEE: 1000, TD2127001: 1000}}
      - {id: 001C000002, margin: 200_000_000, holdings: {AAA: 5000}, positions: {VN30F2403: 10}}
  - {id: "002", name: Beta Securities, cash: 50_000_000_000, clearing_fund: 10_000_000_000,
     accounts: [{id: 002P000001, margin: 1_000_000_000, positions: {VN30F2403: -10}}]}
events:
  - {at: 2024-03-15 08:10, do: deposit_securities, account: 001C000001, code: AAA, units: 1000}
  - {at: 2024-03-15 08:11, do: deposit_securities, account: 001C000001, code: BBB, units: 1000}
  - {at: 2024-03-15 08:12, do: deposit_securities, account: 001C000001, code: TD2127001, units: 1000}
  - {at: 2024-03-15 08:13, do: deposit_securities, account: 001C000001, code: EEE, units: 1000}
  - {at: 2024-03-15 08:14, do: deposit_securities, account: 001C000002, code: AAA, units: 5000}
  # Without them 200m would have to cover 212.5m.
  - {at: 2024-03-15 10:00, do: withdraw_securities, account: 001C000002, code: AAA, units: 5000}
  # Reference price: (100,000 - 4,000) / 1.2 = 80,000. Haircut: 1 - 0.7 x 0.8 = 44%.
  - {at: 2024-03-15 10:30, do: corporate_action, code: AAA, ex_date: 2024-03-18, cash_dividend: 4000, stock_dividend: 0.2}
  - {at: 2024-03-18 09:00, do: withdraw_securities, account: 001C000001, code: BBB, units: 400}
  - {at: 2024-03-18 09:05, do: release_securities, account: 001C000001, code: BBB, units: 400}
expect:
  - {table: rejections, where: {account: 001C000001}, code: SECURITY_NOT_ACCEPTED}
  - {table: rejections, where: {account: 001C000002}, code: INSUFFICIENT_MARGIN}
  - {table: messages, where: {type: MT548}, count: 2}
  - {table: collateral, where: {date: 2024-03-15, code: AAA}, price: 100000, haircut: 44%}
  - {table: collateral, where: {date: 2024-03-18, code: AAA}, price: 80000, haircut: 30%}
  # 1bn + 100m x 56% + 20m x 60% + 100m x 95%.
  - {table: accounts, where: {date: 2024-03-15, account: 001C000001}, eligible_collateral: 1_163_000_000}
  # Securities count for at most a quarter of the cash, so that cash is 80% of the whole.
  - {table: accounts, where: {date: 2024-03-15, account: 001C000002}, eligible_collateral: 250_000_000}
  - {table: entitlements, where: {account: 001C000002}, cash: 20_000_000, new_shares: 1000}
  - {table: members, where: {date: 2024-03-18, member: "001"}, cash: 10_024_000_000}
  - {table: holdings, where: {date: 2024-03-18, code: BBB, place: available}, units: 400}
  - {table: breaks, count: 0}
