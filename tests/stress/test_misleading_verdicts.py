"""Questions to which "holds" would be a wrong answer."""

import json
from pathlib import Path

import pytest

import vnclear
from vnclear.errors import InputError

CASES = Path(__file__).parent / "cases"
FLAT = [(f"{{VN30F2403: {n}}}", "{}") for n in (500, 1500, 1000, -3000)]


def words(result):
    return " ".join(result.stdout.split())


def trade(time, buyer, seller):
    terms = "contract: VN30F2403, price: 1000, quantity: 100"
    return f"{{at: 2024-03-04 {time}, do: trade, {terms}, buyer: {buyer}, seller: {seller}}}"


def test_one_clients_gain_does_not_hide_anothers_loss(stress):
    asked = CASES / "clients-net.yaml", "--shock=-30%"
    # 5,000 x 411.48 points is 205.74bn, against 17% x 1371.6 x 5,000 = 116.586bn.
    assert json.loads(stress(*asked, "--show loss_over_margin --format json").stdout) == [
        {"shock": "-30%", "member": member, "amount": amount}
        for member, amount in (("001", 89_154_000_000), ("002", 0), ("003", 0))
    ]
    shown = words(stress(*asked))
    assert "Cover-2 fails on the standard measure, though it holds in the rulebook replay" in shown
    assert "001C000001 205,740,000,000 116,586,000,000 89,154,000,000" in shown
    verdict = json.loads(stress(*asked, "--show verdicts --format json").stdout)[1]
    assert [verdict[key] for key in ("holds", "standard_holds", "both_hold")] == [
        True,
        False,
        False,
    ]


def test_a_column_of_positions_is_read(stress):
    result = stress(CASES / "positions-dropped.yaml", "--shock=-30% --check --format json")
    # 3,000 x 411.48 points, less 75bn of margin, is beyond the fund of 20bn.
    assert json.loads(result.stdout)[0]["fund_needed"] == 48_444_000_000
    assert result.exit_code == 1


@pytest.mark.parametrize("round_trip", [False, True])
def test_a_job_without_open_interest_is_refused(stress, lab, round_trip):
    there, back = (
        trade("09:30", "002P000001", "003P000001"),
        trade("10:30", "003P000001", "002P000001"),
    )
    lab.market(f"events: [{there}, {back}]" * round_trip, FLAT)
    for asked in ("--shock=-30% --check", "--reverse"):
        with pytest.raises(InputError, match="has no open interest to shock"):
            stress("market.yaml", asked)
    assert not (lab.folder / "runs").exists()


def test_shocks_that_miss_the_open_interest_are_refused(stress, lab):
    lab.market(changes=[("{VN30F2403: 1000.0}", "{VN30F2403: 1000.0, GB05F2406: 100_000}")])
    with pytest.raises(InputError, match="move no open interest: accounts hold only VN30F2403"):
        stress("market.yaml --shock=GB05F=-5%")


def test_positions_that_come_only_from_trades_leave_the_standard_measure_untested(stress, lab):
    lab.market(f"events: [{trade('09:30', '002P000001', '003P000001')}]", FLAT)
    assert "and is untested on the standard measure" in words(stress("market.yaml --shock=-30%"))
    with pytest.raises(InputError, match="opening positions"):
        stress("market.yaml --shock=-30% --check-standard")


def test_a_shock_that_outlasts_its_contract_is_said_to_be_cut_short(stress):
    shown = words(stress(CASES / "expiry-day.yaml", "--cover 1 --shock=-7% --days 5"))
    assert "VN30F2504 expired on 2025-04-17" in shown
    assert "cut short after 1 of its 5 days: the move applied is -7.00%" in shown
    assert "Cover-1 is not fully tested" in shown
    assert "-30.43%" not in shown
    test = vnclear.stress(CASES / "expiry-day.yaml", ["-20%/-20%", "-20%/0%"], cover=1)
    assert not test.holds
    assert [row["cut_short"] for row in test.table("shocks")] == [True, False]
    # Only the first day's 20% counts, against a margin of 17% on 3,000 x 137.16m.
    amounts = [row["amount"] for row in test.table("loss_over_margin", member="001")]
    assert amounts == [12_344_400_000] * 2


def test_three_draws_give_no_percentile(stress):
    asked = "april-2025 --draws 3 --volatility 1.5%"
    assert "too few draws" in stress(asked).stdout
    for table in ("layers", "percentiles"):
        rows = json.loads(stress(asked, "--format json --show", table).stdout)
        assert {(row["percentile_95"], row["percentile_99"]) for row in rows} == {(None, None)}


def test_a_comparison_that_changes_nothing_says_so(stress):
    asked = "april-2025 --shock=-30% --cover 1 --compare"
    same = f"{asked} minimum_fund_direct=20_000_000_000"
    assert "minimum_fund_direct=20_000_000_000 changed nothing" in words(stress(same))
    assert "changed nothing" in stress(same, "--show comparison").stderr
    assert "changed nothing" not in words(stress(asked, "initial_margin_rate.VN30F=13%"))
