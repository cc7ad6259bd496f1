from random import Random

import pytest

import vnclear
from support import codes, flow, small_market, trade
from vnclear_services.clearing_house.margin.intraday_watch import IntradayWatch


def levels(run, account="001C000001"):
    return [(row["time"][5:16], row["level"]) for row in run.table("warnings", account=account)]


@pytest.mark.parametrize(
    ("leaves", "level"), [(265_625_001, 0), (265_625_000, 1), (236_111_111, 2)]
)
def test_a_level_is_reached_inclusively(leaves, level):
    # 212.5m is 80% of 265,625,000, and just over 90% of 236,111,111.
    run = small_market(
        f"- {{at: 2024-03-04 09:00, do: withdraw, account: 001C000001, "
        f"amount: {300_000_000 - leaves}}}"
    )
    assert run.table("accounts", account="001C000001")[0]["warning_level"] == level


def test_a_breach_suspends_by_fix_and_a_deposit_restores_at_once():
    run = small_market(
        trade("10:00", 1250, 5, buyer="001C000001")
        + "- {at: 2024-03-04 11:00, do: deposit, account: 001C000001, amount: 18_750_001}\n"
        + trade("11:00", 1250, 1, seller="001C000001")
    )
    assert flow(run, "2024-03-04 10:00")[3:] == [
        "MT598 vsd>001",
        "FIX-DH vsd>hnx",
        "FIX-DI hnx>vsd",
    ]
    assert levels(run) == [("03-04 10:00", 3), ("03-04 11:00", 2)]
    assert codes(run) == []


def test_a_negotiated_price_moves_nobody_elses_margin():
    assert levels(small_market(trade("10:00", 1170, more="negotiated: true"))) == []


def test_a_level_that_variation_margin_caused_ends_as_the_next_day_opens():
    # At 1170: 198.9m + 80m of 300m is 93%, and 198.9m alone 66%.
    assert levels(small_market(trade("10:00", 1170))) == [("03-04 10:00", 2), ("03-05 07:00", 0)]


def test_form_03_allows_the_listed_closing_orders_and_nothing_else():
    def form(at, side, quantity, account="001C000001"):
        terms = f"account: {account}, contract: VN30F2403, side: {side}, quantity: {quantity}"
        return f"- {{at: 2024-03-04 {at}, do: request_closing, {terms}}}\n"

    run = small_market(
        trade("10:00", 1250, 30, buyer="001C000001")
        + form("10:01", "buy", 1)
        + form("10:02", "buy", 1, "002P000001")
        + form("10:03", "sell", 5)
        + trade("10:04", 1250, 1, buyer="001C000001")
        + trade("10:05", 1250, 3, seller="001C000001")
        + trade("10:06", 1250, 3, seller="001C000001"),
        "- {table: positions, where: {date: 2024-03-04, account: 001C000001}, long: 37}",
    )
    assert codes(run) == [
        "INSUFFICIENT_POSITION",
        "ACCOUNT_NOT_SUSPENDED",
        *["ACCOUNT_SUSPENDED"] * 2,
    ]


def test_a_new_position_limit_applies_after_its_notice():
    run = small_market(
        "- {at: 2024-03-04 10:00, do: set_position_limit, product: VN30F, type: individual, "
        "limit: 11}",
        rules="{position_limit_notice_days: 3}",
        end="2024-03-07",
    )
    assert levels(run) == [("03-07 07:00", 2)]


def test_an_omnibus_account_counts_its_larger_side_against_the_limit():
    small_market(
        "- {at: 2024-03-04 09:00, do: open_account, account: 003C000001, type: individual, "
        "omnibus: true}\n"
        "- {at: 2024-03-04 09:00, do: deposit, account: 003C000001, amount: 9_000_000_000}\n"
        + trade("2024-03-05 10:00", 1250, 70, buyer="003C000001")
        + trade("2024-03-05 10:01", 1250, 85, seller="003C000001"),
        "- {table: warnings, account: 003C000001, level: 1, used: 85}",
        rules="{position_limit: {VN30F: {individual: 100}}}",
    )


def test_warnings_pause_while_a_failed_members_client_moves():
    run = small_market(
        """
- {at: 2024-03-04 10:00, do: declare_failure, member: "001", cause: suspension}
- {at: 2024-03-05 09:00, do: delay_message, type: MT103, containing: AT//, by: 2h}
- {at: 2024-03-05 09:00, do: assign_clients, member: "001", substitute: "003"}
"""
        + trade("2024-03-05 10:00", 1170)
    )
    assert levels(run) == []
    assert levels(run, "003C000001")[0] == ("03-05 11:00", 2)


def test_warnings_go_on_during_a_move_by_request():
    run = small_market(
        """
- {at: 2024-03-04 09:00, do: open_account, account: 003C000001}
- {at: 2024-03-04 09:00, do: delay_message, type: MT103, containing: AT//, by: 2h}
- {at: 2024-03-04 09:00, do: move_client, account: 001C000001, to: 003C000001}
"""
        + trade("10:00", 1170)
    )
    assert levels(run) == [("03-04 10:00", 2), ("03-04 11:00", 0)]


def jumpy_market(seed):
    """Thinly margined accounts in three months, one of which has no band and jumps."""
    random = Random(seed)
    names = [f"00{1 + n % 2}C{n:06d}" for n in range(30)]
    accounts = [
        {
            "id": n,
            "margin": random.randint(0, 60) * 10**7 * (1 + seed % 4),
            "omnibus": random.random() < 0.2,
        }
        for n in names
    ]
    prices, events = {"VN30F2403": 1250.0, "VN30F2404": 1240.0, "VN30F2406": 1200.0}, []
    for number in range(400):
        contract = random.choice(list(prices)[: 1 + 2 * (seed % 3 > 0)])
        prices[contract] = max(
            300,
            prices[contract]
            + random.gauss(0, 25 if contract == "VN30F2406" else random.choice([0.2, 4])),
        )
        buyer, seller = random.sample(names, 2)
        at = f"2024-03-0{4 + number // 200} 10:{number % 200 // 4:02d}"
        terms = {
            "contract": contract,
            "price": f"{prices[contract]:.1f}",
            "quantity": random.randint(1, 4),
        }
        events.append({"at": at, "do": "trade", **terms, "buyer": buyer, "seller": seller})
    members = [
        {"id": m, "cash": 10**12, "accounts": [a for a in accounts if a["id"][:3] == m]}
        for m in ("001", "002")
    ]
    days = {"start": "2024-03-04", "end": "2024-03-05"}
    opening = {"VN30F2403": 1250, "VN30F2404": 1240}
    return vnclear.Scenario.from_dict(
        {
            "name": "jumpy",
            "rules": {"position_limit": {"VN30F": {"individual": 25}}},
            **days,
            "prices": opening,
            "members": members,
            "events": events,
        }
    )


@pytest.mark.parametrize("seed", range(12))
def test_the_fast_monitor_equals_recomputing_every_account_on_every_trade(seed, monkeypatch):
    scenario = jumpy_market(seed)
    fast = vnclear.run(scenario)
    monkeypatch.setattr(IntradayWatch, "after_trade", recompute_everything)
    slow = vnclear.run(scenario)
    assert len(slow.table("warnings")) > 10
    assert fast.table("messages") == slow.table("messages")


def recompute_everything(watch, contract, price, size, moved, buyer, seller):
    monitoring = watch._monitoring
    for _, account in sorted(watch._books.accounts.items()):
        monitoring.check_margin(account)
    monitoring.check_limits(buyer)
    monitoring.check_limits(seller)


BREACH = trade("10:00", 1250, 30, buyer="001C000001")


def long_on(run, day):
    return sum(row["long"] for row in run.table("positions", date=day, account="001C000001"))


@pytest.mark.parametrize("at", ["08:00", "11:00"])
def test_an_account_restored_on_the_day_of_its_close_out_keeps_its_positions(at):
    cure = f"- {{at: 2024-03-08 {at}, do: deposit, account: 001C000001, amount: 900_000_000}}"
    assert long_on(small_market(BREACH + cure, end="2024-03-08"), "2024-03-08") == 40
    assert long_on(small_market(BREACH, end="2024-03-08"), "2024-03-08") == 0


def test_form_03_lasts_one_trading_day_and_ends_with_a_close_out():
    form = "do: request_closing, account: 001C000001, contract: VN30F2403, side: sell, quantity: 5"
    run = small_market(
        BREACH
        + f"- {{at: 2024-03-04 11:00, {form}}}\n"
        + "- {at: 2024-03-04 14:50, do: settlement_price, contract: VN30F2403, price: 1240}\n"
        + '- {at: 2024-03-05 08:00, do: fail_to_pay, member: "001", clients: [001C000001]}\n'
        + trade("2024-03-05 10:00", 1250, seller="001C000001")
        + f"- {{at: 2024-03-05 11:00, {form}}}\n"
        + "- {at: 2024-03-05 11:01, do: close_out, account: 001C000001, price: 1240}\n"
        + trade("2024-03-05 11:02", 1250, seller="001C000001")
    )
    assert codes(run) == ["ACCOUNT_SUSPENDED"] * 2


def test_an_omnibus_account_that_closes_under_form_03_is_netted():
    small_market(
        "- {at: 2024-03-04 09:00, do: open_account, account: 003C000001, omnibus: true}\n"
        + trade("2024-03-05 10:00", 1250, 7, buyer="003C000001")
        + """
- {at: 2024-03-05 10:01, do: request_closing, account: 003C000001, contract: VN30F2403,
   side: sell, quantity: 3}
"""
        + trade("2024-03-05 10:02", 1250, 3, seller="003C000001"),
        """
        - {table: positions, where: {account: 003C000001}, long: 4, short: 0}
        - {table: breaks, count: 0}
        """,
    )
