# Wrong: 11,427,360,000 due to 001 stays in VSDSVN06.S for good. Every message has been resent, no
# break is left, `losses` does not show it, and the exit status is 0.
# Right: 001, which never defaults, ends with its opening cash plus its profit, less what `losses`
# says.
name: stranded-cash
start: 2024-06-03
end: 2024-06-12
seed: 27
prices: {VN30F2406: 1280}
rules: {minimum_fund_direct: 1000000000, days_to_cure_margin: 20}
members:
  - id: "001"
    cash: 200000000000
    clearing_fund: 1000000000
    accounts:
      - {id: 001P000001, type: institution, margin: 7720000000, positions: {VN30F2406: -254}}
      - {id: 001C000001, type: institution, margin: 4540000000, positions: {VN30F2406: 148}}
      - {id: 001C000002, type: institution, margin: 2290000000, positions: {VN30F2406: -73}}
  - id: "002"
    cash: 200000000000
    clearing_fund: 10000000000
    accounts:
      - {id: 002P000001, type: institution, margin: 100000000, positions: {}}
      - {id: 002C000001, type: institution, margin: 6850000000, positions: {VN30F2406: -225}}
      - {id: 002C000002, type: institution, margin: 7210000000, positions: {VN30F2406: 237}}
  - id: "003"
    cash: 2000000000
    clearing_fund: 10000000000
    accounts:
      - {id: 003P000001, type: institution, margin: 1390000000, positions: {VN30F2406: -43}}
      - {id: 003C000001, type: institution, margin: 3340000000, positions: {VN30F2406: -108}}
      - {id: 003C000002, type: institution, margin: 100000000, positions: {}}
  - id: "004"
    cash: 2000000000
    clearing_fund: 1000000000
    accounts:
      - {id: 004P000001, type: institution, margin: 3580000000, positions: {VN30F2406: 116}}
      - {id: 004C000001, type: institution, margin: 1600000000, positions: {VN30F2406: 50}}
      - {id: 004C000002, type: institution, margin: 4660000000, positions: {VN30F2406: 152}}
events:
  - {at: '2024-06-03 08:55', do: duplicate_message, type: MT910, count: 3}
  - {at: '2024-06-03 14:50', do: settlement_price, contract: VN30F2406, price: 1344.0}
  - {at: '2024-06-04 08:55', do: go_offline, party: bank, duration: 30m}
  - {at: '2024-06-04 14:50', do: settlement_price, contract: VN30F2406, price: 1276.8}
  - {at: '2024-06-05 10:25', do: drop_message, type: MT103}
  - {at: '2024-06-05 14:50', do: settlement_price, contract: VN30F2406, price: 1915.2}
  - {at: '2024-06-06 14:50', do: settlement_price, contract: VN30F2406, price: 1149.1}
  - {at: '2024-06-06 16:45', do: drop_message, type: MT900}
  - {at: '2024-06-07 13:00', do: resend_messages}
  - {at: '2024-06-07 14:50', do: settlement_price, contract: VN30F2406, price: 1149.1}
  - {at: '2024-06-10 13:00', do: resend_messages}
  - {at: '2024-06-10 14:50', do: settlement_price, contract: VN30F2406, price: 1149.1}
  - {at: '2024-06-11 14:50', do: settlement_price, contract: VN30F2406, price: 1149.1}
  - {at: '2024-06-12 14:50', do: settlement_price, contract: VN30F2406, price: 1149.1}
expect:
  - {table: balances, where: {date: 2024-06-12, account: VSDSVN06.S}, balance: 0}
