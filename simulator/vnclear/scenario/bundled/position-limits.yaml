# Position limits across months: warnings, a professional's higher limit, and a cut after five days.
name: position-limits
start: 2024-03-04
end: 2024-03-12
rules:
  position_limit: {VN30F: {individual: 100, institution: 1000, professional: 400}}
prices: {VN30F2403: 1250.0, VN30F2404: 1250.0}
members:
  - {id: "001", name: Alpha Securities, cash: 50_000_000_000, clearing_fund: 10_000_000_000,
     accounts: [{id: 001C000001, margin: 9_000_000_000, positions: {VN30F2403: 79}},
                {id: 001C000002, margin: 9_000_000_000, positions: {VN30F2403: 120}}]}
  - {id: "002", name: Beta Securities, cash: 50_000_000_000, clearing_fund: 10_000_000_000,
     accounts: [{id: 002P000001, margin: 20_000_000_000, positions: {VN30F2403: -199}}]}
events:
  # A short in another month adds to the count: 79 + 1, + 10, + 10.
  - {at: 2024-03-04 09:10, do: trade, contract: VN30F2404, price: 1250, quantity: 1, buyer: 002P000001, seller: 001C000001}
  - {at: 2024-03-04 09:20, do: trade, contract: VN30F2404, price: 1250, quantity: 10, buyer: 002P000001, seller: 001C000001}
  - {at: 2024-03-04 09:30, do: trade, contract: VN30F2404, price: 1250, quantity: 10, buyer: 002P000001, seller: 001C000001}
  - {at: 2024-03-04 10:00, do: request_professional_limit, account: 001C000001}
expect:
  - {table: warnings, where: {account: 001C000001, level: 1}, subject: VN30F, used: 80, available: 100}
  - {table: warnings, where: {account: 001C000001, level: 2}, used: 90}
  - {table: accounts, where: {date: 2024-03-04, account: 001C000001}, position_level: 3, suspended: 1}
  - {table: accounts, where: {date: 2024-03-05, account: 001C000001}, position_level: 0, suspended: 0}
  # In breach since the 4th; the fifth business day after is the 11th.
  - {table: positions, where: {date: 2024-03-11, account: 001C000002}, long: 120}
  - {table: positions, where: {date: 2024-03-12, account: 001C000002}, long: 99}
  - {table: accounts, where: {date: 2024-03-12, account: 001C000002}, position_level: 2, suspended: 0}
