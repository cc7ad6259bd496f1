"""The example member's books: what each account holds, and each day's profit.

They change only on the clearing house's confirmations, never on the member's own requests.
"""

from datetime import date, timedelta
from decimal import Decimal

from member_state import State


def next_business_day(day):
    """A real system would know the holidays too."""
    today = date.fromisoformat(day)
    return str(today + timedelta(days=3 if today.weekday() == 4 else 1))


def is_bond_future(code):
    return code.startswith("GB")


def add(table, *keys, change):
    for key in keys[:-1]:
        table = table.setdefault(key, {})
    table[keys[-1]] = table.get(keys[-1], 0) + change


def worth(code, quantity, price):
    """Returns a position's value in dong, at a price given as text."""
    return int(quantity * Decimal(price) * (10_000 if is_bond_future(code) else 100_000))


class Books(State):
    """Holds the books, and whatever else the member must remember with them."""

    def __init__(self, path, **more):
        # held: by account and then "cash", a contract or a security in margin.
        # contracts: by plain code, the final settlement date; plain_codes: by the code in messages.
        # prices: by day and contract, with "" for the day before the first.
        # paid: by account and contract, what today's trades cost. profit: by day and account.
        tables = ("held", "contracts", "plain_codes", "prices", "paid", "profit")
        super().__init__(path, **{name: {} for name in tables}, **more)

    def plain(self, code):
        """Since 2025 messages write VN30F2403 as 41I1E3000. Each morning's list has both."""
        return self.plain_codes.get(code, code)

    def figures(self):
        """Returns each figure that is not zero, by account and item."""
        return {
            (account, item): amount
            for account, items in self.held.items()
            for item, amount in items.items()
            if amount
        }

    def enter(self, account, item, change):
        add(self.held, account, item, change=change)

    def list_contracts(self, rows):
        self.plain_codes |= {row["code"]: row["name"] for row in rows}
        self.contracts |= {row["name"]: row["settlement date"] for row in rows}
        self.prices.setdefault("", {row["name"]: row["daily settlement price"] for row in rows})

    def trade(self, day, account, code, quantity, price):
        """Books a trade. One that comes after its day was settled changes that day's profit."""
        self.enter(account, code, quantity)
        last = self.prices[max(self.prices)].get(code) or "0"
        if day in self.prices:
            gain = worth(code, quantity, last) - worth(code, quantity, price)
            add(self.profit, day, account, change=gain)
        else:
            excess = worth(code, quantity, price) - worth(code, quantity, last)
            add(self.paid, account, code, change=excess)

    def settle(self, day, prices):
        """Works out the day's profit, and drops the positions that end with it."""
        before = self.prices[max(self.prices)]
        self.profit[day] = {}
        for account, items in self.held.items():
            for code in [code for code in items if code in self.contracts]:
                if code in prices:
                    gain = worth(code, items[code], prices[code])
                    gain -= worth(code, items[code], before.get(code) or "0")
                    gain -= self.paid.get(account, {}).get(code, 0)
                    add(self.profit, day, account, change=gain)
                # An index future ends the evening before it is settled, a bond future on delivery.
                ends_by = day if is_bond_future(code) else next_business_day(day)
                if self.contracts[code] <= ends_by:
                    del items[code]
        self.prices[day], self.paid = before | prices, {}
