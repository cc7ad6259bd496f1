"""The benchmarks on the page, in a real browser."""

import json

import pytest

import vnclear
from page_support import expect, press
from vnclear.client import connect
from vnclear.serve.server import Settings, serving


@pytest.mark.parametrize("page", ["vi-VN"], indirect=True)
def test_the_page_has_each_latest_value_and_a_history_that_marks_what_was_replaced(page, tmp_path):
    plan = vnclear.load("benchmarks")._plan
    with serving(plan, tmp_path, Settings()), connect(tmp_path) as sandbox:
        listing = json.loads((tmp_path / "sandbox.json").read_text())
        page.goto(f"{listing['console_url']}/#token={listing['operator_token']}")
        expect(page.locator("#benchmarks")).to_contain_text("không phải số liệu chính thức")
        sandbox.advance("2024-03-05 16:30")
        page.fill("#series-filter", "5y.clean")
        # The scenario shows the sum for 4%.
        expect(page.locator("#latest-values tbody tr")).to_have_count(1)
        expect(page.locator("#latest-values")).to_contain_text("95.5502")
        sandbox.inject("correct_yield_curve", date="2024-03-05", points={"1Y": "3%", "10Y": "3%"})
        expect(page.locator("#latest-values")).to_contain_text("recalculated")
        press(page, "HNX.5Y.CLEAN")
        expect(page.locator("#report tbody tr")).to_have_count(3)
        expect(page.locator("#report s")).to_have_text("95.5502")
