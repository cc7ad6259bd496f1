from failing_member import MON, THU, TUE, WED, M, draws, event, failing, last, price
from support import codes

NAMES = event(f"{TUE} 08:00", "fail_to_pay", member='"001"', clients="[001C000001]")


def test_a_client_named_late_pays_its_net_losses_since_the_first_unpaid_day():
    # It loses 1,500m, gains 500m and loses 1,500m. The member is 4,200m short each time.
    late = NAMES.replace(TUE, THU)
    run = failing(price(MON, 950), price(TUE, 1050), price(WED, 750), late, end=THU)
    assert ("client_margin", "001C000001", 2500) in draws(run, THU)
    assert run.table("defaults", date=TUE, layer="client_margin") == []


def test_what_its_margin_has_given_is_not_taken_twice():
    # Monday: 4,200m, of which own margin pays 3,000m and the client 1,200m of its 1,500m.
    # Tuesday: 1,400m more, and the client owes 300m + 500m.
    run = failing(price(MON, 950), NAMES, price(TUE, 850))
    assert draws(run, WED) == [("client_margin", "001C000001", 800), ("own_fund", "001", 600)]


def test_from_the_moment_it_is_named_it_cannot_withdraw_move_or_open():
    run = failing(
        price(MON, 1240),
        NAMES,
        event(f"{TUE} 08:10", "withdraw", account="001C000001", amount=1),
        event(f"{TUE} 08:20", "move_client", account="001C000001", to="003C000001"),
        event(
            f"{TUE} 09:10",
            "trade",
            contract="VN30F2403",
            price=1240,
            quantity=1,
            buyer="001C000001",
            seller="002P000001",
        ),
    )
    assert codes(run) == ["ACCOUNT_SUSPENDED"] * 3


def test_it_is_free_again_if_its_member_pays_after_all():
    run = failing(
        price(MON, 1240),
        NAMES.replace("clients", "pays: 140_000_000, clients"),
        event(f"{TUE} 09:50", "withdraw", account="001C000001", amount=M),
        cash=140,
    )
    assert (draws(run), codes(run)) == ([], [])


def test_it_is_free_again_when_the_default_ends():
    repaid = event(f"{WED} 10:00", "add_cash", member='"001"', amount=M) + event(
        f"{WED} 10:00", "repay", member='"001"', amount=M
    )
    run = failing(price(MON, 1240), NAMES, repaid)
    assert [row["suspended"] for row in run.table("accounts", account="001C000001")] == [0, 1, 0]


def test_an_unfunded_loss_holds_margin_until_the_member_has_paid():
    # At 1150 the client needs 977.5m, and has lost 500m. Its shares count for 140m.
    def withdraw(at, millions):
        return event(f"{TUE} {at}", "withdraw", account="001C000001", amount=millions * M)

    run = failing(
        price(MON, 1150),
        withdraw("08:10", 2663),
        withdraw("08:20", 2662),
        withdraw("09:10", 500),
        cash=1400,
    )
    assert codes(run) == ["INSUFFICIENT_MARGIN"]
    assert last(run, "accounts", "cash", account="001C000001") == 838 * M


def test_it_holds_securities_and_a_move_too():
    run = failing(
        price(MON, 1150),
        event(f"{TUE} 08:10", "withdraw", account="001C000001", amount=2662 * M),
        event(f"{TUE} 08:20", "withdraw_securities", account="001C000001", code="AAA", units=100),
        event(f"{TUE} 08:30", "move_client", account="001C000001", to="003C000001"),
    )
    assert codes(run) == ["INSUFFICIENT_MARGIN", "LOSS_UNPAID"]


def test_the_clients_of_a_suspended_member_may_close_and_not_open():
    def trade(at, quantity, buyer, seller):
        return event(
            at,
            "trade",
            contract="VN30F2403",
            price=1250,
            quantity=quantity,
            buyer=buyer,
            seller=seller,
        )

    run = failing(
        event(f"{MON} 10:00", "declare_failure", member='"001"', cause="suspension"),
        trade(f"{TUE} 10:00", 1, "001C000001", "002P000001"),
        trade(f"{TUE} 10:10", 30, "002P000001", "001C000001"),
        trade(f"{WED} 10:00", 21, "002P000001", "001C000001"),
        trade(f"{WED} 10:10", 20, "002P000001", "001C000001"),
    )
    assert [row["quantity"] for row in run.table("trades")] == [30, 20]
