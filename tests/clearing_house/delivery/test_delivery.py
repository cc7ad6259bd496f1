from collections import Counter
from random import Random

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

import vnclear
from support import codes, flow
from two_party_delivery import CONTRACT, SETTLES, E, pair
from vnclear_services.clearing_house.delivery import allocation

BONDS = ("TD2429001", "TD2330002")


def random_book(seed):
    random = Random(seed)
    accounts = [
        {
            "id": f"00{member}C00000{n}",
            "type": "institution",
            "margin": random.choice([0, 3 * 10**8]),
            "positions": {CONTRACT: 0},
            "holdings": {bond: random.choice([5, 10, 30, 90]) * 1000 for bond in BONDS},
        }
        for member in (1, 2, 3)
        for n in (1, 2, 3)
    ]
    for _ in range(30):
        for account, sign in zip(random.sample(accounts, 2), (1, -1), strict=True):
            account["positions"][CONTRACT] += sign
    events = []
    for account in accounts:
        do = random.choice(
            ["withhold_proof", "withhold_list", "withhold_bonds", "prove_funds", *[None] * 4]
        )
        if do:
            by = {"by": "guarantee"} if do == "prove_funds" else {}
            events.append(
                {"at": f"{E} 10:00", "do": do, "account": account["id"], "contract": CONTRACT, **by}
            )
    members = []
    for member in ("001", "002", "003"):
        own = [account for account in accounts if account["id"][:3] == member]
        cash, fund = random.choice([2, 5, 50]) * 10**9, random.choice([0, 10**9])
        members.append({"id": member, "cash": cash, "clearing_fund": fund, "accounts": own})
        if random.random() < 0.3:
            events.append(
                {"at": f"{SETTLES} 08:00", "do": "fail_to_pay", "member": member, "pays": 10**9}
            )
    bonds = [{"code": code, "coupon": "3%", "maturity": f"20{code[4:6]}-09-17"} for code in BONDS]
    days = {"start": E, "end": SETTLES, "prices": {CONTRACT: 104_321}}
    return {"name": "book", **days, "bonds": bonds, "members": members, "events": events}


@settings(max_examples=40)
@given(st.integers(0, 10**9))
def test_every_contract_ends_once_and_no_bond_moves_without_its_cash(seed):
    book = random_book(seed)
    run = vnclear.run(vnclear.Scenario.from_dict(book))
    accounts = [account for member in book["members"] for account in member["accounts"]]
    ended, bonds, cash = Counter(), Counter(), Counter()
    for row in run.table("deliveries"):
        for account, sign in ((row["buyer"], 1), (row["seller"], -1)):
            ended[account] += sign * row["contracts"]
            if row["outcome"] == "delivered":
                bonds[account, row["bond"]] += sign * row["contracts"] * 10_000
                cash[f"VSD{account[:3]}XX.S"] -= sign * row["amount"]
        if row["outcome"] == "cash":
            assert row["amount"] == (row["failing"] != "both") * row["contracts"] * 52_160_500
    assert ended == Counter({account["id"]: account["positions"][CONTRACT] for account in accounts})
    assert run.table("positions", date=SETTLES) == []

    for account in accounts:
        bonds.update({(account["id"], code): units for code, units in account["holdings"].items()})
    held = run.table("holdings", date=SETTLES)
    assert bonds == Counter({(row["account"], row["code"]): row["units"] for row in held})
    paid = Counter()
    for entry in run.table("ledger", narrative="DELI"):
        paid.update({entry["debit"]: -entry["amount"], entry["credit"]: entry["amount"]})
    assert paid == cash
    totals = [
        sum(row["balance"] for row in run.table("balances", date=day)) for day in (E, SETTLES)
    ]
    assert totals[0] == totals[1]
    assert run.table("breaks") == []


def test_the_same_seed_gives_the_same_allocation_and_another_does_not():
    scenario = vnclear.Scenario.from_dict(random_book(1))
    first, again, other = (
        vnclear.run(scenario, seed=seed).table("deliveries") for seed in (5, 5, 6)
    )
    assert first == again != other


def test_the_draw_is_fair_in_proportion_to_positions():
    positions, drawn, first = {"a": 1, "b": 3, "c": 6, "d": 10}, Counter(), Counter()
    for seed in range(4000):
        names = allocation.draw(Random(f"{seed}/allocation"), positions, 5)
        drawn.update(names)
        first[names[0]] += 1
    for counts in (drawn, first):
        expected = [counts.total() * held / 20 for held in positions.values()]
        assert stats.chisquare([counts[name] for name in positions], expected).pvalue > 0.001


def test_bonds_move_after_the_bank_has_confirmed_the_cash():
    run = pair(expect="- {table: deliveries, outcome: delivered, amount: 1_800_000_000}")
    steps = flow(run, f"{SETTLES} 15:30")
    assert (
        steps.index("MT900 bank>vsd") < steps.index("MT546 vsd>001") < steps.index("MT544 vsd>002")
    )
    assert [row["time"] for row in run.table("files", name="20240913_Physical_001.csv")] == [
        f"{E} 15:00:00"
    ]
    assert (
        "TD2429001,20000,0,0,1800000000"
        in run.table("files", name="20240917_Bond_002.csv")[0]["content"]
    )


def test_bonds_wait_while_the_bank_is_down():
    run = pair(
        f"- {{at: {SETTLES} 15:00, do: go_offline, party: bank, duration: 1d}}",
        days=(E, "2024-09-19"),
    )
    assert run.table("holdings", date=SETTLES, account="002P000001") == []
    assert run.table("holdings", date="2024-09-19", account="002P000001")[0]["units"] == 20_000


def test_a_ten_year_delivery_spans_a_weekend_and_a_holiday():
    pair(
        expect="""
        - {table: deliveries, date: 2024-10-01, outcome: delivered}
        - {table: accounts, where: {delivery_margin: 100_000_000}, count: 4}
        """,
        contract="GB10F2409",
        days=("2024-09-25", "2024-10-01"),
        extra="calendar: {closed: [2024-09-30]}",
    )


@pytest.mark.parametrize(
    ("at", "units", "code"),
    [
        (f"{E} 10:00", 10_000, "NOT_IN_DELIVERY"),
        ("2024-09-16 10:00", 15_000, "NOT_WHOLE_CONTRACTS"),
        ("2024-09-16 10:00", 30_000, "INSUFFICIENT_POSITION"),
        (f"{SETTLES} 11:00:01", 10_000, "TOO_LATE"),
    ],
)
def test_lodging_is_refused_out_of_time_or_measure(at, units, code):
    terms = f"account: 001P000001, contract: {CONTRACT}"
    run = pair(
        f"- {{at: {E} 09:00, do: withhold_bonds, {terms}}}\n"
        f"- {{at: {at}, do: lodge_bonds, {terms}, bond: TD2429001, units: {units}}}",
        "- {table: deliveries, outcome: cash, failing: seller, amount: 100_000_000}",
    )
    assert codes(run) == [code]


def test_a_guarantee_is_called_before_the_waterfall():
    pair(
        f"""
        - {{at: {E} 10:00, do: prove_funds, account: 002P000001, contract: {CONTRACT},
           by: guarantee}}
        - {{at: {SETTLES} 08:00, do: fail_to_pay, member: "002", pays: 300_000_000,
           settlement: delivery}}
        """,
        """
        - {table: ledger, where: {narrative: GUARANTEE}, amount: 1_500_000_000}
        - {table: defaults, count: 0}
        - {table: deliveries, outcome: delivered}
        """,
    )


def test_unpaid_compensation_stays_a_debt_until_it_is_paid():
    pair(
        f"""
        - {{at: {E} 10:00, do: withhold_proof, account: 002P000001, contract: {CONTRACT}}}
        - {{at: {E} 10:00, do: withhold_compensation, member: "002", contract: {CONTRACT}}}
        - {{at: 2024-09-20 10:00, do: pay_compensation, member: "002", amount: 100_000_000}}
        """,
        """
        - {table: debts, count: 2, amount: 100_000_000}
        - {table: members, where: {date: 2024-09-20, member: "001"}, cash: 1_100_000_000}
        """,
        days=(E, "2024-09-20"),
    )


def test_the_daily_cycle_runs_beside_a_delivery():
    # The loss of 500 x 10,000 x 2 on E is paid on E+1, and the invoice follows the final price.
    pair(
        f"- {{at: {E} 14:44, do: settlement_price, contract: {CONTRACT}, price: 99_500}}",
        """
        - {table: members, where: {date: 2024-09-16, member: "001"}, cash: 1_010_000_000}
        - {table: deliveries, amount: 1_791_000_000}
        """,
    )
