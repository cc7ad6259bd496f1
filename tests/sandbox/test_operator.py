import math
import time

import pytest

import vnclear
from sandbox_support import MARKET, sandbox_in, until
from support import load
from vnclear import InputError
from vnclear.store.schema import TABLES


def test_the_clock_starts_frozen_and_steps_from_deadline_to_deadline(vnclear_sandbox):
    clock = vnclear_sandbox.clock()
    assert (clock.now, clock.speed) == ("2024-03-04 00:00:00", 0)
    assert vnclear_sandbox.advance().now == "2024-03-04 07:00:00"
    assert vnclear_sandbox.advance("09:15").next_entries == ["payment_cutoff"]
    assert vnclear_sandbox.advance().now == "2024-03-04 09:30:00"
    # From Friday's close, the next is on Monday.
    assert vnclear_sandbox.advance("2024-03-08 17:00").next_deadline == "2024-03-11 07:00:00"


def test_the_clock_goes_neither_back_nor_past_the_end(sandbox):
    for to, cause in (("09:59", "never goes back"), ("2024-03-09 00:00", "ends at"), ("x", "to:")):
        with pytest.raises(InputError, match=cause):
            sandbox.advance(to)
    for speed in (-1, math.nan, math.inf):
        with pytest.raises(InputError, match="speed"):
            sandbox.run(speed)
    assert sandbox.advance("10:00").now == "2024-03-04 10:00:00"


def test_a_running_clock_can_be_frozen_and_stops_at_the_end(sandbox):
    sandbox.run(600)
    until(lambda: sandbox.clock().now >= "2024-03-04 10:01")
    frozen = sandbox.run(0).now
    time.sleep(0.15)
    assert sandbox.clock().now == frozen
    sandbox.run(1_000_000)
    until(lambda: not sandbox.clock().speed)
    assert sandbox.clock().now == "2024-03-08 23:59:59"
    assert len(sandbox.table("members", member="001")) == 5
    with pytest.raises(InputError, match="no deadline left"):
        sandbox.advance()


def test_live_events_give_the_tables_that_a_scenario_does(tmp_path):
    simulated = MARKET.replace("external: true", "external: false")
    trade = {"contract": "VN30F2403", "quantity": 10, "buyer": "001C000001", "seller": "002P000001"}
    events = [
        ("2024-03-04 09:10", "trade", trade | {"price": 1250.1}),
        ("2024-03-04 10:10", "delay_message", {"type": "MT910", "by": "5m"}),
        ("2024-03-04 10:10", "deposit", {"account": "001C000001", "amount": "1_000"}),
        ("2024-03-04 14:50", "settlement_price", {"contract": "VN30F2403", "price": 1200}),
        ("2024-03-05 08:10", "fail_to_pay", {"member": "001", "clients": ["001C000001"]}),
    ]
    script = "events:\n" + "".join(f"  - { ({'at': t, 'do': d} | k) }\n" for t, d, k in events)
    with sandbox_in(tmp_path, simulated) as sandbox, vnclear.run(load(simulated + script)) as run:
        for at, do, keys in events:
            sandbox.advance(at)
            assert sandbox.inject(do, **keys) == []
        sandbox.advance(sandbox.clock().end)
        # 10 x (1250.1 - 1200) x 100,000.
        assert [row["amount"] for row in sandbox.table("defaults")] == [50_100_000]
        for table in set(TABLES) - {"run"}:
            assert sandbox.table(table) == run.table(table), table


def test_a_bad_live_event_is_refused_as_in_a_file(sandbox):
    refused = [
        ("depsit", {}, "did you mean 'deposit'"),
        ("deposit", {"account": "002P000001"}, "amount: is required"),
        ("deposit", {"account": "002P000001", "amount": -5}, "amount: must be from 1"),
        ("deposit", {"at": "10:30"}, "happens now"),
        ("add_cash", {"member": "777", "amount": 1}, "no member '777'"),
        ("dispute_reports", {"member": "002", "text": "\ud800"}, "text"),
        ("fail_to_pay", {"member": "002"}, "must come before 09:00"),
    ]
    for do, keys, cause in refused:
        with pytest.raises(InputError, match=cause):
            sandbox.inject(do, **keys)
    (rejection,) = sandbox.inject("deposit", account="001C000001", amount=1)
    assert rejection.startswith("MEMBER_EXTERNAL")


def test_an_external_member_that_does_not_pay_defaults(sandbox):
    terms = {"contract": "VN30F2403", "price": 1250}
    sandbox.inject("trade", buyer="001C000001", seller="003C000001", quantity=2, **terms)
    sandbox.inject("settlement_price", contract="VN30F2403", price=1240)
    sandbox.advance("2024-03-05 17:00")
    (draw,) = sandbox.table("defaults")
    assert (draw["defaulter"], draw["layer"], draw["amount"]) == ("001", "own_fund", 2_000_000)
    assert "default_notice" in {mail.type for mail in sandbox.member("001").receive()}


@pytest.mark.parametrize(("rulebook", "is_listed"), [("2022", False), ("2025", True)])
def test_the_next_deadlines_are_those_of_the_rulebook(tmp_path, rulebook, is_listed):
    with sandbox_in(tmp_path, f"rulebook: {rulebook}\n{MARKET}") as sandbox:
        assert ("margin_suspension" in sandbox.advance("09:29").next_entries) == is_listed
        assert sandbox.advance("13:59").next_deadline.endswith("14:00:00") == is_listed
        assert ("margin_notice" in sandbox.advance("16:29").next_entries) == is_listed
