"""What happened when: the events of the timeline, each with a way to find its own message."""

from collections import Counter, defaultdict
from collections.abc import Iterator
from datetime import date
from functools import cached_property
from typing import Any, NamedTuple

import sqlalchemy as sa

from vnclear.report.charts import clock
from vnclear.report.run.lots import endings
from vnclear.report.run.results import Results, columns, prefix, total
from vnclear.text import words
from vnclear.text.words import counted, money
from vnclear_services.market.parties import HOUSE_SETTLEMENT
from vnclear_services.wire.mt import layouts

# From the least to the most worth a reader's attention.
TONES = ("", "cash", "warn", "delivery", "alarm")
# By type: the tone, and the words for a number of such forms.
_FORMS = {
    "funds_proof": ("delivery", "The bank confirms buyers' funds: {}", "proof"),
    "delivery_list": ("delivery", "Sellers name their bonds: {}", "list"),
    "compensation_notice": ("warn", "Contracts switch to cash: {}", "notice"),
    "close_out_request": ("warn", "VSD asks for positions to be closed: {}", "request"),
    "auction_invitation": ("warn", "VSD opens an auction: {}", "invitation"),
    "auction_bid": ("", "Members bid: {}", "bid"),
    "fund_call": ("warn", "Members must restore their contributions: {}", "call"),
    "transfer_request": ("", "Clients ask to move: {}", "request"),
}
_PAYMENTS = {
    "SETL": "Daily settlement: {} changes hands",
    "DELI": "Members pay {} net for bonds",
    "TTDM": "Compensation of {} is paid",
    "SALE": "Collateral is sold for {}",
    "REPA": "Defaulters repay {}",
    "SETO": "Defaulters' gains of {} are set off",
    "LATE": "Late payments of {} go to repay a default",
    "CALL": "Members are called for {}",
}


class Event(NamedTuple):
    time: str
    tone: str
    text: str
    # What its own message or form has in its type, title, receiver, reference or text.
    marks: tuple[str, ...] = ()

    @property
    def weight(self) -> int:
        return TONES.index(self.tone)


class Events:
    """Finds a run's events in its tables. Those of one kind on one day make one event."""

    def __init__(self, results: Results) -> None:
        self._results = results
        # The days that have anything to settle. `in_order` finds them.
        self.trading_days: set[str] = set()

    def in_order(self) -> list[Event]:
        sources = (
            self._trading(),
            self._cash(),
            self._warnings(),
            self._defaults(),
            self._forms(),
            self._positions(),
            self._delivery(),
            self._trouble(),
        )
        return sorted((event for source in sources for event in source), key=lambda e: e.time)

    def _at(self, day: str, step: str) -> str:
        time = self._results.rules["timetable"][step]
        return f"{day} {clock(time)}:{time % 60:02d}"

    def _daily(self, table: str, *figures: Any, by: Any = None, where: Any = None) -> list[Any]:
        """Returns for each day, and each value of `by`: the first row, the count, the figures."""
        c, keys = columns(table), [] if by is None else [by]
        query = sa.select(sa.func.min(c.seq), sa.func.count(), *keys, *figures)
        query = query.where(sa.true() if where is None else where)
        found = sorted(map(tuple, self._results.rows(query.group_by(prefix(c.time, 10), *keys))))
        return [(self._results.table(table, c.seq == first)[0], *rest) for first, *rest in found]

    def _trading(self) -> Iterator[Event]:
        c = columns("trades")
        for row, count, size, last in self._daily("trades", total(c.quantity), sa.func.max(c.time)):
            self.trading_days.add(row.time[:10])
            until = f", until {last[11:16]}" * (last[:16] != row.time[:16])
            what = f"{counted(count, 'trade')} novated, {counted(int(size), 'contract')}{until}"
            yield Event(row.time, "", what, ("FIX-AE",))
        prices = defaultdict(list)
        for row in self._results.table("prices"):
            prices[row.date].append(f"{row.contract} {row.price}")
        for day, fixed in prices.items():
            what = f"Settlement price: {words.listed(fixed, 2)}"
            yield Event(self._at(day, "prices_fixed"), "", what, ("Settlement prices", day))
        series = sa.func.count(columns("publications").series.distinct())
        for row, count, kinds in self._daily("publications", series):
            yield Event(row.time, "", f"{counted(count, 'benchmark value')} in {kinds:,} series")

    def _cash(self) -> Iterator[Event]:
        c = columns("ledger")
        purpose = prefix(c.narrative, 4)
        # Compensation and calls go straight to their place; all else passes through the house.
        taken_in = (c.credit == HOUSE_SETTLEMENT) | ((purpose == "TTDM") & c.debit.endswith(".S"))
        taken_in |= purpose == "CALL"
        for row, _, code, amount in self._daily(
            "ledger", total(c.amount), by=purpose, where=taken_in & purpose.in_(_PAYMENTS)
        ):
            yield Event(row.time, "cash", _PAYMENTS[code].format(money(amount)), (row.reference,))
        for side, noun in ((c.debit, "margin deposit"), (c.credit, "margin withdrawal")):
            moved = (purpose == "IM//") & side.endswith(".R")
            for row, count, amount in self._daily("ledger", total(c.amount), where=moved):
                what = f"{counted(count, noun)}, {money(amount)}"
                yield Event(row.time, "cash", what, (row.reference,))
        c = columns("members")
        owed = sa.select(c.date, sa.func.count(), total(c.net_settlement))
        for day, count, amount in self._results.rows(
            owed.where(c.net_settlement < 0).group_by(c.date)
        ):
            self.trading_days.add(day)
            what = f"{money(-amount)} is due on T+1, from {counted(count, 'member')}"
            yield Event(self._at(day, "daily_settlement"), "cash", what, ("MT103", "SETL"))

    def _warnings(self) -> Iterator[Event]:
        c = columns("warnings")
        accounts = sa.func.count(c.account.distinct())
        warned, breached, of_margin = c.level.in_((1, 2)), c.level == 3, c.subject == "margin"
        is_daily = self._results.rulebook.calls_margin_each_evening
        for where, tone, what in (
            (of_margin & warned, "", "Short of margin" if is_daily else "Margin at level 1 or 2"),
            (
                of_margin & breached,
                "warn",
                f"{'Still short' if is_daily else 'Level 3'}, suspended",
            ),
            (~of_margin & warned, "", "Near a position limit"),
            (~of_margin & breached, "warn", "At a position limit, suspended"),
        ):
            for row, _, count in self._daily("warnings", accounts, where=where):
                is_margin = row.subject == "margin"
                layout = layouts.MARGIN_WARNING if is_margin else layouts.POSITION_WARNING
                text = f"{what}: {counted(count, 'account')}"
                yield Event(row.time, tone, text, (layout.title, row.account))

    def _defaults(self) -> Iterator[Event]:
        c, name = columns("documents"), self._results.name
        notices = self._daily("documents", by=c.receiver, where=c.type == "default_notice")
        bics = {party.member: party.bic for party in self._results.parties}
        told = {(row.time[:10], bic): row.time for row, _, bic in notices}
        short = Counter[tuple[str, str]]()
        for row in self._results.table("defaults"):
            short[row.date, bics[row.defaulter]] += row.amount
        for (day, bic), amount in short.items():
            time = told.pop((day, bic), None) or self._at(day, "shortfall_report")
            what = f"{name(bic)} defaults, {money(amount)} short"
            yield Event(time, "alarm", what, ("Default notice", f"to {bic}"))
        for (_, bic), time in told.items():
            what = f"{name(bic)} is given a default notice"
            yield Event(time, "alarm", what, ("Default notice", f"to {bic}"))

    def _forms(self) -> Iterator[Event]:
        c = columns("documents")
        for row, count, kind in self._daily("documents", by=c.type, where=c.type.in_(_FORMS)):
            tone, text, noun = _FORMS[kind]
            yield Event(row.time, tone, text.format(counted(count, noun)), (words.spaced(kind),))

    def _positions(self) -> Iterator[Event]:
        c = columns("close_outs")
        for row, _, method, size in self._daily("close_outs", total(c.quantity), by=c.method):
            how = {"auction": "Sold at auction", "cross": "Crossed"}.get(method, "Closed out")
            what = f"{how}: {counted(int(size), 'contract')}"
            yield Event(
                row.time, "warn", what, ("GIVEUP", row.taker if method == "market" else row.account)
            )
        for row, count in self._daily("moves", where=columns("moves").contract.is_(None)):
            yield Event(row.time, "", f"Moved: {counted(count, 'client')}", (row.new_account,))

    def _delivery(self) -> Iterator[Event]:
        c = columns("files")
        days = (day for day, after, _ in self.expiries if after == 2)
        allocated = c.name.contains("_Bond_", autoescape=True) & sa.or_(
            *(c.time == self._at(day, "allocation") for day in days), sa.false()
        )
        for row, _ in self._daily("files", where=allocated):
            what = "Sellers' bonds are allocated to buyers"
            yield Event(row.time, "delivery", what, (row.reference,))
        c = columns("accounts")
        held = sa.select(c.date, total(c.delivery_margin)).where(c.delivery_margin > 0)
        for day, amount in self._results.rows(held.group_by(c.date)):
            what = f"Delivery margin of {money(amount)} is held"
            yield Event(self._at(day, "day_closes"), "delivery", what, ("MT598", "_Margin_"))
        ended = Counter[tuple[str, bool, str]]()
        for lot, _, delay in endings(self._results, self._results.table("deliveries")):
            ended[lot.date, bool(lot.failing), delay] += lot.contracts
        for (day, in_cash, delay), count in sorted(ended.items()):
            what = f"{'Ended in cash' if in_cash else 'Delivered'}: {counted(count, 'contract')}"
            what += f", with compensation {delay}" if delay else ""
            marks = ("Compensation notice",) if in_cash else ("MT54", "PHYS")
            yield Event(self._at(day, "delivery_payments"), "delivery", what, marks)

    def _trouble(self) -> Iterator[Event]:
        for table, tone, noun in (
            ("rejections", "", "refusal"),
            ("faults", "warn", "injected fault"),
            ("breaks", "alarm", "reconciliation break"),
        ):
            for row, count in self._daily(table):
                yield Event(
                    row.time, tone, counted(count, noun), (row.reference or row.account or "",)
                )

    @cached_property
    def expiries(self) -> list[tuple[str, int, str]]:
        """The day, its number after E, and the contract, for each one that was held or traded."""
        results, listing = self._results, self._results.listing
        used = (
            sa.select(columns(t).contract).distinct() for t in ("positions", "trades", "deliveries")
        )
        codes = {row.contract for query in used for row in results.rows(query)}
        # Positions that expire on the first day are gone by its close.
        start = date.fromisoformat(results.about["start"])
        priced = results.rows(sa.select(columns("prices").contract).distinct())
        codes |= {code for (code,) in priced if listing.contract(code).last_day == start}
        return [
            (str(day), number, contract.code)
            for contract in map(listing.contract, sorted(codes))
            for number, day in enumerate(
                results.calendar.days(contract.last_day, contract.settlement_day)
            )
        ]
