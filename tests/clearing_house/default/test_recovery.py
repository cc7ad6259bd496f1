"""After a fall of 400 points, 001 is 5,600m short: 3,000m of margin, its 1,000m, and 1,600m."""

import pytest

from failing_member import FRI, MON, TUE, WED, M, event, failing, last, price

FALL = price(MON, 850)


def recovered(run, source):
    return sum(row["amount"] for row in run.table("recoveries", source=source)) / M


def test_only_the_gain_on_own_accounts_is_set_off():
    # A rise of 10 points: own +100m, the clients +50m and -10m.
    run = failing(FALL, price(TUE, 860))
    assert recovered(run, "set_off") == 100
    assert last(run, "members", "cash", member="001") == 40 * M


def test_a_named_clients_gain_is_set_off_too_and_never_more_than_the_receipt():
    named = event(f"{TUE} 11:00", "fail_to_pay", member='"001"', clients="[001C000001]").replace(
        TUE, WED
    )
    run = failing(FALL, price(TUE, 860), named)
    assert recovered(run, "set_off") == 140


def test_without_set_off_gains_are_paid_out():
    run = failing(FALL, price(TUE, 860), rules="set_off: false")
    assert last(run, "members", "cash", member="001") == 140 * M


def test_income_on_its_own_pledged_shares_repays_and_a_clients_does_not():
    action = event(
        f"{TUE} 12:00",
        "corporate_action",
        code="AAA",
        ex_date=WED,
        cash_dividend=5000,
        stock_dividend="0.1",
    )
    run = failing(FALL, action)
    assert recovered(run, "income") == 5
    assert last(run, "members", "cash", member="001") == 10 * M
    assert [
        (r["place"], r["units"]) for r in run.table("holdings", date=WED, account="001P000001")
    ] == [("margin", 1100)]


def test_a_sale_takes_no_clients_securities_even_a_named_ones():
    named = event(f"{TUE} 08:00", "fail_to_pay", member='"001"', clients="[001C000001]")
    run = failing(price(MON, 700), named, event(f"{TUE} 12:00", "sell_collateral", member='"001"'))
    assert recovered(run, "sale") == 100
    assert last(run, "holdings", "units", account="001C000001") == 2000


def test_interest_on_the_fund_rounds_up():
    # 1,001 dong is shared 751 and 250. Three days cost 0.03% + 2 x 0.0375%, under a dong each.
    cash = event(f"{FRI} 10:00", "add_cash", member='"001"', amount=1001)
    run = failing(FALL, cash, event(f"{FRI} 10:00", "repay", member='"001"', amount=1001), end=FRI)
    assert [row["amount"] for row in run.table("losses", layer="interest")] == [1, 1]


def test_a_replenished_contribution_is_repaid_in_cash():
    repay = [
        event(f"{FRI} 10:00", name, member='"001"', amount=1600 * M)
        for name in ("add_cash", "repay")
    ]
    run = failing(FALL, *repay, end=FRI, rules="replenish_days: 1")
    row = run.table("members", member="003")[-1]
    assert (row["cash"], row["clearing_fund"]) == (50_000 * M, 2000 * M)
    assert run.table("members", member="003", date=WED)[0]["cash"] == 49_600 * M


def test_assessments_are_capped_over_the_whole_run():
    # 12,600m leaves 600m after the fund, then a further 1,400m is lost. The caps are 600m and 200m.
    run = failing(price(MON, 350), price(TUE, 250), rules="assessment_multiple: 0.1")
    assessed = [
        (r["date"], r["payer"], r["amount"] / M) for r in run.table("defaults", layer="assessments")
    ]
    assert assessed == [(TUE, "002", 450), (TUE, "003", 150), (WED, "002", 150), (WED, "003", 50)]
    assert last(run, "defaults", "amount", layer="uncovered") == 1200 * M


def fault(name, kind, sender, containing, **more):
    return event(
        f"{MON} 16:00", name, type=kind, sender=sender, containing=containing, count=3, **more
    )


FAULTS = [
    fault("drop_message", kind, sender, code)
    for code in ("SETL", "IM2VM", "FUND", "SETOFF", "RESTORE", "PAYMENT", "CRED")
    for kind, sender in (("MT103", "clearing_house"), ("MT900", "bank"), ("MT910", "bank"))
    if (code, kind)
    not in (("PAYMENT", "MT103"), ("PAYMENT", "MT910"), ("CRED", "MT103"), ("CRED", "MT900"))
]
FAULTS += [
    event(f"{TUE} {at}", "go_offline", party="bank", duration=hours)
    for at, hours in (("08:55", "40m"), ("09:40", "3h"), ("08:00", "27h"))
]
FAULTS += [fault("drop_message", "MT598", "clearing_house", "SETTLEMENT")]


@pytest.mark.parametrize("trouble", FAULTS)
def test_a_lost_message_or_an_outage_never_changes_who_gets_what(trouble):
    # 001 brings its 500m on Tuesday, so the others lose 1,100m: 825m and 275m. On Wednesday its own
    # 100m gain gives them back 75m and 25m, and its clients' 40m is paid out.
    resend = event(f"{WED} 13:00", "resend_messages")
    run = failing(trouble, FALL, price(TUE, 860), resend, cash=500, end=FRI)
    held = [(row["cash"] / M, row["clearing_fund"] / M) for row in run.table("members", date=FRI)]
    assert held == [(40, 0), (50_000 + 5600 - 140, 5250), (50_000, 1750)]
    assert [row for row in run.table("breaks") if row["time"] > FRI] == []
