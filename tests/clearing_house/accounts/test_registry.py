from support import codes, flow, small_market, trade


def test_an_account_opens_by_mt598_and_the_exchange_is_told():
    run = small_market("- {at: 2024-03-04 15:30, do: open_account, account: 001C000003}")
    assert flow(run, "2024-03-04 15:30")[:3] == ["MT598 001>vsd", "ACK vsd>001", "MT598 vsd>001"]
    reply = next(m["text"] for m in run.table("messages") if ":12:601" in m["text"])
    assert ":25D::IPRC//PACK" in reply
    assert "MA//001C000003\r\nNETT//NETT\r\nTYPE//DOMIND\r\nCA/VSD00000001" in reply
    assert '"active_from":"2024-03-05"' in run.table("documents", type="account_notice")[0]["text"]


def test_a_request_after_the_cut_off_waits_for_the_next_business_day():
    run = small_market(
        """
        - {at: 2024-03-08 15:30:01, do: open_account, account: 001C000003}
        - {at: 2024-03-09 10:00, do: deposit, account: 001C000003, amount: 5}
        """,
        "- {table: accounts, where: {account: 001C000003}, date: 2024-03-11, cash: 5}",
        end="2024-03-11",
    )
    assert flow(run, "2024-03-08 15:30:01") == ["MT598 001>vsd", "ACK vsd>001"]


def test_opening_twice_and_closing_what_is_in_use_or_unknown_are_refused():
    run = small_market("""
        - {at: 2024-03-04 09:00, do: open_account, account: 001C000001}
        - {at: 2024-03-04 09:01, do: close_account, account: 001C000001}
        - {at: 2024-03-04 09:02, do: close_account, account: 003P000001}
        - {at: 2024-03-04 09:03, do: close_account, account: 001C000404}
        - {at: 2024-03-04 09:04, do: close_account, account: 404C000001}
    """)
    assert codes(run) == [
        *("ACCOUNT_EXISTS", "ACCOUNT_HAS_POSITIONS", "ACCOUNT_HAS_MARGIN"),
        *("UNKNOWN_ACCOUNT", "UNKNOWN_MEMBER"),
    ]
    assert sum("IPRC//REJT" in m["text"] for m in run.table("messages")) == 4


def test_an_account_closes_only_once_its_profit_is_paid():
    run = small_market(
        "- {at: 2024-03-04 09:00, do: deposit, account: 001C000002, amount: 30_000_000}\n"
        + trade("10:00", 1250, buyer="001C000002")
        + trade("10:01", 1251, seller="001C000002", buyer="002P000001")
        + "- {at: 2024-03-04 10:02, do: withdraw, account: 001C000002, amount: 30_000_000}\n"
        + "".join(
            f"- {{at: {at}, do: close_account, account: 001C000002}}\n"
            for at in ("2024-03-04 11:00", "2024-03-05 09:00", "2024-03-05 11:00")
        )
        + trade("2024-03-05 11:01", 1250, buyer="001C000002"),
        "- {table: accounts, where: {account: 001C000002}, date: 2024-03-04, pnl: 100_000}",
    )
    assert codes(run) == ["ACCOUNT_UNSETTLED", "ACCOUNT_UNSETTLED", "UNKNOWN_ACCOUNT"]


def test_a_linked_trading_account_shares_its_margin_accounts_suspension():
    run = small_market(
        "- {at: 2024-03-04 09:00, do: open_account, account: 001C000002, "
        "trading_account: 501C000001}\n"
        "- {at: 2024-03-04 09:00, do: open_account, account: 001C000002, "
        "trading_account: 002C000001}\n"
        + trade("2024-03-05 10:00", 1250, buyer="501C000001")
        + trade("2024-03-05 10:01", 1250, buyer="501C000001"),
        "- {table: positions, where: {account: 001C000002}, long: 1}",
    )
    assert codes(run) == ["NOT_YOUR_ACCOUNT", "ACCOUNT_SUSPENDED"]


def test_only_an_omnibus_account_is_netted_on_request():
    run = small_market(
        "- {at: 2024-03-04 09:00, do: net_positions, account: 001C000001, contract: VN30F2403, "
        "quantity: 1}"
    )
    assert codes(run) == ["NOT_OMNIBUS"]
    assert any(":12:633" in m["text"] for m in run.table("messages"))
