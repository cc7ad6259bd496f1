"""What the tests of the console's page share."""

import pytest

from console_support import Http

playwright = pytest.importorskip("playwright.sync_api")
expect = playwright.expect


def sign_in(page, folder, *holders):
    """Opens the link of these holders, or else of member 001 and the operator."""
    callers = [Http(folder, holder) for holder in holders or ("001", "operator")]
    page.goto(f"{callers[0].url}/#{'&'.join(f'token={each.token}' for each in callers)}")
    expect(page.locator("#tiles .card").first).to_be_visible()


def look(page):
    """Has the page read the sandbox now, as it would within a second."""
    page.evaluate("import('./session.js').then(({ session }) => session.refresh())")


def shows(page, selector, *texts):
    for text in texts:
        expect(page.locator(selector)).to_contain_text(text)


def agree(page):
    page.click("#yes")


def fits_a_phone(page):
    page.set_viewport_size({"width": 400, "height": 800})
    page.evaluate("markWideTables()")
    boxes = "[document.documentElement, ...document.querySelectorAll('.scroll, dialog')]"
    return page.evaluate(f"{boxes}.every((box) => box.scrollWidth <= box.clientWidth + 1)")


def press(page, name):
    page.get_by_role("button", name=name, exact=True).click()


def send(page, well_formed, outcome):
    expect(page.locator("#check")).to_contain_text(well_formed)
    press(page, "Send")
    expect(page.locator("#sent")).to_contain_text(outcome)


def tile(page, name):
    return page.locator("#tiles .card", has_text=name).locator("b")
