"""Deposits whose advices are lost until after a default. 001 loses 100m and its client 50m."""

import pytest

from any_market import account, market, millions, repay, rows
from failing_member import MON, TUE, WED, M, draws, event, price

OWN, CLIENT = "001P000001", "001C000001"


def deposit(at, name, amount):
    return event(at, "deposit", account=name, amount=amount * M)


def late(own, client, *events, named=CLIENT, funds=(500,), end=TUE):
    accounts = [account(OWN, VN30F2403=100), account(CLIENT, VN30F2403=50)]
    return market(
        [*accounts, account("002P000001", 9000, VN30F2403=-150)],
        event(f"{MON} 09:00", "drop_message", type="MT910", containing="IM//", count=2),
        deposit(f"{MON} 10:00", OWN, own),
        deposit(f"{MON} 10:00", CLIENT, client),
        price(MON, 990),
        event(f"{TUE} 08:00", "fail_to_pay", member='"001"', clients=f"[{named}]"),
        event(f"{TUE} 12:00", "resend_messages"),
        *events,
        cash=(own + client + 40,),
        funds=funds,
        end=end,
    )


def margin_left(run, day=TUE):
    return [millions(run, "accounts", "cash", date=day, account=name)[0] for name in (OWN, CLIENT)]


@pytest.mark.parametrize(
    ("own", "client", "named", "left", "fund"),
    [
        (200, 200, CLIENT, [50, 200], 500),
        (120, 200, CLIENT, [0, 170], 500),
        (20, 200, CLIENT, [0, 150], 420),
        (20, 30, CLIENT, [0, 0], 400),
        (20, 200, "", [0, 200], 370),
    ],
)
def test_they_give_what_the_waterfall_would_have_drawn(own, client, named, left, fund):
    run = late(own, client, named=named)
    assert margin_left(run) == left
    assert millions(run, "members", "clearing_fund", date=TUE, member="001") == [fund]
    given = {row["layer"]: row["amount"] / M for row in run.table("losses")}
    assert [given.get(f"{whose}_margin", 0) for whose in ("house", "client")] == [
        own - left[0],
        client - left[1],
    ]


def test_margin_deposited_after_the_default_is_left_alone():
    after = [deposit(f"{TUE} {at}", OWN, 20) for at in ("11:00", "13:00")]
    assert margin_left(late(20, 200, *after, end=WED), WED) == [40, 150]


def test_the_client_is_not_charged_again_for_what_it_gave_late():
    fails = event(f"{WED} 08:00", "fail_to_pay", member='"001"')
    run = late(20, 200, price(TUE, 988), fails, end=WED)
    assert draws(run, WED) == [("client_margin", CLIENT, 10), ("own_fund", "001", 20)]


def test_they_pay_the_interest_on_others_contributions_too():
    # 0.03% of 150m.
    run = late(200, 200, funds=(0, 500))
    assert margin_left(run) == [49.955, 200]
    assert rows(run, "recoveries", "source", "layer") == [
        ("late_margin", "other_funds"),
        ("late_margin", "interest"),
    ]


def test_nothing_is_taken_once_the_member_has_repaid():
    assert margin_left(late(200, 200, repay(f"{TUE} 11:00", "001", 150))) == [200, 200]
