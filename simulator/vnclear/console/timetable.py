"""The clock as the console shows it: the day's timetable in words."""

import dataclasses

from vnclear.console import shapes
from vnclear.console.parts import Parts
from vnclear.report import words
from vnclear_services.market.clock import DAY, day_of, stamp

_DEADLINES = {
    "dispute_cutoff": "last moment to dispute the evening's reports",
    "payment_cutoff": "last moment to pay the day before's loss",
    "delivery_cutoff": "last moment to lodge bonds, or pay for them, on a delivery day",
    "account_cutoff": "last moment to open or close an account today",
    "delivery_forms_cutoff": "last moment for a delivery's lists and proofs of funds",
    "withdrawals_close": "last moment to withdraw cash margin",
    "securities_cutoff": "last moment to move securities",
    "deposit_cutoff": "last moment for a deposit to count today",
}
_STEPS = {
    "day_opens": "the clearing house opens, and takes the requests that waited",
    "morning_statements": "the bank sends its morning statements",
    "withdrawals_open": "withdrawals open",
    "opening_auction": "the opening auction starts",
    "morning_session": "continuous trading starts",
    "members_pay": "simulated members pay their losses",
    "shortfall_report": "the bank names any member that has not paid, which then defaults",
    "daily_payments": "the bank pays the day before's profits and losses",
    "members_deliver": "simulated members deliver bonds and cash, on a delivery day",
    "delivery_shortfall_report": "the bank names any buyer of bonds that has not paid",
    "lunch_break": "trading stops for lunch",
    "afternoon_session": "trading resumes",
    "final_price_window": "readings for an expiring contract's final price start",
    "closing_auction": "the closing auction starts",
    "market_closes": "the market closes",
    "prices_fixed": "settlement prices are fixed",
    "delivery_notice": "notices go out for an expiring bond future",
    "bought_bonds_arrive": "bonds bought for delivery arrive",
    "trade_report": "the TRADE report goes out",
    "delivery_payments": "bonds and their cash change hands, on a delivery day",
    "sweep": "the bank passes spare settlement cash back to members",
    "allocation": "sellers of bonds are matched with buyers",
    "daily_settlement": "the day's profits and losses are worked out and reported",
    "day_closes": "the day closes, and its reports go out",
}


def _moment(time: int, entries: list[str]) -> shapes.Moment:
    """Of several entries at one time, the deadlines alone are put into words."""
    deadlines = [_DEADLINES[name] for name in entries if name in _DEADLINES]
    told = deadlines or [_STEPS.get(name) or words.spaced(name).lower() for name in entries]
    sentence = "; ".join(told)
    return shapes.Moment(stamp(time), entries, sentence[0].upper() + sentence[1:], bool(deadlines))


def read_clock(parts: Parts) -> shapes.Clock:
    market, now, end = parts.live.market, parts.live.now, parts.live.end
    entries: dict[int, list[str]] = {}
    for name, due in sorted(dataclasses.asdict(market.timetable).items(), key=lambda x: x[1]):
        entries.setdefault(due, []).append(name)

    def first_of(times: list[int]) -> shapes.Moment | None:
        due = market.calendar.next_time(now, times)
        return _moment(due, entries[due % DAY]) if due <= end else None

    today, midnight = day_of(now), now - now % DAY
    moments = [_moment(midnight + due, names) for due, names in entries.items()]
    next_day = market.calendar.shift(today, 1)
    return shapes.Clock(
        now=stamp(now),
        speed=parts.clock.read().speed,
        end=stamp(end),
        next=first_of(list(entries)),
        next_deadline=first_of([due for due in entries if _DEADLINES.keys() & entries[due]]),
        today=moments if market.calendar.is_open(today) else [],
        next_business_day=str(next_day) if next_day <= day_of(end) else None,
    )
