"""Who closes a position, how much of it, and for how long the order stands."""

import pytest

from any_market import FAR, NEAR, account, documents, market, millions, repay, rows, trade
from failing_member import MON, THU, TUE, WED, M, event, failing, net_position, price
from support import codes

OWN, CLIENT, OTHER, ABLE = "001P000001", "001C000001", "002C000001", "003P000001"
BANKRUPT = event(f"{MON} 10:00", "declare_failure", member='"001"')
ORDER = event(f"{TUE} 10:00", "close_out", account=CLIENT)
NO_TAKE_OVER = "substitute_takes_rest: false"


def three(held=10, able=1000, margin=1000):
    """Only 003 has an own account, so only it can be the substitute."""
    return [
        account(CLIENT, margin, VN30F2403=held),
        account(OTHER, 9000, "", "professional", VN30F2403=-held),
        account(ABLE, able),
    ]


def requests(run):
    found = documents(run, "close_out_request")
    return [(each["time"], each["side"], int(each["quantity"])) for each in found]


@pytest.mark.parametrize(
    ("margin", "extra", "chosen"),
    [
        # 002 is short the ten, which hold 170m. It comes first if it has over 170m beside that.
        (340, "", [-10, 10]),
        (340.000001, "", [0, 0]),
        (200, 'clearing_house: {substitute: "002"}', [0, 0]),
        (900, 'clearing_house: {substitute: "003"}', [-10, 10]),
    ],
)
def test_the_usual_substitute_comes_first_and_then_one_with_margin_to_spare(margin, extra, chosen):
    accounts = [*three()[::2], account("002P000001", margin, VN30F2403=-10)]
    run = market(accounts, BANKRUPT, ORDER, extra=extra, end=TUE)
    assert [net_position(run, TUE, name) for name in ("002P000001", ABLE)] == chosen


@pytest.mark.parametrize(("limit", "refusals"), [(10, ["NO_SUBSTITUTE"]), (11, [])])
def test_a_substitute_must_stay_below_its_position_limit(limit, refusals):
    rules = f"position_limit: {{VN30F: {{institution: {limit}}}}}"
    assert codes(market(three(), BANKRUPT, ORDER, rules=rules, end=TUE)) == refusals


@pytest.mark.parametrize(("able", "refusals"), [(180, ["NO_SUBSTITUTE"]), (181, [])])
def test_a_substitute_must_bear_the_loss_of_a_given_price_too(able, refusals):
    # 170m, and ten points on each of ten contracts.
    order = ORDER.replace("}", ", price: 1010}")
    assert codes(market(three(able=able), BANKRUPT, order, end=TUE)) == refusals


def test_no_member_is_its_own_clients_substitute():
    accounts = [*three(margin=100)[:2], account(OWN, 9000)]
    assert codes(market(accounts, ORDER, end=TUE)) == ["NO_SUBSTITUTE"]


def test_of_a_whole_member_an_account_that_nobody_can_bear_is_refused_alone():
    accounts = [*three(held=-100), account(OWN, 200, VN30F2404=5)]
    accounts.append(account("002C000002", 200, VN30F2404=-5))
    run = market(accounts, BANKRUPT, event(f"{TUE} 10:00", "close_out", member='"001"'), end=TUE)
    assert rows(run, "rejections", "code", "account") == [("NO_SUBSTITUTE", CLIENT)]
    assert [net_position(run, TUE, name) for name in (CLIENT, OWN, ABLE)] == [-100, 0, 5]


def test_an_order_waits_overnight_for_a_substitute_to_be_able_again():
    run = market(
        three(),
        BANKRUPT,
        ORDER,
        event(f"{TUE} 11:00", "withdraw", account=ABLE, amount=900 * M),
        event(f"{WED} 10:00", "deposit", account=ABLE, amount=900 * M),
    )
    assert rows(run, "rejections", "time", "code", "account") == [
        (f"{at}:00", "NO_SUBSTITUTE", CLIENT) for at in (f"{TUE} 16:50", f"{WED} 09:00")
    ]
    assert [at for at, _, _ in requests(run)] == [f"{TUE} 10:00", f"{WED} 13:00", f"{WED} 14:30"]
    assert [net_position(run, day, CLIENT) for day in (TUE, WED)] == [10, 0]


@pytest.mark.parametrize(("held", "side", "points"), [(10, "sell", 999), (-10, "buy", 1001)])
def test_the_market_takes_what_it_can_and_the_substitute_the_rest(held, side, points):
    terms = {"account": OTHER, "contract": NEAR, "side": "buy" if held > 0 else "sell"}
    resting = [event(f"{TUE} 09:30", "order", quantity=n, price=points, **terms) for n in (3, 1)]
    run = market(three(held), BANKRUPT, *resting, ORDER, price(TUE, 1000), end=TUE)
    assert requests(run) == [(f"{TUE} 10:00", side, 10)]
    assert [net_position(run, TUE, name) for name in (CLIENT, ABLE)] == [0, 0.6 * held]
    # Four contracts close one point against it.
    assert millions(run, "accounts", "pnl", date=TUE, account=CLIENT) == [-0.4]
    assert run.table("breaks") == []


def test_without_a_take_over_each_phase_asks_for_what_is_left():
    resting = event(
        f"{TUE} 11:00", "order", account=OTHER, contract=NEAR, side="buy", quantity=4, price=1000
    )
    run = market(three(), BANKRUPT, ORDER, resting, rules=NO_TAKE_OVER)
    times = [f"{TUE} 10:00", *(f"{TUE} {at}" for at in ("13:00", "14:30")), f"{WED} 09:00"]
    assert requests(run)[:4] == list(zip(times, ["sell"] * 4, [10, 10, 6, 6], strict=True))
    assert net_position(run, WED, CLIENT) == 6


def test_what_an_account_closes_itself_comes_off_the_order():
    run = market(three(), BANKRUPT, ORDER, trade(f"{TUE} 11:00", OTHER, CLIENT, 4), end=TUE)
    assert [net_position(run, TUE, name) for name in (CLIENT, ABLE)] == [0, 6]


@pytest.mark.parametrize(("first", "left"), [(4, 3), (10, 0)])
def test_a_second_order_adds_to_the_first_as_far_as_the_position_goes(first, left):
    # 003 could not margin thirteen.
    orders = [ORDER.replace("}", f", contract: {NEAR}, quantity: {n}}}") for n in (first, 3)]
    run = market(three(able=200), BANKRUPT, *orders, end=TUE)
    assert (codes(run), net_position(run, TUE, CLIENT)) == ([], left)
    assert [quantity for _, _, quantity in requests(run)] == [first, 10 - left]


def dropped(run):
    return [row["text"].split(": ")[1] for row in run.table("notes") if "dropped" in row["text"]]


def test_an_order_is_dropped_with_a_note_once_its_account_is_restored():
    restored = event(f"{TUE} 11:00", "reinstate_member", member='"001"')
    run = market(three(), BANKRUPT, ORDER, restored)
    assert (dropped(run), net_position(run, WED, CLIENT)) == (["it is restored"], 10)


def test_an_order_is_dropped_with_a_note_once_its_contract_has_expired():
    events = BANKRUPT.replace(MON, "2024-03-20"), ORDER.replace(TUE, "2024-03-21")
    run = market(three(), *events, start="2024-03-20", end="2024-03-21")
    assert dropped(run) == ["its contract has expired"]


def test_an_order_that_is_carried_out_is_not_called_dropped():
    assert dropped(market(three(), BANKRUPT, ORDER)) == []


def two_months(margin=1000):
    return [
        account(CLIENT, margin, VN30F2403=7, VN30F2404=6),
        account(OTHER, 9000, "", "professional", VN30F2403=-7, VN30F2404=-6),
        account(ABLE, 1000, "", "professional"),
    ]


def longs(run, day):
    return rows(run, "positions", "contract", "long", date=day, account=CLIENT)


def test_a_price_needs_one_contract_and_closes_only_that():
    priced = ORDER.replace("}", ", price: 990}")
    run = market(two_months(), BANKRUPT, priced, priced.replace("}", f", contract: {FAR}}}"))
    assert (codes(run), longs(run, WED), requests(run)) == (["WRONG_PRICE"], [(NEAR, 7)], [])
    assert millions(run, "accounts", "pnl", date=TUE, account=CLIENT) == [-6]


@pytest.mark.parametrize(("margin", "left"), [(1000, [(NEAR, 7), (FAR, 2)]), (100, [])])
def test_an_old_breach_of_a_limit_is_cut_to_just_below_it_and_one_of_margin_to_nothing(
    margin, left
):
    rules = "days_to_cure_position: 1, days_to_cure_margin: 1"
    rules += ", position_limit: {VN30F: {institution: 10}}"
    run = market(two_months(margin), rules=rules)
    assert (longs(run, TUE), longs(run, WED)) == ([(NEAR, 7), (FAR, 6)], left)
    assert rows(run, "accounts", "suspended", date=WED, account=CLIENT) == [(0,)]


def test_an_old_breach_with_no_substitute_is_reported():
    run = market(three(able=0, margin=100), rules="days_to_cure_margin: 1")
    assert rows(run, "rejections", "code", "account") == [("NO_SUBSTITUTE", CLIENT)]


def test_a_blocked_account_in_breach_waits_for_an_order():
    run = failing(price(MON, 1000), rules="days_to_cure_margin: 1", end=THU)
    assert net_position(run, THU, OWN) == 100


def test_a_quantity_closes_up_to_that_many_on_each_side_of_an_omnibus_account():
    accounts = [account(CLIENT, 1000, "omnibus: true", VN30F2403=10), *three()[1:]]
    order = ORDER.replace("}", f", contract: {NEAR}, quantity: 5, price: 1000}}")
    run = market(accounts, trade(f"{MON} 09:30", OTHER, CLIENT, 3), BANKRUPT, order, end=TUE)
    assert rows(run, "positions", "long", "short", date=TUE, account=CLIENT) == [(5, 0)]


def test_both_accounts_are_looked_at_as_the_positions_move():
    order = ORDER.replace("}", ", price: 1000}")
    run = market(three(able=200, margin=100), order, end=TUE)
    assert rows(run, "warnings", "account", "level", time=f"{TUE} 10:00") == [
        (CLIENT, 0),
        (ABLE, 1),
    ]


def test_a_closed_out_client_opens_nothing_until_the_default_ends():
    order = event(f"{TUE} 11:00", "close_out", account=CLIENT, price=1240)
    opening = [trade(f"{day} 13:30", CLIENT, "002P000001", price=1240) for day in (TUE, WED)]
    run = failing(price(MON, 1240), order, *opening, repay(f"{WED} 10:00", "001", 1))
    assert codes(run) == ["ACCOUNT_SUSPENDED"]
    assert rows(run, "trades", "time") == [(f"{WED} 13:30:00",)]


def test_the_cost_of_closing_is_that_of_each_side_in_all():
    # The 100 longs cost 10% x 100/200 and 1% for a second day. The 20 shorts cost 10% x 20/200.
    accounts = [
        account(CLIENT, 2000, VN30F2403=60),
        account("001C000002", 2000, VN30F2403=40),
        account("001C000003", 2000, VN30F2403=-20),
        account("002P000001", 9000, VN30F2403=-80),
    ]
    order = event(f"{TUE} 10:00", "close_out", member='"001"')
    rules = "close_out_cost: {daily_volume: {VN30F: 200}}"
    run = market(accounts, BANKRUPT, order, price(TUE, 1000), rules=rules, end=TUE)
    assert millions(run, "accounts", "pnl", date=TUE, member="001") == [-360, -240, -20]


def test_a_quantity_may_be_the_whole_position():
    order = ORDER.replace("}", f", contract: {NEAR}, quantity: 10}}")
    assert net_position(market(three(), BANKRUPT, order, end=TUE), TUE, ABLE) == 10


@pytest.mark.parametrize(("sold", "cost"), [(4, 1.8), (14, 0.8)])
def test_only_an_omnibus_accounts_net_position_costs_anything_to_close(sold, cost):
    # Six contracts cost 10% x 6/200 of 100m each, and four cost 10% x 4/200.
    accounts = [account(CLIENT, 1000, "omnibus: true", VN30F2403=10), *three()[1:]]
    events = trade(f"{MON} 09:30", OTHER, CLIENT, sold), BANKRUPT, ORDER, price(TUE, 1000)
    run = market(accounts, *events, rules="close_out_cost: {daily_volume: {VN30F: 200}}", end=TUE)
    assert millions(run, "accounts", "pnl", date=TUE, account=CLIENT) == [-cost]
    assert (longs(run, TUE), net_position(run, TUE, ABLE), dropped(run)) == ([], 10 - sold, [])


def test_an_order_for_one_account_is_not_added_to_anothers():
    accounts = [
        *three(),
        account("001C000002", 900, VN30F2403=5),
        account("002C000002", 900, VN30F2403=-5),
    ]
    part = ORDER.replace("}", f", contract: {NEAR}, quantity: 2}}")
    run = market(accounts, BANKRUPT, ORDER.replace(CLIENT, "001C000002"), part, end=TUE)
    assert [net_position(run, TUE, name) for name in (CLIENT, ABLE)] == [8, 7]


def test_a_quantity_on_both_sides_of_an_omnibus_account_is_netted_once():
    accounts = [account(CLIENT, 1000, "omnibus: true", VN30F2403=10), *three()[1:]]
    order = ORDER.replace("}", f", contract: {NEAR}, quantity: 3}}")
    events = trade(f"{MON} 09:30", OTHER, CLIENT, 8), BANKRUPT, order
    run = market(accounts, *events, rules="close_out_cost: {daily_volume: {VN30F: 200}}", end=TUE)
    assert rows(run, "positions", "long", "short", date=TUE, account=CLIENT) == [(7, 5)]


def test_an_order_that_has_lapsed_does_not_weigh_on_its_substitute():
    # 003 can margin ten contracts, and not twenty.
    second = "001C000002"
    accounts = [
        *three(able=200, margin=100),
        account(second, 100, VN30F2403=10),
        account("002C000002", 900, VN30F2403=-10),
    ]
    cured = event(f"{TUE} 10:30", "deposit", account=CLIENT, amount=900 * M)
    later = event(f"{TUE} 11:00", "close_out", account=second)
    run = market(accounts, ORDER, cured, later, cash=(900,), end=TUE)
    assert (codes(run), net_position(run, TUE, second)) == ([], 0)


def test_a_substitutes_fill_ends_the_orders_of_form_03():
    terms = {"contract": NEAR, "quantity": 4}
    run = market(
        three(margin=10),
        event(f"{TUE} 09:20", "request_closing", account=CLIENT, side="sell", **terms),
        event(f"{TUE} 09:30", "order", account=OTHER, side="buy", price=1000, **terms),
        ORDER,
        trade(f"{TUE} 11:00", OTHER, CLIENT),
        end=TUE,
    )
    assert codes(run) == ["ACCOUNT_SUSPENDED"]


def test_a_whole_member_is_closed_out_though_its_first_account_is_a_sound_client():
    run = market(three(), BANKRUPT, event(f"{TUE} 10:00", "close_out", member='"001"'), end=TUE)
    assert codes(run) == [] and net_position(run, TUE, CLIENT) == 0
