# A fund with a future through its expiry and a sale, beside an index whose past is corrected.
name: funds-futures
start: 2024-03-19
end: 2024-03-25
prices: {VN30F2403: 1250}
members:
  - id: "001"
    clearing_fund: 10_000_000_000
securities:
  - {code: BANKA, price: 50_000}
  - {code: BANKB, price: 20_000}
benchmarks:
  vnibor:
    history: {2024-03-18: {ON: 3.65%, SW: 3.8%, 2W: 3.9%, 1M: 4.1%, 3M: 4.5%}}
  vnfin_lead:
    cap: 100%
    least_members: 2
    companies:
      - {code: BANKA, shares: 1_000_000_000, free_float: 50%, trading_value: 100_000_000_000}
      - {code: BANKB, shares: 1_000_000_000, free_float: 50%, trading_value: 100_000_000_000}
  valuation:
    funds:
      - code: HEDGED
        units: 100_000
        cash: 500_000_000
        holdings:
          - {code: BANKA, quantity: 20_000, cost: 45_000}
          - {code: VN30F2403, kind: future, quantity: -5, margin: 110_000_000}
events:
  - {at: 2024-03-19 10:00, do: share_price, code: BANKA, price: 52_000}
  - {at: 2024-03-19 14:45, do: settlement_price, contract: VN30F2403, price: 1270}
  - {at: 2024-03-19 15:00, do: corporate_action, code: BANKA, ex_date: 2024-03-21, bonus_shares: "100:20"}
  - {at: 2024-03-20 10:00, do: sell_holding, fund: HEDGED, code: BANKA, quantity: 5_000, price: 52_000}
  - {at: 2024-03-21 14:45, do: settlement_price, contract: VN30F2403, price: 1240}
  - {at: 2024-03-22 10:00, do: correct_share, code: BANKA, date: 2024-03-19, price: 51_000}
