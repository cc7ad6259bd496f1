# July's liquidity screen drops a share, another loses eligibility, and June's interest is paid.
name: collateral-review
start: 2024-06-28
end: 2024-07-04
rules: {margin_interest_rate: 3.65%}
files: {share_prices: collateral-review.shares.csv}
securities:
  # 0.02% of 100m shares is 20,000 a session. LIQ beats it in 5 months of 12, ILQ in 4, NEW in 7.
  - {code: LIQ, price: 10_000, unrestricted_shares: 100_000_000}
  - {code: ILQ, price: 10_000, unrestricted_shares: 100_000_000}
  - {code: NEW, price: 10_000, unrestricted_shares: 100_000_000, accepted: false}
members:
  - id: "001"
    name: Alpha Securities
    cash: 1_000_000_000
    clearing_fund: 10_000_000_000
    accounts:
      - {id: 001C000001, margin: 1_000_000_000, collateral: {ILQ: 1000}}
      - {id: 001C000002, margin: 1_000_000_000, collateral: {LIQ: 1000}, holdings: {NEW: 2000}}
events:
  # New securities go in first, then the old ones come out.
  - {at: 2024-07-04 09:00, do: remove_collateral, code: LIQ}
  - {at: 2024-07-04 10:00, do: deposit_securities, account: 001C000002, code: NEW, units: 2000}
  - {at: 2024-07-04 10:05, do: withdraw_securities, account: 001C000002, code: LIQ, units: 1000}
expect:
  - {table: collateral, where: {date: 2024-07-01, accepted: 0}, code: ILQ}
  - {table: documents, where: {type: replacement_notice}, containing: '"deadline":"2024-07-03"', count: 1}
  - {table: documents, where: {type: replacement_notice}, containing: '"deadline":"2024-07-04"', count: 1}
  - {table: accounts, where: {date: 2024-07-02, account: 001C000001}, eligible_collateral: 1_006_000_000}
  - {table: accounts, where: {date: 2024-07-03, account: 001C000001}, eligible_collateral: 1_000_000_000}
  - {table: accounts, where: {date: 2024-07-04, account: 001C000002}, eligible_collateral: 1_012_000_000}
  # 2bn x 3.65% x 3 days / 365.
  - {table: ledger, where: {narrative: INTEREST}, credit: VSD001XX.R, amount: 600_000}
