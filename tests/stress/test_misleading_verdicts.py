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


def test_a_shock_that_was_cut_short_fails_one_check_and_warns_in_the_other(stress):
    replayed = stress(CASES / "expiry-day.yaml", "--cover 1 --check --shock=-7% --days 5")
    assert replayed.exit_code == 0 and "cut short" in replayed.stderr
    flag = "--check-standard"
    asked = CASES / "expiry-day.yaml", "--cover 1", flag
    with pytest.raises(InputError, match=f"{flag}: cannot pass a fund that is not fully tested"):
        stress(*asked, "--shock=-7% --days 5")
    assert stress(*asked, "--shock=-7%").exit_code == 0
    # The first day alone costs 3,000 x 411.48 points: 123bn, against 75bn and a fund of 20bn.
    assert stress(*asked, "--shock=-30% --days 2").exit_code == 1


def test_trades_that_no_shock_can_move_leave_the_fund_not_fully_tested(stress, lab):
    later_month = trade("09:30", "001P000001", "003P000001").replace("F2403", "F2404")
    test = vnclear.stress(lab.market(f"events: [{later_month}]"), "-7%", cover=1)
    assert not test.holds
    assert "not fully tested: without an opening price, no shock reaches" in test.verdict
    with pytest.raises(InputError, match="the trades in VN30F2404"):
        stress("market.yaml --shock=-7% --cover 1 --check-standard")
    assert "VN30F2404" in stress("market.yaml --shock=-7% --cover 1 --check").stderr
    assert stress("market.yaml --shock=VN30F2403=-7% --cover 1 --check-standard").exit_code == 0


@pytest.mark.parametrize(
    ("asked", "cause"),
    [
        ("--shock=0% --check", "every move is 0%"),
        ("--history flat.csv --check", "every move is 0%"),
        ("--shock=-60% --case 1 --check", "checks nothing"),
        ("--shock=-60% --no-replay --show cases", "needs the replay"),
    ],
)
def test_a_question_that_would_test_nothing_is_refused(stress, lab, asked, cause):
    lab.write("flat.csv", "date,close\n2024-02-27,1000\n2024-02-28,1000\n2024-02-29,1000\n")
    with pytest.raises(InputError, match=cause):
        stress("market.yaml", asked)


def test_a_crash_that_one_history_lacks_is_not_dropped_in_silence(lab):
    calm = "date,close\n2024-02-26,1000\n2024-02-27,1010\n"
    month, rest = lab.write("month.csv", calm + "2024-02-28,940\n"), lab.write("rest.csv", calm)
    test = vnclear.stress(lab.market(), history=[f"VN30F2403={month}", rest], replay=False)
    assert test.warnings == [
        "--history leaves out 1 of the 3 dates of month.csv, which another file lacks: 2024-02-28"
    ]


def test_a_repeated_job_gives_the_warnings_of_the_latest_question(stress):
    asked, warning = "market.yaml --shock=-7% --cover 1 --out job", "--tails has no effect"
    assert warning not in stress(asked).stderr
    again = stress(asked, "--tails 3").stderr
    assert "already holds 3 of 3 answers" in again
    assert warning in again
    assert warning in stress("job").stderr
    assert warning not in stress(asked).stderr


def test_a_withdrawing_members_contribution_is_not_shown_as_room_to_spare(lab):
    market = lab.market(changes=[("name: Gamma", "name: Gamma\n    withdrawing: true")])
    verdict = vnclear.stress(market, "-25%", cover=1).verdict
    assert "the clearing fund holds 40.00bn, of which only 30.00bn can be shared" in verdict


def test_omnibus_accounts_products_and_deliveries_are_among_the_assumptions(lab):
    def assumed(days, changes=()):
        test = vnclear.stress(lab.market(changes=changes), "-2%", days=days, replay=False)
        return " ".join(row["text"] for row in test.table("assumptions"))

    changes = [
        ("{VN30F2403: 1000.0}", "{VN30F2403: 1000.0, GB05F2403: 100_000}"),
        ("positions: {VN30F2403: 1500}", "omnibus: true, positions: {VN30F2403: 1500}"),
        ("{VN30F2403: 500}", "{VN30F2403: 500, GB05F2403: 5}"),
        ("{VN30F2403: -3000}", "{VN30F2403: -3000, GB05F2403: -5}"),
    ]
    # The bond future's last day, 15 March, is the tenth business day from the 4th.
    phrases = "omnibus account (001C000001)", "alike to GB05F and VN30F", "goes to delivery"
    for text, expected in (
        (assumed(10), [False, False, False]),
        (assumed(9, changes), [True, True, False]),
        (assumed(10, changes), [True, True, True]),
    ):
        assert [phrase in text for phrase in phrases] == expected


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
