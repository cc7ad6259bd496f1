from failing_member import MON, event
from support import codes, play, small_market

DEPOSIT = event(f"{MON} 10:00", "deposit", account="001C000001", amount=5)


def test_a_payment_dated_another_day_is_refused_by_the_bank_and_by_the_clearing_house():
    redate = event(
        f"{MON} 09:00",
        "corrupt_message",
        type="MT103",
        sender='"001"',
        count=2,
        find="240304VND",
        replace="190304VND",
    )
    run = small_market(redate + DEPOSIT + DEPOSIT.replace("deposit", "withdraw"))
    assert codes(run) == ["WRONG_VALUE_DATE"] * 2
    assert run.table("ledger") == []


def test_a_payment_that_a_fault_held_overnight_keeps_its_date():
    run = small_market(event(f"{MON} 09:00", "delay_message", type="MT103", by="1d") + DEPOSIT)
    assert (codes(run), len(run.table("ledger"))) == ([], 1)


def test_a_member_can_have_advices_with_its_own_reference_and_statements():
    market = f"""
        name: advices
        start: {MON}
        end: {MON}
        members:
          - {{id: "001", cash: 9, bank_advices: true, bank_statements: true,
             accounts: [{{id: 001C000001}}]}}
        events:
    """
    run = play(market, DEPOSIT)
    advice, statement = (
        row["text"]
        for row in run.table("messages", sender="BANKVNVX", receiver="VSD001XX")
        if row["type"] != "ACK"
    )
    assert ":21:001BNK000000001\r\n:25:VSD001XX.R" in advice
    assert ":60F:C240304VND9," in statement and ":62F:C240304VND4," in statement
    assert "NTRF001BNK000000001" in statement


def test_a_request_that_overtakes_the_one_it_needs_is_sent_again():
    slow = event(f"{MON} 09:00", "delay_message", type="MT598", sender='"001"', by="1s")
    linked = event(
        f"{MON} 10:00", "open_account", account="001C000005", trading_account="901C000005"
    )
    replies = small_market(slow + linked).table("messages", type="MT598", sender="VSDSVN06")
    assert ["PACK" in row["text"] for row in replies if ":77E:TAT" in row["text"]] == [False, True]


def test_a_refund_quotes_the_members_own_reference():
    market = f"""
        name: refund
        start: {MON}
        end: {MON}
        members: [{{id: "001", cash: 9, accounts: [{{id: 001C000001}}]}}]
        events:
    """
    run = play(market, DEPOSIT.replace("001C000001", "001C000009"))
    (refund,) = run.table("messages", sender="BANKVNVX", receiver="VSD001XX", type="MT910")
    assert ":21:001BNK000000001" in refund["text"] and "REFUND" in refund["text"]
