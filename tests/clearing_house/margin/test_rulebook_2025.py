"""Decision 26 (2025). With VN30 at 1000, one contract needs 17m."""

import pytest

import vnclear
from failing_member import M, event, net_position
from support import codes, load, play

MON, TUE, WED, THU, FRI = (f"2025-06-0{day}" for day in range(2, 7))
CLIENT, NEAR, FAR = "001C000001", "VN30F2506", "VN30F2507"


def index(day, value=1000, at="14:45"):
    return event(f"{day} {at}", "index_value", index="VN30", value=value)


def market(
    *events, margin=170, near=10, far=0, rules="", member="", account="", start=MON, end=TUE
):
    text = f"""
        name: daily
        rulebook: 2025
        start: {start}
        end: {end}
        rules: {{{rules}}}
        prices: {{{NEAR}: 1000, {FAR}: 1000}}
        securities: [{{code: AAA, price: 100_000, index_member: true}}]
        members:
          - {{id: "001", cash: 9_000_000_000, clearing_fund: 10_000_000_000, {member} accounts: [
              {{id: {CLIENT}, margin: {round(margin * M)}, {account}
               positions: {{{NEAR}: {near}, {FAR}: {far}}}}}]}}
          - {{id: "002", cash: 9_000_000_000, clearing_fund: 10_000_000_000, accounts: [
              {{id: 002P000001, margin: 9_000_000_000,
               positions: {{{NEAR}: {-near}, {FAR}: {-far}}}}},
              {{id: 002C000001}}]}}
    """
    return play(text, "events:", "".join(events))


def required(run, day=MON, account=CLIENT):
    return run.table("accounts", date=day, account=account)[0]["required_margin"]


def levels(run):
    return [(row["time"][8:16], row["level"]) for row in run.table("warnings", account=CLIENT)]


def test_the_teaching_example_of_tcbs():
    rules = "initial_margin_rate: {VN30F: 3%}, basis_margin_rate: {VN30F: 1%}"
    run = market(index(MON, 1005.9), near=30, far=-20, rules=rules)
    parts = run.table("margins", date=MON, account=CLIENT)[0]
    assert [parts[f"{name}_margin"] for name in ("risk", "basis", "minimum")] == [
        30_177_000,
        20_118_000,
        250_000,
    ]
    assert required(run) == 50_295_000
    report = run.table("files", name="20250602_Margin_001.csv")[0]["content"].splitlines()
    assert report[0].endswith(",minimum margin")
    assert ",50295000,30177000,20118000,0,0," in report[1] and report[1].endswith(",250000")


def test_the_margin_that_shs_published_for_one_contract():
    assert required(market(index(MON, 1312.32), near=1)) == 22_309_440


def test_the_minimum_applies_but_not_to_a_contract_on_its_last_day():
    days = {"start": "2025-06-18", "end": "2025-06-19"}
    run = market(near=10, far=-10, rules="basis_margin_rate: {VN30F: 0%}", **days)
    assert [required(run, day) for day in days.values()] == [100_000, 50_000]


def test_without_an_index_value_the_nearest_month_stands_in_with_a_warning():
    run = market(
        event(f"{MON} 14:50", "settlement_price", contract=NEAR, price=900), near=0, far=1, end=MON
    )
    assert required(run) == 15_300_000
    assert ["index_value" in row["text"] for row in run.table("notes")] == [True]


def test_an_index_value_after_the_notice_corrects_it():
    assert required(market(index(MON), index(MON, 900, "16:55"))) == 153 * M


@pytest.mark.parametrize(("margin", "called"), [(136, False), (135.999999, True)])
def test_securities_cover_a_fifth_and_equal_collateral_passes(margin, called):
    run = market(index(MON), margin=margin, account="collateral: {AAA: 9000},", end=MON)
    assert bool(levels(run)) == called


@pytest.mark.parametrize(
    ("at", "expected"),
    [
        ("09:30", [("03 09:30", 0)]),
        ("09:31", [("03 09:30", 3), ("03 14:00", 0)]),
        ("14:01", [("03 09:30", 3), ("03 16:30", 0)]),
    ],
)
def test_a_call_is_cured_by_half_past_nine_or_waits_for_a_time_of_restoring(at, expected):
    run = market(
        index(MON),
        index(TUE),
        event(f"{TUE} {at}", "deposit", account=CLIENT, amount=M),
        margin=169,
    )
    assert levels(run) == [("02 16:30", 2), *expected]


def trade(at, quantity, buys=True, price=1000):
    buyer, seller = (CLIENT, "002P000001")[:: 1 if buys else -1]
    return event(
        at, "trade", contract=NEAR, price=price, quantity=quantity, buyer=buyer, seller=seller
    )


def test_no_trade_or_price_suspends_during_the_day():
    run = market(
        trade(f"{MON} 10:00", 400, price=931), trade(f"{MON} 11:00", 400, False), index(MON)
    )
    assert (levels(run), codes(run)) == ([], [])


def test_a_suspended_account_closes_without_a_form_and_opens_nothing():
    run = market(
        index(MON),
        trade(f"{TUE} 10:00", 1),
        trade(f"{TUE} 10:10", 11, False),
        trade(f"{TUE} 10:20", 10, False),
        margin=100,
    )
    assert [row["quantity"] for row in run.table("trades")] == [10]


def test_the_days_to_a_forced_close_out_run_from_the_notice():
    run = market(margin=100, end=FRI)
    assert [net_position(run, day, CLIENT) for day in (THU, FRI)] == [10, 0]


def test_a_member_tops_up_by_half_past_nine():
    run = market(index(MON), margin=100, member="on_margin_call: top_up,")
    assert levels(run) == [("02 16:30", 2), ("03 09:00", 0)]


def test_a_member_reduces_on_the_net_side():
    # 20 net and 10 spread need 348.7m. It keeps 80% x 100/348.7 of the 20, which is 4.
    bid = event(
        f"{TUE} 08:50",
        "order",
        account="002P000001",
        contract=NEAR,
        side="buy",
        quantity=30,
        price=1000,
    )
    run = market(index(MON), bid, margin=100, near=30, far=-10, member="on_margin_call: reduce,")
    assert net_position(run, TUE, CLIENT) == 4
    assert levels(run)[1:] == [("03 09:30", 3), ("03 16:30", 0)]


def test_a_member_checks_orders_at_its_own_rate():
    order = event(
        f"{MON} 10:00", "order", account=CLIENT, contract=NEAR, side="buy", quantity=1, price=1000
    )
    assert codes(market(order, margin=200)) == []
    assert codes(market(order, margin=200, member="margin_rate: 20%,")) == ["INSUFFICIENT_MARGIN"]


def test_cash_after_the_cut_off_is_returned():
    run = market(event(f"{MON} 16:31", "deposit", account=CLIENT, amount=M))
    assert codes(run) == ["OUTSIDE_HOURS"]
    assert run.table("members", date=MON, member="001")[0]["cash"] == 9000 * M


def test_a_withdrawal_must_leave_the_notified_requirement_whatever_was_closed_since():
    def withdraw(at, amount):
        return event(f"{TUE} {at}", "withdraw", account=CLIENT, amount=amount)

    run = market(
        index(MON),
        trade(f"{TUE} 10:00", 10, False),
        withdraw("16:20", 30 * M + 1),
        withdraw("16:30", 30 * M),
        margin=200,
    )
    assert codes(run) == ["INSUFFICIENT_MARGIN"]


def test_the_notified_requirement_moves_with_a_client():
    move = event(f"{TUE} 10:00", "move_client", account=CLIENT, to="002C000001")
    run = market(
        index(MON), move, event(f"{TUE} 11:00", "withdraw", account="002C000001", amount=1)
    )
    assert codes(run) == ["INSUFFICIENT_MARGIN"]


def test_a_new_account_trades_the_same_day_under_the_new_codes():
    opening = event(f"{MON} 09:10", "open_account", account="001C000002")
    run = market(opening, trade(f"{MON} 10:00", 1).replace(CLIENT, "001C000002"))
    assert all(":35B:/VN/41I1F6000" in row["text"] for row in run.table("messages", type="MT518"))
    assert [row["contract"] for row in run.table("trades")] == [NEAR]
    assert run.table("breaks") == []


def test_a_new_limit_takes_two_business_days_and_a_breach_three_more():
    limit = event(f"{FRI} 10:00", "set_position_limit", product="VN30F", type="individual", limit=8)
    run = market(limit, end="2025-06-16")
    assert levels(run)[0] == ("10 07:00", 3)
    assert [net_position(run, f"2025-06-{day}", CLIENT) for day in (13, 16)] == [10, 7]


def test_the_theory_price_counts_a_year_as_360_days():
    curve = event(f"{MON} 08:00", "yield_curve", points="{1Y: 3.6%}")
    run = market(curve, index(WED), end=WED)
    # 15 days to 19 June: 1000 x (1 + 3.6% x 15/360).
    assert run.table("prices", date=WED, contract=NEAR)[0]["price"] == "1001.50"


def test_a_bond_futures_price_is_whole_dong():
    def bond_trade(price):
        return event(
            f"{MON} 10:00",
            "trade",
            contract="GB05F2506",
            price=price,
            quantity=1,
            buyer=CLIENT,
            seller="002P000001",
        )

    run = market(bond_trade(100_000), bond_trade(100_001), margin=500, account="type: institution,")
    assert run.table("prices", date=MON, contract="GB05F2506")[0]["price"] == "100001.00"
    assert (
        run.table("margins", date=MON, product="GB05F", account=CLIENT)[0]["risk_margin"]
        == 50_000_500
    )


HEAD = "name: x\nend: 2025-05-05\nmembers: [{id: '001', clearing_fund: 10_000_000_000}]\n"


@pytest.mark.parametrize(
    ("keys", "notes"),
    [("start: 2025-05-05", 1), ("start: 2025-04-29", 0), ("start: 2025-05-05\nrulebook: 2022", 0)],
)
def test_a_later_scenario_that_names_no_rulebook_is_told_of_the_other(keys, notes):
    assert ["rulebook: 2025" in row["text"] for row in play(HEAD + keys).table("notes")] == [
        True
    ] * notes


def test_a_setting_of_the_other_rulebook_is_refused():
    with pytest.raises(vnclear.InputError, match="minimum_margin: means nothing under the 2022"):
        load(HEAD + "start: 2025-05-05\nrules: {minimum_margin: {VN30F: 1}}")
