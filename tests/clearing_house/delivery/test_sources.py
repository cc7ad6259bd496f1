"""Where a delivery's bonds and cash come from. A contract costs 900m unless a test says so."""

import pytest

from failing_member import M, event
from support import codes, play
from two_party_delivery import CONTRACT, SETTLES, E

BOND, LATER = "TD2429001", "2024-09-19"
NO_CASH = event(f"{SETTLES} 08:00", "fail_to_pay", member='"002"')


def delivery(
    *events,
    seller="holdings: {TD2429001: 20_000}",
    margin=500,
    buyer="002P000001",
    factor="0.9",
    more="",
):
    market = f"""
        name: sources
        start: {E}
        end: {LATER}
        rules: {{minimum_fund_direct: 0}}
        prices: {{{CONTRACT}: 100000, VN30F2410: 1000}}
        bonds: [{{code: {BOND}, coupon: 0%, maturity: 2033-03-15,
                 conversion_factors: {{{CONTRACT}: {factor}}}}}]
        members:
          - {{id: "001", cash: 1_000_000_000, clearing_fund: 10_000_000_000, accounts: [
              {{id: 001P000001, margin: {margin * M}, {seller},
               positions: {{{CONTRACT}: -2, VN30F2410: 10}}}},
              {{id: 001P000002, margin: 1_000_000_000, positions: {{VN30F2410: -10{more}}}}}]}}
          - {{id: "002", cash: 5_000_000_000, accounts: [
              {{id: {buyer}, type: institution, margin: 500_000_000,
               positions: {{{CONTRACT}: {0 if more else 2}}}}}]}}
    """
    return play(market, "events:", "".join(events))


def held(run, account):
    return {
        row["place"]: row["units"] for row in run.table("holdings", date=LATER, account=account)
    }


def test_bonds_held_as_margin_go_before_those_in_custody():
    run = delivery(seller=f"holdings: {{{BOND}: 20_000}}, collateral: {{{BOND}: 15_000}}")
    assert held(run, "001P000001") == {"available": 15_000}
    assert run.table("breaks") == []


def test_they_go_only_as_far_as_the_other_margin_allows():
    # Its index futures need 170m. It has 160m of cash, and a bond counts for 95,000.
    run = delivery(
        seller=f"holdings: {{{BOND}: 20_000}}, collateral: {{{BOND}: 20_000}}", margin=160
    )
    assert held(run, "001P000001") == {"margin": 106, "available": 19_894}


def test_bonds_cannot_be_lodged_twice_for_one_contract():
    lodge = event(
        "2024-09-16 10:00",
        "lodge_bonds",
        account="001P000001",
        contract=CONTRACT,
        bond=BOND,
        units=20_000,
    )
    run = delivery(lodge, lodge, seller=f"holdings: {{{BOND}: 40_000}}")
    assert codes(run) == ["INSUFFICIENT_POSITION"]


def test_an_invoice_rounds_half_up():
    # 100,000 x 0.9000000005 x 10,000 is 900,000,000.5.
    assert delivery(factor="0.9000000005").table("deliveries")[0]["amount"] == 2 * 900_000_001


def test_a_guarantee_is_called_for_no_more_than_its_amount():
    # Par is guaranteed, and at a factor of 1.1 the bonds cost 200m more.
    proof = event(
        f"{E} 09:00", "prove_funds", account="002P000001", contract=CONTRACT, by="guarantee"
    )
    run = delivery(proof, NO_CASH, factor="1.1")
    assert run.table("ledger", narrative="GUARANTEE")[0]["amount"] == 2000 * M
    assert [(row["layer"], row["amount"]) for row in run.table("defaults")] == [
        ("house_margin", 200 * M)
    ]


def test_a_member_owes_itself_no_compensation():
    run = delivery(seller="holdings: {}", more=f", {CONTRACT}: 2")
    assert [row["failing"] for row in run.table("deliveries")] != []
    assert run.table("debts") == run.table("ledger", narrative="TTDM", debit="VSD001XX.S") == []


SALE = event(f"{LATER} 10:00", "sell_collateral", member='"002"')


@pytest.mark.parametrize(
    ("names", "left"), [("", {"available": 20_000}), (", clients: [002C000001]", {})]
)
def test_only_a_named_clients_bonds_are_held_and_sold(names, left):
    run = delivery(NO_CASH.replace("}", names + "}"), SALE, buyer="002C000001")
    assert held(run, "002C000001") == left


def test_bonds_held_for_sale_are_released_when_the_member_repays():
    run = delivery(NO_CASH, event(f"{LATER} 10:00", "repay", member='"002"', amount=2000 * M))
    assert run.table("holdings", date=SETTLES, account="002P000001")[0]["place"] == "for_sale"
    assert held(run, "002P000001") == {"available": 20_000}
