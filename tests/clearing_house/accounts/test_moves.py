import pytest

from failing_member import MON, TUE, WED, M, event, failing, last, net_position, price
from support import codes

OLD, NEW = "001C000002", "003C000001"
MOVE = event(f"{MON} 10:00", "move_client", account=OLD, to=NEW)


def cash(run, day):
    return [last(run, "accounts", "cash", date=day, account=name) / M for name in (OLD, NEW)]


def test_custody_and_the_linked_trading_account_move_too():
    trade = event(
        f"{MON} 11:00",
        "trade",
        contract="VN30F2403",
        price=1250,
        quantity=4,
        buyer="901C000002",
        seller="002P000001",
    )
    run = failing(MOVE, trade)
    assert (net_position(run, MON, OLD), net_position(run, MON, NEW)) == (0, -6)
    assert last(run, "holdings", "units", account=NEW) == 300
    assert run.table("breaks") == []


def test_cash_deposited_during_the_move_follows():
    slow = event(f"{MON} 09:00", "delay_message", type="MT103", containing="AT//", by="1h")
    run = failing(slow, MOVE, event(f"{MON} 10:30", "deposit", account=OLD, amount=5 * M), cash=5)
    assert (cash(run, MON), run.table("breaks")) == ([0, 1005], [])


@pytest.mark.parametrize("lost", ["MT103", "MT900"])
def test_a_move_that_has_not_finished_by_the_close_is_undone(lost):
    drop = event(f"{MON} 09:00", "drop_message", type=lost, containing="AT//")
    run = failing(drop, MOVE, event(f"{TUE} 10:00", "resend_messages"))
    assert codes(run) == ["MOVE_GIVEN_UP"]
    assert (cash(run, WED), net_position(run, WED, OLD)) == ([1000, 0], -10)
    assert last(run, "balances", "balance", account="VSD003XX.C") == 0
    assert last(run, "accounts", "suspended", account=OLD) == 0
    assert [row for row in run.table("breaks") if row["time"] > WED] == []


def test_naming_a_client_stops_its_move():
    run = failing(
        price(MON, 1260),
        event(f"{TUE} 07:30", "delay_message", type="MT900", containing="AT//", by="3h"),
        MOVE.replace(f"{MON} 10:00", f"{TUE} 08:00"),
        event(f"{TUE} 08:30", "fail_to_pay", member='"001"', clients=f"[{OLD}]"),
    )
    assert "MOVE_GIVEN_UP" in codes(run) and cash(run, WED) == [1000, 0]


def test_an_assignment_after_the_cut_off_waits_for_the_mornings_settlement():
    leaves = event(f"{MON} 10:00", "withdraw_membership", member='"001"')
    run = failing(
        leaves,
        price(MON, 1240),
        event(f"{MON} 16:00", "assign_clients", member='"001"', substitute='"002"'),
        cash=140,
    )
    assert [net_position(run, day, "002C000001") for day in (MON, TUE)] == [0, 50]
