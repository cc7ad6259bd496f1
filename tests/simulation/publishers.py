"""Benchmark publishers beside a market. Their events must run, and move nobody's money."""

from datetime import datetime, time, timedelta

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
