import pytest

import vnclear
from failing_member import MON, TUE, WED, event, failing, net_position, price
from support import codes

FALL, OWN = price(MON, 1000), "001P000001"


def close_out(at="11:00", **keys):
    return event(f"{TUE} {at}", "close_out", **keys)


def test_a_whole_member_is_closed_out():
    run = failing(FALL, close_out(member='"001"'))
    assert run.table("positions", date=TUE) == []


def test_part_of_a_position_is_closed_out():
    run = failing(FALL, close_out(account=OWN, contract="VN30F2403", quantity=30, price=1000))
    assert net_position(run, TUE, OWN) == 70


def test_a_substitute_must_margin_all_that_it_is_given_together():
    # 003 has 2,500m: enough for 100 contracts at 17m, or for 50, but not for both.
    run = failing(
        FALL, *(close_out(account=name, substitute='"003"') for name in (OWN, "001C000001"))
    )
    assert codes(run) == ["NO_SUBSTITUTE"]
    assert [net_position(run, TUE, name) for name in (OWN, "001C000001", "003P000001")] == [
        0,
        50,
        100,
    ]


def test_a_substitute_that_is_no_longer_able_is_replaced():
    drained = event(f"{TUE} 12:00", "withdraw", account="003P000001", amount=2_000_000_000)
    run = failing(FALL, close_out(account=OWN, substitute='"003"'), drained)
    assert [net_position(run, TUE, name) for name in (OWN, "002P000001", "003P000001")] == [
        0,
        -40,
        0,
    ]


@pytest.mark.parametrize(
    ("points", "warned"), [(930, False), (929.9, True), (1070, False), (1070.1, True)]
)
def test_a_price_outside_the_band_gets_a_warning(points, warned):
    run = failing(FALL, close_out(account=OWN, price=points))
    assert any(OWN in row["text"] for row in run.table("notes")) == warned


@pytest.mark.parametrize(
    ("order", "code"),
    [
        (close_out(member='"002"'), "MEMBER_NOT_RESTRICTED"),
        (close_out(account="002P000001"), "ACCOUNT_NOT_SUSPENDED"),
        (close_out("16:51", account=OWN), "OUTSIDE_HOURS"),
        (close_out(account=OWN, contract="VN30F2404"), "INSUFFICIENT_POSITION"),
        (close_out(account=OWN, contract="VN30F2403", quantity=101), "INSUFFICIENT_POSITION"),
    ],
)
def test_an_order_that_can_close_nothing_is_refused(order, code):
    run = failing(FALL, order)
    assert (codes(run), net_position(run, WED, OWN)) == ([code], 100)


@pytest.mark.parametrize(
    "keys", [{}, {"account": OWN, "member": '"001"'}, {"account": OWN, "quantity": 1}]
)
def test_an_order_must_say_clearly_what_to_close(keys):
    with pytest.raises(
        vnclear.InputError, match=r"either account or member|needs an account and a"
    ):
        failing(close_out(**keys))
