# The day's reports and statements on their timetable, one on request, and a dispute made too late.
name: reports
start: 2024-03-04
end: 2024-03-05
prices: {VN30F2403: 1250.0}
members:
  - {id: "001", name: Alpha Securities, cash: 50_000_000_000, clearing_fund: 10_000_000_000,
     accounts: [{id: 001C000001, margin: 100_000_000}]}
  - {id: "002", name: Beta Securities, cash: 50_000_000_000, clearing_fund: 10_000_000_000,
     accounts: [{id: 002C000001, margin: 100_000_000}]}
events:
  - {at: 2024-03-04 09:00, do: deposit, account: 001C000001, amount: 50_000_000}
  - {at: 2024-03-04 10:00, do: trade, contract: VN30F2403, price: 1250, quantity: 2, buyer: 001C000001, seller: 002C000001}
  - {at: 2024-03-04 11:00, do: request_report, member: "001", report: POSITION}
  - {at: 2024-03-04 14:50, do: settlement_price, contract: VN30F2403, price: 1240}
  - {at: 2024-03-04 18:00, do: deposit, account: 001C000001, amount: 7_000_000}
  - {at: 2024-03-05 08:31, do: dispute_reports, member: "002", text: Our books show three contracts.}
expect:
  - {table: files, where: {name: 20240304_Inst_Trade_001.csv}, time: 2024-03-04 07:00}
  - {table: files, where: {name: 20240304_Position_001.csv, time: 2024-03-04 11:00}, count: 1}
  - {table: files, where: {name: 20240304_Trade_001.csv.par}, time: 2024-03-04 15:30}
  # 2 x 10 x 100,000 to pay, and nothing to receive.
  - {table: files, where: {name: 20240304_Settlement_001.csv}, containing: "001C000001,2000000,0", time: 2024-03-04 16:50}
  - {table: files, where: {name: 20240304_Margin_001.csv}, time: 2024-03-04 17:00}
  - {table: messages, where: {type: MT940, time: 2024-03-04 17:00}, containing: ":62F:C240304VND150000000,", count: 1}
  # The evening's deposit is on the next morning's statement.
  - {table: files, where: {name: VTB-VSD-05032024080000.txt}, containing: "|7000000|", count: 1}
  - {table: messages, where: {type: MT950, time: 2024-03-05 08:00}, containing: ":62F:C240304VND157000000,", count: 1}
  - {table: rejections, reference: dispute, code: TOO_LATE}
  - {table: breaks, count: 0}
