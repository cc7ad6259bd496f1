"""Seeded random scenarios that use most of the rulebook at once."""

from datetime import date, timedelta
from random import Random

INDEX, FAR, BOND = "VN30F2409", "VN30F2412", "GB05F2409"
# E of the bond future is the 13th, and the index future expires on the 19th.
DAYS = [day for n in range(11, 21) if (day := date(2024, 9, n)).weekday() < 5]
BONDS = ("TD2429001", "TD2330002")
BILLION = 10**9


def _members(random):
    members = []
    for number in range(1, random.randint(3, 5) + 1):
        accounts = [
            {
                "id": f"00{number}{'P' if n == 1 else 'C'}00000{n}",
                "type": "institution" if n < 4 else "individual",
                "omnibus": random.random() < 0.15,
                "margin": random.choice([0, 3, 10, 30, 100]) * 10**8,
                "positions": {},
                "holdings": {
                    code: random.choice([5, 20, 60]) * 1000
                    for code in (*BONDS, "FPT")
                    if random.random() < 0.5
                },
                "collateral": {"FPT": 2000} if random.random() < 0.3 else {},
            }
            for n in range(1, 5)
        ]
        members.append(
            {
                "id": f"00{number}",
                "cash": random.choice([0, 1, 8, 100]) * BILLION,
                "clearing_fund": random.choice([0, 1, 10]) * BILLION // random.choice([1, 30]),
                "fund_securities": {"FPT": 1000},
                "withdrawing": random.random() < 0.1,
                "on_margin_call": random.choice(["ignore", "top_up", "reduce"]),
                "accounts": accounts,
            }
        )
    accounts = [account for member in members for account in member["accounts"]]
    for contract, most in ((INDEX, 60), (FAR, 10), (BOND, 4)):
        for _ in range(6):
            pair = random.sample([a for a in accounts if a["type"] == "institution"], 2)
            size = random.randint(1, most)
            for account, sign in zip(pair, (1, -1), strict=True):
                account["positions"][contract] = account["positions"].get(contract, 0) + sign * size
    return members


def _event(random, day, accounts, price):
    account, other = random.sample(accounts, 2)
    member, amount = account[:3], random.randint(1, 2000) * 10**6
    near = f"{price * random.uniform(0.95, 1.05):.1f}"
    size, code = random.randint(1, 30), random.choice([*BONDS, "FPT"])
    of_account, of_member, of_bond = (
        {"account": account},
        {"member": member},
        {"account": account, "contract": BOND},
    )
    securities = of_account | {"code": code, "units": random.randint(1, 9) * 1000}
    bonds = of_account | {"bond": random.choice(BONDS), "units": random.randint(1, 3) * 10_000}
    trade = {"contract": INDEX, "price": near, "quantity": size, "buyer": account, "seller": other}
    side = {"contract": INDEX, "side": random.choice(["buy", "sell"]), "quantity": size}
    choices = [
        *[("trade", trade | {"negotiated": random.random() < 0.1})] * 14,
        ("trade", trade | {"contract": FAR}),
        ("trade", trade | {"contract": BOND, "price": 104_000 + size, "quantity": 1}),
        *[
            ("deposit", of_account | {"amount": amount}),
            ("withdraw", of_account | {"amount": amount}),
        ]
        * 2,
        *[("order", of_account | side | {"price": near})] * 2,
        ("request_closing", of_account | side),
        ("open_account", {"account": f"{member}C00000{random.randint(4, 6)}"}),
        ("close_account", of_account),
        ("fail_to_pay", of_member | {"pays": amount, "all_losing_clients": True}),
        ("net_positions", of_account | {"contract": INDEX, "quantity": 1}),
        ("move_client", of_account | {"to": other}),
        ("deposit_securities", securities),
        ("withdraw_securities", securities),
        ("share_price", {"code": "FPT", "price": random.randint(60, 130) * 1000}),
        (
            "corporate_action",
            {
                "code": "FPT",
                "ex_date": day + timedelta(1),
                "cash_dividend": 500,
                "stock_dividend": "0.1",
            },
        ),
        ("close_out", of_account),
        ("assign_clients", of_member | {"substitute": other[:3]}),
        ("sell_collateral", of_member | {"discount": "10%"}),
        ("repay", of_member | {"amount": amount}),
        ("add_cash", of_member | {"amount": amount}),
        ("reinstate_member", of_member),
        (
            "request_report",
            of_member
            | {
                "report": random.choice(
                    ["POSITION", "COLLATERAL", "SETTLEMENT", "PHYSICAL", "BOND"]
                )
            },
        ),
        (random.choice(["withhold_proof", "withhold_list", "withhold_bonds"]), of_bond),
        ("prove_funds", of_bond | {"by": "guarantee"}),
        (random.choice(["buy_bonds", "borrow_bonds"]), bonds),
        ("lodge_bonds", bonds | of_bond),
    ]
    name, fields = random.choice(choices)
    hour = random.choice([9, 10, 13, 14] if name in ("trade", "order") else range(6, 18))
    return {"at": f"{day} {hour:02d}:{random.randrange(0, 60, 5):02d}", "do": name, **fields}


def _fault(random, day, members):
    at = {"at": f"{day} {random.randint(6, 17):02d}:{random.choice(['00', '30'])}"}
    kind = {
        "type": random.choice(
            ["MT103", "MT900", "MT910", "MT518", "MT598", "MT940", "FIX-AE", "FIX-DH", "ACK"]
        )
    }
    party = random.choice(["bank", *(member["id"] for member in members)])
    return at | random.choice(
        [
            {"do": "drop_message", **kind},
            {"do": "duplicate_message", **kind, "count": 3},
            {"do": "corrupt_message", **kind},
            {"do": "delay_message", **kind, "by": random.choice(["10m", "3h", "1d"])},
            {"do": "go_offline", "party": party, "duration": random.choice(["30m", "5h", "1d"])},
            {"do": "resend_messages"},
        ]
    )


def random_market(seed, faults=False):
    """Returns the keys of a scenario."""
    random, price, events = Random(seed), 1250.0, []
    members = _members(random)
    accounts = [account["id"] for member in members for account in member["accounts"]]
    for day in DAYS:
        events += [_event(random, day, accounts, price) for _ in range(30)]
        events += [_fault(random, day, members) for _ in range(3 * faults)]
        if random.random() < 0.6:
            price = round(price * random.uniform(0.75, 1.25), 1)
        events.append(
            {"at": f"{day} 14:50", "do": "settlement_price", "contract": INDEX, "price": price}
        )
    return {
        "name": f"random-{seed}",
        "start": DAYS[0],
        "end": DAYS[-1],
        "seed": seed,
        "rules": {"margin_interest_rate": "0.1%", "days_to_cure_margin": 1},
        "clearing_house": {
            "risk_fund": random.choice([0, 10**8]),
            "capital": random.choice([0, BILLION]),
        },
        "prices": {INDEX: 1250, FAR: 1245, BOND: 104_000},
        "yield_curve": {"1Y": "2%", "10Y": "3%"},
        "securities": [{"code": "FPT", "price": 100_000, "index_member": True}],
        "bonds": [
            {"code": BONDS[0], "coupon": "3%", "maturity": "2029-03-15"},
            {"code": BONDS[1], "coupon": "4%", "maturity": "2030-09-17"},
        ],
        "members": members,
        "order_flow": [{"orders_per_day": 40, "every": "30m"}],
        "events": events,
    }
