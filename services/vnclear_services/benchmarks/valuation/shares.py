"""The ladders of shares and other stakes. HOSE, HNX and UPCoM have the same one."""

from collections.abc import Collection, Iterator, Sequence
from datetime import date
from decimal import Decimal
from statistics import mean

from vnclear_services.benchmarks.figures import number
from vnclear_services.benchmarks.valuation.ladder import Rung, given
from vnclear_services.benchmarks.valuation.records import TWO_WEEKS, Close, Quote, Records
from vnclear_services.market.benchmark_setup import HoldingSetup, ValuationSetup
from vnclear_services.market.months import add_months

_LIQUIDATION_SHARE = Decimal("0.8")
QUOTED = ("three_quotes", "two_quotes")


def rungs(
    holding: HoldingSetup,
    day: date,
    records: Records,
    settings: ValuationSetup,
    related: Collection[str],
) -> Iterator[Rung]:
    status = records.statuses.get(holding.code, holding.status)
    book_value = given("book_value", holding.book_value, "book value")
    own = None
    if holding.last_price and holding.last_price_date:
        own = Close(holding.last_price_date, holding.last_price)
    if status == "bankrupt":
        if (value := holding.liquidation_value) is not None:
            yield Rung("liquidation", value * _LIQUIDATION_SHARE, "80% of the liquidation value")
        else:
            yield given("liquidation", None, "liquidation value")
    elif status in ("suspended", "delisted"):
        yield book_value
        yield given("par", holding.par, "par value")
    else:
        if holding.kind == "listed_share":
            known = filter(None, (records.closes.get(holding.code), own))
            yield from _closes(max(known, key=lambda close: close.day, default=None), day, status)
        elif holding.kind == "unlisted_share":
            yield _quotes(records.prices.get(holding.code, []), day, settings, related)
            yield _dated("last_report", own, add_months(day, -3), "price from quotes")
        yield given("cost", holding.cost, "cost")
        yield book_value
    yield given("board", holding.board_price, "board's price")


def _dated(name: str, close: Close | None, oldest: date, words: str) -> Rung:
    if close is None:
        return Rung(name, None, f"there is no {words}")
    if close.day < oldest:
        return Rung(name, None, f"the last {words} is of {close.day}, before {oldest}")
    used = {"date": close.day, "price": number(close.price, 2)}
    return Rung(name, close.price, f"the last {words}", [used])


def _closes(close: Close | None, day: date, status: str) -> Iterator[Rung]:
    if status == "changing_exchange":
        yield _dated("close_before_move", close, date.min, "close")
    else:
        yield _dated("close", close, date.fromordinal(day.toordinal() - TWO_WEEKS), "close")
        yield _dated("older_close", close, add_months(day, -3), "close")


def _quotes(
    quotes: Sequence[Quote], day: date, settings: ValuationSetup, related: Collection[str]
) -> Rung:
    earlier = sorted((quote for quote in quotes if quote.day < day), key=lambda quote: quote.day)
    latest = {quote.provider: quote for quote in earlier}
    prices, kept, dropped = [], [], []
    for quote in earlier:
        entry = {"input": quote.provider, "date": quote.day, "price": number(quote.figure, 2)}
        if quote.provider not in settings.providers:
            dropped.append(entry | {"why": "not a listed provider"})
        elif quote.provider in related:
            dropped.append(entry | {"why": "a party related to the fund"})
        elif latest[quote.provider] is not quote:
            dropped.append(entry | {"why": "the provider has a later quote"})
        elif (day - quote.day).days > settings.share_quote_days:
            dropped.append(entry | {"why": f"more than {settings.share_quote_days} days old"})
        else:
            prices.append(quote.figure)
            kept.append(entry)
    if len(prices) < 2:
        dropped += [entry | {"why": "the only usable quote"} for entry in kept]
        return Rung("quotes", None, "fewer than two providers quote it", dropped=dropped)
    about = f"the mean of {len(prices)} providers' prices"
    return Rung(QUOTED[len(prices) == 2], mean(prices), about, kept, dropped)
