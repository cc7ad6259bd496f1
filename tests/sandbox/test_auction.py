"""A broker rehearses an auction: it reads the invitation, bids by a form, and gets the result."""

import pytest

from sandbox_support import command, sandbox_in
from vnclear import InputError

MARKET = """
name: rehearsal
start: 2024-03-04
end: 2024-03-06
prices: {VN30F2403: 1000}
members:
  - {id: "001", accounts: [{id: 001P000001, margin: 900_000_000, positions: {VN30F2403: 50}}]}
  - id: "002"
    cash: 9_000_000_000
    auction_discount: 5%
    accounts: [{id: 002P000001, margin: 9_000_000_000, positions: {VN30F2403: -50}}]
  - {id: "003", external: true, accounts: [{id: 003P000001, margin: 9_000_000_000}]}
events:
  - {at: 2024-03-04 14:50, do: settlement_price, contract: VN30F2403, price: 900}
"""
BID = ["auction_bid", "defaulter=001", "contract=VN30F2403", "quantity=20", "--member", "003"]


def test_an_external_member_bids_by_a_form_and_sees_no_other_bid(tmp_path):
    with sandbox_in(tmp_path, MARKET) as sandbox:
        sandbox.advance("2024-03-05 10:00")
        sandbox.inject("auction", member="001", closes="11:00")
        inbox = command("member", "inbox", tmp_path, "--member", "003").stdout
        assert "50 long VN30F2403, last at 900.00; by 11:00:00, send the form auction_bid" in inbox
        with pytest.raises(InputError, match="price: expected a price"):
            command("member", "form", tmp_path, *BID, "price=cheap")
        assert '"accepted": true' in command("member", "form", tmp_path, *BID, "price=890").stdout
        # The open auction and its bids outlast a restore.
        sandbox.save_snapshot("bid")
        sandbox.advance("11:30")
        sandbox.restore_snapshot("bid")
        sandbox.advance("11:30")
        sold = [(r["taker"], r["quantity"], r["price"]) for r in sandbox.table("close_outs")]
        assert sold == [("003P000001", 20, "890.00"), ("002P000001", 30, "855.00")]
        inbox = command("member", "inbox", tmp_path, "--member", "003").stdout
        assert '"outcome": "won"' in inbox and "855" not in inbox
