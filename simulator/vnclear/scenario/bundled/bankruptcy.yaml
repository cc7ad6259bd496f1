# One client changes member by choice; then its old member goes bankrupt without a shortfall.
name: bankruptcy
start: 2024-03-04
end: 2024-03-05
prices: {VN30F2403: 1250.0}
members:
  - id: "001"
    name: Alpha Securities
    cash: 1_000_000_000
    clearing_fund: 10_000_000_000
    accounts:
      - {id: 001P000001, margin: 500_000_000, positions: {VN30F2403: 5}}
      - {id: 001C000001, margin: 300_000_000, positions: {VN30F2403: 4}}
      - {id: 001C000002, margin: 200_000_000, positions: {VN30F2403: 3}}
      # In breach, so it cannot move.
      - {id: 001C000003, margin: 10_000_000, positions: {VN30F2403: 2}}
  - {id: "002", name: Beta Securities, cash: 50_000_000_000, clearing_fund: 10_000_000_000,
     accounts: [{id: 002P000001, margin: 5_000_000_000, positions: {VN30F2403: -14}}]}
events:
  - {at: 2024-03-04 09:00, do: move_client, account: 001C000001, to: 002C000100}
  - {at: 2024-03-04 09:30, do: open_account, account: 002C000100}
  - {at: 2024-03-04 10:00, do: move_client, account: 001C000001, to: 002C000100}
  - {at: 2024-03-04 11:00, do: declare_failure, member: "001", cause: bankruptcy}
  - {at: 2024-03-05 09:30, do: assign_clients, member: "001", substitute: "002"}
  - {at: 2024-03-05 10:00, do: request_closing, account: 001P000001, contract: VN30F2403, side: sell, quantity: 5}
  - {at: 2024-03-05 10:05, do: trade, contract: VN30F2403, price: 1250, quantity: 5, buyer: 002P000001, seller: 001P000001}
expect:
  - {table: rejections, where: {time: 2024-03-04 09:00}, code: UNKNOWN_ACCOUNT}
  - {table: accounts, where: {date: 2024-03-04, account: 002C000100}, cash: 300_000_000, initial_margin: 85_000_000}
  - {table: ledger, where: {narrative: AT//001C000001/002C000100}, debit: VSD001XX.C, credit: VSD002XX.C}
  - {table: accounts, where: {date: 2024-03-04, account: 001P000001}, suspended: 0}
  - {table: accounts, where: {date: 2024-03-05, account: 001P000001}, suspended: 1, initial_margin: 0}
  - {table: positions, where: {date: 2024-03-05, account: 002C000002}, long: 3}
  - {table: rejections, where: {account: 001C000003}, code: ACCOUNT_SUSPENDED}
  - {table: defaults, count: 0}
  - {table: breaks, count: 0}
