"""Orders for cash margin that go wrong on their way, and notices of new rates and limits."""

import pytest

from any_market import NEAR, account, documents, market, millions, rows
from failing_member import MON, THU, TUE, WED, M, event, price
from support import codes

CLIENT, OTHER = "001C000001", "002P000001"
PAIR = [account(CLIENT, 300, VN30F2403=10), account(OTHER, 9000, VN30F2403=-10)]


def altered(find, replace, sender='"001"'):
    keys = {"type": "MT103", "sender": sender, "find": f'"{find}"', "replace": f'"{replace}"'}
    return event(f"{MON} 09:00", "corrupt_message", **keys)


def cash(name, amount=100, at=f"{MON} 10:00", who=CLIENT):
    return event(at, name, account=who, amount=amount * M)


@pytest.mark.parametrize(
    ("name", "find", "replace", "code"),
    [
        ("withdraw", "IM//", "XX//", "WRONG_NARRATIVE"),
        ("withdraw", "VSD001XX.R", "VSD002XX.R", "WRONG_BANK_ACCOUNT"),
        ("withdraw", "VSD001XX.C", "VSD001XX.P", "WRONG_BANK_ACCOUNT"),
        ("deposit", "VSD001XX.C", "VSD001XX.P", "WRONG_BANK_ACCOUNT"),
    ],
)
def test_an_order_with_a_wrong_field_is_refused_and_moves_nothing(name, find, replace, code):
    run = market(PAIR, altered(find, replace), cash(name), cash=(500,), end=MON)
    assert codes(run) == [code]
    assert millions(run, "accounts", "cash", account=CLIENT) == [300]
    assert millions(run, "members", "cash", member="001") == [500]


def test_a_withdrawal_that_the_bank_refuses_counts_as_collateral_again():
    # For a moment 170m is 85% of what is left.
    too_much = altered("VND100000000", "VND900000000", "clearing_house")
    run = market(PAIR, too_much, cash("withdraw"), end=MON)
    assert rows(run, "warnings", "time", "level") == [(f"{MON} 10:00:00", n) for n in (1, 0)]
    assert millions(run, "accounts", "eligible_collateral", account=CLIENT) == [300]
    assert sum(":12:613" in m["text"] for m in run.table("messages", receiver="VSD001XX")) == 1


@pytest.mark.parametrize(
    ("at", "margin"),
    [
        (f"{TUE} 06:00", 400),
        (f"{TUE} 07:00", 400),
        (f"{MON} 18:00", 300),
        ("2024-03-09 06:00", 300),
    ],
)
def test_where_late_cash_is_returned_early_cash_only_waits(at, margin):
    rules = "late_deposits_returned: true"
    run = market(PAIR, cash("deposit", at=at), cash=(500,), rules=rules, end=max(TUE, at[:10]))
    assert codes(run) == ["OUTSIDE_HOURS"] * (margin == 300)
    assert millions(run, "accounts", "cash", account=CLIENT)[-1] == margin


@pytest.mark.parametrize(
    ("margin", "left", "fund"),
    [(300, 250, 0), (181.500001, 161.500001, 30), (161.500001, 161.500001, 50)],
)
def test_a_loss_takes_spare_margin_to_the_last_dong_above_the_requirement(margin, left, fund):
    # At 950 it has lost 50m and needs 161.5m.
    accounts = [account(CLIENT, margin, "cash: 0", VN30F2403=10), PAIR[1]]
    run = market(accounts, price(MON, 950), funds=(100,), end=TUE)
    assert millions(run, "accounts", "cash", date=TUE, account=CLIENT) == [left]
    assert sum(millions(run, "defaults", "amount", layer="own_fund")) == fund
    assert codes(run) == ["INSUFFICIENT_MARGIN"] * (margin == left)


@pytest.mark.parametrize(("points", "held"), [(990, 10), (1010, 0)])
def test_a_loss_holds_its_own_amount_of_margin_and_a_gain_holds_none(points, held):
    # The member's other client loses more, so it has something to pay in both cases.
    accounts = [
        *PAIR,
        account("001C000002", 900, VN30F2404=10),
        account("002C000001", 900, VN30F2404=-10),
    ]
    spare = 300 * M - points * 170_000 - held * M
    lines = [event(f"{TUE} 08:{n}0", "withdraw", account=CLIENT, amount=spare - n) for n in (0, 1)]
    far = price(MON, 900).replace(NEAR, "VN30F2404")
    run = market(accounts, price(MON, points), far, *lines, cash=(900, 900), end=TUE)
    assert rows(run, "rejections", "time", "code") == [(f"{TUE} 08:00:00", "INSUFFICIENT_MARGIN")]


@pytest.mark.parametrize(
    ("rules", "keys", "first"),
    [
        ("", {}, WED),
        ("", {"emergency": "true"}, TUE),
        ("margin_rate_notice_days: 0", {}, TUE),
        ("margin_rate_notice_days: 3", {}, THU),
    ],
)
def test_every_member_is_told_of_a_rate_and_the_day_that_it_applies(rules, keys, first):
    change = event(f"{MON} 10:00", "set_margin_rate", product="VN30F", rate="20%", **keys)
    run = market(PAIR, change, rules=rules, end=first)
    assert rows(run, "documents", "receiver", type="rule_notice") == [("VSD001XX",), ("VSD002XX",)]
    assert {(n["value"], n["effective_date"]) for n in documents(run, "rule_notice")} == {
        ("0.2", first)
    }
    assert millions(run, "accounts", "initial_margin", account=CLIENT)[-2:] == [170, 200]


def test_a_review_rests_on_the_runs_own_prices_and_says_when_they_are_too_few():
    # Returns of +2% and -2% have no mean, no skew, an excess kurtosis of -2, and a deviation of
    # 2.8284%. Z is 2.89 - 2 (2.89^3 - 3 x 2.89) / 24 = 1.60104, and x sqrt(2) gives 6.404%.
    review = "scheduled: true, review_days: [4, 6], least_returns: 2, window: 2"
    prices = price(MON, 900), price(TUE, 918), price(WED, 899.64)
    run = market(PAIR, *prices, cash=(900, 900), rules=f"value_at_risk: {{{review}}}")
    assert rows(run, "margin_rates", "date", "rate") == [(WED, "0.0641")]
    assert [r["time"][:10] for r in run.table("notes") if "keeps its rate" in r["text"]] == [MON]


def test_under_the_2025_rulebook_the_opening_positions_only_limit_withdrawals():
    accounts = [
        *PAIR,
        account("001C000002", 1, VN30F2404=1),
        account("002C000001", 90, VN30F2404=-1),
    ]
    lines = cash("withdraw", 131), cash("withdraw", 130), cash("deposit", 1, who="001C000002")
    run = market(accounts, *lines, cash=(9,), extra="rulebook: 2025", end=MON)
    assert codes(run) == ["INSUFFICIENT_MARGIN"]
    assert rows(run, "warnings", "time", "account") == [(f"{MON} 16:30:00", "001C000002")]


def test_a_doubtful_estimate_comes_with_a_warning():
    estimate = event(f"{WED} 17:00", "set_margin_rate", product="VN30F")
    run = market(PAIR, estimate, rules="value_at_risk: {least_returns: 2}")
    assert [row["text"][:7] for row in run.table("notes", time=f"{WED} 17:00")] == ["VN30F: "]


def test_the_margin_report_has_a_loss_as_variation_margin_and_nothing_for_a_gain():
    run = market(PAIR, price(MON, 990), end=MON)
    assert rows(run, "accounts", "variation_margin", "required_margin") == [
        (10 * M, 178_300_000),
        (0, 168_300_000),
    ]
    for member, parts in (
        ("001", "178300000,168300000,0,10000000,0"),
        ("002", "168300000,168300000,0,0,0"),
    ):
        assert (
            f",{parts}," in run.table("files", name=f"20240304_Margin_{member}.csv")[0]["content"]
        )


@pytest.mark.parametrize(("down", "refusals"), [("", []), ("3h", ["ACCOUNT_UNSETTLED"])])
def test_an_account_closes_only_once_its_last_profit_is_paid(down, refusals):
    sold = event(
        f"{MON} 10:00", "trade", contract=NEAR, price=1010, quantity=10, buyer=OTHER, seller=CLIENT
    )
    outage = event(f"{TUE} 10:00", "go_offline", party="bank", duration=down) if down else ""
    closing = event(f"{TUE} 11:00", "close_account", account=CLIENT, type="institution")
    emptied = cash("withdraw", 300, f"{MON} 11:00")
    assert codes(market(PAIR, sold, emptied, outage, closing, cash=(0, 90), end=TUE)) == refusals


@pytest.mark.parametrize(("rulebook", "lost"), [(2022, 10 * M), (2025, 0)])
def test_the_position_report_has_each_positions_own_margin(rulebook, lost):
    run = market(PAIR, price(MON, 990), extra=f"rulebook: {rulebook}", end=MON)
    for member, parts in (("001", f"10,168300000,{lost}"), ("002", "-10,168300000,0")):
        (report,) = run.table("files", name=f"20240304_Position_{member}.csv")
        assert f",{parts}," in report["content"]


def test_an_account_with_no_profit_closes_while_others_wait_for_theirs():
    down = event(f"{TUE} 10:00", "go_offline", party="bank", duration="3h")
    closing = event(f"{TUE} 11:00", "close_account", account="001C000002", type="institution")
    run = market(
        [*PAIR, account("001C000002")], price(MON, 990), down, closing, cash=(90,), end=TUE
    )
    assert codes(run) == []
