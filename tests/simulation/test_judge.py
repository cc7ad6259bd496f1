"""Plants one fault in a sound run's tables for each rule, and sees that rule find it."""

import ast
from collections import defaultdict
from datetime import date, datetime
from functools import cache
from pathlib import Path

import pytest

from simulation import judge as package
from simulation.judge import RULES, judge
from simulation.trial import play

FUTURE, BOND_FUTURE, BOND = "VN30F2601", "GB05F2512", "TD2530001"
THURSDAY, FRIDAY, MONDAY, TUESDAY = "2025-12-11", "2025-12-12", "2025-12-15", "2025-12-16"
LAST = "2025-12-22"
M = 10**6
LOSER, WINNER, MOVER, SHORT, MOVED = (
    "001C000002",
    "001C000003",
    "002C000002",
    "002C000003",
    "003C000002",
)


def account(name, margin, held=0, contract=FUTURE, **keys):
    positions = {contract: held} if held else {}
    fixed = {"type": "institution", "omnibus": False}
    return {"id": name, "margin": margin * M, "positions": positions} | fixed | keys


def member(name, cash, *accounts):
    fixed = {"withdrawing": False, "external": False, "on_margin_call": "ignore"}
    return {
        "id": name,
        "cash": cash * M,
        "clearing_fund": 1000 * M,
        "accounts": [*accounts],
    } | fixed


def event(day, time, name, **keys):
    return {"at": datetime.fromisoformat(f"{day} {time}"), "do": name} | keys


def scenario_of(rulebook, prices, members, events, **keys):
    return {
        "name": "planted",
        "start": date.fromisoformat(THURSDAY),
        "end": date.fromisoformat(LAST),
        "seed": 1,
        "rulebook": rulebook,
        "rules": {"minimum_fund_direct": 0, "days_on_previous_price": 10},
        "calendar": {"closed": []},
        "clearing_house": {"risk_fund": 100 * M, "capital": 1000 * M},
        "prices": prices,
        "members": members,
        "events": events,
    } | keys


def a_default(rulebook, *more):
    """A client of 001 loses 1,000m, beyond all that it has. Another wins 250m, and goes unpaid."""
    members = [
        member(
            "001",
            0,
            account("001P000001", 0),
            account(LOSER, 400, 40, cash=100 * M),
            account(WINNER, 1000, -10, cash=0),
        ),
        member(
            "002",
            5000,
            account("002P000001", 9000),
            account(MOVER, 2000, -20, cash=300 * M),
            account(SHORT, 100, -10),
        ),
        member("003", 5000, account("003P000001", 9000), account(MOVED, 0)),
    ]
    trade = {"contract": FUTURE, "price": 1250, "quantity": 1}
    events = [
        event(THURSDAY, "10:00", "trade", buyer="003P000001", seller="002P000001", **trade),
        event(THURSDAY, "14:50", "settlement_price", contract=FUTURE, price=1000),
        event(THURSDAY, "16:55", "index_value", index="VN30", value=1010),
        event(FRIDAY, "08:00", "fail_to_pay", member="001", clients=[LOSER]),
        event(FRIDAY, "13:00", "move_client", account=MOVER, to=MOVED),
        event(MONDAY, "13:00", "close_out", account=LOSER),
        event(TUESDAY, "13:00", "add_cash", account=LOSER, amount=300 * M),
        *more,
    ]
    return scenario_of(rulebook, {FUTURE: 1250}, members, events)


def a_delivery():
    """The waterfall pays for bonds that a named client buys, and they are then sold."""
    seller = account(MOVER, 100, -1, BOND_FUTURE, cash=0, holdings={BOND: 10_000})
    members = [
        member("001", 1000, account("001P000001", 0), account(LOSER, 100, 1, BOND_FUTURE, cash=0)),
        member("002", 5000, account("002P000001", 0), seller),
    ]
    terms = {"account": MOVER, "contract": BOND_FUTURE}
    events = [
        event(TUESDAY, "13:00", "lodge_bonds", bond=BOND, units=10_000, **terms),
        event("2025-12-18", "08:00", "fail_to_pay", member="001", clients=[LOSER]),
        event("2025-12-19", "13:00", "sell_collateral", member="001"),
    ]
    bonds = [{"code": BOND, "coupon": "3%", "maturity": "2030-03-15", "listed_amount": 3 * 10**12}]
    curve = {"1Y": "2%", "10Y": "3%"}
    return scenario_of(
        "2025", {BOND_FUTURE: 104_000}, members, events, bonds=bonds, yield_curve=curve
    )


def a_broker():
    """A client loses 250m, is closed against a bid, and stays in debt."""
    terms = {"safe": "80%", "call": "90%", "close": "95%", "late_interest": "10%"}
    members = [
        member("001", 5000, account("001P000001", 0), account(LOSER, 230, 10, cash=0)),
        member("002", 5000, account("002P000001", 9000, -10)),
    ]
    members[0]["terms"] = terms | {"commission": {"VN30F": 3000}}
    bid = {"account": "002P000001", "contract": FUTURE, "side": "buy", "price": 1000}
    events = [
        event(THURSDAY, "14:50", "settlement_price", contract=FUTURE, price=1000),
        event(FRIDAY, "10:00", "order", quantity=10, **bid),
    ]
    return scenario_of("2022", {FUTURE: 1250}, members, events)


def an_auction():
    """002 and 003 each win some of the named client's longs. The other client does not move."""
    bid = {"defaulter": "001", "contract": FUTURE, "quantity": 30}
    scenario = a_default(
        "2022",
        event(FRIDAY, "10:00", "auction", member="001", closes="11:00"),
        event(FRIDAY, "10:30", "bid", member="002", price=990, **bid),
        event(FRIDAY, "10:30", "bid", member="003", price=800, **bid),
    )
    scenario["members"].append(member("004", 0, account("004P000001", 0)))
    scenario["members"][0]["clearing_fund"] = 0
    scenario["rules"] |= {"juniorise": True, "porting_days": 0}
    return scenario


SCENARIOS = {
    "auction": an_auction(),
    "broker": a_broker(),
    "2022": a_default("2022"),
    "2025": a_default("2025"),
    "delivery": a_delivery(),
    "repaired": a_default(
        "2025",
        event(THURSDAY, "16:00", "drop_message", type="MT103"),
        event(FRIDAY, "17:30", "resend_messages"),
    ),
}


@cache
def played(name):
    return play(SCENARIOS[name])


def change(table, where, **changes):
    """Adds to the numbers, and replaces anything else, in the rows that match."""

    def changed(row):
        old = row._asdict()
        return row._replace(
            **{k: old[k] + v if isinstance(v, int) else v for k, v in changes.items()}
        )

    return lambda tables: tables.update(
        {table: [changed(row) if _matches(row, where) else row for row in tables[table]]}
    )


def remove(table, where):
    return lambda tables: tables.update(
        {table: [row for row in tables[table] if not _matches(row, where)]}
    )


def add_like(table, **values):
    return lambda tables: tables.update(
        {table: [*tables[table], tables[table][-1]._replace(**values)]}
    )


def _matches(row, where):
    return all(value in str(getattr(row, column)) for column, value in where.items())


def on(day, name):
    return {"date": day, "account": name}


def paid_to_the_debtor(narrative):
    accounts = {"debit": "VSD001XX.S", "credit": "VSD001XX.R"}
    return add_like("ledger", time="2025-12-18 16:00:00", narrative=narrative, amount=1, **accounts)


# The rule, the scenario, the fault, and a part of what the rule must say.
PLANTED = [
    (
        "each_fill_was_bid_for_and_no_better_bid_goes_short",
        "auction",
        change("close_outs", {"taker": "002P", "method": "auction"}, quantity=-1),
        "went short",
    ),
    (
        "only_own_and_named_accounts_are_sold",
        "auction",
        change("close_outs", {"method": "auction"}, account=WINNER),
        "was not named",
    ),
    (
        "contributions_are_drawn_by_rank",
        "auction",
        change("defaults", {"date": MONDAY, "payer": "004"}, payer="002"),
        "ranks below",
    ),
    (
        "no_client_outstays_the_deadline",
        "auction",
        add_like("positions", date=FRIDAY, account=WINNER),
        "after the deadline",
    ),
    ("the_tables_tell_each_transfer_and_move", "auction", remove("close_outs", {}), "told 0 times"),
    (
        "charges_follow_from_trades_and_positions",
        "broker",
        change("charges", {"kind": "commission"}, amount=1),
        "and owes",
    ),
    (
        "interest_is_simple_on_what_is_overdue",
        "broker",
        change("charges", {"kind": "interest"}, amount=1),
        "of interest",
    ),
    ("a_client_is_called_at_its_level_and_no_other", "broker", remove("client_calls", {}), "never"),
    (
        "a_forced_close_follows_its_level_and_opens_nothing",
        "broker",
        remove("client_calls", {"level": "close"}),
        "had not reached",
    ),
    (
        "every_trade_is_booked_once_on_its_terms",
        "2022",
        remove("messages", {"type": "MT518", "receiver": "002"}),
        "1 sides",
    ),
    (
        "every_trade_is_booked_once_on_its_terms",
        "2022",
        remove("messages", {"text": "HNX0000000001"}),
        "the scenario says",
    ),
    (
        "profit_follows_from_prices_and_trades",
        "repaired",
        change("accounts", on(FRIDAY, MOVED), pnl=1),
        "prices give",
    ),
    (
        "profit_follows_from_prices_and_trades",
        "2022",
        change("prices", {"date": THURSDAY}, price="999"),
        "was given",
    ),
    (
        "positions_follow_from_trades",
        "2022",
        change("positions", on(FRIDAY, MOVED), short=1),
        "its trades give",
    ),
    (
        "each_party_has_what_it_is_entitled_to",
        "repaired",
        change("losses", {"layer": "own_fund"}, layer="capital", party=None),
        "is entitled to",
    ),
    (
        "the_market_becomes_quiet",
        "repaired",
        change("balances", on(LAST, "VSD002XX.S"), balance=1),
        "stranded",
    ),
    (
        "balances_are_the_sums_of_their_entries",
        "2022",
        remove("client_entries", {"kind": "paid_in"}),
        "entries that come to",
    ),
    (
        "balances_are_the_sums_of_their_entries",
        "2022",
        change("clients", on(FRIDAY, WINNER), equity=1),
        "does not add up",
    ),
    (
        "the_cash_in_a_ledger_is_there",
        "repaired",
        change("balances", on(LAST, f"T.{MOVED}"), balance=-1),
        "at the bank",
    ),
    (
        "the_cash_in_a_ledger_is_there",
        "2022",
        change("accounts", on(FRIDAY, WINNER), cash=-1),
        "at the clearing house",
    ),
    (
        "equity_changes_by_profit_and_payments",
        "repaired",
        change("clients", on(LAST, WINNER), equity=-1),
        "is entitled to",
    ),
    (
        "equity_changes_by_profit_and_payments",
        "2022",
        change("clients", on(FRIDAY, MOVED), equity=-1),
        "is entitled to",
    ),
    (
        "equity_changes_by_profit_and_payments",
        "delivery",
        change("deliveries", {}, amount=1),
        "is entitled to",
    ),
    (
        "held_bonds_are_sold_for_their_holder",
        "delivery",
        change("client_entries", {"kind": "sale"}, owed=-9),
        "the sales raised",
    ),
    (
        "a_move_takes_the_free_cash_along",
        "2022",
        change("clients", on(FRIDAY, MOVER), free_cash=1),
        "stayed behind",
    ),
    (
        "all_but_the_days_profit_is_due",
        "2022",
        change("clients", on(FRIDAY, WINNER), overdue=-1),
        "should have",
    ),
    (
        "a_member_with_cash_leaves_no_client_unpaid",
        "2022",
        change("clients", on(MONDAY, MOVED), overdue=1),
        "has not paid",
    ),
    (
        "a_client_with_cash_is_not_left_in_debt",
        "2022",
        change("clients", on(MONDAY, LOSER), free_cash=1),
        "could have paid",
    ),
    (
        "cash_collected_for_winners_reaches_them",
        "2022",
        change("clients", on(TUESDAY, WINNER), overdue=250 * M),
        "kept",
    ),
    (
        "margin_pays_only_its_own_clients_debt",
        "2022",
        change("client_entries", {"kind": "margin_used"}, owed=601 * M),
        "more than the client owed",
    ),
    (
        "a_debtor_keeps_nothing_that_it_collects",
        "2022",
        remove("ledger", {"narrative": "LATEPAY"}),
        "and kept",
    ),
    (
        "no_layer_is_drawn_while_an_earlier_one_has_cash",
        "2022",
        change("balances", on(FRIDAY, "VSD001XX.P"), balance=1),
        "while house_margin has",
    ),
    (
        "a_named_client_pays_its_net_losses_and_no_other_client_pays",
        "2022",
        change("defaults", {"payer": LOSER}, payer=WINNER),
        "was not named",
    ),
    (
        "a_named_client_gives_no_more_than_it_lost",
        "repaired",
        change("defaults", {"payer": LOSER}, amount=601 * M),
        "and lost",
    ),
    ("nothing_leaks_to_a_debtor", "2022", paid_to_the_debtor("SURPLUS"), "owes, and got"),
    (
        "every_position_is_margined_and_watched",
        "2022",
        change("accounts", on(FRIDAY, WINNER), initial_margin=1),
        "posts",
    ),
    (
        "a_suspended_account_opens_nothing",
        "2022",
        change("positions", on(TUESDAY, SHORT), short=1),
        "was suspended",
    ),
    (
        "the_requirement_follows_from_the_index_and_the_positions",
        "repaired",
        change("accounts", on(THURSDAY, WINNER), required_margin=-1_700_000),
        "not 171,700,000",
    ),
    (
        "the_requirement_follows_from_the_index_and_the_positions",
        "delivery",
        remove("holdings", {"place": "lodged"}),
        "needs",
    ),
    (
        "the_requirement_follows_from_the_index_and_the_positions",
        "2025",
        change("accounts", on(FRIDAY, WINNER), warning_level=3),
        "is covered",
    ),
    (
        "those_short_at_half_past_nine_are_suspended_and_no_others",
        "2025",
        remove("warnings", {"account": SHORT, "level": "3"}),
        "and not suspended",
    ),
    (
        "those_short_at_half_past_nine_are_suspended_and_no_others",
        "2025",
        change("accounts", on(THURSDAY, SHORT), cash=71_700_000),
        "suspends an account that has",
    ),
    (
        "those_short_at_half_past_nine_are_suspended_and_no_others",
        "2025",
        change("warnings", {"time": "09:30"}, time=f"{FRIDAY} 09:00:00"),
        "at another time",
    ),
    (
        "close_outs_finish",
        "2022",
        remove("messages", {"time": MONDAY, "type": "MT598"}),
        "for no reason",
    ),
    (
        "deliveries_are_paid_for_to_the_dong",
        "delivery",
        change("deliveries", {}, amount=1),
        "should come to",
    ),
    (
        "every_event_has_an_effect_or_a_rejection",
        "2022",
        add_like("ledger", time=f"{FRIDAY} 09:00:00", debit="VSD001XX.R", narrative="CRED"),
        "was ignored",
    ),
]


@pytest.mark.parametrize("name", SCENARIOS)
def test_a_sound_run_passes(name):
    assert judge(SCENARIOS[name], played(name)) == []


@pytest.mark.parametrize(("rule", "name", "plant", "words"), PLANTED)
def test_a_rule_finds_a_planted_fault(rule, name, plant, words):
    tables = defaultdict(list, played(name))
    plant(tables)
    found = judge(SCENARIOS[name], tables, [check for check in RULES if check.__name__ == rule])
    assert [text for text in found if words in text], found


def test_every_rule_has_a_planted_fault():
    assert {check.__name__ for check in RULES} == {rule for rule, *_ in PLANTED}


def test_the_judge_shares_nothing_with_the_services():
    files = Path(package.__file__).parent.glob("*.py")
    nodes = [node for file in files for node in ast.walk(ast.parse(file.read_bytes()))]
    imports = [ast.unparse(node) for node in nodes if isinstance(node, ast.Import | ast.ImportFrom)]
    # The rest of `simulation` imports the product.
    outside = [line.replace("simulation.judge", "") for line in imports]
    assert imports and not [line for line in outside if "vnclear" in line or "simulation" in line]
