"""A member that has no cash, with a long own account and a long and a short client."""

from support import play

MON, TUE, WED, THU, FRI = (f"2024-03-0{day}" for day in range(4, 9))
M = 10**6


def price(day, points):
    return f"- {{at: {day} 14:50, do: settlement_price, contract: VN30F2403, price: {points}}}\n"


def event(at, name, **keys):
    terms = "".join(f", {key}: {value}" for key, value in keys.items())
    return f"- {{at: {at}, do: {name}{terms}}}\n"


def failing(*events, end=WED, rules="", cash=0, own_margin=3000):
    """From 1250, a point costs 001P000001 10m and 001C000001 5m, and gains 001C000002 1m.

    So 001 loses 14m a point, which 002 wins. The contributions are 1bn, 6bn and 2bn.
    """
    market = f"""
        name: failing
        start: {MON}
        end: {end}
        rules: {{minimum_fund_direct: 0, {rules}}}
        prices: {{VN30F2403: 1250}}
        securities: [{{code: AAA, price: 100_000, index_member: true}}]
        members:
          - {{id: "001", cash: {cash * M}, clearing_fund: 1_000_000_000, accounts: [
              {{id: 001P000001, margin: {own_margin * M}, positions: {{VN30F2403: 100}},
               collateral: {{AAA: 1000}}}},
              {{id: 001C000001, margin: 4_000_000_000, positions: {{VN30F2403: 50}},
               collateral: {{AAA: 2000}}}},
              {{id: 001C000002, margin: 1_000_000_000, positions: {{VN30F2403: -10}},
               holdings: {{AAA: 300}}, trading_account: 901C000002}}]}}
          - {{id: "002", cash: 50_000_000_000, clearing_fund: 6_000_000_000, accounts: [
              {{id: 002P000001, margin: 50_000_000_000, positions: {{VN30F2403: -140}}}}]}}
          - {{id: "003", cash: 50_000_000_000, clearing_fund: 2_000_000_000, accounts: [
              {{id: 003P000001, margin: 2_500_000_000}}, {{id: 003C000001}}]}}
    """
    return play(market, "events:", "".join(events))


def draws(run, day=None):
    """Returns (layer, payer, millions) for each draw."""
    rows = run.table("defaults", **({"date": day} if day else {}))
    return [(row["layer"], row["payer"], row["amount"] / M) for row in rows]


def last(run, table, column, **where):
    return run.table(table, **where)[-1][column]


def net_position(run, day, account):
    return sum(r["long"] - r["short"] for r in run.table("positions", date=day, account=account))
