# The initial margin rate is re-estimated on the 10th (a Sunday, so the 11th), with two days' notice.
# The made-up prices swing between 1000 and 1020: 45 returns of +2% and 45 of -1.9608%. So the mean
# is 0.019608%, the deviation 1.980392% x sqrt(90/89) = 1.991487%, skewness 0, excess kurtosis -2.
# Z = 2.89 - 2 (2.89^3 - 3 x 2.89) / 24 = 1.601036; (0.019608% + Z x 1.991487%) x sqrt(2) = 4.537%.
name: margin-rate-review
start: 2024-03-08
end: 2024-03-14
rules:
  value_at_risk: {scheduled: true}
prices: {VN30F2403: 1000}
files:
  price_history: {VN30F: margin-rate-review.history.csv}
members:
  - {id: "001", name: Alpha Securities, cash: 50_000_000_000, clearing_fund: 10_000_000_000,
     accounts: [{id: 001C000001, margin: 100_000_000, positions: {VN30F2403: 1}},
                {id: 001C000002, margin: 100_000_000, positions: {VN30F2403: -1}}]}
events:
  - {at: 2024-03-08 14:50, do: settlement_price, contract: VN30F2403, price: 1020}
  - {at: 2024-03-11 14:50, do: settlement_price, contract: VN30F2403, price: 1000}
  - {at: 2024-03-13 16:00, do: set_margin_rate, product: VN30F, rate: 20%, emergency: true}
expect:
  - {table: margin_rates, where: {method: value_at_risk}, date: 2024-03-11, rate: 4.54%, effective_date: 2024-03-13}
  - {table: accounts, where: {date: 2024-03-12, account: 001C000001}, initial_margin: 17_000_000}
  - {table: accounts, where: {date: 2024-03-13, account: 001C000001}, initial_margin: 4_540_000}
  - {table: accounts, where: {date: 2024-03-14, account: 001C000001}, initial_margin: 20_000_000}
