# Wrong: on 6 March 002 is paid 4,168,421,053 and 003 nothing; the rest stays in VSDSVN06.S.
# Right: the 6bn that the waterfall raises is split 3.6bn and 2.4bn, and the resend clears every
# break.
name: lost-advice
start: 2024-03-04
end: 2024-03-07
rules: {minimum_fund_direct: 1_000_000_000}
prices: {VN30F2403: 1250.0}
members:
  - {id: "001", cash: 1_000_000_000, clearing_fund: 1_000_000_000, accounts: [{id: 001P000001, margin: 3_000_000_000, positions: {VN30F2403: 100}}]}
  - {id: "002", cash: 50_000_000_000, clearing_fund: 1_000_000_000, accounts: [{id: 002P000001, margin: 50_000_000_000, positions: {VN30F2403: -60}}]}
  - {id: "003", cash: 50_000_000_000, clearing_fund: 1_000_000_000, accounts: [{id: 003P000001, margin: 50_000_000_000, positions: {VN30F2403: -40}}]}
events:
  - {at: 2024-03-04 14:50, do: settlement_price, contract: VN30F2403, price: 1150}
  - {at: 2024-03-05 10:00, do: drop_message, type: MT900, sender: bank, containing: "VSDBNK000000002"}
  - {at: 2024-03-05 14:50, do: settlement_price, contract: VN30F2403, price: 450}
  - {at: 2024-03-06 13:00, do: resend_messages}
expect:
  - {table: members, where: {date: 2024-03-07, member: "002"}, cash: 54_200_000_000}
  - {table: members, where: {date: 2024-03-07, member: "003"}, cash: 52_800_000_000}
