"""A market written as its accounts. Money is in millions, and a member has none unless given.

Index futures open at 1000, where a contract needs 17m and a point is worth 0.1m. The bond future
opens at 100,000, where a contract costs 900m, needs 50m in delivery, and is compensated by 50m.
"""

import json

from failing_member import MON, WED, M, event
from support import play
from two_party_delivery import CONTRACT, SETTLES, E

NEAR, FAR, BOND = "VN30F2403", "VN30F2404", "TD2429001"


def account(name, margin=0, more="", kind="institution", **positions):
    terms = f"margin: {round(margin * M)}, positions: {json.dumps(positions)}"
    return name, f"{{id: {name}, type: {kind}, {terms}, {more}}}"


def market(accounts, *events, cash=(), funds=(), rules="", start=MON, end=WED, extra=""):
    """`cash` and `funds` are those of members 001, 002 and so on."""
    members = ""
    for n in range(max(len(cash), len(funds), *(int(name[:3]) for name, _ in accounts))):
        money, fund = (round(each[n] * M) if n < len(each) else 0 for each in (cash, funds))
        own = ", ".join(text for name, text in accounts if int(name[:3]) == n + 1)
        members += (
            f'- {{id: "00{n + 1}", cash: {money}, clearing_fund: {fund}, accounts: [{own}]}}\n'
        )
    head = f"""
        name: any
        start: {start}
        end: {end}
        rules: {{minimum_fund_direct: 0, {rules}}}
        securities: [{{code: AAA, price: 100_000, index_member: true}}]
    """
    extra += "" if "prices:" in extra else f"\nprices: {{{NEAR}: 1000, {FAR}: 1000}}"
    return play(head, extra, "members:", members, "events:", "".join(events))


def bond_market(accounts, *events, end=SETTLES, **options):
    """From the last trading day. Of its three bonds, TD2425003 is too short to deliver."""
    factor = f"coupon: 0%, maturity: 2033-03-15, conversion_factors: {{{CONTRACT}: 0.9}}"
    extra = f"""
        prices: {{{CONTRACT}: 100000, VN30F2410: 1000}}
        bonds: [{{code: {BOND}, {factor}}}, {{code: TD2429002, {factor}}},
                {{code: TD2425003, coupon: 0%, maturity: 2025-09-15}}]
    """
    return market(accounts, *events, start=E, end=end, extra=extra, **options)


def trade(at, buyer, seller, quantity=1, price=1000, contract=NEAR):
    terms = {"contract": contract, "price": price, "quantity": quantity}
    return event(at, "trade", buyer=buyer, seller=seller, **terms)


def repay(at, member, millions):
    keys = {"member": f'"{member}"', "amount": round(millions * M)}
    return event(at, "add_cash", **keys) + event(at, "repay", **keys)


def rows(run, table, *columns, **where):
    return [tuple(row[name] for name in columns) for row in run.table(table, **where)]


def millions(run, table, column, **where):
    return [row[column] / M for row in run.table(table, **where)]


def documents(run, kind, member=None):
    """Returns the documents of a kind, to one member or to anyone, each with its `time`."""
    found = run.table("documents", type=kind, **({"receiver": f"VSD{member}XX"} if member else {}))
    return [json.loads(row["text"]) | {"time": row["time"][:16]} for row in found]
