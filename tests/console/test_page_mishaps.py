"""The page when an answer is lost, a click slips, or its user strays from the path."""

import re

import pytest

from console_support import Http, watched_tab
from page_support import agree, expect, fits_a_phone, look, press, send, shows, sign_in, tile
from sandbox_support import sandbox_in

OWN_CASH = 50_000_000_000


@pytest.fixture(scope="module")
def _tab(browser, _market):
    with watched_tab(browser, "en-GB") as (page, trouble):
        sign_in(page, _market.folder)
        yield page, trouble


@pytest.fixture
def desk(_tab, sandbox):
    """A tab of member 001 and the operator, which the module shares, at a fresh deposit."""
    page, trouble = _tab
    look(page)
    page.evaluate("import('./composer.js').then((composer) => composer.offerTemplate('deposit'))")
    yield page
    page.keyboard.press("Escape")
    page.set_viewport_size({"width": 1440, "height": 900})
    assert trouble == []


def lose_answers(page, path):
    """Lets each POST reach the sandbox, and keeps its answer from the page. Returns the keys."""
    keys = []

    def lose(route):
        if route.request.method != "POST":
            return route.continue_()
        keys.append(route.request.headers["idempotency-key"])
        route.fetch()
        return route.abort()

    page.route(f"**/api/{path}", lose)
    return keys


def inject(page, name, **values):
    page.click("#tab-inject")
    page.select_option("#event", name)
    for key, value in values.items():
        page.fill(f"#event-keys [name={key}]", value)
    press(page, "Inject")


def own_cash(member):
    return member("figures")["balances"]["VSDALPXX.R"]


def test_what_is_tried_again_after_a_lost_answer_is_done_once(desk, alpha):
    keys = lose_answers(desk, "messages")
    send(desk, "Payment order", "It may or may not have been done.")
    desk.unroute_all()
    # The template would now have the next reference.
    look(desk)
    send(desk, "Payment order", "Accepted.")
    assert own_cash(alpha) == OWN_CASH - 10_000_000 and len(set(keys)) == 1 < len(keys)

    lose_answers(desk, "events")
    inject(desk, "add_cash", member="001", amount="10,000,007")
    shows(desk, "#injected", "may or may not")
    desk.unroute_all()
    press(desk, "Inject")
    shows(desk, "#injected", "Played.")
    assert own_cash(alpha) == OWN_CASH + 7

    desk.click("#tab-snapshots")
    restore = desk.locator("#snapshot-list tr", has_text="start").get_by_text("Restore")
    lose_answers(desk, "snapshots/restore")
    restore.click()
    agree(desk)
    shows(desk, "#snapshot-outcome", "may or may not")
    desk.unroute_all()
    alpha.send("deposit?amount=3")
    restore.click()
    agree(desk)
    shows(desk, "#snapshot-outcome", "Restored: start")
    assert own_cash(alpha) == OWN_CASH - 3

    lose_answers(desk, "snapshots/restore")
    restore.click()
    agree(desk)
    shows(desk, "#snapshot-outcome", "may or may not")
    desk.unroute_all()
    # Told to try again, the user would take the clock a second step.
    lose_answers(desk, "clock/advance")
    press(desk, "Next step")
    shows(desk, "#time", "10:30:00")
    expect(desk.locator("#to-next")).to_be_enabled()
    expect(desk.locator("#clock-problem")).to_be_hidden()
    desk.unroute_all()
    # Neither of these is a retry, so the keys of the lost answers must not swallow them.
    restore.click()
    agree(desk)
    shows(desk, "#time", "10:00:00")
    press(desk, "Next step")
    shows(desk, "#time", "10:30:00")


def test_the_second_click_of_a_double_click_does_nothing_however_late(desk, alpha):
    before = alpha("status")["submitted"]
    send(desk, "Payment order", "Accepted.")
    press(desk, "Next step")
    shows(desk, "#time", "10:30:00")
    for button in ("#send", "#to-next"):
        expect(desk.locator(button)).to_be_enabled()
        desk.hover(button)
        desk.mouse.down(click_count=2)
        desk.mouse.up(click_count=2)
        look(desk)
    status = alpha("status")
    assert (status["submitted"], status["clock"]["now"][11:]) == (before + 1, "10:30:00")


def test_a_snapshot_is_replaced_restored_or_deleted_only_after_a_question(desk, sandbox, operator):
    def saved():
        return {each["name"]: each["time"][11:16] for each in operator("snapshots")["snapshots"]}

    operator("snapshots", {"name": "mine"})
    sandbox.advance("11:00")
    look(desk)
    desk.click("#tab-snapshots")
    desk.fill("#snapshot-name", "mine")
    row = desk.locator("#snapshot-list tr", has_text="mine")
    for button, question in (
        (desk.get_by_role("button", name="Save"), "already holds the market of 10:00"),
        (row.get_by_text("Restore"), "is lost for every member"),
        (row.get_by_text("Delete"), "Delete “mine”"),
    ):
        button.click()
        shows(desk, "#question", question)
        press(desk, "Cancel")
    look(desk)
    assert (saved()["mine"], desk.inner_text("#time")) == ("10:00", "11:00:00")
    press(desk, "Save")
    agree(desk)
    expect(row).to_contain_text("11:00:00")
    row.get_by_text("Delete").click()
    agree(desk)
    expect(row).to_have_count(0)
    assert "mine" not in saved()


def test_an_event_that_comes_to_nothing_is_not_left_green(desk, sandbox):
    sandbox.advance("2024-03-05 08:00")
    look(desk)
    inject(desk, "reinstate_member", member="002")
    shows(desk, "#injected.alarm", "Refused. MEMBER_NOT_RESTRICTED")
    inject(desk, "drop_message", type="MT518")
    shows(desk, "#outcomes", "Still waitingdrop_message met no message")
    inject(desk, "fail_to_pay", member="002")
    shows(desk, "#injected.warn", "member 002 owes no loss today")
    press(desk, "Next morning")
    shows(desk, "#injected.alarm", "An earlier event was refused. NO_EFFECT")
    shows(desk, "#outcomes", "Refused · 17:00 Tue 5 Mar", "had no such payment to make")


def test_a_members_link_leaves_nothing_of_the_operator_in_the_tab(page, sandbox, gamma):
    sign_in(page, sandbox.folder)
    shows(page, "#standings", "Member 002")
    with page.expect_event("load"):
        page.evaluate(f"location.hash = 'token={gamma.token}'")
    expect(tile(page, "Clients' margin")).to_have_text("700,000,000")
    expect(page.locator("#identity option")).to_have_count(1)
    assert page.evaluate("sessionStorage['vnclear.tokens']") == f'["{gamma.token}"]'
    assert not re.search("Member 00[12]|VSDALPXX", page.content())
    expect(page.locator("#clock-controls")).to_be_hidden()


def test_the_composer_and_the_reports_recover_from_a_failed_request(desk, sandbox):
    shows(desk, "#check", "Well formed")
    desk.route("**/api/**", lambda route: route.abort())
    desk.select_option("#template", "withdraw")
    shows(desk, "#check", "does not answer")
    desk.unroute_all()
    look(desk)
    send(desk, "Well formed", "Answered by ACK, MT900")

    desk.route("**/api/reports", lambda route: route.abort(), times=1)
    sandbox.advance("17:00")
    look(desk)
    look(desk)
    shows(desk, "#reports", "Margin")


def test_the_guide_and_an_edited_message_each_have_a_way_on(desk, sandbox, alpha):
    alpha.send("order")
    sandbox.advance("11:45")
    look(desk)
    press(desk, "Go to 13:00")
    shows(desk, "#tour", "waiting for the other side")
    sandbox.advance("15:00")
    look(desk)
    press(desk, "Hide")
    expect(desk.locator("#tour")).to_be_hidden()
    press(desk, "Guide")
    press(desk, "Go to 10:00")
    shows(desk, "#tour", "Your order ended before anyone took it.")

    desk.fill("#text", desk.input_value("#text").replace(":20:REF", ":20:OWN"))
    for typed in ("25,000,000", "26.000.000"):
        desk.fill("#keys [name=amount]", typed)
        shows(desk, "#check", f"{typed[:2]}m")
    reference = re.search(":20:(OWN.*)", desk.input_value("#text"))[1]
    send(desk, "26m", "Accepted.")
    # The advice holds only the bank's reference.
    desk.fill("#reference", reference)
    expect(desk.locator("#rows .label b")).to_have_text(["MT103", "ACK", "MT910"])


def test_a_report_and_the_api_can_be_read_on_a_phone_too(desk, sandbox):
    sandbox.advance("17:00")
    look(desk)
    press(desk, "Collateral")
    shows(desk, "#report tbody", "001C000001500,000,000")
    shows(desk, "#report .meanings", "eligible collateralWhat counts as the account's margin")
    assert fits_a_phone(desk)
    press(desk, "Close")
    press(desk, "API")
    call = desk.locator("#report details", has_text="POST /api/clock/advance")
    call.click()
    expect(call.get_by_text("A date and time, or a time of the present day.")).to_be_visible()
    assert fits_a_phone(desk)


@pytest.mark.parametrize("page", ["vi-VN"], indirect=True)
def test_the_language_is_the_browsers_until_the_reader_chooses(page, sandbox):
    sign_in(page, sandbox.folder)
    shows(page, "#clock", "T2 04/03/2024", "15:30 Hạn mở, đóng tài khoản trong ngày")
    shows(page, "#console", "Bước 2/7", "Nộp tiền ký quỹ · MT103 gửi ngân hàng", "Thành viên 002")
    shows(page, "footer", "do một mô hình ngôn ngữ dịch")
    expect(page.locator("#account")).to_have_attribute("placeholder", "Mọi tài khoản")
    press(page, "English")
    shows(page, "#deadline", "Last moment to open or close")
    page.reload()
    shows(page, "#tiles", "Own bank account")
    expect(page.locator("html")).to_have_attribute("lang", "en")


def test_the_operator_keeps_a_sandbox_going(page, tmp_path):
    with sandbox_in(tmp_path / "s") as sandbox:
        old = Http(sandbox.folder, "operator")
        sign_in(page, sandbox.folder)
        page.click("#tab-upkeep")
        page.fill("#member-keys [name=bic]", "VSDDELXX")
        press(page, "Add")
        shows(page, "#upkeep-outcome", "The token of 004")
        added = Http(sandbox.folder, "004")
        shows(page, "#upkeep-outcome", added.token)
        assert added("figures")["balances"]["VSDDELXX.R"] == 50_000_000_000
        page.fill("#end", "2024-04-30")
        press(page, "Move the end")
        shows(page, "#upkeep-outcome", "ends on 2024-04-30")
        holders = page.locator("#holder-list tr")
        holders.first.get_by_text("Stand in").click()
        press(page, "I am back")
        expect(page.locator("#stand-in")).to_be_hidden()

        holders.filter(has_text="Operator").get_by_text("New token").click()
        agree(page)
        shows(page, "#upkeep-outcome", "The token of operator")
        assert old.request("/api/status").status == 401
        press(page, "Next step")
        shows(page, "#time", "07:00:00")
        # A token that another has rotated goes, and the tab keeps the rest.
        Http(sandbox.folder, "operator")("tokens/rotate", {"holder": "operator"})
        look(page)
        look(page)
        expect(page.locator("#market")).to_be_hidden()
        shows(page, "#check", "Well formed")

        page.goto(f"{old.url}/#token={sandbox.clock_token}")
        shows(page, "#is-operator", "Clock only")
        press(page, "Next step")
        shows(page, "#time", "08:00:00")
        expect(page.locator("#console")).to_be_hidden()
