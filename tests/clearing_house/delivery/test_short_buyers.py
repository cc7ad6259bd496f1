"""A buyer that does not bring its cash, and compensation between members that are in debt."""

import pytest

from any_market import BOND, account, bond_market, documents, millions, repay, rows
from failing_member import M, draws, event
from two_party_delivery import CONTRACT, SETTLES, E

SELLER, OWN, FIRST, SECOND = "001P000001", "002P000001", "002C000001", "002C000002"
E1, E4 = "2024-09-16", "2024-09-19"


def short(buyers, *events, pays=0, named="", fund=0, **options):
    """`buyers` gives each account of 002 its margin and contracts."""
    total = sum(contracts for _, contracts in buyers.values())
    accounts = [account(SELLER, 500, f"holdings: {{{BOND}: 50_000}}", GB05F2409=-total)]
    accounts += [account(name, margin, GB05F2409=n) for name, (margin, n) in buyers.items()]
    keys = {"pays": round(pays * M), "clients": f"[{named}]"}
    fails = event(f"{SETTLES} 08:00", "fail_to_pay", member='"002"', **keys)
    return bond_market(accounts, fails, *events, cash=(1000, 9000), funds=(0, fund), **options)


def choice(name, who, at=f"{E} 09:00", **keys):
    return event(at, name, account=who, contract=CONTRACT, **keys)


def bonds(run, name):
    return dict(rows(run, "holdings", "place", "units", date=SETTLES, account=name))


@pytest.mark.parametrize(
    ("pays", "held"),
    [
        (1800, {"available": 20_000, "for_sale": 10_000}),
        (1799.999999, {"available": 10_000, "for_sale": 20_000}),
    ],
)
def test_only_the_contracts_that_the_waterfall_paid_toward_are_held_for_sale(pays, held):
    assert bonds(short({OWN: (200, 3)}, pays=pays, fund=5000), OWN) == held


@pytest.mark.parametrize(
    ("pays", "clients"),
    [(1800, {"available": 20_000}), (900, {"available": 10_000, "for_sale": 10_000})],
)
def test_its_own_bonds_are_held_before_a_named_clients(pays, clients):
    run = short({OWN: (100, 1), FIRST: (200, 2)}, pays=pays, named=FIRST, fund=5000)
    assert (bonds(run, OWN), bonds(run, FIRST)) == ({"for_sale": 10_000}, clients)


def test_a_named_client_gives_no_more_than_its_own_purchase():
    run = short({FIRST: (3000, 1), SECOND: (3000, 1)}, named=FIRST, fund=5000)
    assert draws(run) == [("client_margin", FIRST, 900), ("own_fund", "002", 900)]


def test_what_a_client_gave_for_bonds_does_not_lessen_a_later_loss():
    terms = {"contract": "VN30F2410", "price": 1000}
    run = short(
        {FIRST: (3000, 1), SECOND: (3000, 1)},
        event(f"{E1} 10:00", "trade", quantity=10, buyer=FIRST, seller=SELLER, **terms),
        event(f"{SETTLES} 14:50", "settlement_price", **terms | {"price": 950}),
        event(f"{E4} 08:00", "fail_to_pay", member='"002"'),
        named=FIRST,
        fund=5000,
        end=E4,
    )
    assert draws(run, E4) == [("client_margin", FIRST, 50)]


@pytest.mark.parametrize(
    ("pays", "named", "failed"),
    [
        # Of 3,600m, one contract or two cannot be funded.
        (2700, "", [(SECOND, 1)]),
        (2699, "", [(SECOND, 2)]),
        (1799, "", [(FIRST, 1), (SECOND, 2)]),
        (2500, FIRST, [(FIRST, 1)]),
    ],
)
def test_as_few_contracts_as_cannot_be_funded_switch_to_cash_a_named_clients_first(
    pays, named, failed
):
    run = short({FIRST: (200, 2), SECOND: (200, 2)}, pays=pays, named=named)
    assert rows(run, "deliveries", "buyer", "contracts", failing="buyer") == failed
    assert draws(run) == [("client_margin", FIRST, 200)] * bool(named)


def test_lodged_bonds_go_first_to_the_buyer_that_has_paid():
    lodged = choice("lodge_bonds", SELLER, f"{E1} 10:00", bond=BOND, units=10_000)
    run = short({FIRST: (200, 2)}, choice("withhold_bonds", SELLER), lodged, pays=900)
    assert rows(run, "deliveries", "failing", "contracts") == [(None, 1), ("both", 1)]


def test_what_a_seller_leaves_unused_goes_back_the_last_drawn_first():
    # 1,200m of margin and 600m of its fund are drawn, and only 900m is needed.
    lodged = choice("lodge_bonds", SELLER, f"{E1} 10:00", bond=BOND, units=10_000)
    run = short({OWN: (1200, 2)}, choice("withhold_bonds", SELLER), lodged, fund=5000)
    returned = rows(run, "recoveries", "layer", "amount", source="unused")
    assert returned == [("own_fund", 600 * M), ("house_margin", 300 * M)]
    assert millions(run, "accounts", "cash", date=SETTLES, account=OWN) == [300]


def test_half_of_a_guarantee_is_used_and_owed():
    lodged = choice("lodge_bonds", SELLER, f"{E1} 10:00", bond=BOND, units=10_000)
    proof = choice("prove_funds", OWN, by="guarantee")
    run = short({OWN: (200, 2)}, proof, choice("withhold_bonds", SELLER), lodged)
    assert millions(run, "ledger", "amount", narrative="GUARANTEE") == [1800, 900]
    assert rows(run, "debts", "debtor", "creditor", "amount") == [("002", "BANKVNVX", 900 * M)]


def test_a_draw_repaid_meanwhile_is_not_restored_twice():
    run = short(
        {OWN: (200, 2)},
        choice("withhold_bonds", SELLER),
        repay(f"{SETTLES} 12:00", "002", 1000),
        fund=5000,
    )
    assert millions(run, "recoveries", "amount", layer="own_fund") == [1000, 600]
    assert millions(run, "members", "clearing_fund", date=SETTLES, member="002") == [5000]


WITHHELD = event(f"{E} 09:00", "withhold_compensation", member='"002"', contract=CONTRACT)


@pytest.mark.parametrize(("repaid", "owed"), [(730, [20]), (760, [])])
def test_a_repayment_restores_the_layers_and_then_pays_compensation(repaid, owed):
    # One contract of two is unproven, which costs 50m. The other takes 200m and 700m of its fund.
    proof = choice("prove_funds", OWN, amount=1000 * M)
    later = repay(f"{E4} 10:00", "002", repaid)
    run = short({OWN: (200, 2)}, proof, WITHHELD, later, fund=5000, end=E4)
    assert millions(run, "debts", "amount", date=E4) == owed
    assert millions(run, "members", "cash", date=E4) == [1950 - sum(owed), 9000 + 10 * (not owed)]


@pytest.mark.parametrize(
    ("seller", "rules", "cash", "fund"),
    [(SELLER, "", 0, 300), (SELLER, "set_off: false", 100, 200), ("001C000001", "", 100, 200)],
)
def test_compensation_due_to_a_debtors_own_account_repays_its_default(seller, rules, cash, fund):
    # 001 loses 300m on index futures, which leaves 200m of its contribution.
    accounts = [
        account(seller, 0, f"holdings: {{{BOND}: 20_000}}", GB05F2409=-2),
        account("001P000002", VN30F2410=100),
        account(OWN, 9000, GB05F2409=2, VN30F2410=-100),
    ]
    fall = event(f"{E} 14:50", "settlement_price", contract="VN30F2410", price=970)
    steady = [fall.replace(E, day) for day in (E, E1, "2024-09-17", SETTLES)]
    run = bond_market(
        accounts, *steady, choice("withhold_proof", OWN), cash=(0, 100), funds=(500,), rules=rules
    )
    assert rows(run, "members", "cash", "clearing_fund", date=SETTLES)[0] == (cash * M, fund * M)


def test_compensation_is_passed_on_once_it_has_come_in_whole_in_one_day():
    def pays(at, amount):
        return event(at, "pay_compensation", member='"002"', amount=amount * M)

    accounts = [
        account(SELLER, 500, f"holdings: {{{BOND}: 20_000}}", GB05F2409=-2),
        account(OWN, 500, GB05F2409=2),
    ]
    parts = pays(f"{E4} 10:00", 60), pays("2024-09-20 10:00", 60), pays("2024-09-20 11:00", 40)
    events = choice("withhold_proof", OWN), WITHHELD, *parts
    run = bond_market(accounts, *events, cash=(0, 1000), end="2024-09-23")
    assert rows(run, "debts", "date") == [(SETTLES,), (E4,)]
    assert [each["time"][:10] for each in documents(run, "payment_demand")] == [E4, "2024-09-20"]
    assert millions(run, "members", "cash", date="2024-09-23") == [100, 900]


def test_one_contracts_bonds_do_not_serve_two_buyers():
    lodged = choice("lodge_bonds", SELLER, f"{E1} 10:00", bond=BOND, units=20_000)
    buyers = {FIRST: (200, 2), SECOND: (200, 1)}
    run = short(buyers, choice("withhold_bonds", SELLER), lodged, pays=2700)
    assert rows(run, "deliveries", "buyer", "failing") == [(FIRST, None), (SECOND, "seller")]


def test_compensation_that_has_been_swept_back_no_longer_counts():
    accounts = [
        account(SELLER, 500, f"holdings: {{{BOND}: 20_000}}", GB05F2409=-1),
        account(OWN, 500, GB05F2409=1),
    ]
    parts = [
        event(f"{E4} {at}", "pay_compensation", member='"002"', amount=30 * M)
        for at in ("15:00", "16:10")
    ]
    run = bond_market(
        accounts, choice("withhold_proof", OWN), WITHHELD, *parts, cash=(0, 1000), end=E4
    )
    assert millions(run, "debts", "amount", date=E4) == [50]
    assert documents(run, "payment_letter") == []


def test_a_single_dong_from_the_fund_holds_a_contract_and_one_from_its_own_margin_does_not():
    assert bonds(short({OWN: (200, 1)}, pays=899.999999), OWN) == {"available": 10_000}
    assert bonds(short({OWN: (0, 1)}, pays=899.999999, fund=1), OWN) == {"for_sale": 10_000}


def test_margin_given_back_after_the_cut_off_is_no_late_deposit():
    down = event(f"{SETTLES} 15:00", "go_offline", party="bank", duration="100m")
    run = short(
        {OWN: (200, 2)},
        choice("withhold_bonds", SELLER),
        down,
        fund=5000,
        end=E4,
        rules="late_deposits_returned: true",
    )
    assert millions(run, "accounts", "cash", date=E4, account=OWN) == [200]


def index_fall(day, points, buyer=FIRST):
    """The buyer goes long ten index futures at 1000, so a point costs it 1m."""
    terms = {"contract": "VN30F2410", "price": 1000}
    bought = event(f"{E1} 10:00", "trade", quantity=10, buyer=buyer, seller=SELLER, **terms)
    return bought + event(f"{day} 14:50", "settlement_price", **terms | {"price": points})


def test_a_client_that_gave_part_of_its_purchase_owes_no_more_for_a_later_loss():
    later = index_fall(SETTLES, 950), event(f"{E4} 08:00", "fail_to_pay", member='"002"')
    own_loss = event(
        f"{E1} 11:00",
        "trade",
        contract="VN30F2410",
        price=1000,
        quantity=10,
        buyer=SECOND,
        seller=SELLER,
    )
    run = short(
        {FIRST: (3000, 1), SECOND: (3000, 1)},
        *later,
        own_loss,
        pays=1700,
        named=FIRST,
        fund=5000,
        end=E4,
    )
    assert draws(run) == [
        ("client_margin", FIRST, 100),
        ("client_margin", FIRST, 50),
        ("own_fund", "002", 50),
    ]


@pytest.mark.parametrize("pays", [0, 600])
def test_what_was_given_back_holds_no_bonds(pays):
    # Two of three contracts are delivered for 1,800m, and the member has brought half or more.
    lodged = choice("lodge_bonds", SELLER, f"{E1} 10:00", bond=BOND, units=20_000)
    run = short(
        {OWN: (200, 3)}, choice("withhold_bonds", SELLER), lodged, pays=900 + pays, fund=5000
    )
    assert bonds(run, OWN) == {"available": 10_000, "for_sale": 10_000}


def test_a_client_stays_named_after_a_default_in_delivery():
    run = short({FIRST: (200, 1)}, named=FIRST, fund=5000, end=E4)
    assert rows(run, "accounts", "suspended", date=E4, account=FIRST) == [(1,)]


def test_a_named_clients_gains_do_not_lessen_what_it_gives_for_its_purchase():
    # It gains 50m on the day that the member's own account loses 100m.
    sold = event(
        f"{E1} 11:00",
        "trade",
        contract="VN30F2410",
        price=1000,
        quantity=20,
        buyer=SELLER,
        seller=OWN,
    )
    buyers = {FIRST: (3000, 1), SECOND: (3000, 1), OWN: (0, 0)}
    run = short(buyers, index_fall("2024-09-17", 1050), sold, named=FIRST, fund=5000)
    assert millions(run, "defaults", "amount", layer="client_margin") == [900]


def test_a_repayment_pays_compensation_before_the_banks_guarantee():
    proof = choice("prove_funds", OWN, by="guarantee", amount=1000 * M)
    bankrupt = event(f"{SETTLES} 10:00", "declare_failure", member='"002"')
    run = short({OWN: (200, 2)}, proof, WITHHELD, bankrupt, repay(f"{E4} 10:00", "002", 60), end=E4)
    assert rows(run, "debts", "creditor", "amount", date=E4) == [("BANKVNVX", 890 * M)]


@pytest.mark.parametrize(
    ("paid", "left"), [([49.999999], 2), ([50], 1), ([50, 49], 1), ([50, 50], 0)]
)
@pytest.mark.parametrize("slow", [False, True])
def test_each_debt_takes_its_own_money_once(paid, left, slow):
    accounts = [account(SELLER, 500, f"holdings: {{{BOND}: 20_000}}", GB05F2409=-2)]
    accounts += [account(name, 500, GB05F2409=1) for name in (FIRST, SECOND)]
    events = [choice("withhold_proof", name) for name in (FIRST, SECOND)]
    events += [
        event(f"{E4} 09:00", "delay_message", type="MT900", containing="TTDM", by="2h")
    ] * slow
    events += [
        event(f"{E4} 10:0{n}", "pay_compensation", member='"002"', amount=round(amount * M))
        for n, amount in enumerate(paid)
    ]
    run = bond_market(accounts, WITHHELD, *events, cash=(0, 1000), end=E4)
    assert (len(run.table("debts", date=E4)), run.table("rejections")) == (left, [])
    assert millions(run, "members", "cash", date=E4) == [100 - 50 * left, 900 + 50 * left]


def test_a_delivery_cut_down_after_an_outage_still_waits_for_its_cash():
    lodged = choice("lodge_bonds", SELLER, f"{E1} 10:00", bond=BOND, units=10_000)
    down = event(f"{SETTLES} 11:10", "go_offline", party="bank", duration="29h")
    run = short(
        {OWN: (200, 2)}, choice("withhold_bonds", SELLER), lodged, down, pays=1800, end="2024-09-20"
    )
    moved = run.table("messages", time=f"{E4} 16:10")
    paid = [n for n, m in enumerate(moved) if m["type"] == "MT900" and "DELI" in m["text"]]
    assert paid[0] < [m["type"] for m in moved].index("MT544")
    assert millions(run, "members", "cash", date="2024-09-20") == [1850, 8150]


def test_when_both_sides_fail_nothing_is_owed_or_ordered():
    run = short({OWN: (200, 1)}, choice("withhold_proof", OWN), choice("withhold_list", SELLER))
    assert rows(run, "deliveries", "failing", "amount") == [("both", 0)]
    assert run.table("debts") == documents(run, "payment_letter") == []


@pytest.mark.parametrize(("seller", "uses"), [(SELLER, [300, 1500]), ("001C000001", [])])
def test_the_price_of_a_debtors_own_bonds_repays_its_default(seller, uses):
    accounts = [
        account(seller, 500 * (seller != SELLER), f"holdings: {{{BOND}: 20_000}}", GB05F2409=-2),
        account("001P000002", VN30F2410=100),
        account(OWN, 9000, GB05F2409=2, VN30F2410=-100),
    ]
    fall = event("2024-09-17 14:50", "settlement_price", contract="VN30F2410", price=970)
    run = bond_market(accounts, fall, cash=(0, 2000), funds=(500,))
    assert millions(run, "recoveries", "amount", source="set_off") == uses


@pytest.mark.parametrize(("margin", "kept"), [(899, 0), (900, 10_000), (1799, 10_000)])
def test_a_named_client_keeps_the_whole_contracts_that_its_margin_paid_for(margin, kept):
    held = bonds(short({FIRST: (margin, 2), SECOND: (200, 2)}, named=FIRST, fund=5000), FIRST)
    assert (held.get("available", 0), held["for_sale"]) == (kept, 20_000 - kept)


def test_compensation_is_paid_through_the_creditors_settlement_account():
    run = short({OWN: (200, 1)}, choice("withhold_proof", OWN), pays=50)
    assert [n["credit_account"] for n in documents(run, "payment_letter")] == ["VSD001XX.S"]


def test_a_named_client_with_nothing_to_give_stays_named_after_the_delivery():
    run = short({FIRST: (200, 0), OWN: (200, 1)}, named=FIRST, pays=800)
    assert rows(run, "accounts", "suspended", date=SETTLES, account=FIRST) == [(1,)]
