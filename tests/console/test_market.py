"""The whole market for the operator, and each member's own part of it.

The figures are those that the bundled scenarios work out in their comments.
"""

import json
from contextlib import contextmanager

import jsonschema
import pytest

from console_support import Http
from page_support import expect, fits_a_phone, look, press, send, shows, sign_in, tile
from sandbox_support import sandbox_in
from support import ROOT

# 3 x (104,500 x 0.9211 x 10,000 + 3,000 x 187/365 x 10,000), and 5% of 2 x 104,500 x 10,000.
INVOICE, COMPENSATION = 2_933_758_089, 104_500_000


@contextmanager
def bundled(name, folder, *external):
    text = (ROOT / f"simulator/vnclear/scenario/bundled/{name}.yaml").read_text("utf-8")
    text = text.partition("\nexpect:")[0]
    for member in external:
        text = text.replace(f'{{id: "{member}",', f'{{id: "{member}", external: true,')
        text = text.replace(f'- id: "{member}"', f'- id: "{member}"\n    external: true')
    # An external member does as it likes.
    kept = (line for line in text.splitlines() if "do: withhold_proof" not in line)
    with sandbox_in(folder, "\n".join(kept)) as sandbox:
        yield sandbox


def due(caller, path="figures"):
    """Returns what is still due, by party and kind, with a mark on what is overdue."""
    return {
        (each["party"], each["kind"] + "!" * each["missed"]): each["total"] - each["done"]
        for each in caller(path)["duties"]
        if each["done"] < each["total"] or each["missed"]
    }


def fits_its_description(caller, path):
    described = caller.request("/openapi.json").json
    content = described["paths"][f"/api/{path}"]["get"]["responses"]["200"]["content"]
    schema = content["application/json"]["schema"] | {"components": described["components"]}
    return jsonschema.Draft202012Validator(schema).is_valid(caller(path))


@pytest.fixture
def drill(tmp_path):
    """The largest member has defaulted, and its book is at auction until 11:00."""
    with bundled("default-drill", tmp_path / "s", "009", "010") as sandbox:
        sandbox.advance("2024-03-05 10:30")
        yield sandbox


def test_a_bid_is_sealed_from_other_members_and_not_from_the_operator(drill):
    bidder, other, operator = (Http(drill.folder, who) for who in ("009", "010", "operator"))
    # The book: 1,500 - 400 of its own, and the named client's 2,400.
    lot = {"defaulter": "001", "contract": "VN30F2403", "price": "875.00", "quantity": "3500"}
    assert json.loads(bidder("templates/auction_bid"))["auction_bid"].items() >= lot.items()
    assert bidder.send("auction_bid?price=701.3&quantity=7")["refusal"] == ""
    bid = {"account": "009P000001", "contract": "VN30F2403", "quantity": 7, "price": "701.30"}
    assert bidder("figures")["auctions"][0]["bids"] == [bid]
    assert bid in operator("market")["auctions"][0]["bids"]
    assert fits_its_description(bidder, "figures")
    (auction,) = other("figures")["auctions"]
    assert (auction["closes"], auction["invited"]) == ("2024-03-05 11:00:00", ["010"])

    for time in ("10:59", "2024-03-07 11:00"):
        drill.advance(time)
        paths = "figures", "journal", "templates", "templates/auction_bid", "report-layouts"
        seen = json.dumps([other(path) for path in paths])
        whole = json.dumps(operator("market"), ensure_ascii=False)
        # The best bid, its bidder, and the client that defaulted.
        for secret in ("822.5", "002P000001", "001C000001"):
            assert secret in whole and secret not in seen
        assert "701.3" not in seen and other("figures")["failure"] is None
    assert fits_its_description(operator, "market")


def test_the_operator_follows_a_default_and_a_member_bids(page, drill):
    sign_in(page, drill.folder, "010", "operator")
    shows(page, "#headlines", "Hải Âu: In default", "An auction closes at 11:00")
    # No close has passed since the default. The two own accounts held 35bn and 10bn.
    shows(page, "#waterfall", "001P000001 35,000,000,000 · 001P000002 10,000,000,000")
    shows(page, "#losses", "Hải Âu45,000,000,000045,000,000,000")
    shows(page, "#market .open-auction", "Long VN30F2403 3,500", "Bạch YếnVN30F24032,016822.50")
    press(page, "Write a bid")
    page.fill("#keys [name=price]", "1.250")
    send(page, "Write 1250 or 1.25.", "Not sent.")
    page.fill("#keys [name=price]", "875")
    page.fill("#keys [name=quantity]", "10")
    send(page, "Auction bid", "Accepted.")
    shows(page, "#to-do", "Closes at 11:00", "010P000001VN30F240310875.00")

    drill.advance("2024-03-06 17:00")
    look(page)
    expect(page.locator(".open-auction")).to_have_count(0)
    shows(page, ".ended-auction", "Chích ChòeWonLong VN30F240310875.00", "Cò TrắngMade no bid")
    # The member that made no bid pays first.
    shows(page, "#waterfall .other_funds", "Cò Trắng")
    shows(page, "#close-outs", "002P000001Bạch YếnWon at auction", "as it had not moved300")
    shows(page, "#moves", "002C000003Bạch Yến900 short VN30F2403 at 875.0025,000,000,000")
    press(page, "Tiếng Việt")
    shows(page, "#market", "900 vị thế bán VN30F2403, giá 875.00", "không dùng đến", "Trúng giá")
    assert fits_a_phone(page)


def test_what_is_due_in_a_delivery_from_e_to_e_plus_3(tmp_path):
    with bundled("bond-delivery", tmp_path / "s", "001", "002", "003") as sandbox:
        holders = "001", "002", "003", "operator"
        seller, buyer, failing, operator = (Http(sandbox.folder, who) for who in holders)
        bonds = "contract=GB05F2409&account=001P000001&bond=TD2429001"
        sandbox.advance("10:00")
        # A contract is 10,000 bonds of 100,000 dong.
        assert due(buyer) == {
            ("002C000001", "prove_funds"): 3_000_000_000,
            ("002C000001", "await_invoice"): 3,
        }
        assert due(seller) == {
            ("001P000001", f"{act}_bonds"): 50_000 for act in ("list", "confirm", "lodge")
        }
        operator("snapshots", {"name": "E"})
        buyer.send("proof_request?contract=GB05F2409&amount=3000000000")
        seller.send(f"delivery_list?{bonds}&held=50000")
        sandbox.advance("15:31")
        assert due(failing)["003C000001", "prove_funds!"] == 2_000_000_000

        sandbox.advance("2024-09-16 09:00")
        # Short 5, and the price rose by 500.
        seller.send("pay_settlement?amount=25000000")
        sandbox.advance("2024-09-18 10:00")
        assert due(operator, "market") == {
            ("001P000001", "lodge_bonds"): 30_000,
            ("001P000001", "get_compensation"): COMPENSATION,
            ("001", "get_cash"): INVOICE,
            ("002C000001", "get_bonds"): 30_000,
            ("002", "pay"): INVOICE,
            ("003C000001", "pay_compensation"): COMPENSATION,
        }
        buyer.send("pay_settlement?amount=1000")
        failing.send("pay_compensation?amount=500")
        assert due(buyer) == {("002C000001", "get_bonds"): 30_000, ("002", "pay"): INVOICE - 1000}
        assert due(failing) == {("003C000001", "pay_compensation"): COMPENSATION - 500}
        seller.send(f"lodge_bonds?{bonds}&units=30000")
        sandbox.advance("11:01")
        assert due(buyer)["002", "pay!"] == INVOICE - 1000

        sandbox.advance("17:01")
        assert due(failing).keys() == {("003C000001", "pay_compensation!")}
        (lot,) = buyer("figures")["delivered"]
        assert (lot["side"], lot["bond"], lot["amount"]) == ("buyer", "TD2429001", INVOICE)
        seen = json.dumps([buyer("figures"), buyer("templates")])
        assert not any(secret in seen for secret in ("001P000001", "003C", str(COMPENSATION)))
        assert due(seller) == {("001P000001", "get_compensation!"): COMPENSATION}

        # Again, but the seller lists four contracts of five, and the buyer proves one of three.
        operator("snapshots/restore", {"name": "E"})
        buyer.send("proof_request?contract=GB05F2409&amount=1000000000")
        seller.send(f"delivery_list?{bonds}&held=40000")
        sandbox.advance("15:31")
        assert due(seller) == {
            ("001P000001", "list_bonds!"): 10_000,
            ("001P000001", "lodge_bonds"): 40_000,
        }
        sandbox.advance("2024-09-16 09:00")
        seller.send("pay_settlement?amount=25000000")
        sandbox.advance("2024-09-18 10:45")
        owed = due(buyer)
        assert owed["002", "pay"] == INVOICE // 3
        # On one of its other two contracts both sides failed, and nobody pays.
        assert owed["002C000001", "pay_compensation"] == COMPENSATION // 2
        # The bank would take it for the bonds, so it must not count toward both.
        buyer.send("pay_compensation?amount=500")
        assert due(buyer) == owed | {("002", "pay"): INVOICE // 3 - 500}


def test_a_buyer_owes_nothing_more_for_what_the_waterfall_has_funded(tmp_path):
    with bundled("bond-buyer-default", tmp_path / "s") as sandbox:
        sandbox.advance("2024-09-18 12:00")
        # Two contracts are funded, and the third has switched to cash.
        assert due(Http(sandbox.folder, "operator"), "members/002/figures") == {
            ("002", "pay!"): 0,
            ("002P000001", "get_bonds"): 20_000,
            ("002P000001", "pay_compensation"): 50_000_000,
        }


def test_a_buyer_is_led_through_a_delivery_and_the_operator_sees_who_gave_what(page, tmp_path):
    with bundled("bond-delivery", tmp_path / "s", "002", "003") as sandbox:
        sandbox.advance("10:00")
        sign_in(page, sandbox.folder, "002", "operator")
        shows(page, "#to-do [aria-current]", "E · Fri 13 Sep")
        page.click("#tab-inject")
        page.select_option("#event", "settlement_price")
        page.fill("#event-keys [name=contract]", "GB05F2409")
        page.fill("#event-keys [name=price]", "104.500")
        press(page, "Inject")
        shows(page, "#injected", "Not played.", "Write 104500 or 104.5.")
        press(page, "Write it")
        send(page, "002C000001 GB05F2409 3bn", "")
        shows(page, "#to-do", "Prove funds3,000,000,00015:30 Fri 13 SepMet")
        sandbox.advance("2024-09-18 10:00")
        look(page)
        expect(tile(page, "To pay for delivery")).to_have_text(f"{INVOICE:,}")
        shows(page, "#market .open-delivery", f"Gamma SecuritiesPay compensation{COMPENSATION:,}")
        assert fits_a_phone(page)
        press(page, "Write it")
        send(page, "2.93bn", "Accepted.")
        expect(tile(page, "To pay for delivery")).to_have_count(0)
        sandbox.advance("16:00")
        look(page)
        shows(page, "#delivered", f"Buyer3Delivered TD2429001{INVOICE:,}")
        shows(page, "#lots", "3 delivered, 2 switched to cash", "the buyer proved no funds")
        expect(page.locator("#lots .ribbons path")).to_have_count(2)
