# Two members fail on one day, through all six layers, and the winners are paid only in part.
# A gap of 400 points costs 40m a contract: Alpha owes 40bn, Beta 20bn.
name: two-defaulters
start: 2024-03-04
end: 2024-03-05
rules: {minimum_fund_direct: 1_000_000_000}
clearing_house: {risk_fund: 2_000_000_000, capital: 3_000_000_000}
prices: {VN30F2403: 1250.0}
members:
  - {id: "001", name: Alpha Securities, clearing_fund: 1_000_000_000,
     accounts: [{id: 001P000001, margin: 27_000_000_000, positions: {VN30F2403: 1000}}]}
  - {id: "002", name: Beta Securities, clearing_fund: 1_000_000_000,
     accounts: [{id: 002C000001, margin: 14_000_000_000, positions: {VN30F2403: 500}}]}
  - {id: "003", name: Gamma Securities, clearing_fund: 3_000_000_000,
     accounts: [{id: 003P000001, margin: 30_000_000_000, positions: {VN30F2403: -1000}}]}
  - {id: "004", name: Delta Bank, clearing_fund: 6_000_000_000,
     accounts: [{id: 004P000001, margin: 15_000_000_000, positions: {VN30F2403: -500}}]}
  - {id: "005", name: Epsilon Securities, clearing_fund: 9_000_000_000, withdrawing: true}
events:
  - {at: 2024-03-04 14:50, do: settlement_price, contract: VN30F2403, price: 850}
  - {at: 2024-03-05 08:00, do: fail_to_pay, member: "002", clients: [002C000001]}
expect:
  # Alpha is 12bn short after its own layers: 9bn from the others, then 2bn, then 1bn.
  - {table: defaults, where: {defaulter: "001", payer: "004"}, amount: 6_000_000_000}
  - {table: defaults, where: {payer: "005"}, count: 0}
  - {table: defaults, where: {layer: risk_fund}, defaulter: "001", amount: 2_000_000_000}
  - {table: defaults, where: {layer: capital, defaulter: "001"}, amount: 1_000_000_000}
  # Beta is 5bn short, and 2bn of capital is all that is left.
  - {table: defaults, where: {layer: capital, defaulter: "002"}, amount: 2_000_000_000}
  - {table: defaults, where: {layer: uncovered}, defaulter: "002", payer: null, amount: 3_000_000_000}
  # 57bn of 60bn is shared 40:20.
  - {table: members, where: {date: 2024-03-05, member: "003"}, cash: 38_000_000_000, clearing_fund: 0}
  - {table: losses, where: {layer: uncovered, party: "004"}, lost: 1_000_000_000}
