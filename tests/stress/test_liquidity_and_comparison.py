"""Liquidity, concentration, and who gains and who pays, on the market of conftest.py."""

import csv
import json

import vnclear

BN = 1_000_000_000


def mornings(test):
    columns = "missed", "cash", "credit_lines", "short"
    return [tuple(row[name] / BN for name in columns) for row in test.table("liquidity")]


def test_credit_lines_meet_what_the_waterfall_cannot(lab):
    # Gamma owes 3 for each 1%. It has 68 of margin; the fund is 40, and the clearing house has 7.
    compare = {"clearing_house.credit_lines": [34 * BN, 35 * BN]}
    test = vnclear.stress(lab.market(), "+50%", cover=1, compare=compare)
    assert mornings(test) == [(150, 115, 0, 35), (150, 115, 34, 1), (150, 115, 35, 0)]
    verdicts = test.table("verdicts")
    assert [row["liquidity_holds"] for row in verdicts] == [False, False, True]
    assert not any(row["holds"] for row in verdicts)
    assert "Liquidity fails by 1.00bn" in verdicts[1]["sentence"]
    assert "changed nothing" not in " ".join(test.warnings)


def test_what_one_morning_spends_or_borrows_is_not_there_for_the_next(lab):
    rules = {"clearing_house.credit_lines": 20 * BN}
    test = vnclear.stress(lab.market(), ["+30%/+10%", "+40%/+5%"], cover=1, rules=rules)
    # 90 leaves 25 of the 115 for the next day's 39. 120 leaves none, and 15 of credit, for 21.
    assert mornings(test) == [(90, 115, 20, 0), (21, 0, 15, 6)]


def test_a_withdrawing_members_contribution_is_cash_only_for_its_own_default(lab):
    market = lab.market(changes=[("name: Gamma", "name: Gamma\n    withdrawing: true")])
    test = vnclear.stress(market, ["+30%", "-30%"], cover=1)
    # Gamma's margin of 68 and its own 10, or Alpha's 45; then the others' 30, and the house's 7.
    assert mornings(test) == [(90, 68 + 10 + 37, 0, 0), (60, 45 + 37, 0, 0)]


def test_concentration_by_member_and_of_the_largest(stress, lab):
    # Member n has n x 100 contracts, long in its own account and short in a client's.
    members = [
        {
            "id": f"{n:03d}",
            "clearing_fund": (22 - n) * BN,
            "accounts": [
                {"id": f"{n:03d}{letter}000001", "margin": 2 * n * BN}
                | {"positions": {"VN30F2403": sign * 100 * n}}
                for letter, sign in (("P", 1), ("C", -1))
            ],
        }
        for n in range(1, 13)
    ]
    days = {"start": "2024-03-04", "end": "2024-03-04"}
    market = {"name": "twelve", **days, "prices": {"VN30F2403": 1000}, "members": members}
    lab.write("twelve.yaml", json.dumps(market))
    asked = "twelve.yaml --shock=-7% --no-replay --rule close_out_cost.daily_volume.VN30F=1000"
    summary = " ".join(stress(asked, "--out job").stdout.split())
    # 8 + ... + 12 is 50 of 78, and 17 + ... + 21 is 95 of 186. 1,200 contracts go at 250 a day.
    assert (
        "The 5 largest of the 12 members have 64.1% of the margin, 64.1% of the open interest and "
        "51.1% of the fund. The slowest book takes 5 days to close."
    ) in summary
    first = next(csv.DictReader(stress("job --show concentration --format csv").stdout.split()))
    figures = [first[key] for key in ("member", "own_margin", "client_margin", "open_interest")]
    assert figures == ["012", "20400000000", "20400000000", "2400"]
    ten = json.loads(stress("job --show largest_members --format json").stdout)[1]
    assert (ten["margin_share"], ten["fund_share"]) == (round(75 / 78, 6), round(165 / 186, 6))


def test_the_funds_size_is_compared_at_several_values(stress):
    sizes = "44_000_000_000,48_000_000_000", "60_000_000_000"
    asked = " ".join(f"--compare clearing_fund={size}" for size in sizes)
    summary = stress("market.yaml --shock=-36% --cover 2 --out job", asked).stdout
    # Alpha and Beta are 57 over margin, and 46 beyond the margin that they have posted.
    verdicts = json.loads(stress("job --show verdicts --format json").stdout)
    assert [(row["fund"] / BN, row["holds"], row["standard_holds"]) for row in verdicts] == [
        (40, False, False),
        (44, False, False),
        (48, True, False),
        (60, True, True),
    ]
    rows = json.loads(stress("job --show who_pays --format json").stdout)
    house = [row["worst_loss_change"] / BN for row in rows if row["party"] == "clearing_house"]
    assert house == [-4, -6, -6]
    assert [row["contribution_change"] / BN for row in rows if row["party"] == "003"] == [1, 2, 5]
    assert summary.count("Who gains and who pays") == 3


def test_what_members_gain_from_another_waterfall_the_clearing_house_pays(lab):
    usual = ["house_margin", "client_margin", "own_fund", "other_funds", "risk_fund", "capital"]
    orders = [[*usual[:3], "capital", *usual[3:5]], [*usual[:3], *usual[4:], "other_funds"]]
    test = vnclear.stress(lab.market(), "-36%", defaulters=1, compare={"waterfall": orders})
    # Of four cases, Alpha's needs 17 of others and Beta's 9. The house now gives 5 first, or 7.
    for order, paid in zip(orders, (5 * BN, 7 * BN), strict=True):
        rows = test.table("who_pays", setting=f"waterfall={','.join(order)}")
        changes = {row["party"]: row["mean_loss_change"] for row in rows}
        assert changes.pop("clearing_house") == 2 * paid // 4
        assert abs(sum(changes.values()) + 2 * paid // 4) <= len(changes)
    worst = test.table("comparison", measure="The clearing house's worst loss")
    assert [(row["first"], row["second"]) for row in worst] == [(0, 5 * BN), (0, 7 * BN)]


def test_a_co_defaulters_share_is_counted(lab):
    test = vnclear.stress(lab.market(), "-30%", cover=2)
    # Alpha is 5 beyond its own layers and Beta 3. Gamma, and Alpha's affiliate Delta, share that.
    (case,) = test.table("cases", defaulters="001 002 004")
    assert (case["other_funds"], case["losses"]) == (8 * BN, f"003={4 * BN}")
    assert case["co_defaulter_losses"] == f"004={4 * BN}"
    assert test.table("losses", case=case["case"], member="004")[0]["co_defaulter_loss"] == 4 * BN
