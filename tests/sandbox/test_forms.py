"""Paper forms, from the command line to their answer."""

import pytest

from sandbox_support import MARKET, command, sandbox_in
from vnclear import InputError
from vnclear.sandbox import intake
from vnclear.sandbox.message_files import read_messages
from vnclear_api.v1.documents_pb2 import Document

# Member 003 names an account of 001, on the bond future's last day.
ABOUT_ANOTHERS = {
    "defaulting_clients": "accounts=001C000001 paid=001C000001:5",
    "closing_orders": "account=001C000001 contract=VN30F2403 side=buy quantity=1",
    "professional_request": "account=001C000001",
    "transfer_request": "account=001C000001 to=003C000001",
    "transfer_answer": "account=003C000001 to=001C000001 accepted=true",
    "delivery_list": "contract=GB05F2403 account=001C000001 bond=TD2429001 held=10000",
    "bond_acquisition": "account=001C000001 bond=TD2429001 units=1",
    "books": "account=001C000001 item=cash amount=1",
    "proof_request": "account=001C000001 contract=GB05F2403 amount=1",
}
IN_DELIVERY = """
name: delivery
start: 2024-03-15
end: 2024-03-20
prices: {GB05F2403: 104000, VN30F2403: 1250}
bonds: [{code: TD2429001, coupon: 3%, maturity: 2029-03-15, conversion_factors: {GB05F2403: 0.9}}]
members:
  - id: "001"
    external: true
    accounts: [{id: 001C000001, type: institution, margin: 900_000_000, positions: {GB05F2403: -1}}]
  - id: "003"
    external: true
    accounts: [{id: 003C000001, type: institution, margin: 900_000_000, positions: {GB05F2403: 1}}]
"""


def form(sandbox, member, line, status=0):
    words = "member", "form", sandbox.folder, *line.split(), "--member", member
    return command(*words, status=status).stdout


def test_no_form_about_another_members_account_is_accepted(tmp_path):
    assert {*intake.FORMS} - {*ABOUT_ANOTHERS} == {"dispute", "balance_enquiry", "auction_bid"}
    with sandbox_in(tmp_path, IN_DELIVERY) as sandbox:
        sandbox.advance("15:20")
        for name, keys in ABOUT_ANOTHERS.items():
            (answer,) = form(sandbox, "003", f"{name} {keys}", status=1).splitlines()
            assert "NOT_YOUR_ACCOUNT" in answer and "accepted" not in answer, name
        mixed = "defaulting_clients accounts=003C000001,001C000001"
        assert "accepted" not in form(sandbox, "003", mixed, status=1)
        assert not sandbox.inspect("accounts", account="003C000001")[0]["suspended"]
        # A list of which no line stands is not accepted either.
        keys = ABOUT_ANOTHERS["delivery_list"].replace("TD2429001", "NONE")
        assert "accepted" not in form(sandbox, "001", f"delivery_list {keys}", status=1)


@pytest.mark.parametrize(("accepted", "cash"), [("true", 1_200_000_000), ("false", 700_000_000)])
def test_a_client_moves_only_if_the_receiving_member_agrees(tmp_path, accepted, cash):
    with sandbox_in(tmp_path, MARKET) as sandbox:
        sandbox.advance("10:00")
        move = "account=001C000001 to=003C000001"
        form(sandbox, "001", f"transfer_request {move}")
        offer = command("member", "inbox", tmp_path, "--member", "003").stdout
        assert f"send the form transfer_answer {move} accepted=true" in offer
        with pytest.raises(InputError, match="accepted: must be given"):
            form(sandbox, "003", f"transfer_answer {move}")
        with pytest.raises(InputError, match="accepted: must be given"):
            read_messages('{"transfer_answer": {"account": "001C000001", "to": "003C000001"}}')
        form(sandbox, "003", f"transfer_answer {move} accepted={accepted}")
        assert sandbox.inspect("accounts", account="003C000001")[0]["cash"] == cash


def test_the_bank_tells_a_member_its_balance(sandbox):
    sandbox.member("001").pay("001C000001", 1)
    assert "available 49999999999" in form(sandbox, "001", "balance_enquiry")
    with pytest.raises(InputError, match="it takes none"):
        form(sandbox, "001", "balance_enquiry account=1")


def test_what_a_client_has_paid_is_optional_and_checked(sandbox):
    named = "defaulting_clients accounts=001C000001"
    assert '"accepted": true' in form(sandbox, "001", named)
    form(sandbox, "001", f"{named} paid=001C000001:1_000")
    assert (
        '"paid":{"001C000001":"1000"}' in sandbox.table("documents", sender="VSDALPXX")[1]["text"]
    )
    for paid, cause in (("1000", "an account"), ("001C000001:1,001C000001:2", "twice")):
        with pytest.raises(InputError, match=f"paid: .*{cause}"):
            form(sandbox, "001", f"{named} paid={paid}")
    negative = Document(defaulting_clients={"accounts": ["001C000001"], "paid": {"001C000001": -1}})
    with pytest.raises(InputError, match=r"defaulting_clients\.paid: must be from 0"):
        sandbox.member("001").send(negative)
