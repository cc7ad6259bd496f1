import csv
import io
import re
from collections import Counter

import mt940
import pytest

import vnclear
from random_markets import random_market
from support import small_market, trade


def rows(run, name):
    return list(csv.DictReader(io.StringIO(run.table("files", name=name)[-1]["content"])))


def test_reports_hold_the_days_figures():
    run = small_market(trade("10:00", 1240, 2, seller="001C000001"))
    (position,) = rows(run, "20240304_Position_001.csv")
    assert [position[c] for c in ("receive", "deliver", "im", "value")] == [
        "8",
        "0",
        "168640000",
        "992000000",
    ]
    margin = rows(run, "20240304_Margin_001.csv")[0]
    assert [margin[c] for c in ("total margin", "variation margin", "percent")] == [
        "178640000",
        "10000000",
        "59.54",
    ]
    (sale,) = rows(run, "20240304_Trade_001.csv")
    assert (
        sale["reference"]
        == run.table("messages", type="MT518", receiver="VSD001XX")[0]["reference"]
    )
    assert [sale[c] for c in ("buy/sell", "quantity", "price")] == ["S", "2", "1240.00"]
    listed = rows(run, "20240305_Inst_Trade_001.csv")[0]
    assert [listed[c] for c in ("code", "live date", "margin rate", "daily settlement price")] == [
        *("VN30F2403", "2023-07-21", "0.17", "1240.00")
    ]


def test_each_report_has_a_par_file_and_an_mt598_that_agree_with_it():
    run = small_market()
    files = {row["name"]: row["content"] for row in run.table("files", receiver="VSD001XX")}
    notices = {m["reference"]: m["text"] for m in run.table("messages", receiver="VSD001XX")}
    reports = [name for name in files if name.endswith(".csv")]
    assert len(reports) == 2 * 6
    for name in reports:
        par = dict(line.split("=", 1) for line in files[name + ".par"].splitlines())
        assert int(par["Size"]) == len(files[name].encode())
        assert f":20C::PREV//{name}\r\n" in notices[par["RequestRef"]]
        assert f":77E:{par['TransferRef']}\r\n" in notices[par["RequestRef"]]


def test_the_mt_940_package_reads_the_statements_and_gets_the_ledgers_balances():
    run = vnclear.run(vnclear.Scenario.from_dict(random_market(3) | {"end": "2024-09-23"}))
    last, entries = {}, Counter()
    for message in run.table("messages", sender="BANKVNVX"):
        if message["type"] in ("MT940", "MT950"):
            statement = mt940.parse(
                io.StringIO(re.search(r"\{4:\r\n(.*)-\}", message["text"], re.S)[1])
            )
            data, account = statement.data, statement.data["account_identification"]
            opening, closing = (
                data[f"final_{end}_balance"].amount.amount for end in ("opening", "closing")
            )
            assert opening + sum(entry.data["amount"].amount for entry in statement) == closing
            assert last.get(account, opening) == opening
            last[account] = closing
            entries[account] += len(statement)
    balances = {row["account"]: row["balance"] for row in run.table("balances", date="2024-09-23")}
    assert last == {
        account: balance for account, balance in balances.items() if account[-1] not in "RX"
    }
    ledger = Counter(entry[side] for entry in run.table("ledger") for side in ("debit", "credit"))
    assert entries == Counter({account: ledger[account] for account in last})
    assert entries.total() > 50


DAY = (
    "- {at: 2024-03-04 10:00, do: deposit, account: 001C000001, amount: 7_000_000}\n"
    "- {at: 2024-03-04 10:10, do: withdraw, account: 001C000001, amount: 2_000_000}\n"
    + trade("10:20", 1240, 2, buyer="001C000002")
)
LEGS = [
    ("MT103", '"001"', "bank"),
    ("MT910", "bank", "clearing_house"),
    ("MT910", "clearing_house", '"001"'),
    ("MT103", '"001"', "clearing_house"),
    ("MT103", "clearing_house", "bank"),
    ("MT900", "bank", "clearing_house"),
    ("MT900", "clearing_house", '"001"'),
    ("FIX-AE", "exchange", "clearing_house"),
    ("FIX-DH", "clearing_house", "exchange"),
    ("MT518", "clearing_house", '"001"'),
    ("MT598", "clearing_house", '"001"'),
    ("MT940", "bank", "clearing_house"),
]


def with_fault(do, leg, more=""):
    kind, sender, receiver = leg
    which = f"type: {kind}, sender: {sender}, receiver: {receiver}"
    fault = f"- {{at: 2024-03-04 09:00, do: {do}, {which}}}\n"
    return small_market(fault + DAY + more, end="2024-03-07")


def outcome(run):
    return run.table("balances", date="2024-03-07"), run.table("positions", date="2024-03-07")


@pytest.mark.parametrize("do", ["drop_message", "corrupt_message"])
@pytest.mark.parametrize("leg", LEGS, ids=" ".join)
def test_a_lost_message_is_named_by_a_break_and_sending_it_again_repairs_it(do, leg):
    run = with_fault(do, leg, "- {at: 2024-03-05 08:15, do: resend_messages}")
    lost = run.table("faults")[0]["reference"]
    assert lost in [row["reference"] for row in run.table("breaks")]
    assert not [row for row in run.table("breaks") if row["time"] > "2024-03-06"]
    assert run.table("accounts", date="2024-03-07")[0]["cash"] == 305_000_000
    assert run.table("positions", date="2024-03-07", account="001C000002")[0]["long"] == 2


@pytest.mark.parametrize("leg", LEGS, ids=" ".join)
def test_a_duplicate_never_moves_anything_twice(leg):
    run = with_fault("duplicate_message", leg)
    assert [row["code"] for row in run.table("rejections")] in (["T98"], ["FIX_DUPLICATE"])
    assert outcome(run) == outcome(small_market(DAY, end="2024-03-07"))
    assert run.table("breaks") == []


def test_an_altered_amount_shows_with_both_figures():
    small_market(
        "- {at: 2024-03-04 09:00, do: corrupt_message, type: MT910, sender: bank, "
        'find: "7000000", replace: "9000000"}\n' + DAY,
        """
        - {table: breaks, where: {kind: entry_differs}, account: VSD001XX.C, ours: 9_000_000,
           theirs: 7_000_000}
        - {table: breaks, where: {kind: balance, time: 2024-03-04 17:00}, ours: 307_000_000,
           theirs: 305_000_000}
        """,
    )


def test_a_lost_collection_holds_up_the_payment_until_it_is_sent_again():
    small_market(
        trade("10:00", 1240)
        + """
- {at: 2024-03-04 16:00, do: drop_message, type: MT103, containing: ":50K:VSD001XX.S"}
- {at: 2024-03-06 08:00, do: resend_messages}
""",
        """
        - {table: breaks, where: {kind: order_unconfirmed, account: VSD001XX.S}, at_least: 1,
           ours: 10_000_000}
        - {table: ledger, where: {credit: VSD002XX.R}, time: 2024-03-06 08:00, amount: 10_000_000}
        - {table: members, where: {date: 2024-03-06, member: "001"}, cash: 990_000_000}
        - {table: defaults, count: 0}
        """,
        end="2024-03-06",
    )


def test_a_member_that_is_offline_past_the_deadline_defaults():
    small_market(
        trade("10:00", 1240)
        + '- {at: 2024-03-05 08:00, do: go_offline, party: "001", duration: 2h}',
        "- {table: defaults, layer: own_fund, amount: 10_000_000}",
    )


def test_the_evenings_position_report_keeps_the_days_loss_and_price():
    run = small_market(trade("10:00", 1240, 10, buyer="001C000001"))
    # Ten carried in at 1250 and ten bought at 1240 close at 1240; the next day nothing moves.
    for day, expected in (("04", ("10000000", "1245.00")), ("05", ("0", "1240.00"))):
        (position,) = rows(run, f"202403{day}_Position_001.csv")
        assert (position["vm"], position["wapb"]) == expected
