# The quiet market of `sandbox` under Decision 26 (2025), where member 001 is your own system.
# Open it with `vnclear serve`. Those rules are known only at second hand.
name: sandbox-2025
rulebook: 2025
start: 2025-06-02
end: 2025-06-27
prices: {VN30F2506: 1400.0, VN30F2507: 1400.0}
members:
  - id: "001"
    name: Alpha Securities
    bic: VSDALPXX
    external: true
    cash: 50_000_000_000
    clearing_fund: 10_000_000_000
    accounts:
      - {id: 001C000001, type: individual, margin: 500_000_000}
  - id: "002"
    name: Beta Securities
    bic: VSDBETXX
    cash: 50_000_000_000
    clearing_fund: 10_000_000_000
    accounts:
      - {id: 002P000001, type: institution, margin: 20_000_000_000}
expect:
  # `vnclear run` simulates 001 too. Nothing happens, so its client ends with the opening margin.
  - {table: accounts, where: {date: 2025-06-27, account: 001C000001}, cash: 500_000_000}
