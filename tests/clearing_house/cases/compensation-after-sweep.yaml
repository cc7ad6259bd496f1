# The 16:00 sweep takes 24.71m from a debtor. That restores its fund (18.18m), and pays 6.53m of the
# compensation that it owes. The creditor has that the same day, not after a night in settlement.
name: compensation-after-sweep
start: 2025-12-11
end: 2025-12-18
seed: 8960
rulebook: 2025
rules: {minimum_fund_direct: 0}
calendar: {closed: []}
clearing_house: {risk_fund: 100000000, capital: 1000000000}
prices: {GB05F2512: 104000, GB10F2512: 101000}
yield_curve: {1Y: 2%, 10Y: 3%}
securities:
  - {code: FPT, price: 100000, index_member: true}
bonds:
  - {code: TD2530001, coupon: 3%, maturity: '2030-03-15', listed_amount: 3000000000000}
  - {code: TD2434002, coupon: 4%, maturity: '2034-12-17'}
members:
  - {id: '001', cash: 100000000000, clearing_fund: 0, on_margin_call: ignore, accounts: [{id: 001P000001, type: institution, positions: {GB05F2512: 1, GB10F2512: 1}, margin: 159000000}, {id: 001C000003, type: institution, positions: {GB10F2512: -3}, holdings: {TD2434002: 20000}, margin: 318000000}]}
  - {id: '002', cash: 3000000000, clearing_fund: 100000000, on_margin_call: reduce, accounts: [{id: 002P000001, type: institution, positions: {GB10F2512: 3}, margin: 636000000}, {id: 002C000002, type: institution, positions: {GB05F2512: -1}, holdings: {TD2434002: 20000}, trading_account: 902C000009, margin: 5047000000}]}
  - {id: '003', cash: 0, clearing_fund: 1000000000, on_margin_call: ignore, accounts: [{id: 003C000002, type: institution, positions: {GB05F2512: -1, GB10F2512: -3}, holdings: {TD2434002: 10000, FPT: 10000}, trading_account: 903C000009, margin: 848000000}]}
  - {id: '004', cash: 100000000000, clearing_fund: 100000000, on_margin_call: top_up, accounts: [{id: 004P000001, type: institution, positions: {GB10F2512: 3}, holdings: {TD2434002: 20000}, margin: 643000000}, {id: 004C000002, type: institution, positions: {GB05F2512: 1, GB10F2512: -1}, trading_account: 904C000009, margin: 595000000}]}
events:
  - {at: '2025-12-12 14:50:00', do: settlement_price, contract: GB10F2512, price: 101606}
  - {at: '2025-12-15 14:50:00', do: settlement_price, contract: GB05F2512, price: 99393}
  - {at: '2025-12-16 14:50:00', do: settlement_price, contract: GB10F2512, price: 102318}
expect:
  - {table: ledger, where: {narrative: TTDM//003}, credit: VSD004XX.R, amount: 6_530_000}
  - {table: balances, where: {date: 2025-12-18, account: VSD004XX.S}, balance: 0}
