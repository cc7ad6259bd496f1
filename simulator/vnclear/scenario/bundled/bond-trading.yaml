# Bond futures from day to day: their hours and limits, and the price ladder down to theory.
name: bond-trading
start: 2024-03-12
end: 2024-03-15
prices: {GB05F2406: 104000}
yield_curve: {1Y: 3.66%}
bonds:
  - {code: TD2429001, coupon: 3.65%, maturity: 2029-03-15, conversion_factors: {GB05F2406: 0.95}}
  - {code: TD2430002, coupon: 3.65%, maturity: 2030-03-15, conversion_factors: {GB05F2406: 0.9}}
  # Too long to be delivered, and too small.
  - {code: TD2435003, coupon: 3%, maturity: 2035-03-15}
  - {code: TD2429004, coupon: 3%, maturity: 2029-06-15, listed_amount: 1_999_000_000_000}
members:
  - {id: "001", name: Alpha Securities, cash: 50_000_000_000, clearing_fund: 10_000_000_000,
     accounts: [{id: 001P000001, margin: 1_000_000_000}, {id: 001C000001, margin: 1_000_000_000}]}
  - {id: "002", name: Beta Securities, cash: 50_000_000_000, clearing_fund: 10_000_000_000,
     accounts: [{id: 002P000001, margin: 1_000_000_000}]}
events:
  - {at: 2024-03-12 10:00, do: trade, contract: GB05F2406, price: 104100, quantity: 1, buyer: 001P000001, seller: 002P000001}
  - {at: 2024-03-12 10:05, do: trade, contract: GB05F2406, price: 104100, quantity: 1, buyer: 001C000001, seller: 002P000001}
  # There is no closing auction, so this is an ordinary trade.
  - {at: 2024-03-12 14:40, do: trade, contract: GB05F2406, price: 104500, quantity: 3, buyer: 001P000001, seller: 002P000001}
  - {at: 2024-03-15 10:00, do: bond_price, code: TD2429001, price: 100_000}
  - {at: 2024-03-15 10:00, do: bond_price, code: TD2430002, price: 99_000}
expect:
  - {table: rejections, code: PRODUCT_NOT_ALLOWED}
  - {table: baskets, where: {contract: GB05F2406}, count: 2}
  - {table: prices, where: {date: 2024-03-12}, price: 104400, method: vwap_day}
  # 4 x 2.5% x 104,400 x 10,000, and a gain of (300 - 3 x 100) x 10,000.
  - {table: accounts, where: {date: 2024-03-12, account: 001P000001}, initial_margin: 104_400_000, pnl: 0}
  - {table: prices, where: {method: previous}, count: 2}
  # The cheapest is the first: 105,263 against 110,000. It has just paid a coupon, and E is 91 days
  # off: (100,000 x (1 + 3.66% x 91/366) - 3,650 x 91/365) / 0.95.
  - {table: prices, where: {date: 2024-03-15}, price: 105263.16, method: theoretical}
