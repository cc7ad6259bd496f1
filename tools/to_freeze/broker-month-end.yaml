# A broker's terms over a month's end: calls, forced closes, a debt with interest, and each charge.
name: broker-month-end
start: 2025-05-29
end: 2025-06-04
rulebook: 2025
rest_of_market: true
rules: {charges: true, vat_on_fees: 10%}
prices: {VN30F2506: 1000}
members:
  - id: "021"
    cash: 5_000_000_000
    clearing_fund: 10_000_000_000
    terms: {safe: 80%, call: 88%, close: 95%, commission: {VN30F: 3000}, late_interest: 14.5%}
    accounts:
      - {id: 021C000001, margin: 215_000_000, positions: {VN30F2506: 10}}
      - {id: 021C000002, margin: 260_000_000, cash: 5_000_000, positions: {VN30F2506: 10}}
      - {id: 021C000003, margin: 400_000_000, cash: 50_000_000, positions: {VN30F2506: -10}}
      - {id: 021C000004, owes: 30_000_000}
events:
  - {at: 2025-05-29 09:30, do: trade, contract: VN30F2506, price: 980, quantity: 1, buyer: MKTP000001, seller: 021C000003, fill: F1}
  - {at: 2025-05-29 14:45, do: settlement_price, contract: VN30F2506, price: 975}
  - {at: 2025-05-30 11:00, do: trade, contract: VN30F2506, price: 925, quantity: 2, buyer: 021C000003, seller: MKTP000001, fill: F2}
  - {at: 2025-05-30 14:45, do: settlement_price, contract: VN30F2506, price: 920}
  - {at: 2025-06-02 10:00, do: pay_out, account: 021C000003, amount: 20_000_000}
  - {at: 2025-06-02 14:45, do: settlement_price, contract: VN30F2506, price: 880}
  - {at: 2025-06-03 14:45, do: settlement_price, contract: VN30F2506, price: 890}
