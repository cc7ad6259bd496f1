"""Market data, over a book in which member 002 quotes five at two prices on each side."""

import pytest

from fix_support import order

ENTRY = 279, 269, 270, 271, 346


def request(name="r", kind=1, depth=0, types="012B6", symbol="VN30F2403", more=""):
    entries = "".join(f"|269={type_}" for type_ in types)
    return (
        f"35=V|262={name}|263={kind}|264={depth}{more}|267={len(types)}{entries}|146=1|55={symbol}"
    )


def test_a_subscriber_follows_the_book_and_the_trades(own_market):
    own_market.open()
    own_market.operator.advance("10:00")
    watcher, trader = own_market.log_on("003"), own_market.log_on()
    (snapshot,) = watcher.ask(request(more="|265=1"))
    assert snapshot.only(35, 262, 55, 268) == "W|r|VN30F2403|5"
    assert snapshot.only(*ENTRY) == (
        "0|1249.90|5|1|0|1249.80|5|1|1|1250.10|5|1|1|1250.20|5|1|6|1250.00"
    )
    # Seven take the five at 1250.1 and two of those at 1250.2.
    fills = trader.ask(order("first", "1250.2", 7))[1:]
    assert [m.only(32, 31) for m in fills] == ["5|1250.10", "2|1250.20"]
    assert watcher.read().only(35, *ENTRY) == "X|2|1|1250.10|1|1|1250.20|3|1|0|2|1250.20|2|0|B|7"
    # The quotes are made whole at 10:15, the next burst.
    own_market.operator.advance("10:15")
    assert watcher.read().only(*ENTRY) == "0|1|1250.10|5|1|1|1|1250.20|5|2"
    (top,) = watcher.ask(request(kind=2), request("top", depth=1, types="0", symbol="41I1E3000"))
    assert top.only(35, 262, *ENTRY) == "W|top|0|1249.90|5|1"
    trader.ask(order("better", "1250"))
    assert watcher.read().only(35, 262, *ENTRY) == "W|top|0|1250.00|1|1"
    assert {m[35] for m in watcher.ask("35=2|7=1|16=0")} == {"4"}


def test_a_restore_brings_a_whole_snapshot_and_no_trade_that_did_not_happen(own_market):
    own_market.open()
    operator = own_market.operator
    operator.advance("10:00")
    watcher, trader = own_market.log_on("003"), own_market.log_on()
    trader.ask(order("stays", quantity=1))
    operator.save_snapshot("mười")
    trader.ask(order("undone", quantity=2))
    assert watcher.ask(request(types="2B", more="|265=1"))[0].only(*ENTRY) == "2|1250.10|2|B|3"
    operator.restore_snapshot("mười")
    told = {message[35]: message for message in (watcher.read(), watcher.read())}
    assert told["B"][58].endswith(r"snapshot m\u01b0\u1eddi")
    assert told["W"].only(*ENTRY) == "2|1250.10|1|B|1"
    trader.ask(order("next", quantity=3))
    assert watcher.read().only(35, *ENTRY) == "X|0|2|1250.10|3|1|B|4"


@pytest.mark.parametrize(
    ("requests", "answer", "words"),
    [
        ([request(symbol="VN30F2001")], "Y|0", "VN30F2403, VN30F2404"),
        ([request(), request()], "Y|1", "already has this MDReqID"),
        ([request(f"r{n}") for n in range(101)], "Y|2", "100 subscriptions"),
        ([request(more="|266=N")], "Y|7", "by price"),
        ([request(types="07")], "Y|8", "0 (bid), 1 (offer)"),
        ([request(kind=0), request(kind=2)], "Y", "no subscription"),
        ([request(kind=5)], "3|263", "0 (snapshot), 1 (subscribe)"),
        ([request().replace("146=1", "146=2")], "3|146", "must count"),
    ],
    ids=range(8),
)
def test_a_request_that_cannot_be_met_is_refused_in_words(market, requests, answer, words):
    refusal = market.log_on().ask(*requests)[-1]
    assert refusal.only(35, 281, 371) == answer and words in refusal[58]
