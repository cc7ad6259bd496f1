"""Benchmark publishers beside a market, and in one where nothing happens but corporate actions.

Their events must run, and move nobody's money. No action alone may move an index or a fund's value.
"""

from dataclasses import dataclass, replace
from datetime import date, datetime, time, timedelta
from fractions import Fraction
from itertools import pairwise
from random import Random

from simulation.draws import BONDS, SHARE

_SETUP = {
    "bond_index": {},
    "vnfin_lead": {
        "companies": [
            {"code": SHARE, "shares": 10**9, "free_float": "50%", "trading_value": 10**11}
        ]
    },
    "valuation": {
        "funds": [
            {
                "code": "FUND",
                "units": 1000,
                "holdings": [{"code": SHARE, "quantity": 100, "cost": 90_000}],
            }
        ]
    },
}
_BOND, _SHARE = {"code": BONDS[0]}, {"code": SHARE}
EVENTS = {
    "interbank_deal": {
        "id": "D1",
        "lender": "A",
        "borrower": "B",
        "amount": 10**11,
        "rate": "4%",
        "maturity": "2025-12-31",
    },
    "interbank_quote": {"bank": "A", "tenor": "ON", "bid": "3.9%", "offer": "4.1%"},
    "delay_vnibor": {"until": "11:30"},
    "lower_vnibor_level": {"tenor": "ON"},
    "correct_interbank_deal": {"id": "D1", "rate": "4.2%"},
    "correct_interbank_quote": {
        "bank": "A",
        "tenor": "ON",
        "quoted": "2025-12-11 09:00",
        "bid": "4%",
    },
    "correct_overnight_rate": {"date": "2025-12-10", "rate": "4.1%"},
    "bond_trade": _BOND | {"value": 10**10, "price": 99_000},
    "bond_quote": _BOND | {"bid": "3%", "offer": "2.9%"},
    "change_listing": _BOND | {"listed_amount": 4 * 10**12, "cause": "reopening"},
    "correct_bond_trade": {"id": "T1", "price": 99_500},
    "correct_bond_quote": {"id": "Q1"},
    "correct_yield_curve": {"date": "2025-12-11", "points": {"1Y": "2%"}},
    "share_status": _SHARE | {"status": "warned"},
    "update_share": _SHARE | {"shares": 2 * 10**9},
    "correct_share": _SHARE | {"date": "2025-12-11", "price": 101_000},
    "correct_corporate_action": _SHARE | {"ex_date": "2025-12-11", "bonus_shares": "10:1"},
    "merger": _SHARE,
    "demerger": _SHARE,
    "provider_quote": _SHARE | {"provider": "SSI", "price": 100_000},
    "update_holding": _SHARE | {"fund": "FUND", "quantity": 50},
    "update_fund": {"fund": "FUND", "units": 2000},
    "buy_holding": _BOND | {"fund": "FUND", "quantity": 10, "cost": 100_000},
    "sell_holding": _SHARE | {"fund": "FUND", "quantity": 10, "price": 100_000},
    "holding_price": _SHARE | {"price": 100_000},
    "holding_action": _SHARE | {"ex_date": "2025-12-31", "cash_dividend": 1000},
}


def setup(start):
    before = start - timedelta(days=3 if start.weekday() == 0 else 1)
    return _SETUP | {
        "vnibor": {"history": {str(before): dict.fromkeys(("ON", "SW", "2W", "1M", "3M"), "4%")}}
    }


def events(random, days):
    return [
        {
            "at": datetime.combine(random.choice(days), time(10, 7))
            + timedelta(hours=random.randrange(5)),
            "do": name,
        }
        | keys
        for name, keys in EVENTS.items()
        if random.random() < 0.5
    ]


_DAYS = [date(2025, 5, 12) + timedelta(n) for n in (0, 1, 2, 3, 4, 7, 8, 9)]
_MEMBERS = ("AAA", "BBB", "CCC")
_LISTED = {"kind": "listed_share", "last_price_date": "2024-04-01"}
# By code: what puts a holding on one rung of its ladder, and the key that has its price.
_RUNGS = {
    "OLD": (_LISTED | {"last_price_date": "2025-04-01"}, "last_price"),
    "COST": (_LISTED, "cost"),
    "BOOK": (_LISTED, "book_value"),
    "MOVING": (_LISTED | {"status": "changing_exchange"}, "last_price"),
    "PAR": (_LISTED | {"status": "suspended"}, "par"),
    "GONE": (_LISTED | {"status": "delisted"}, "book_value"),
    "BUST": (_LISTED | {"status": "bankrupt"}, "liquidation_value"),
    "QUOTED": ({"kind": "unlisted_share"}, "cost"),
    "REPORT": ({"kind": "unlisted_share", "last_price_date": "2025-04-01"}, "last_price"),
    "BOARD": ({"kind": "unlisted_share"}, "board_price"),
    "STAKE": ({"kind": "stake"}, "cost"),
}
_SECURITIES = (
    *_MEMBERS,
    *(c for c, (terms, _) in _RUNGS.items() if terms["kind"] == "listed_share"),
)
# Debt that earns nothing, so that time does not move it either.
_DEBT = {"quantity": 1000, "cost": 100_000, "coupon": "0%", "maturity": "2027-01-15"}
_DEBT_KINDS = ("government_bond", "listed_bond", "unlisted_bond", "money_market", "term_deposit")


@dataclass
class _Share:
    """A share by the textbook: its price, how many are issued, and how many the fund has."""

    price: Fraction
    issued: Fraction
    held: Fraction

    def go_ex(self, random, may_pay):
        """Draws an action and applies it. Returns its keys, and any ordinary dividend in all."""
        kinds = ("stock_dividend", "bonus_shares", "rights", "split", "cash_dividend")
        keys, ratios = {}, dict.fromkeys(kinds, Fraction(0))
        for kind in random.sample(kinds[: 4 + may_pay], random.randint(1, 3)):
            held, given = random.choice([(100, 15), (3, 1), (2, 1), (7, 2), (2, 3)])
            keys[kind], ratios[kind] = f"{held}:{given}", Fraction(given, held)
        dividend = paid_in = 0
        if "cash_dividend" in keys:
            keys["cash_dividend"] = dividend = int(self.price * random.choice([3, 8, 15]) / 100)
        if "rights" in keys:
            keys["rights_price"] = asked = int(self.price * random.choice([30, 70, 150]) / 100)
            ratios["rights"] *= asked < self.price
            paid_in = ratios["rights"] * asked
        ordinary = dividend * self.issued * (dividend < self.price / 10)
        growth = (1 + sum(ratios[kind] for kind in kinds[:3])) * (ratios["split"] or 1)
        self.price = (self.price - dividend + paid_in) / growth
        self.issued, self.held = self.issued * growth, self.held * growth
        return keys, ordinary


def _holdings(shares):
    lots = [{"code": code, "quantity": int(shares[code].held)} for code in _MEMBERS]
    for code, (terms, key) in _RUNGS.items():
        # A bankrupt's share counts at 80% of its liquidation value.
        price = int(shares[code].price * (Fraction(5, 4) if code == "BUST" else 1))
        first = {"code": code, "quantity": 333, key: price} | terms
        if "last_price_date" in terms:
            first["last_price"] = int(shares[code].price)
        lots += [first, first | {"quantity": int(shares[code].held) - 333}]
    for kind in _DEBT_KINDS:
        lots.append(_DEBT | {"code": f"D{len(lots)}", "kind": kind, "bought": "2025-01-15"})
    # It converts on the last day, into shares that were worth its cost on the first.
    converts = {"converts_on": str(_DAYS[-1]), "converts_to": "CCC", "conversion_ratio": "1:5"}
    cost = int(5 * shares["CCC"].price)
    return [*lots, _DEBT | converts | {"code": "CONV", "kind": "unlisted_bond", "cost": cost}]


def actions_alone(seed):
    """Returns a scenario, its right price index by day, and how far rounding may move its NAV."""
    random, events, expected = Random(seed), [], {}
    shares = {
        code: _Share(*(Fraction(random.randrange(15, 50) * unit) for unit in (1000, 10**8, 10**5)))
        for code in (*_MEMBERS, *_RUNGS)
    }
    company = {"free_float": "50%", "trading_value": 10**11, "member": True}
    companies = [company | {"code": code, "shares": int(shares[code].issued)} for code in _MEMBERS]
    fund = {"code": "F", "units": 1, "cash": 10**12, "holdings": _holdings(shares)}
    securities = [{"code": code, "price": int(shares[code].price)} for code in _SECURITIES]
    quote = {
        "at": f"{_DAYS[0]} 06:00",
        "do": "provider_quote",
        "code": "QUOTED",
        "date": "2025-05-09",
    }
    events += [
        quote | {"provider": p, "price": int(shares["QUOTED"].price)} for p in ("SSI", "HSC", "VND")
    ]
    level, slack, announced = Fraction(1000), 0, set()
    for eve, day in pairwise(_DAYS[:-1]):
        dividends = 0
        for code, share in shares.items():
            before, twin = share.price, replace(share)
            # The conversion ratio does not follow a cash dividend, so CCC pays none.
            keys, ordinary = twin.go_ex(random, may_pay=code != "CCC")
            # The same terms again would be taken for a repeat.
            terms = code, twin.issued / share.issued
            if random.random() < 0.6 or terms in announced:
                continue
            announced.add(terms)
            shares[code] = share = twin
            name = "corporate_action" if code in _SECURITIES else "holding_action"
            events.append(
                {"at": f"{eve} 11:00", "do": name, "code": code, "ex_date": str(day)} | keys
            )
            # A fraction of a share is lost, and each lot's cash is whole dong.
            slack += share.price + 2
            if code in _MEMBERS:
                dividends += ordinary
                # It trades at its reference price, or its old close is repeated without volume.
                price, volume = random.choice([(share.price, 100), (before, 0)])
                trade = {"code": code, "price": f"{float(price):.2f}", "volume": volume}
                events.append({"at": f"{day} 14:00", "do": "share_price"} | trade)
        value = sum(shares[code].price * shares[code].issued for code in _MEMBERS)
        level *= value / (value + dividends)
        expected[str(day)] = level
    # A price is in hundredths, and the converted bond loses a fraction too.
    slack += sum(share.held for share in shares.values()) / 200 + shares["CCC"].price
    scenario = {
        "name": f"actions-{seed}",
        "seed": seed,
        "start": str(_DAYS[0]),
        "end": str(_DAYS[-1]),
        "members": [{"id": "001"}],
        "securities": securities,
        "benchmarks": {
            "vnfin_lead": {"companies": companies, "cap": "100%", "intraday": False},
            "valuation": {"funds": [fund]},
        },
        "events": events,
    }
    return scenario, expected, slack


def moves(tables, levels, slack):
    """Returns each figure that moved by more than ordinary dividends and rounding explain."""
    found = {(row.series, row.date): row.value for row in tables["publications"]}
    opening = int(found["F.NAV", str(_DAYS[0])])
    # An index is rounded by 0.005, and moves by less than that with its prices' own rounding.
    wanted = {("VNFINLEAD", day): (level, 0.01) for day, level in levels.items()}
    for day in map(str, _DAYS):
        wanted |= {("VNFINLEAD.TRI", day): (1000, 0.01), ("F.NAV", day): (opening, slack)}
    return [f"refused: {row.reason}" for row in tables["rejections"]] + [
        f"{series}: {found[series, day]} on {day}, not {float(right):.2f}"
        for (series, day), (right, room) in wanted.items()
        if abs(Fraction(found[series, day]) - right) > room
    ]
