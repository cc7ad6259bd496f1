# A 30% gap, and a default that reaches the other members' fund contributions.
# Alpha owes 101.25bn and brings 1bn. Client 001C000002 also lost, but was not named,
# so its margin is untouched. The last 28.25bn is shared 15:10:20.
name: default-waterfall
start: 2024-03-04
end: 2024-03-05
clearing_house: {risk_fund: 2_000_000_000, capital: 5_000_000_000}
prices: {VN30F2403: 1250.0}
members:
  - id: "001"
    name: Alpha Securities
    bic: VSDALPXX
    cash: 1_000_000_000
    clearing_fund: 10_000_000_000
    accounts:
      - {id: 001P000001, type: institution, margin: 8_000_000_000, positions: {VN30F2403: 300}}
      - {id: 001C000001, type: institution, margin: 54_000_000_000, positions: {VN30F2403: 2000}}
      - {id: 001C000002, type: individual, margin: 14_000_000_000, positions: {VN30F2403: 500}}
      - {id: 001C000003, type: individual, margin: 3_000_000_000, positions: {VN30F2403: -100}}
  - id: "002"
    name: Beta Securities
    bic: VSDBETXX
    cash: 20_000_000_000
    clearing_fund: 15_000_000_000
    accounts:
      - {id: 002C000001, type: institution, margin: 50_000_000_000, positions: {VN30F2403: -1700}}
  - id: "003"
    name: Gamma Securities
    bic: VSDGAMXX
    cash: 20_000_000_000
    clearing_fund: 10_000_000_000
    accounts:
      - {id: 003P000001, type: institution, margin: 30_000_000_000, positions: {VN30F2403: -1000}}
  - {id: "004", name: Delta Bank, bic: VSDDELXX, cash: 20_000_000_000, clearing_fund: 20_000_000_000}
events:
  - {at: 2024-03-04 14:50, do: settlement_price, contract: VN30F2403, price: 875.0}
  - {at: 2024-03-05 08:00, do: fail_to_pay, member: "001", pays: 1_000_000_000, clients: [001C000001]}
expect:
  - {table: members, where: {date: 2024-03-04, member: "001"}, net_settlement: -101_250_000_000}
  - {table: accounts, where: {date: 2024-03-04, account: 001C000001}, warning_level: 3}
  - {table: defaults, count: 6}
  - {table: defaults, where: {layer: house_margin}, payer: 001P000001, amount: 8_000_000_000}
  - {table: defaults, where: {layer: client_margin}, payer: 001C000001, amount: 54_000_000_000}
  - {table: defaults, where: {layer: own_fund}, payer: "001", amount: 10_000_000_000}
  - {table: defaults, where: {layer: other_funds, payer: "002"}, amount: 9_416_666_667}
  - {table: defaults, where: {layer: other_funds, payer: "003"}, amount: 6_277_777_778}
  - {table: defaults, where: {layer: other_funds, payer: "004"}, amount: 12_555_555_555}
  - {table: accounts, where: {date: 2024-03-05, account: 001C000002}, cash: 14_000_000_000}
  - {table: members, where: {date: 2024-03-05, member: "002"}, cash: 83_750_000_000, clearing_fund: 5_583_333_333}
