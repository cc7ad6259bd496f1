"""The simulator pays for an external member that is away."""

import pytest

from sandbox_support import MARKET, command, sandbox_in
from support import ROOT

BUNDLED = ROOT / "simulator/vnclear/scenario/bundled"
OPENING = 50_000_000_000


def lose(sandbox, price):
    """Has both external members buy 10 contracts at 1250, which then settle lower."""
    sandbox.advance("10:00")
    for buyer in ("001C000001", "003C000001"):
        terms = {"contract": "VN30F2403", "price": 1250, "quantity": 10}
        assert sandbox.inject("trade", buyer=buyer, seller="002P000001", **terms) == []
    sandbox.inject("settlement_price", contract="VN30F2403", price=price)


def cash(sandbox, member):
    return sandbox.inspect("members", member=member)[0]["cash"]


def defaulters(sandbox):
    return {row["defaulter"] for row in sandbox.table("defaults")}


def external(name):
    """Returns a bundled scenario's market without its events, and with every member external."""
    market = (BUNDLED / f"{name}.yaml").read_text().partition("\nevents:")[0]
    return market.replace("clearing_fund:", "external: true, clearing_fund:")


def test_only_the_member_that_is_away_is_paid_for_and_only_while_it_is(sandbox):
    lose(sandbox, 1200)
    sandbox.advance("2024-03-05 09:00")
    # It has paid a part of 10 x 50 points x 100,000 itself.
    sandbox.member("001").pay("settlement", 20_000_000)
    command("member", "away", sandbox.folder, "--member", "001")
    assert sandbox.member("001").status().away and not sandbox.member("003").status().away
    sandbox.inject("settlement_price", contract="VN30F2403", price=1190)
    sandbox.advance("18:00")
    assert defaulters(sandbox) == {"003"} and cash(sandbox, "001") == OPENING - 50_000_000
    (ack,) = (mail for mail in sandbox.member("001").receive() if mail.reference[:2] == "SI")
    assert (ack.type, ack.time) == ("ACK", "2024-03-05 09:29:59") and "VND30000000" in ack.text
    command("member", "back", sandbox.address, "--member", "001", VNCLEAR_TOKEN=sandbox.token)
    sandbox.advance("2024-03-06 12:00")
    assert defaulters(sandbox) == {"001", "003"}


def test_it_pays_no_more_than_the_member_has(tmp_path):
    with sandbox_in(tmp_path, MARKET.replace("50_000_000_000", "30_000_000", 1)) as sandbox:
        sandbox.set_away("001")
        lose(sandbox, 1200)
        sandbox.advance("2024-03-05 18:00")
        drawn = sandbox.table("defaults", defaulter="001")
        assert sum(row["amount"] for row in drawn) == 50_000_000 - 30_000_000


@pytest.mark.parametrize(
    ("rulebook", "needed"),
    # 10 x 1200 x 100,000 x 17% is 204m. Under 2022 the aim is to use under 80% of the margin.
    [(2022, 255_000_001), (2025, 204_000_000)],
)
def test_it_tops_up_margin_if_that_is_the_members_policy(tmp_path, rulebook, needed):
    market = f"rulebook: {rulebook}" + MARKET.replace(
        "external: true", "external: true\n    on_margin_call: top_up", 1
    )
    for opening in ("500_000_000", "700_000_000"):
        market = market.replace(
            f"margin: {opening}", "margin: 100_000_000, positions: {VN30F2403: 10}"
        )
    market = market.replace("20_000_000_000", "20_000_000_000, positions: {VN30F2403: -20}")
    with sandbox_in(tmp_path, market.replace("1250.0", "1200")) as sandbox:
        sandbox.set_away("001")
        sandbox.set_away("003")
        sandbox.advance("2024-03-05 10:00")
        alpha, _, gamma = sandbox.inspect("accounts")
        assert (alpha["cash"], alpha["suspended"]) == (needed, 0)
        assert (gamma["cash"], gamma["suspended"]) == (100_000_000, 1)


def test_it_pays_for_bonds_that_the_member_had_agreed_to_take(tmp_path):
    market = external("bond-delivery-clean").replace("external: true, ", "", 1)
    with sandbox_in(tmp_path, market.replace("20_000}", "40_000}")) as sandbox:
        sandbox.advance("15:20")
        proof = "account=002P000001", "contract=GB05F2409", "amount=4000000000"
        command("member", "form", tmp_path, "proof_request", *proof)
        sandbox.set_away("002")
        sandbox.advance("2024-09-18 18:00")
        # The scenario's comments have the price of one contract.
        assert cash(sandbox, "002") == OPENING - 4 * 935_369_863
        assert sandbox.table("defaults") == sandbox.table("debts") == []


def test_it_pays_compensation_for_a_delivery_that_the_member_missed(tmp_path):
    market = external("bond-delivery-clean").replace("external: true, ", "", 1)
    with sandbox_in(tmp_path, market.replace("20_000}", "40_000}")) as sandbox:
        sandbox.set_away("002")
        sandbox.advance("2024-09-18 18:00")
        # 5% of 4 contracts of 1bn.
        assert (cash(sandbox, "001"), cash(sandbox, "002")) == (50_200_000_000, 49_800_000_000)
        assert sandbox.table("defaults") == sandbox.table("debts") == []


BOTH_WAYS = """
name: both-ways
start: 2024-09-13
end: 2024-09-18
prices: {GB05F2409: 100000}
bonds: [{code: TD2328003, coupon: 2%, maturity: 2028-09-18, conversion_factors: {GB05F2409: 0.9}}]
members:
  - {id: "001", accounts: [{id: 001P000001, margin: 1_000_000_000, positions: {GB05F2409: -4},
                            holdings: {TD2328003: 40_000}}]}
  - {id: "002", external: true, cash: 50_000_000_000, accounts: [
      {id: 002P000001, margin: 1_000_000_000, positions: {GB05F2409: 4}},
      {id: 002P000002, margin: 1_000_000_000, positions: {GB05F2409: -2},
       holdings: {TD2328003: 20_000}}]}
  - {id: "003", cash: 50_000_000_000,
     accounts: [{id: 003P000001, margin: 1_000_000_000, positions: {GB05F2409: 2}}]}
"""


def test_it_pays_the_difference_when_a_failed_sale_raises_the_price_of_a_delivery(tmp_path):
    """002 buys four contracts at 900m and sells two. It lodges nothing, so it must pay more."""
    with sandbox_in(tmp_path, BOTH_WAYS) as sandbox:
        sandbox.advance("15:20")
        for form in (
            "proof_request account=002P000001 amount=4000000000",
            "delivery_list account=002P000002 bond=TD2328003 held=20000",
        ):
            command("member", "form", tmp_path, *form.split(), "contract=GB05F2409")
        sandbox.set_away("002")
        sandbox.advance("2024-09-18 18:00")
        demands = (mail.document.payment_demand for mail in sandbox.member().receive())
        (unsold,) = sandbox.table("deliveries", seller="002P000002", buyer="003P000001")
        lost = unsold["contracts"] * 900_000_000
        assert [each.amount for each in demands if each.amount] == [lost]
        assert sandbox.table("defaults") == sandbox.table("debts") == []
