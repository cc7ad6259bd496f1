"""One book under the rulebooks of 2022 and 2025."""

import json

import pytest

# A contract is worth 100m. Alpha's client holds a calendar spread, and Beta is long outright.
BOOK = """
name: spread
start: 2025-06-02
end: 2025-06-02
prices: {VN30F2506: 1000, VN30F2507: 1000}
members:
  - {id: "001", clearing_fund: 10_000_000_000, accounts: [
      {id: 001C000001, margin: 34_000_000_000, positions: {VN30F2506: 1000, VN30F2507: -1000}}]}
  - {id: "002", clearing_fund: 10_000_000_000, accounts: [
      {id: 002P000001, margin: 17_000_000_000, positions: {VN30F2506: 1000}}]}
  - {id: "003", cash: 900_000_000_000, clearing_fund: 10_000_000_000, accounts: [
      {id: 003P000001, margin: 51_000_000_000, positions: {VN30F2506: -2000, VN30F2507: 1000}}]}
"""
WIDENS = "--shock=VN30F2506=-20%,VN30F2507=-15%"


@pytest.mark.parametrize(("option", "from_fund"), [("", 4_130_000_000), ("--keep-margins", 0)])
def test_a_spread_that_widens_is_met_by_margin_only_under_the_old_rules(
    stress, lab, option, from_fund
):
    lab.write("book.yaml", BOOK)
    asked = "book.yaml", WIDENS, option, "--cover 1 --compare rulebook=2025 --format json"
    rows = json.loads(stress(*asked, "--show loss_over_margin").stdout)
    # The spread loses 5bn. It needs 17% of both legs, and then only a basis margin of 0.87% of one.
    assert [(row["setting"], row["amount"]) for row in rows if row["member"] == "001"] == [
        ("the scenario's rules", 0),
        ("rulebook=2025", 4_130_000_000),
    ]
    # Beta's 3bn beyond its margin are in every case, since it has no cash.
    alpha = [case for case in json.loads(stress(*asked).stdout) if case["defaulters"] == ["001"]]
    assert [case["fund_needed"] - 3_000_000_000 for case in alpha] == [0, from_fund]


def test_margin_rests_on_the_opening_index_which_the_shock_moves(stress, lab):
    readings = [("06:00", 900), ("14:45", 5000)]
    events = [
        f"{{at: 2025-06-02 {at}, do: index_value, index: VN30, value: {n}}}" for at, n in readings
    ]
    lab.write("book.yaml", f"{BOOK}rulebook: 2025\nevents: [{', '.join(events)}]")
    summary = " ".join(stress("book.yaml --shock=-20% --cover 1 --out job").stdout.split())
    assert "second-hand" in summary
    # Beta loses 20bn, over 17% of 1,000 x 90m.
    assert "002P000001 20,000,000,000 15,300,000,000 4,700,000,000" in summary
    with lab.run(lab.write("case.yaml", stress("job --case 2").stdout)) as run:
        assert run.failures == []
        beta = run.table("accounts", date="2025-06-02", account="002P000001")
        # The index falls 20% too: 17% of 1,000 x 72m.
        assert beta[0]["required_margin"] == 12_240_000_000
