"""Two deliveries at once. In each, 001 sells 002 two contracts for 1,800m."""

import pytest

from any_market import account, market, millions, rows
from failing_member import M, draws, event

FIVE, TEN, SELLER, BUYER = "GB05F2312", "GB10F2312", "001P000001", "002P000001"
E, END = "2023-12-15", "2023-12-28"
# The first brings the ten-year's last day, the 25th, back to the five-year's. With the second, that
# day is the five-year's E+3.
TOGETHER, OVERLAPPING = (18, 19, 20, 21, 22, 25), (18, 19, 20)


def both(closed, *events, end=END):
    terms = "coupon: 0%, conversion_factors"
    extra = f"""
        prices: {{{FIVE}: 100000, {TEN}: 100000}}
        calendar: {{closed: [{", ".join(f"2023-12-{day}" for day in closed)}]}}
        bonds: [{{code: TD2429001, maturity: 2029-03-15, {terms}: {{{FIVE}: 0.9}}}},
                {{code: TD2433002, maturity: 2033-03-15, {terms}: {{{TEN}: 0.9}}}}]
    """
    holds = "holdings: {TD2429001: 20_000, TD2433002: 20_000}"
    accounts = [
        account(SELLER, 500, holds, GB05F2312=-2, GB10F2312=-2),
        account(BUYER, 500, GB05F2312=2, GB10F2312=2),
    ]
    money = {"cash": (1000, 9000), "funds": (0, 5000)}
    return market(accounts, *events, start=E, end=end, extra=extra, **money)


def fails(pays, day=END):
    return event(f"{day} 08:00", "fail_to_pay", member='"002"', pays=pays * M)


def guarantee(contract):
    return event(f"{E} 09:00", "prove_funds", account=BUYER, contract=contract, by="guarantee")


@pytest.mark.parametrize(
    ("guaranteed", "called", "drawn"),
    [((FIVE, TEN), 3600, []), ((TEN,), 2000, [500, 1100])],
)
def test_on_one_day_they_are_funded_as_one(guaranteed, called, drawn):
    run = both(TOGETHER, *map(guarantee, guaranteed), fails(0))
    assert millions(run, "ledger", "amount", narrative="GUARANTEE") == [called]
    assert millions(run, "defaults", "amount") == drawn
    assert rows(run, "deliveries", "outcome", "contracts") == [("delivered", 2)] * 2
    assert millions(run, "members", "cash", date=END) == [4600, 9000]


def test_the_bonds_held_for_sale_are_counted_across_both():
    run = both(TOGETHER, fails(900))
    assert sum(row["units"] for row in run.table("holdings", date=END, place="for_sale")) == 30_000


def test_on_different_days_each_is_funded_afresh():
    run = both(OVERLAPPING, fails(1700, "2023-12-25"), fails(1500))
    assert draws(run) == [("house_margin", BUYER, 100), ("house_margin", BUYER, 300)]
    assert rows(run, "deliveries", "date", "outcome") == [
        (day, "delivered") for day in ("2023-12-25", END)
    ]


@pytest.mark.parametrize(("at", "down"), [("2023-12-25 15:20", "3d"), (f"{END} 11:00", "270m")])
def test_an_outage_changes_when_they_are_paid_and_not_what(at, down):
    run = both(OVERLAPPING, event(at, "go_offline", party="bank", duration=down), end="2023-12-29")
    assert (draws(run), rows(run, "deliveries", "outcome")) == ([], [("delivered",)] * 2)
    assert millions(run, "members", "cash", date="2023-12-29") == [4600, 5400]
