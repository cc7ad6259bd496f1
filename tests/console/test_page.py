"""The page, in a real browser."""

import json
import threading

import vnclear
from console_support import Http
from page_support import agree, expect, look, press, send, shows, sign_in, tile
from sandbox_support import MARKET, command, sandbox_in, until, withdrawal
from vnclear.certify.cases import Candidate
from vnclear.certify.catalogue import catalogue
from vnclear.certify.examiner import Session, examine
from vnclear.certify.progress import Progress
from vnclear.serve.server import Settings, serving
from vnclear_services.market.settings.rulebooks import RULEBOOKS

MARKUP = "<img src=x onerror=alert(1)>"


def test_a_newcomer_gets_from_an_open_console_through_t_plus_1(page, tmp_path):
    with serving(vnclear.load("sandbox")._plan, tmp_path, Settings()) as running:
        page.goto(json.loads((tmp_path / "sandbox.json").read_text())["console_url"])
        page.fill("#token", "not-a-token")
        press(page, "Sign in")
        expect(page.locator("#sign-in-problem")).to_contain_text("not one of this sandbox's")
        page.set_input_files("#token-file", tmp_path / "sandbox.json")
        expect(page.locator("#next")).to_contain_text("07:00 The clearing house opens")

        press(page, "Go to 10:00")
        press(page, "Write the deposit")
        send(page, "Payment order", "Accepted. Answered by ACK, MT910.")
        expect(tile(page, "Clients' margin")).to_have_text("510,000,000")
        expect(page.locator("#detail")).to_contain_text("10,000,000 dong")
        press(page, "Write the order")
        send(page, "New order, buy 10 VN30F2403", "Accepted. Answered by FIX-8")
        press(page, "Prepare the other side")
        press(page, "Inject")
        expect(page.locator("#rows")).to_contain_text("MT518 Novated trade 10 VN30F2403 at 1250")
        # 17% of 10 x 1250 x 100,000 is 212,500,000, which is 41.67% of 510,000,000.
        expect(page.locator("#accounts")).to_contain_text("41.6%212,500,000")

        press(page, "Prepare the price")
        press(page, "Inject")
        press(page, "Go to the next morning")
        # 10 contracts, 10 points down, 100,000 a point.
        expect(tile(page, "To pay for Mon 4 Mar")).to_have_text("10,000,000")
        press(page, "Settlement")
        expect(page.locator("#report tbody")).to_contain_text("001C00000110,000,0000")
        with page.expect_download() as download:
            page.get_by_role("link", name="Download").click()
        assert "001C000001,10000000,0" in download.value.path().read_text()
        press(page, "Close")
        press(page, "Write the payment")
        send(page, "10m CRED", "Accepted.")
        press(page, "Go to 10:30")
        expect(page.locator("#tour")).to_contain_text("That was a whole cycle")
        expect(tile(page, "Own bank account")).to_have_text("49,980,000,000")
        expect(tile(page, "Settlement account")).to_have_text("0")
        assert running.store.count("defaults") == 0

        page.set_viewport_size({"width": 400, "height": 800})
        assert page.evaluate("document.documentElement.scrollWidth") == 400
    expect(page.locator("#trouble")).to_contain_text("may be out of date")


def test_the_composer_shows_the_line_at_fault_and_never_sends_stale_text(page, sandbox, alpha):
    page.goto(command("console", sandbox.folder, "--member", "001").stdout.strip())
    assert "token" not in page.url
    expect(page.locator("#check")).to_contain_text("Well formed")
    for operators in ("#clock-controls", "#tab-inject", "#tab-snapshots", "#tour"):
        expect(page.locator(operators)).to_be_hidden()

    before = alpha("status")["submitted"]
    page.fill("#keys [name=amount]", "lots")
    press(page, "Send")
    expect(page.locator("#keys [name=amount]")).to_have_attribute("aria-invalid", "true")
    page.fill("#text", withdrawal("W1").replace("VND", "USD"))
    send(page, "Line 4: T52", "Refused at line 4.")
    assert alpha("status")["submitted"] == before + 1
    expect(page.locator("#gutter .at-fault")).to_have_text("4")
    expect(page.locator("#detail .at-fault")).to_have_text(":32A:240304USD1000000,")

    page.fill("#keys [name=account]", "001C999999")
    page.fill("#keys [name=amount]", "5")
    shows(page, "#kept", "Your edits are kept.")
    assert "USD" in page.input_value("#text")
    press(page, "Fill in again")
    send(page, "5 IM//001C999999", "Refused at line 7. refunded: the clearing house could not")

    page.select_option("#template", "order")
    expect(page.locator("#check")).to_contain_text("buy 10")
    page.fill("#text", page.input_value("#text").replace("38=10", "38=7"))
    page.uncheck("#reframe")
    expect(page.locator("#check")).to_contain_text("Line 2: BodyLength")
    page.check("#reframe")
    send(page, "buy 7", "Accepted.")

    # What another gateway carries appears by itself, and a reload stays signed in.
    sandbox.member("001").send(withdrawal("W2", 3_000_000))
    expect(page.locator("#rows")).to_contain_text("MT900 Debit advice 3m")
    page.reload()
    expect(tile(page, "Clients' margin")).to_have_text("497,000,000")


def test_the_operator_injects_and_goes_back_to_a_snapshot(page, sandbox, operator):
    page.goto(f"{operator.url}/#token={operator.token}")
    expect(page.locator("#no-messages")).to_contain_text("only with its own token")
    expect(page.locator("#tab-compose")).to_be_hidden()
    page.select_option("#identity", "003")
    expect(tile(page, "Clients' margin")).to_have_text("700,000,000")
    page.click("#tab-snapshots")
    page.fill("#snapshot-name", "calm")
    press(page, "Save")

    page.click("#tab-inject")
    # 17% of 30 x 1250 x 100,000 is 637,500,000, which is 91.07% of 700,000,000.
    trade = {"contract": "VN30F2403", "price": "1250", "quantity": "thirty"}
    for key, value in (trade | {"buyer": "003C000001", "seller": "002P000001"}).items():
        page.fill(f"#event-keys [name={key}]", value)
    press(page, "Inject")
    expect(page.locator("#injected")).to_contain_text("Not played. quantity: ")
    page.fill("#event-keys [name=quantity]", "30")
    press(page, "Inject")
    expect(page.locator("#accounts")).to_contain_text("91%level 2")
    page.fill("#to", "09:00")
    press(page, "Advance")
    expect(page.locator("#clock-problem")).to_contain_text("10:00:00")
    press(page, "Next step")
    expect(page.locator("#time")).to_have_text("10:30:00")

    page.click("#tab-snapshots")
    page.locator("#snapshot-list tr", has_text="calm").get_by_text("Restore").click()
    agree(page)
    expect(page.locator("#time")).to_have_text("10:00:00")
    expect(tile(page, "Highest margin use")).to_have_text("0%")


def test_under_the_2025_rulebook_there_is_a_caveat_and_margin_passes_or_fails(page, tmp_path):
    market = MARKET.replace("2024-03-04", "2025-06-02").replace("2024-03-08", "2025-06-06")
    with sandbox_in(tmp_path / "s", f"rulebook: 2025{market}".replace("2403", "2506")) as sandbox:
        sandbox.advance("10:00")
        # 17% of 30 x 1250 x 100,000 is 637,500,000, and the account has 500,000,000.
        sides = {"buyer": "001C000001", "seller": "002P000001"}
        sandbox.inject("trade", contract="VN30F2506", price=1250, quantity=30, **sides)
        sign_in(page, sandbox.folder)
        expect(page.locator("#caveat")).to_have_text(RULEBOOKS["2025"].caveat)
        expect(page.locator("#accounts")).to_contain_text("0%covered")
        send(page, "Payment order", "Accepted.")
        page.fill("#to", "2025-06-03 09:10")
        press(page, "Advance")
        expect(page.locator("#accounts")).to_contain_text("short by")
        expect(page.locator("#deadline")).to_contain_text("cover the margin that was notified")
        expect(page.locator(".books")).not_to_contain_text("80%")
        assert Http(sandbox.folder, "001").send("order?side=sell")["refusal"] == ""

        sandbox.advance("10:00")
        look(page)
        page.fill("#keys [name=amount]", "200,000,000")
        send(page, "200m", "Accepted.")
        shows(page, "#accounts", "covered, restored at 14:00 Tue 3 Jun")
        expect(page.locator("#tiles .level-3")).to_have_count(0)
        sandbox.advance("16:45")
        look(page)
        expect(page.locator("#accounts .use-of span")).to_have_text("covered")
        send(page, "200m", "it must come 07:00-16:30")


def test_an_unpaid_loss_is_overdue_then_a_default_and_then_made_good(page, sandbox, alpha, gamma):
    for number in range(15):
        sandbox.member("001").send(withdrawal(f"W{number}"))
    terms = {"contract": "VN30F2403", "price": 1250, "quantity": 10}
    sandbox.inject("trade", buyer="001C000001", seller="002P000001", **terms)
    sandbox.inject("settlement_price", contract="VN30F2403", price=1240)
    sandbox.advance("2024-03-05 09:30")
    alpha.send("pay_settlement?amount=1000000")
    sandbox.advance("09:31")
    sign_in(page, sandbox.folder)
    # 10 contracts x 10 points x 100,000, less the million that came in time.
    expect(tile(page, "Overdue for Mon 4 Mar")).to_have_text("9,000,000")
    shows(page, "#tour", "Step 6 of 7. The 9,000,000 is overdue")
    expect(page.locator("#tour .missed")).to_have_count(1)
    press(page, "Go to 10:30")
    expect(tile(page, "In default")).to_have_text("9,000,000")
    expect(tile(page, "Overdue for Mon 4 Mar")).to_have_text("9,000,000")
    shows(page, "#tour-text", "ended in a default")
    shows(page, "#waterfall", "Defaulter's fund contributionMember 0019,000,000")
    expect(page.locator("#rows .row[aria-selected=true]")).to_contain_text("SETL")
    assert gamma("figures")["default_loss"] == 0
    sandbox.member("001").pay("repayment", 4_000_000)
    assert alpha("figures")["default_loss"] == 5_000_000
    look(page)
    press(page, "Write the repayment")
    send(page, "REPA", "Acknowledged.")
    shows(page, "#tiles", "Made goodTrading has resumed", "Paid late")
    expect(page.locator("#tiles .alarm, #standings .alarm, #to-do .card")).to_have_count(0)


def test_users_text_stays_text(page, tmp_path):
    market = MARKET.replace("name: three", f"name: '{MARKUP}'")
    market = market.replace("bic: VSDALPXX", f"bic: VSDALPXX\n    name: '{MARKUP}'")
    with sandbox_in(tmp_path / "s", market) as sandbox:
        sandbox.advance("10:00")
        sign_in(page, sandbox.folder)
        for template, key in (("open_account", "name"), ("dispute", "differences")):
            page.select_option("#template", template)
            page.fill(f"#keys [name={key}]", MARKUP)
            send(page, "Well formed", ".")
            page.locator(
                "#rows .row:not(.date)", has_text=r"pen or close" if key == "name" else "Dispute"
            ).first.click()
            expect(page.locator("#detail table")).to_contain_text(MARKUP)
        page.fill("#text", f"</pre>{MARKUP}")
        send(page, "H01", "Refused")
        for part in ("#scenario", "#identity", "#lanes", "#detail pre"):
            expect(page.locator(part)).to_contain_text(MARKUP)
        assert page.locator("img").count() == 0


def test_the_page_follows_a_certification_to_its_last_verdict(page, tmp_path):
    candidate = Candidate("001", "VSDALPXX")
    cases = [case for case in catalogue(candidate) if case.name in ("deposit", "withdrawal")]
    # The last case is passed over, with no sandbox to tell of it.
    cases.append(next(case for case in catalogue(candidate) if case.needs_command))
    settings, results = Settings(overwrite=True), []
    session = Session(
        progress=Progress(cases),
        candidate=candidate,
        folder=tmp_path,
        settings=settings,
        command=None,
        patience=60,
        settle=0,
        say=lambda _: None,
        on_ready=lambda _: None,
    )
    examiner = threading.Thread(target=lambda: results.extend(examine(c, session) for c in cases))
    examiner.start()
    try:
        until((tmp_path / "sandbox.json").exists)
        sign_in(page, tmp_path)
        expect(page.locator("#case .latest")).to_contain_text("Next: Pay it in")
        expect(page.locator("#clock-controls")).to_be_hidden()
        page.fill("#keys [name=amount]", "12000000")
        press(page, "Send")
        expect(page.locator("#case .latest")).to_contain_text("Next: Ask for the cash")
        press(page, "✗ deposit")
        expect(page.locator("#case")).to_contain_text("expected 120000000, received 12000000")
        assert [case["state"] for case in Http(tmp_path, "001")("certification")["cases"]] == [
            "failed",
            "running",
            "untested",
        ]
        shows(page, "#certification-count", "So far: 0 passed, 1 failed")
        page.select_option("#template", "withdraw")
        page.fill("#keys [name=amount]", "5000000")
        press(page, "Send")
    finally:
        examiner.join()
    assert [bool(result.failure) for result in results] == [True, True, False]
    shows(page, "#trouble", "The certification has finished")
    shows(page, "#certification-count", "Finished: 0 passed, 2 failed, 1 not tested, of 3")
    press(page, "✗ withdrawal")
    shows(page, "#case", "expected 50000000, received 5000000")
