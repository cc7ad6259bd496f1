# Four benchmarks beside a clearing cycle: one rise in yields moves an index, a fund and collateral.
# The companies, banks and figures are made up.
name: benchmarks
start: 2024-03-04
end: 2024-03-06
prices: {VN30F2403: 1250.0}
yield_curve: {1Y: 3%, 10Y: 3%}
bonds:
  - {code: TD2429001, coupon: 3%, maturity: 2029-03-04, listed_amount: 8_000_000_000_000}
securities:
  - {code: BANKA, price: 50_000, index_member: true}
  - {code: BANKB, price: 20_000}
  - {code: BANKC, price: 20_000}
  - {code: BANKD, price: 20_000}
  - {code: BANKE, price: 20_000}
  - {code: BANKF, price: 20_000}
  - {code: BROKA, price: 20_000}
  - {code: BROKB, price: 20_000}
  - {code: INSUA, price: 20_000}
  - {code: INSUB, price: 20_000}
members:
  - id: "001"
    name: Alpha Securities
    cash: 10_000_000_000
    clearing_fund: 10_000_000_000
    accounts:
      - {id: 001P000001, margin: 5_000_000_000, positions: {VN30F2403: 10}, collateral: {TD2429001: 10_000}}
  - id: "002"
    name: Beta Securities
    cash: 10_000_000_000
    clearing_fund: 10_000_000_000
    accounts:
      - {id: 002P000001, margin: 5_000_000_000, positions: {VN30F2403: -10}, collateral: {BANKA: 10_000}}
benchmarks:
  vnibor:
    history: {2024-03-01: {ON: 3.65%, SW: 3.8%, 2W: 3.9%, 1M: 4.1%, 3M: 4.5%}}
  bond_index: {}
  vnfin_lead: {}
  valuation:
    # Three providers quote government bonds off the market's curve each day.
    curve_spreads: {SSI: -0.02%, HSC: 0%, VCBS: 0.02%}
    funds:
      - code: BALANCED
        units: 1_000_000
        holdings:
          - {code: TD2429001, quantity: 100_000, cost: 100_000}
          - {code: BANKA, quantity: 20_000, cost: 45_000}
files:
  benchmarks:
    companies: benchmarks.companies.csv
    interbank_deals: benchmarks.deals.csv
events:
  - {at: 2024-03-04 10:00, do: share_price, code: BANKA, price: 53_000}
  - {at: 2024-03-04 14:45, do: trade, contract: VN30F2403, price: 1260.0, quantity: 2, buyer: 001P000001, seller: 002P000001}
  - {at: 2024-03-05 10:00, do: yield_curve, points: {1Y: 4%, 10Y: 4%}}
expect:
  # Clearing: 10 contracts x 10 points x 100,000.
  - {table: members, where: {date: 2024-03-04, member: "001"}, net_settlement: 10_000_000}

  # VNIBOR: the median of 3.6, 3.7 and 3.9. The index is 100 x (1 + 3 x 3.65% / 365).
  - {table: publications, where: {date: 2024-03-04, series: VNIVNDOND=}, value: 3.7, flag: level_1}
  - {table: publications, where: {date: 2024-03-04, series: VNIVND3MD=}, value: 4.5, flag: republished}
  - {table: publications, where: {date: 2024-03-04, series: .VNIVNDTRI}, value: 100.03}

  # BANKA rises 6%. Capped at 15%, it adds 0.9% to VNFIN LEAD; the clearing house sees the same price.
  - {table: publications, where: {time: 2024-03-04 09:59:55, series: VNFINLEAD}, value: 1000}
  - {table: publications, where: {time: 2024-03-04 10:00:00, series: VNFINLEAD}, value: 1009}
  - {table: publications, where: {date: 2024-03-04, series: VNFINLEAD.TRI}, value: 1009}
  - {table: collateral, where: {date: 2024-03-04, code: BANKA}, price: 53_000}

  # Yields rise from 3% to 4%. On 5 March the five-year 3% bond is worth
  # (0.03 x (1 - 1.04^-5) / 0.04 + 1.04^-5) x 1.04^(1/365) = 0.9555844526 of par with accrued
  # interest, which is 0.03 / 365. The day before, it was at par.
  - {table: publications, where: {date: 2024-03-04, series: HNX.5Y.CLEAN}, value: 100}
  - {table: publications, where: {date: 2024-03-05, series: HNX.5Y.CLEAN}, value: 95.5502}
  # Collateral: the cash, and 10,000 bonds less a 5% haircut, at 100,000 and then at 95,558.45.
  - {table: accounts, where: {date: 2024-03-04, account: 001P000001}, eligible_collateral: 5_950_000_000}
  - {table: accounts, where: {date: 2024-03-05, account: 001P000001}, eligible_collateral: 5_907_805_275}
  # A fund is valued on the day before's market: 100,000 bonds, their coupon of 3,000 paid on
  # 4 March, and 20,000 shares at 53,000, over a million units.
  - {table: publications, where: {date: 2024-03-05, series: BALANCED.NAV_PER_UNIT}, value: 11_360}
  - {table: publications, where: {date: 2024-03-06, series: BALANCED.NAV_PER_UNIT}, value: 10_915.84}
  - {table: rejections, count: 0}
