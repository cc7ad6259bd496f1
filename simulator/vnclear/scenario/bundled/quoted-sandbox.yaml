# A sandbox in which a simulated member quotes, so that your first order fills.
# Open it with `vnclear serve`; member 001 is your own system. From 09:00, member 002 bids at the
# three ticks below the last settlement price and offers at the three above, 50 contracts at each.
# Every five minutes of the clock it replaces what has traded.
name: quoted-sandbox
start: 2024-03-04
end: 2024-03-29
prices: {VN30F2403: 1250.0, VN30F2404: 1250.0}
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
    cash: 500_000_000_000
    clearing_fund: 10_000_000_000
    accounts:
      - {id: 002P000001, type: institution, margin: 200_000_000_000}
order_flow:
  - {among: [002P000001], quotes: 3, largest_order: 50, every: 5m, volatility: 0%}
expect:
  # `vnclear run` simulates 001 too, and it sends nothing: six quotes on each of 20 days.
  - {table: messages, where: {type: FIX-D}, count: 120}
  - {table: trades, count: 0}
