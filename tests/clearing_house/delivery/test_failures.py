"""Failures on top of failures. One contract costs 900m, and its compensation is 50m."""

import pytest

from support import codes, play
from two_party_delivery import CONTRACT, SETTLES, E, pair

LATER = (E, "2024-09-23")
NO_BONDS = f"- {{at: {E} 09:00, do: withhold_bonds, account: 001P000001, contract: {CONTRACT}}}\n"
NO_PROOF = f"- {{at: {E} 09:00, do: withhold_proof, account: 002P000001, contract: {CONTRACT}}}\n"
NO_CASH = f'- {{at: {SETTLES} 08:00, do: fail_to_pay, member: "002"}}\n'
GUARANTEE = NO_PROOF.replace("withhold_proof", "prove_funds, by: guarantee")


def cash(run):
    """Returns the seller's and the buyer's cash at the end, in millions."""
    return [row["cash"] / 10**6 for row in run.table("members")[-2:]]


def test_draws_that_a_sellers_failure_leaves_unused_go_back_to_their_sources():
    run = pair(NO_BONDS + NO_CASH)
    returned = [(row["layer"], row["amount"]) for row in run.table("recoveries", source="unused")]
    assert returned == [("own_fund", 1_300_000_000), ("house_margin", 500_000_000)]
    assert run.table("accounts", date=SETTLES, account="002P000001")[0]["cash"] == 500_000_000
    assert cash(run) == [900, 5100]
    assert run.table("breaks") == []


def test_an_unused_guarantee_goes_back_to_the_bank():
    run = pair(NO_BONDS + GUARANTEE + NO_CASH, "- {table: debts, count: 0}")
    assert cash(run) == [900, 5100]


def test_a_used_guarantee_is_a_debt_that_the_member_pays_the_next_day():
    expect = f"- {{table: debts, date: {SETTLES}, creditor: BANKVNVX, amount: 1_800_000_000}}"
    assert cash(pair(GUARANTEE + NO_CASH, expect, days=LATER)) == [2800, 3200]


@pytest.mark.parametrize("seed", range(4))
def test_a_member_whose_payment_rises_through_anothers_failure_is_asked_and_does_not_default(seed):
    # 002 sells two and buys two, so it owes nothing until its own seller fails to lodge.
    def account(name, position):
        bonds = "holdings: {TD2429001: 20_000}"
        return (
            f"{{id: {name}, margin: 200_000_000, positions: {{{CONTRACT}: {position}}}, {bonds}}}"
        )

    run = play(f"""
        name: chain
        start: {E}
        end: {SETTLES}
        seed: {seed}
        prices: {{{CONTRACT}: 100000}}
        bonds: [{{code: TD2429001, coupon: 0%, maturity: 2029-03-15}}]
        members:
          - {{id: "001", cash: 9_000_000_000,
              accounts: [{account("001P000001", -2)}, {account("001P000002", 2)}]}}
          - {{id: "002", cash: 9_000_000_000,
              accounts: [{account("002P000001", -2)}, {account("002P000002", 2)}]}}
        events:
          - {{at: {E} 09:00, do: withhold_bonds, account: 002P000001, contract: {CONTRACT}}}
    """)
    assert run.table("defaults") == []
    assert sum(row["contracts"] for row in run.table("deliveries", outcome="delivered")) == 2


@pytest.mark.parametrize(
    "fault",
    [
        f"- {{at: {SETTLES} 10:00, do: go_offline, party: bank, duration: 7h}}",
        f"- {{at: {SETTLES} 10:00, do: go_offline, party: bank, duration: 2d}}",
        "- {at: 2024-09-17 16:00, do: drop_message, type: MT103, containing: DELI}\n"
        "- {at: 2024-09-19 08:00, do: resend_messages}",
    ],
)
def test_a_delivery_that_a_fault_held_up_is_completed(fault):
    run = pair(fault, "- {table: deliveries, outcome: delivered}", days=LATER)
    assert cash(run) == [2800, 3200]
    assert run.table("defaults") == []


@pytest.mark.parametrize(
    "fault",
    [
        f"- {{at: {SETTLES} 10:00, do: delay_message, type: MT910, containing: TTDM, by: 6h}}",
        f'- {{at: {E} 14:00, do: go_offline, party: "002", duration: 1d}}',
    ],
)
def test_compensation_survives_a_fault(fault):
    assert cash(pair(NO_PROOF + fault, days=LATER)) == [1100, 4900]


def test_compensation_can_be_withheld_until_the_last_morning():
    withheld = NO_CASH.replace("fail_to_pay", f"withhold_compensation, contract: {CONTRACT}")
    closing = """\
- {at: 2024-09-19 09:00, do: withdraw, account: 002P000001, amount: 500_000_000}
- {at: 2024-09-19 10:00, do: close_account, account: 002P000001}
"""
    run = pair(NO_PROOF + withheld + closing, days=LATER)
    assert run.table("debts", date=LATER[1])[0]["amount"] == 100_000_000
    assert codes(run) == ["ACCOUNT_UNSETTLED"]


def test_bonds_lodged_at_the_very_moment_of_the_notice_are_delivered():
    terms = f"account: 001P000001, contract: {CONTRACT}, bond: TD2429001, units: 20_000"
    pair(
        f"- {{at: {E} 15:00, do: lodge_bonds, {terms}}}",
        "- {table: deliveries, outcome: delivered}",
    )


def test_a_limit_on_the_daily_payment_leaves_the_delivery_alone():
    limit = f'- {{at: {SETTLES} 08:00, do: fail_to_pay, member: "002", settlement: daily}}'
    assert cash(pair(limit, "- {table: defaults, count: 0}")) == [2800, 3200]


def test_an_individual_trades_bond_futures_once_a_new_limit_allows_it():
    terms = "contract: GB05F2412, price: 100000, quantity: 1, buyer: 002C000001, seller: 001P000001"
    run = pair(
        f"""
        - {{at: {E} 09:00, do: open_account, account: 002C000001}}
        - {{at: {E} 09:00, do: set_position_limit, product: GB05F, type: individual, limit: 9}}
        - {{at: 2024-09-16 10:00, do: trade, {terms}}}
        - {{at: 2024-09-17 10:00, do: trade, {terms}}}
        """,
        "- {table: trades, time: 2024-09-17 10:00}",
        extra="rules: {position_limit_notice_days: 4}",
    )
    assert codes(run) == ["PRODUCT_NOT_ALLOWED"]
