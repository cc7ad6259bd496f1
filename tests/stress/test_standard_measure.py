"""Loss over margin, Cover-N and the size of the fund, against arithmetic done here."""

from collections import Counter
from fractions import Fraction
from itertools import combinations
from math import ceil, floor

from hypothesis import given, settings
from hypothesis import strategies as st

import vnclear

BN = 1_000_000_000
# By contract: the price, dong for each point, and the margin rate.
CONTRACTS = {
    "VN30F2403": (Fraction("1234.5"), 100_000, Fraction("0.17")),
    "VN30F2404": (Fraction("1229.9"), 100_000, Fraction("0.17")),
    "GB05F2406": (Fraction(104_321), 10_000, Fraction("0.025")),
}
SHARE_PRICE, AFTER_HAIRCUT, DAILY_VOLUME = 40_000, Fraction(6, 10), 1_900
MEMBERS = ("001", "002", "003", "004")

accounts = st.fixed_dictionaries(
    {
        "member": st.sampled_from(MEMBERS[:3]),
        "letter": st.sampled_from("PCC"),
        "margin": st.integers(0, 60).map(lambda n: n * 987_654_321),
        "shares": st.sampled_from([0, 5_003, 90_007, 900_000]),
        "positions": st.dictionaries(st.sampled_from(list(CONTRACTS)), st.integers(-900, 900)),
    }
)
# Each day's move of the index futures, the bond future and shares, in hundredths of a percent.
shocks = st.lists(
    st.tuples(st.integers(-4500, 4500), st.integers(-900, 900), st.integers(-9000, 900)),
    min_size=1,
    max_size=3,
)


def scenario_of(book, groups):
    members = {
        m: {"id": m, "group": g, "clearing_fund": 10 * BN}
        for m, g in zip(MEMBERS, groups, strict=True)
    }
    for number, each in enumerate(book, 1):
        account = {
            "id": f"{each['member']}{each['letter']}{number:06d}",
            "type": "institution",
            "margin": each["margin"],
            "collateral": {"ABC": each["shares"]} if each["shares"] else {},
            "positions": each["positions"],
        }
        members[each["member"]].setdefault("accounts", []).append(account)
    return vnclear.Scenario.from_dict(
        {
            "name": "random",
            "start": "2024-03-04",
            "end": "2024-03-04",
            "prices": {code: float(terms[0]) for code, terms in CONTRACTS.items()},
            "securities": [{"code": "ABC", "price": SHARE_PRICE}],
            "members": list(members.values()),
        }
    )


def balanced(book):
    """Adds one more contract, so that there is open interest, and the other side of everything."""
    flat = {"member": "004", "letter": "C", "margin": 30 * BN, "shares": 0}
    book = [*book, flat | {"positions": {"VN30F2403": 1}}]
    rest = {code: -sum(each["positions"].get(code, 0) for each in book) for code in CONTRACTS}
    return [*book, flat | {"letter": "P", "positions": rest}]


def after(price, moves):
    for move in moves:
        price = Fraction(floor(price * (100 + Fraction(move, 100)) + Fraction(1, 2)), 100)
    return price


def cost_of_closing(book, member, quantity, price):
    """In points: 10% for a day's volume, and 1% for each further day at a quarter of it."""
    held = [
        n
        for each in book
        for code, n in each["positions"].items()
        if each["member"] == member and code.startswith("VN30") and n * quantity > 0
    ]
    size = Fraction(abs(sum(held)), DAILY_VOLUME)
    cost = Fraction(ceil(price * (10 * size + ceil(4 * size) - 1)), 100)
    return cost if quantity < 0 else min(cost, price - Fraction(1, 100))


def by_arithmetic(book, days, has_cost):
    totals, share = Counter(), after(SHARE_PRICE, [moves[2] for moves in days])
    for each in book:
        loss = required = 0
        for code, quantity in each["positions"].items():
            price, multiplier, rate = CONTRACTS[code]
            last = after(price, [moves[code.startswith("GB")] for moves in days])
            loss += quantity * multiplier * (price - last)
            if has_cost and code.startswith("VN30"):
                points = cost_of_closing(book, each["member"], quantity, last)
                loss += abs(quantity) * multiplier * points
            required += abs(quantity) * multiplier * price * rate
        pledged = floor(each["shares"] * share * AFTER_HAIRCUT)
        # Cash must be 80% of the collateral, so shares count up to a quarter of it.
        eligible = each["margin"] + min(pledged, each["margin"] // 4)
        over = loss - min(eligible, ceil(required))
        totals[each["member"]] += over if each["letter"] == "P" else max(0, over)
    return {member: max(0, totals[member]) for member in MEMBERS}


@settings(max_examples=40)
@given(
    st.lists(accounts, max_size=9).map(balanced),
    # A job that moves nothing is refused.
    st.lists(shocks, min_size=1, max_size=3, unique_by=str).filter(
        lambda paths: any(index for days in paths for index, *_ in days)
    ),
    st.tuples(*[st.sampled_from(["", "A"])] * 3, st.just("")),
    st.booleans(),
)
def test_the_measure_agrees_with_arithmetic(book, paths, groups, has_cost):
    names = [
        "/".join(f"VN30F={a / 100}%,GB05F={b / 100}%,shares={c / 100}%" for a, b, c in days)
        for days in paths
    ]
    rules = {"close_out_cost.daily_volume.VN30F": DAILY_VOLUME} if has_cost else {}
    test = vnclear.stress(scenario_of(book, groups), names, cover=2, rules=rules, replay=False)
    expected = {
        n: by_arithmetic(book, days, has_cost) for n, days in zip(names, paths, strict=True)
    }
    assert test.table("loss_over_margin") == [
        {"shock": name, "member": member, "amount": expected[name][member]}
        for name in names
        for member in MEMBERS
    ]

    def cover_2(figures):
        units = Counter()
        for member, group in zip(MEMBERS, groups, strict=True):
            units[group or member] += figures[member]
        return max(map(sum, combinations(units.values(), 2)))

    covers = [cover_2(expected[name]) for name in names]
    assert [(row["amount"], row["holds"]) for row in test.table("cover")] == [
        (amount, amount <= 40 * BN) for amount in covers
    ]
    explained = Counter()
    for row in test.table("accounts"):
        explained[row["shock"], row["member"]] += row["over"]
    assert all(expected[shock][member] == amount for (shock, member), amount in explained.items())
    worst = {member: max(expected[name][member] for name in names) for member in MEMBERS}
    assert {member for _, member in explained} == {member for member in MEMBERS if worst[member]}
    contributions = test.table("contributions")
    assert sum(row["share"] for row in contributions) == max(covers)
    for row in contributions:
        exact = Fraction(max(covers) * worst[row["member"]], sum(worst.values()) or 1)
        assert floor(exact) <= row["share"] <= ceil(exact)
        assert row["required"] == max(row["share"], 10 * BN)


def test_the_fund_is_shared_by_each_members_worst_shock_with_the_minimums_as_floors(lab):
    market = lab.market(changes=[("name: Delta,", "name: Delta, general: true,")])
    test = vnclear.stress(market, ["-37%", "+27%"], cover=1, replay=False)
    # 20% over margin on Alpha's 2,000 and Beta's 1,000, and 10% on Gamma's 3,000. Cover-2 is 60.
    rows = [
        (r["worst"], r["shock"], r["share"], r["required"]) for r in test.table("contributions")
    ]
    assert rows == [
        (40 * BN, "-37%", 26_666_666_667, 26_666_666_667),
        (20 * BN, "-37%", 13_333_333_333, 13_333_333_333),
        (30 * BN, "+27%", 20 * BN, 20 * BN),
        (0, None, 0, 15 * BN),
    ]


def test_a_withdrawing_members_contribution_is_not_counted_on(lab):
    market = lab.market(changes=[("name: Delta,", "name: Delta, withdrawing: true,")])
    (row,) = vnclear.stress(market, "-30%", cover=2, replay=False).table("cover")
    assert (row["amount"], row["fund"], row["holds"]) == (39 * BN, 30 * BN, False)


def test_a_margin_call_at_the_opening_is_not_answered_before_the_measure(lab):
    market = lab.market(
        "securities: [{code: ABC, price: 50_000}]",
        [
            ("name: Beta", "name: Beta\n    on_margin_call: top_up"),
            ("margin: 17_000_000_000,", "margin: 8_000_000_000, collateral: {ABC: 50_000},"),
        ],
    )
    # Beta loses 30. It has 8 in cash, and 2.5 in shares less a haircut of 40%.
    rows = vnclear.stress(market, "-30%", replay=False).table("loss_over_margin", member="002")
    assert rows[0]["amount"] == 20_500_000_000
