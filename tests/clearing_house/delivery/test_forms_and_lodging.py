"""What a buyer must prove, and a seller must list and lodge, and by when (Art. 21.3-4, 21.8)."""

import pytest

from any_market import BOND, account, bond_market, documents, millions, rows
from failing_member import M, event
from support import codes
from two_party_delivery import CONTRACT, SETTLES, E
from vnclear_services.clearing_house.delivery.expiry import Deliveries

SELLER, BUYER, SECOND, SHORT = "001P000001", "002P000001", "TD2429002", "TD2425003"
E1, E2 = "2024-09-16", "2024-09-17"


def three(*events, holds=f"holdings: {{{BOND}: 30_000}}", margin=500, more="", **options):
    accounts = [
        account(SELLER, 500, holds, GB05F2409=-3),
        account(BUYER, margin, more, GB05F2409=3),
    ]
    return bond_market(accounts, *events, cash=(1000, 5000), **options)


def choice(name, who=SELLER, at=f"{E} 09:00", **keys):
    return event(at, name, account=who, contract=CONTRACT, **keys)


def lodge(at, units=10_000, bond=BOND):
    return choice("lodge_bonds", at=at, bond=bond, units=units)


def ended(run):
    """Returns the contracts by the bond delivered, or by the side that failed."""
    found = {}
    for bond, failing, contracts in rows(run, "deliveries", "bond", "failing", "contracts"):
        found[bond or failing] = found.get(bond or failing, 0) + contracts
    return found


def notices(run, member):
    """Returns form 09's lines: when, long, short, and the millions to pay and to receive."""
    return [
        (notice["time"], int(n["long"]), int(n["short"]), int(n["pay"]) / M, int(n["receive"]) / M)
        for notice in documents(run, "compensation_notice", member)
        for n in notice["lines"]
    ]


WITHHELD = choice("withhold_bonds")


@pytest.mark.parametrize(
    ("keys", "refusals", "outcome"),
    [
        ({"by": "guarantee", "business_days": 4}, [], {BOND: 3}),
        ({"by": "guarantee", "business_days": 3}, ["GUARANTEE_TOO_SHORT"], {"buyer": 3}),
        ({"amount": 2000 * M}, [], {BOND: 2, "buyer": 1}),
        ({"amount": 2000 * M - 1}, [], {BOND: 1, "buyer": 2}),
    ],
)
def test_a_proof_is_par_for_each_contract_and_a_guarantee_lasts_four_days(keys, refusals, outcome):
    run = three(choice("prove_funds", BUYER, **keys))
    assert (codes(run), ended(run)) == (refusals, outcome)


def test_form_09_tells_each_side_once_and_the_positions_close_that_evening():
    run = three(choice("prove_funds", BUYER, amount=1000 * M))
    assert notices(run, "002") == [(f"{E} 17:00", 2, 0, 100, 0)]
    assert notices(run, "001") == [(f"{E} 17:00", 0, 2, 0, 100)]
    assert rows(run, "positions", "long", "short", date=E) == [(0, 1), (1, 0)]


def test_an_unproven_buyer_meets_a_sellers_unlisted_contracts_first():
    run = three(
        choice("prove_funds", BUYER, amount=1000 * M), holds=f"holdings: {{{BOND}: 20_000}}"
    )
    assert ended(run) == {"both": 1, "buyer": 1, BOND: 1}
    assert millions(run, "members", "cash", date=SETTLES) == [1000 + 900 + 50, 5000 - 900 - 50]


@pytest.mark.parametrize(
    ("member", "minutes", "refusals", "outcome"),
    [
        ("001", 90, [], {BOND: 3}),
        ("001", 91, ["TOO_LATE"], {"seller": 3}),
        ("002", 90, [], {BOND: 3}),
        ("002", 91, ["TOO_LATE"], {"buyer": 3}),
    ],
)
def test_lists_and_proofs_are_in_time_until_half_past_three(member, minutes, refusals, outcome):
    run = three(event(f"{E} 14:00", "go_offline", party=f'"{member}"', duration=f"{minutes}m"))
    assert (codes(run), ended(run)) == (refusals, outcome)


@pytest.mark.parametrize(
    ("held", "refusals", "outcome"),
    [
        (f"{SHORT}: 30_000", ["BOND_NOT_DELIVERABLE"], {"seller": 3}),
        (f"{SHORT}: 10_000, {BOND}: 10_000", ["BOND_NOT_DELIVERABLE"], {BOND: 1, "seller": 2}),
        # It does not have the third contract's bonds, and fails at the allocation.
        (f"{BOND}: 30_000", [], {BOND: 2, "seller": 1}),
    ],
)
def test_a_list_counts_for_deliverable_bonds_that_the_seller_has(held, refusals, outcome):
    run = three(
        choice("list_bonds", held=f"{{{held}}}"),
        holds=f"holdings: {{{BOND}: 20_000, {SHORT}: 30_000}}",
    )
    assert (codes(run), ended(run)) == (refusals, outcome)
    failed = outcome["seller"]
    accepted = [n["accepted"] for n in documents(run, "decision", "001") if E in n["time"]]
    assert accepted == [False] * len(refusals) + [True] * (failed < 3)
    assert notices(run, "001") == [(f"{E2} 16:30", 0, failed, 50 * failed, 0)]


@pytest.mark.parametrize(
    ("field", "value", "code"),
    [
        ("held", -1, "WRONG_QUANTITY"),
        ("acquired", -1, "WRONG_QUANTITY"),
        ("account", BUYER, "NOT_YOUR_ACCOUNT"),
        ("contract", "GB05F2412", "NOT_IN_DELIVERY"),
    ],
)
def test_an_outside_members_impossible_list_is_refused(field, value, code, monkeypatch):
    take = Deliveries.take_list

    def altered(self, member, form):
        setattr(form if field == "contract" else form.lines[0], field, value)
        take(self, member, form)

    monkeypatch.setattr(Deliveries, "take_list", altered)
    assert codes(three(end=E)) == [code]


def test_a_second_list_replaces_the_first(monkeypatch):
    take = Deliveries.take_list

    def twice(self, member, form):
        take(self, member, form)
        form.lines[0].held = 10_000
        take(self, member, form)

    monkeypatch.setattr(Deliveries, "take_list", twice)
    assert ended(three()) == {BOND: 1, "seller": 2}
    assert ended(three(choice("withhold_proof", BUYER))) == {"both": 2, "buyer": 1}


@pytest.mark.parametrize(
    ("how", "unconfirmed", "outcome"),
    [
        ("buy_bonds", "", {BOND: 3}),
        ("borrow_bonds", "", {BOND: 3}),
        ("buy_bonds", choice("withhold_confirmation"), {BOND: 1, "seller": 2}),
        ("expect_bonds", "", {BOND: 1, "seller": 2}),
    ],
)
def test_bonds_to_come_count_once_they_are_confirmed(how, unconfirmed, outcome):
    coming = event(
        f"{E if how == 'expect_bonds' else E2} 10:00", how, account=SELLER, bond=BOND, units=20_000
    )
    assert ended(three(coming, unconfirmed, holds=f"holdings: {{{BOND}: 10_000}}")) == outcome


def test_bonds_already_lodged_are_offered_first_and_are_not_counted_twice():
    holds = f"holdings: {{{BOND}: 30_000, {SECOND}: 10_000}}"
    run = three(lodge(f"{E1} 10:00", bond=SECOND), lodge(f"{E1} 10:00"), holds=holds)
    assert ended(run) == {BOND: 2, SECOND: 1}
    assert millions(run, "accounts", "delivery_margin", date=E1) == [50, 150]


@pytest.mark.parametrize(
    ("line", "refusals"),
    [
        (lodge(f"{SETTLES} 11:00"), []),
        (lodge(f"{E1} 16:00"), []),
        (lodge(f"{E1} 16:00:01"), ["OUTSIDE_HOURS"]),
        (lodge(f"{E1} 10:00", bond=SHORT), ["BOND_NOT_DELIVERABLE"]),
        (lodge(f"{E1} 10:00", bond=SECOND), ["INSUFFICIENT_SECURITIES"]),
        (lodge(f"{E1} 10:00").replace(CONTRACT, "GB05F2412"), ["NOT_IN_DELIVERY"]),
        (
            event(f"{E1} 09:00", "corrupt_message", type="MT542", find="EXER", replace="PHYS")
            + lodge(f"{E1} 10:00"),
            ["WRONG_MOVEMENT"],
        ),
    ],
)
def test_a_seller_delivers_what_it_has_lodged_and_pays_for_the_rest(line, refusals):
    run = three(WITHHELD, line, holds=f"holdings: {{{BOND}: 30_000, {SHORT}: 10_000}}")
    assert codes(run) == refusals
    assert ended(run) == ({"seller": 3} if refusals else {BOND: 1, "seller": 2})
    failed = ended(run)["seller"]
    assert notices(run, "001") == [(f"{SETTLES} 15:30", 0, failed, 50 * failed, 0)]


@pytest.mark.parametrize(
    ("at", "units", "refusals"),
    [("15:30", 10_000, []), ("15:10", 20_000, ["TOO_LATE"]), ("15:31", 10_000, ["TOO_LATE"])],
)
def test_only_bonds_bought_that_day_are_lodged_in_the_afternoon(at, units, refusals):
    bought = event(f"{E2} 10:00", "buy_bonds", account=SELLER, bond=BOND, units=10_000)
    # The outage keeps the delivery open past its usual time.
    down = event(f"{SETTLES} 11:10", "go_offline", party="bank", duration="270m")
    run = three(WITHHELD, bought, down, lodge(f"{SETTLES} {at}", units))
    assert (codes(run), ended(run).get(BOND)) == (refusals, None if refusals else 1)


@pytest.mark.parametrize(
    ("blocked", "left"),
    [
        (4000, [("available", 20_000), ("lodged", 10_000)]),
        (14_000, [("available", 16_000), ("blocked", 4000), ("lodged", 10_000)]),
    ],
)
def test_blocked_bonds_are_lodged_before_free_ones(blocked, left):
    block = event(f"{E} 10:00", "block_securities", account=SELLER, code=BOND, units=blocked)
    run = three(block, lodge(f"{E1} 10:00"), end=E1)
    assert sorted(rows(run, "holdings", "place", "units", date=E1)) == left


def test_bonds_lodged_for_contracts_that_switch_to_cash_go_back():
    run = three(lodge(f"{E} 15:10", 30_000), choice("prove_funds", BUYER, amount=1000 * M))
    assert rows(run, "holdings", "account", "place", "units", date=SETTLES) == [
        (SELLER, "available", 20_000),
        (BUYER, "available", 10_000),
    ]
    assert millions(run, "accounts", "delivery_margin", date=E1) == [0, 50]
    advices = documents(run, "custody_advice", "001")
    assert [(each["cause"], each["units"]) for each in advices] == [("returned", "20000")]
    assert run.table("breaks") == []


@pytest.mark.parametrize(("cash", "level"), [(150, 1), (149.999999, 3)])
def test_delivery_margin_must_be_in_cash(cash, level):
    # With shares for a quarter as much again, 150m is 80% of its collateral.
    run = three(margin=cash, more="collateral: {AAA: 1000}", end=E1)
    assert rows(run, "accounts", "warning_level", date=E1, account=BUYER) == [(level,)]


def test_a_list_of_more_than_the_position_delivers_only_the_position():
    both = f"{{{BOND}: 20_000, {SECOND}: 20_000}}"
    assert ended(three(choice("list_bonds", held=both), holds=f"holdings: {both}")) == {
        BOND: 2,
        SECOND: 1,
    }


def test_no_more_bonds_leave_margin_than_are_lodged():
    run = three(lodge(f"{E1} 10:00"), holds=f"collateral: {{{BOND}: 30_000}}", end=E1)
    assert dict(rows(run, "holdings", "place", "units", date=E1)) == {
        "margin": 20_000,
        "lodged": 10_000,
    }


@pytest.mark.parametrize(
    ("needed", "given", "refusals"), [(1, 1, []), (0, 0, ["GUARANTEE_TOO_SHORT"])]
)
def test_a_guarantee_lasts_as_long_as_the_rules_ask_and_at_least_that_day(needed, given, refusals):
    proof = choice("prove_funds", BUYER, by="guarantee", business_days=given)
    assert codes(three(proof, rules=f"guarantee_days: {needed}", end=E)) == refusals


def test_a_warning_ends_as_unproven_contracts_close():
    # Three contracts need 75m, which is over 80% of 90m.
    run = three(choice("withhold_proof", BUYER), margin=90, end=E)
    assert rows(run, "warnings", "time", "level") == [(f"{E} 07:00:00", 1), (f"{E} 17:00:00", 0)]


@pytest.mark.parametrize(
    ("pledged", "left"),
    [(30_000, {"margin": 20_000}), (5000, {"margin": 5000, "available": 15_000})],
)
def test_undelivered_bonds_that_came_from_margin_go_back_to_it(pledged, left):
    holds = f"collateral: {{{BOND}: {pledged}}}"
    holds += f", holdings: {{{BOND}: {30_000 - pledged}}}" * (pledged < 30_000)
    proof = choice("prove_funds", BUYER, amount=1000 * M)
    run = three(lodge(f"{E} 15:10", 30_000), proof, holds=holds)
    assert dict(rows(run, "holdings", "place", "units", date=SETTLES, account=SELLER)) == left
    advices = [n for n in documents(run, "custody_advice", "001") if n["cause"] == "returned"]
    assert [(n["place"], int(n["units"])) for n in advices] == list(left.items())


@pytest.mark.parametrize(("minutes", "refusals"), [(179, []), (181, ["TOO_LATE"])])
def test_a_proof_that_the_banks_outage_held_up_counts_until_the_close(minutes, refusals):
    down = event(f"{E} 14:00", "go_offline", party="bank", duration=f"{minutes}m")
    assert codes(three(down, end=E1)) == refusals


def test_bonds_lodged_beyond_what_was_listed_of_them_still_count():
    holds = f"holdings: {{{BOND}: 30_000, {SECOND}: 20_000}}"
    listed = choice("list_bonds", held=f"{{{BOND}: 20_000, {SECOND}: 10_000}}")
    run = three(listed, lodge(f"{E1} 10:00", 20_000, SECOND), holds=holds)
    assert ended(run) == {BOND: 1, SECOND: 2}


def test_a_refused_lodging_takes_nothing_out_of_margin():
    run = three(lodge(f"{E1} 10:00"), holds=f"collateral: {{{BOND}: 9999}}", end=E1)
    assert codes(run) == ["INSUFFICIENT_SECURITIES"]
    assert rows(run, "holdings", "place", "units", date=E1) == [("margin", 9999)]


def test_a_warning_on_delivery_margin_ends_as_the_bonds_move():
    # 150m is over 80% of 180m.
    assert rows(three(margin=180), "warnings", "time", "level") == [
        (f"{E1} 07:00:00", 1),
        (f"{SETTLES} 15:30:00", 0),
    ]
