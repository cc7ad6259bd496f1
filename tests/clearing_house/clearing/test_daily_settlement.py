import pytest

from support import codes, flow, small_market


def fall_to(price):
    return (
        f"- {{at: 2024-03-04 14:50, do: settlement_price, contract: VN30F2403, price: {price}}}\n"
    )


def draws(run):
    return [(row["layer"], row["payer"], row["amount"]) for row in run.table("defaults")]


def test_profit_is_instructed_on_t_and_settled_leg_by_leg_on_the_next_business_day():
    run = small_market(fall_to(1240), extra="calendar: {closed: [2024-03-05]}", end="2024-03-06")
    assert flow(run, "2024-03-04 16:50")[:2] == ["MT103 vsd>bank"] * 2
    assert [(e["time"], e["debit"], e["credit"], e["amount"]) for e in run.table("ledger")] == [
        ("2024-03-06 09:00:00", "VSD001XX.R", "VSD001XX.S", 10_000_000),
        ("2024-03-06 10:30:00", "VSD001XX.S", "VSDSVN06.S", 10_000_000),
        ("2024-03-06 10:30:00", "VSDSVN06.S", "VSD002XX.S", 10_000_000),
        ("2024-03-06 10:30:00", "VSD002XX.S", "VSD002XX.R", 10_000_000),
    ]
    assert flow(run, "2024-03-06 10:30") == [
        *["MT900 bank>vsd", "MT910 bank>vsd"] * 2,
        *("MT900 bank>vsd", "MT900 vsd>001", "MT910 vsd>002", "MT900 vsd>002"),
    ]


def test_profit_leaves_margin_cash_alone_and_variation_margin_restarts():
    small_market(
        fall_to(1240),
        """
        - {table: accounts, where: {date: 2024-03-04, account: 001C000001},
           variation_margin: 10_000_000}
        - {table: accounts, where: {date: 2024-03-04, account: 002P000001}, variation_margin: 0}
        - {table: accounts, where: {date: 2024-03-05, account: 001C000001},
           variation_margin: 0, cash: 300_000_000}
        """,
    )


def pay_late(by):
    return (
        fall_to(1240)
        + f'- {{at: 2024-03-05 08:00, do: delay_message, type: MT103, sender: "001", by: {by}}}'
    )


def test_money_that_is_there_at_half_past_nine_is_in_time():
    assert draws(small_market(pay_late("1800s"))) == []


def test_a_second_later_is_a_default_and_the_late_money_repays_it():
    run = small_market(
        pay_late("1801s"),
        "- {table: recoveries, source: late_payment, layer: own_fund, amount: 10_000_000}",
    )
    assert draws(run) == [("own_fund", "001", 10_000_000)]
    assert run.table("members", member="001")[-1]["cash"] == 990_000_000


def test_a_named_client_pays_no_more_than_its_own_loss():
    # The member loses 10m on each of two clients, and names only the first and a stranger.
    run = small_market(
        "- {at: 2024-03-04 09:00, do: deposit, account: 001C000002, amount: 300_000_000}\n"
        "- {at: 2024-03-04 10:00, do: trade, contract: VN30F2403, price: 1250, quantity: 10, "
        "buyer: 001C000002, seller: 002P000001}\n"
        + fall_to(1240)
        + '- {at: 2024-03-05 09:20, do: fail_to_pay, member: "001", clients: [001C000001, '
        "002P000001]}"
    )
    assert draws(run) == [
        ("client_margin", "001C000001", 10_000_000),
        ("own_fund", "001", 10_000_000),
    ]
    assert codes(run) == ["NOT_YOUR_ACCOUNT"]
    suspended = {row["account"] for row in run.table("accounts", date="2024-03-05", suspended=1)}
    assert suspended == {"001C000001"}
    assert (
        sum(
            ":72:IM2VM//001C000001" in m["text"] for m in run.table("messages", receiver="VSD001XX")
        )
        == 2
    )


def test_a_member_that_simply_lacks_the_cash_defaults_and_its_fund_stays_drawn():
    # It loses 1.1bn with 1bn in the bank, then gains nothing and loses 100m more.
    run = small_market(
        fall_to(150)
        + "- {at: 2024-03-05 14:50, do: settlement_price, contract: VN30F2403, price: 50}",
        '- {table: members, where: {date: 2024-03-06, member: "001"}, cash: 0, '
        "clearing_fund: 9_800_000_000}",
        end="2024-03-06",
    )
    assert draws(run) == [("own_fund", "001", 100_000_000)] * 2


def test_restrictions_are_lifted_only_when_nothing_is_owed():
    run = small_market(
        fall_to(1240)
        + """
- {at: 2024-03-05 08:00, do: fail_to_pay, member: "001"}
- {at: 2024-03-05 11:00, do: reinstate_member, member: "001"}
- {at: 2024-03-05 11:01, do: open_account, account: 001C000003}
- {at: 2024-03-05 11:02, do: sell_collateral, member: "002"}
- {at: 2024-03-05 12:00, do: repay, member: "001", amount: 10_000_000}
- {at: 2024-03-05 12:01, do: open_account, account: 001C000003}
""",
        "- {table: accounts, where: {account: 001C000003}, count: 1}",
    )
    assert codes(run) == ["MEMBER_IN_DEBT", "MEMBER_RESTRICTED", "MEMBER_NOT_RESTRICTED"]


def test_a_bank_that_is_back_only_after_the_sweep_still_settles():
    small_market(
        fall_to(1240) + "- {at: 2024-03-05 09:10, do: go_offline, party: bank, duration: 7h}",
        """
        - {table: ledger, where: {credit: VSD002XX.R}, time: 2024-03-05 16:10, amount: 10_000_000}
        - {table: defaults, count: 0}
        """,
    )


def test_repaying_a_default_does_not_lift_a_bankruptcy():
    small_market(
        fall_to(1240)
        + """
- {at: 2024-03-04 07:00, do: declare_failure, member: "001"}
- {at: 2024-03-05 08:00, do: fail_to_pay, member: "001", clients: [001C000002]}
- {at: 2024-03-05 12:00, do: repay, member: "001", amount: 10_000_000}
""",
        """
        - {table: documents, where: {type: default_notice}, containing: bankruptcy,
           time: 2024-03-05 07:00}
        - {table: accounts, where: {date: 2024-03-05, account: 001C000002}, suspended: 1}
        """,
    )


@pytest.mark.parametrize(("day", "warned"), [("04", True), ("05", False)])
def test_failing_to_pay_on_a_day_when_nothing_is_due_gets_a_warning(day, warned):
    event = f'- {{at: 2024-03-{day} 15:00, do: fail_to_pay, member: "001"}}'
    assert (
        "owes no loss today" in str(small_market(fall_to(1240) + event).table("notes"))
    ) == warned


def test_a_default_that_margin_alone_met_ends_with_a_repayment():
    events = """
        - {at: 2024-03-04 15:00, do: settlement_price, contract: VN30F2403, price: 1240}
        - {at: 2024-03-05 09:00, do: fail_to_pay, member: "001", clients: [001C000001]}
        - {at: 2024-03-06 12:00, do: repay, member: "001", amount: 10_000_000}
    """
    run = small_market(events, end="2024-03-06")
    assert [(d["layer"], d["amount"]) for d in run.table("defaults")] == [("client_margin", 10**7)]
    assert [row["suspended"] for row in run.table("accounts", account="001C000001")] == [0, 1, 0]
