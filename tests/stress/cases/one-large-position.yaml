# A contract is worth 200m, and needs 34m of margin. The fund is 20bn.
name: one-large-position
start: 2024-07-01
end: 2024-07-01
prices: {VN30F2407: 2000}
securities: [{code: AAA, price: 100_000, index_member: true}]
members:
  - id: "001"
    clearing_fund: 10_000_000_000
    accounts: [{id: 001P000001, margin: 340_000_000_000, positions: {VN30F2407: 9000}}]
  - id: "002"
    cash: 900_000_000_000
    clearing_fund: 10_000_000_000
    accounts: [{id: 002P000001, margin: 340_000_000_000, positions: {VN30F2407: -9000}}]
