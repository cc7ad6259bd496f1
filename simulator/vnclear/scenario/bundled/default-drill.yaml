# A default drill: the largest broker fails, its book is auctioned, and its clients move.
# The ten members hold contracts in the proportions in which the ten largest brokers traded in
# 2023, as the press reported them: 59.2, 11.3, 4.3, 4.1, 3.9, 2.7, 2.6, 2.3, 1.7 and 1.5%.
# Everything else is made up, names included. The price falls 30%, which is 37.5m for each long.
name: default-drill
start: 2024-03-04
end: 2024-03-08
rules: {name_losing_clients: true, juniorise: true, porting_days: 1}
clearing_house: {risk_fund: 20_000_000_000}
prices: {VN30F2403: 1250}
securities: [{code: AAA, price: 100_000, index_member: true}]
members:
  - id: "001"
    name: Công ty Cổ phần Chứng khoán Hải Âu
    general: true
    clearing_fund: 15_000_000_000
    accounts:
      - {id: 001P000001, margin: 35_000_000_000, collateral: {AAA: 50_000}, positions: {VN30F2403: 1500}}
      - {id: 001P000002, margin: 10_000_000_000, positions: {VN30F2403: -400}}
      - {id: 001C000001, margin: 53_000_000_000, cash: 0, positions: {VN30F2403: 2400}}
      - {id: 001C000002, margin: 25_000_000_000, cash: 0, positions: {VN30F2403: -900}}
      - {id: 001C000003, margin: 25_000_000_000, cash: 16_000_000_000, positions: {VN30F2403: 420}}
      - {id: 001C000004, margin: 18_000_000_000, cash: 12_000_000_000, positions: {VN30F2403: 300}}
  - id: "002"
    name: Công ty Cổ phần Chứng khoán Bạch Yến
    cash: 20_000_000_000
    clearing_fund: 10_000_000_000
    auction_discount: 6%
    accounts:
      - {id: 002P000001, margin: 30_000_000_000}
      - {id: 002C000001, margin: 30_000_000_000, positions: {VN30F2403: -1070}}
      - {id: 002C000002, margin: 4_000_000_000, cash: 3_000_000_000, positions: {VN30F2403: 60}}
      - {id: 002C000003}
      - {id: 002C000004}
  - {id: "003", name: Công ty Cổ phần Chứng khoán Sơn Ca, clearing_fund: 10_000_000_000, auction_discount: 8%, accounts: [
      {id: 003P000001, margin: 15_000_000_000}, {id: 003C000001, margin: 12_000_000_000, positions: {VN30F2403: -430}}]}
  - {id: "004", name: Công ty Cổ phần Chứng khoán Họa Mi, clearing_fund: 10_000_000_000, auction_discount: 10%, accounts: [
      {id: 004P000001, margin: 10_000_000_000}, {id: 004C000001, margin: 12_000_000_000, positions: {VN30F2403: -410}}]}
  - {id: "005", name: Công ty Cổ phần Chứng khoán Vành Khuyên, clearing_fund: 10_000_000_000, auction_discount: 10%, accounts: [
      {id: 005P000001, margin: 10_000_000_000}, {id: 005C000001, margin: 11_000_000_000, positions: {VN30F2403: -390}}]}
  - {id: "006", name: Công ty Cổ phần Chứng khoán Chào Mào, clearing_fund: 10_000_000_000, accounts: [
      {id: 006P000001, margin: 8_000_000_000}, {id: 006C000001, margin: 8_000_000_000, positions: {VN30F2403: -270}}]}
  - {id: "007", name: Công ty Cổ phần Chứng khoán Bói Cá, clearing_fund: 10_000_000_000, auction_discount: 15%, accounts: [
      {id: 007P000001, margin: 2_000_000_000}, {id: 007C000001, margin: 8_000_000_000, positions: {VN30F2403: -260}}]}
  - {id: "008", name: Công ty Cổ phần Chứng khoán Én Bạc, clearing_fund: 10_000_000_000, auction_discount: 15%, accounts: [
      {id: 008P000001, margin: 2_000_000_000}, {id: 008C000001, margin: 7_000_000_000, positions: {VN30F2403: -230}}]}
  - {id: "009", name: Công ty TNHH Chứng khoán Cò Trắng, clearing_fund: 10_000_000_000, auction_discount: 15%, accounts: [
      {id: 009P000001, margin: 1_000_000_000}, {id: 009C000001, margin: 5_000_000_000, positions: {VN30F2403: -170}}]}
  - {id: "010", name: Công ty TNHH Chứng khoán Chích Chòe, clearing_fund: 10_000_000_000, accounts: [
      {id: 010P000001, margin: 1_000_000_000}, {id: 010C000001, margin: 5_000_000_000, positions: {VN30F2403: -150}}]}
events:
  - {at: 2024-03-04 14:50, do: settlement_price, contract: VN30F2403, price: 875}
  - {at: 2024-03-05 10:00, do: auction, member: "001", closes: "11:00"}
  - {at: 2024-03-05 10:20, do: bid, member: "006", defaulter: "001", contract: VN30F2403, price: 750, quantity: 200}
  - {at: 2024-03-05 14:00, do: move_client, account: 001C000002, to: 002C000003}
  - {at: 2024-03-05 14:50, do: settlement_price, contract: VN30F2403, price: 875}
  - {at: 2024-03-06 10:00, do: move_client, account: 001C000003, to: 002C000004}
  - {at: 2024-03-06 14:50, do: settlement_price, contract: VN30F2403, price: 875}
  - {at: 2024-03-07 10:00, do: sell_collateral, member: "001", discount: 20%}
  - {at: 2024-03-07 14:50, do: settlement_price, contract: VN30F2403, price: 875}
  - {at: 2024-03-08 14:50, do: settlement_price, contract: VN30F2403, price: 875}
expect:
  # Hải Âu is net long 3,320, and owes 124.5bn. Two clients pay their 27bn, and its own margin and the
  # large client's hold 98bn, of which 0.5bn is left. Hải Âu itself collects the spare part of that
  # client's, and the waterfall draws the rest. A contract now needs 14.875m, so 30bn margins 2,016.
  - {table: close_outs, where: {taker: 002P000001, account: 001P000001}, price: 822.5, method: auction}
  - {table: positions, where: {date: 2024-03-05, account: 002P000001}, long: 2016}
  - {table: positions, where: {date: 2024-03-05, account: 003P000001}, long: 1008}
  - {table: positions, where: {date: 2024-03-05, account: 004P000001}, long: 238}
  # The auction costs 2,016 x 52.5 + 1,008 x 70 + 476 x 87.5 points, or 21.805bn: the 0.5bn, the
  # defaulter's 15bn, and 6.305bn from the member that made no bid.
  - {table: defaults, where: {layer: other_funds}, count: 1}
  - {table: defaults, where: {layer: other_funds}, payer: "010", amount: 6_305_000_000}
  - {table: close_outs, where: {account: 001C000004}, quantity: 300, cause: porting_deadline}
  # The shares raise 4bn. The short client's gain of 900 x 37.5m was netted against the large loss.
  - {table: losses, where: {date: 2024-03-08, layer: other_funds}, lost: 2_305_000_000}
  - {table: clients, where: {date: 2024-03-08, account: 001C000002}, owed_to_client: 33_750_000_000}
  - {table: breaks, count: 0}
