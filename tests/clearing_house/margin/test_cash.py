import pytest

from support import codes, flow, small_market, trade


def cash(run, day):
    return run.table("accounts", date=day, account="001C000001")[0]["cash"]


def event(do, at, amount, account="001C000001"):
    at = at if " " in at else f"2024-03-04 {at}"
    return f"- {{at: {at}, do: {do}, account: {account}, amount: {amount}}}\n"


def test_a_deposit_is_mt103_then_mt910_twice():
    run = small_market(event("deposit", "10:00", 5_000_000))
    assert flow(run, "2024-03-04 10:00") == [
        "MT103 001>bank",
        "ACK bank>001",
        "MT910 bank>vsd",
        "MT910 vsd>001",
    ]
    assert cash(run, "2024-03-04") == 305_000_000


@pytest.mark.parametrize(("at", "today"), [("16:30:00", 300_000_005), ("16:30:01", 300_000_000)])
def test_a_deposit_after_the_cut_off_is_credited_the_next_business_day(at, today):
    run = small_market(event("deposit", at, 5), "- {table: breaks, count: 0}")
    assert (cash(run, "2024-03-04"), cash(run, "2024-03-05")) == (today, 300_000_005)


def test_a_deposit_to_an_unknown_account_is_refunded():
    run = small_market(
        event("deposit", "10:00", 5, "001C000404"),
        '- {table: members, where: {member: "001"}, count: 2, cash: 1_000_000_000}',
    )
    assert flow(run, "2024-03-04 10:00")[2:] == [
        "MT910 bank>vsd",
        "MT198 vsd>bank",
        "MT900 bank>vsd",
        "MT910 bank>001",
    ]


def test_the_bank_refuses_a_deposit_that_the_member_cannot_afford():
    run = small_market(
        event("deposit", "10:00", 1_000_000_001) + event("deposit", "10:01", 1_000_000_000)
    )
    assert codes(run) == ["INSUFFICIENT_CASH"]
    assert cash(run, "2024-03-04") == 1_300_000_000


def test_a_withdrawal_is_mt103_twice_then_mt900_twice():
    run = small_market(event("withdraw", "10:00", 1_000_000))
    assert flow(run, "2024-03-04 10:00") == [
        *("MT103 001>vsd", "ACK vsd>001", "MT103 vsd>bank", "MT900 bank>vsd", "MT900 vsd>001")
    ]
    request, *_, confirmation = run.table("messages", time="2024-03-04 10:00")
    assert f":21:{request['reference']}\r\n:25:VSD001XX.C\r\n" in confirmation["text"]
    assert run.table("members", member="001")[0]["cash"] == 1_001_000_000


@pytest.mark.parametrize(
    ("at", "amount", "refusals"),
    [
        ("07:59:59", 1, ["OUTSIDE_HOURS"]),
        ("08:00", 1, []),
        ("16:00", 1, []),
        ("16:00:01", 1, ["OUTSIDE_HOURS"]),
        ("2024-03-09 10:00", 1, ["OUTSIDE_HOURS"]),
        # Ten contracts need 212.5m, and use must stay under 100%.
        ("10:00", 87_499_999, []),
        ("10:00", 87_500_000, ["INSUFFICIENT_MARGIN"]),
        ("10:00", 300_000_001, ["INSUFFICIENT_CASH"]),
        # The hours come before the amount.
        ("17:00", 300_000_001, ["OUTSIDE_HOURS"]),
    ],
)
def test_a_withdrawal_is_refused_by_mt598_613_and_changes_nothing(at, amount, refusals):
    run = small_market(event("withdraw", at, amount), end="2024-03-11")
    assert codes(run) == refusals
    assert sum(":12:613" in m["text"] for m in run.table("messages")) == len(refusals)
    assert cash(run, "2024-03-11") == 300_000_000 - amount * (not refusals)


def test_a_suspended_account_cannot_withdraw_whatever_the_amount():
    run = small_market(
        trade("10:00", 1250, 5, buyer="001C000001") + event("withdraw", "10:01", 10**12)
    )
    assert codes(run) == ["ACCOUNT_SUSPENDED"]


def test_cash_awaiting_withdrawal_is_not_collateral():
    small_market(
        "- {at: 2024-03-04 10:00, do: delay_message, type: MT103, sender: clearing_house, by: 1d}\n"
        + event("withdraw", "10:00", 50_000_000),
        """
        - {table: accounts, where: {date: 2024-03-04, account: 001C000001},
           cash: 300_000_000, eligible_collateral: 250_000_000, warning_level: 1}
        """,
    )


def test_interest_is_withheld_from_a_member_that_is_leaving():
    # 50bn x 3.65% x 28 days / 365 for each of the two large accounts.
    run = small_market(
        '- {at: 2024-03-20 10:00, do: withdraw_membership, member: "002"}',
        end="2024-04-01",
        rules="{margin_interest_rate: 3.65%}",
    )
    paid = {row["credit"]: row["amount"] for row in run.table("ledger", narrative="INTEREST")}
    assert paid == {"VSD001XX.R": 840_000, "VSD003XX.R": 140_000_000}


def test_a_fault_takes_a_bare_type_and_warns_if_it_meets_no_message():
    run = small_market("""
        - {at: 2024-03-04 08:00, do: duplicate_message, type: "910", count: 1000}
        - {at: 2024-03-04 08:00, do: drop_message, type: MT999}
        - {at: 2024-03-04 09:00, do: deposit, account: 001C000001, amount: 1000}
    """)
    assert {row["type"] for row in run.table("faults")} == {"MT910"}
    notes = [row["text"] for row in run.table("notes")]
    assert notes == ["drop_message met no message: type 'MT999'"]
