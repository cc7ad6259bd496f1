"""A book whose other side is the rest of the market, with fills, terms and charges."""

import pytest

import vnclear
from vnclear.errors import InputError

M = 1_000_000
# A move of 1% is 1m a contract, and the margin on one is 17m.
BOOK = """
name: one-side
start: 2024-03-04
end: 2024-03-08
rest_of_market: true
prices: {VN30F2403: 1000}
members:
  - id: "021"
    cash: 9_000_000_000
    clearing_fund: 100_000_000
    accounts:
      - {id: 021C000001, margin: 200_000_000, positions: {VN30F2403: -10}}
"""
FILLS = """\
id,time,account,contract,side,quantity,price
,2024-03-04 10:00,021C000001,VN30F2403,sell,6,1000
F2,2024-03-04 10:30,021C000001,VN30F2403,sell,4,1000
F3,2024-03-08 10:00,021C000001,VN30F2403,buy,20,1000
"""
TERMS = "    terms: {safe: 85%, call: 87%, close: 90%, commission: {VN30F: 3000}}\n"


def test_the_rest_of_the_market_is_in_no_answer(lab):
    path = lab.write("book.yaml", BOOK)
    compare = {"initial_margin_rate.VN30F": "34%"}
    test = vnclear.stress(path, "+40%", cover=2, compare=compare, out=lab.folder / "j")
    assert "Cover-2 is the same as Cover-1" in " ".join(test.warnings)
    assert [row["open_interest"] for row in test.table("opening")] == [10, 10]
    # It loses 400m. Twice the rate doubles its margin of 200m, and its requirement of 170m.
    assert [row["amount"] for row in test.table("cover")] == [230 * M, 60 * M]
    cases = test.table("cases")
    assert [(c["client_margin"], c["own_fund"], c["uncovered"]) for c in cases] == [
        (200 * M, 100 * M, 100 * M),
        (400 * M, 0, 0),
    ]
    required = test.table("comparison", measure="Margin required at the opening")[0]
    assert (required["first"], required["second"]) == (170 * M, 340 * M)
    outsiders = test.table("who_pays", party="outsiders")[0]
    assert (outsiders["worst_loss"], outsiders["worst_loss_change"]) == (0, -100 * M)
    reverse = vnclear.stress(path, reverse=True).table("reverse")
    moves = {(row["direction"], row["layer"]): row["move"] for row in reverse}
    assert (moves["up", "own_fund"], moves["up", "uncovered"]) == ("+20.01%", "+30.01%")
    assert moves["down", "house_margin"] is moves["down", "standard_measure"] is None
    assert "MKT" not in "".join(
        (lab.folder / "j" / name).read_text()
        for name in ("standard.json", "cases.jsonl", "job.json")
    )


def test_a_job_of_draws_and_history_resumes(stress, lab):
    lab.write("book.yaml", BOOK)
    lab.write("closes.csv", "date,close\n2024-01-02,1000\n2024-01-03,1250\n2024-01-04,1200\n")
    asked = "book.yaml --history closes.csv --worst 1 --draws 3 --volatility 5% --out job"
    whole = stress(asked, "--format csv").stdout
    assert ",021,0,200000000,50000000," in whole
    kept = (lab.folder / "job/cases.jsonl").read_text().splitlines(keepends=True)[:2]
    (lab.folder / "job/cases.jsonl").write_text("".join(kept))
    assert stress("job --format csv").stdout == whole


def test_fills_happen_in_the_replay_and_the_measures_say_that_they_lack_them(stress, lab):
    lab.write("fills.csv", FILLS)
    path = lab.write("book.yaml", BOOK + "files: {fills: fills.csv}")
    test = vnclear.stress(path, "+10%", out=lab.folder / "job")
    # The fills double its position, although it has no margin for them.
    assert test.table("cases")[0]["cash_needed"] == 200 * M
    assert test.table("morning_after")[0]["payment"] == 100 * M
    assert "without the scenario's fills" in " ".join(test.warnings)
    with lab.run(lab.write("case.yaml", stress("job --case 1").stdout)) as run:
        assert run.failures == []
        assert [trade["quantity"] for trade in run.table("trades")] == [6, 4]


@pytest.mark.parametrize("terms", [TERMS, "    terms: {close: 90%}\n"])
def test_no_client_is_closed_by_its_broker_during_a_shock(stress, lab, terms):
    path = lab.write("book.yaml", BOOK + terms + "rules: {charges: true}")
    test = vnclear.stress(path, "+10%/+10%", out=lab.folder / "job")
    # Its 10 contracts lose 100m and then 110m, against a margin of 200m.
    (case,) = test.table("cases")
    assert (case["client_margin"], case["own_fund"]) == (200 * M, 10 * M)
    with lab.run(lab.write("case.yaml", stress("job --case 1").stdout)) as run:
        assert (run.failures, run.table("trades")) == ([], [])
        assert run.table("clients")


def test_terms_and_debts_are_kept_when_margin_is_scaled(lab):
    path = lab.write("book.yaml", BOOK.replace("margin:", "owes: 30_000_000, margin:") + TERMS)
    test = vnclear.stress(path, "+40%", compare={"initial_margin_rate.VN30F": "34%"})
    # It loses 400m and owes 30m, against 200m of margin and then 400m.
    assert [(r["close"], r["debt"]) for r in test.table("clients")] == [(10, 230 * M), (10, 30 * M)]


def test_closing_out_costs_what_it_would_in_a_whole_market(lab):
    other = '  - {id: "022", cash: 9_000_000_000, accounts: [{id: 022P000001,\n'
    other += "      margin: 9_000_000_000, positions: {VN30F2403: 10}}]}\n"
    rules = {"close_out_cost.daily_volume.VN30F": 10}
    one_side, whole = (
        vnclear.stress(lab.write("book.yaml", text), "+20%", cover=1, rules=rules).table("cases")[0]
        for text in (BOOK, BOOK.replace("rest_of_market: true\n", "") + other)
    )
    assert one_side["fund_needed"] == whole["fund_needed"] > 0


def test_a_gain_that_the_rest_of_the_market_could_not_pay_is_refused(lab):
    # 100,000 contracts of 100m gain 90tn.
    path = lab.write("book.yaml", BOOK.replace("-10}", "100000}"))
    with pytest.raises(InputError, match="more than the rest of the market can pay"):
        vnclear.stress(path, "+100%/+100%/+100%/+20%")
