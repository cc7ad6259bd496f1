"""002 buys three contracts from 001 and sells 003 two, so it is told to pay 900m.

Its seller does not lodge. At 15:30 it therefore owes 2,700m.
"""

import pytest

from any_market import BOND, account, bond_market, documents, millions, rows
from failing_member import M, draws, event
from two_party_delivery import CONTRACT, SETTLES, E
from vnclear_services.clearing_house.delivery import allocation

NAMED, OTHER, IDLE, SELLS = "002C000001", "002C000002", "002C000003", "002C000004"


@pytest.fixture(autouse=True)
def buyers_in_id_order(monkeypatch):
    """Fixes the draw. The sellers are always in that order."""
    monkeypatch.setattr(allocation, "draw", lambda _, held, n: allocation.in_order(held)[:n])


def chain(*events, fund=9000, **options):
    holds = f"holdings: {{{BOND}: 30_000}}"
    accounts = [
        account("001P000001", 500, holds, GB05F2409=-3, VN30F2410=-10),
        account(NAMED, 3000, GB05F2409=1),
        account(OTHER, 3000, GB05F2409=2),
        account(IDLE, 3000, VN30F2410=10),
        account(SELLS, 500, holds, GB05F2409=-2),
        account("003P000001", 500, GB05F2409=2),
    ]
    withheld = event(f"{E} 09:00", "withhold_bonds", account=SELLS, contract=CONTRACT)
    money = {"cash": (1000, 9000, 9000), "funds": (0, fund)}
    return bond_market(accounts, withheld, *events, **money, **options)


def fails(pays, clients=""):
    keys = {"pays": round(pays * M), "clients": f"[{clients}]"}
    return event(f"{SETTLES} 08:00", "fail_to_pay", member='"002"', **keys)


def demands(run):
    found = documents(run, "payment_demand", "002")
    return [(each["time"][11:], int(each["amount"]) / M) for each in found]


def paid_at(run):
    return {row["time"][11:16] for row in run.table("ledger", narrative="DELI")}


def test_it_is_asked_for_the_difference_and_the_delivery_waits_for_it():
    run = chain()
    assert (demands(run), draws(run), paid_at(run)) == ([("15:30", 1800)], [], {"15:35"})
    assert millions(run, "members", "cash", date=SETTLES) == [3700, 9000 - 2700 - 100, 9100]


@pytest.mark.parametrize("pays", [900, 2699.999999])
def test_it_fails_only_when_the_time_to_fund_has_passed(pays):
    run = chain(fails(pays), rules="time_to_fund: 10m")
    assert (demands(run), paid_at(run)) == ([("15:30", 1800)], {"15:40"})
    assert rows(run, "defaults", "layer", "amount") == [("own_fund", 2700 * M - round(pays * M))]


def test_one_that_has_failed_is_not_asked_and_its_client_gives_its_purchase_once():
    run = chain(fails(500, NAMED))
    assert (demands(run), paid_at(run)) == ([], {"15:30"})
    assert draws(run) == [
        ("client_margin", NAMED, 400),
        ("client_margin", NAMED, 500),
        ("own_fund", "002", 1300),
    ]


def test_a_named_client_that_buys_nothing_gives_its_unpaid_loss_once():
    fall = event("2024-09-17 14:50", "settlement_price", contract="VN30F2410", price=950)
    own = event(f"{E} 09:00", "open_account", account="002P000001", type="institution")
    own += event(f"{E} 10:00", "deposit", account="002P000001", amount=50 * M)
    run = chain(own, fall, fails(0, IDLE))
    assert draws(run) == [
        ("house_margin", "002P000001", 50),
        ("client_margin", IDLE, 50),
        ("own_fund", "002", 850),
        ("own_fund", "002", 1800),
    ]


def test_a_guarantee_called_twice_gives_its_amount_once():
    proof = event(f"{E} 09:00", "prove_funds", account=NAMED, contract=CONTRACT, by="guarantee")
    run = chain(proof, fails(0))
    assert millions(run, "ledger", "amount", narrative="GUARANTEE") == [900, 100]
    assert draws(run) == [("own_fund", "002", 1700)]


def test_money_brought_for_compensation_is_not_taken_for_the_difference():
    early = event(f"{SETTLES} 11:00", "pay_compensation", member='"002"', amount=100 * M)
    assert demands(chain(early)) == [("15:30", 1800)]
