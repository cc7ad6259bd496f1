"""`vnclear stress` as a user meets it."""

import csv
import json
from typing import get_args

import pytest

from support import cli
from vnclear.cli.commands.stress import ReplayTable, StandardTable
from vnclear.errors import InputError
from vnclear.studies.stress.answers.folder import read_job
from vnclear.studies.stress.answers.tables import TABLES


def test_the_fixed_form_prints_only_json_on_standard_output(lab):
    options = [
        "--defaulters",
        "1",
        "--shock=-30%",
        "--shock",
        "1%",
        "--format",
        "json",
        "--workers=1",
    ]
    done = cli("stress", "default-waterfall", *options, cwd=lab.folder)
    cases = json.loads(done.stdout)
    assert done.returncode == 0
    assert [(case["shock"], case["defaulters"]) for case in cases] == [
        (shock, [member]) for shock in ("-30%", "1%") for member in ("001", "002", "003", "004")
    ]
    # Alpha owes 101.25bn. Its losing clients have 54 and 14, and each owes more.
    assert cases[0]["layers"] == {
        "house_margin": 8_000_000_000,
        "client_margin": 68_000_000_000,
        "own_fund": 10_000_000_000,
        "other_funds": 15_250_000_000,
        "risk_fund": 0,
        "capital": 0,
        "uncovered": 0,
    }


def test_a_scenario_alone_gets_verdicts_exposures_and_reverse_stress(usual_job):
    shown = " ".join(usual_job[0].split())
    assert "Cover-2 holds both on the standard measure and in the rulebook replay." in shown
    assert "-30% -30.00% 1 001 002 004 other_funds 28,000,000,000" in shown
    assert "down risk_fund -34.01% VN30F2403=659.90 001 002 004" in shown
    assert "vnclear report runs/market-stress-" in shown


def test_every_table_is_there_as_csv_and_as_json(stress):
    stress("market.yaml --cover 2 --shock=-30% --compare initial_margin_rate.VN30F=13% --out job")
    counts = {"cases": 6, "shocks": 2, "verdicts": 2, "layers": 14, "exposures": 8}
    counts |= {"comparison": 16, "reverse": 0, "percentiles": 0, "opening": 2, "cover": 2}
    counts |= {"loss_over_margin": 8, "accounts": 6, "contributions": 8}
    counts |= {"liquidity": 2, "concentration": 8, "largest_members": 4, "who_pays": 7}
    for table, count in counts.items():
        assert len(json.loads(stress("job --format json --show", table).stdout)) == count
        rows = list(csv.DictReader(stress("job --format csv --show", table).stdout.splitlines()))
        assert len(rows) == count
    first = next(csv.DictReader(stress("job --format csv").stdout.splitlines()))
    assert (first["other_funds"], first["losses"]) == ("8000000000", "003=4000000000")


def test_the_command_offers_every_table_and_knows_which_need_the_replay():
    needs = dict.fromkeys(get_args(ReplayTable), True) | dict.fromkeys(
        get_args(StandardTable), False
    )
    assert needs == {name: table.needs_replay for name, table in TABLES.items()}


def test_the_standard_measure_has_a_check_of_its_own(stress):
    # Alpha and Beta hold 3,000 contracts, with 17% of margin: 40bn more is 13.333%.
    assert stress("market.yaml --shock=-30.33% --check-standard --no-replay").exit_code == 0
    assert stress("market.yaml --shock=-30.34% --check-standard --no-replay").exit_code == 1
    assert stress("market.yaml --shock=-30.34% --check").exit_code == 0
    assert stress("market.yaml --shock=-30.34% --check --check-standard").exit_code == 1


def test_a_job_may_stop_after_the_standard_measure_and_go_on_later(stress, lab):
    shown = " ".join(stress("market.yaml --shock=-30% --no-replay --out job").stdout.split())
    assert "Cover-2 holds on the standard measure, and is untested in the rulebook replay" in shown
    assert read_job(lab.folder / "job").cases == []
    assert len(json.loads(stress("job --format json").stdout)) == 6


def test_what_reading_the_files_warned_of_is_shown(stress, lab):
    lab.market("files: {accounts: accounts.csv}")
    lab.write("accounts.csv", "id,margin\n004C000001,#N/A\n004C000002,5000000\n")
    shown = stress("market.yaml --shock=-30% --compare initial_margin_rate.VN30F=13% --show cover")
    assert shown.stderr.count("warning: accounts.csv has no margin") == 1


def test_check_fails_only_when_the_fund_does(stress):
    assert stress("market.yaml --shock=-34% --check").exit_code == 0
    assert stress("market.yaml --shock=-34.01% --check").exit_code == 1
    assert stress("market.yaml --shock=-34.01%").exit_code == 0


def test_a_folder_is_never_overwritten_unasked(stress, lab):
    stress("market.yaml --shock=-30% --out job")
    before = read_job(lab.folder / "job")
    assert "already holds 6 of 6" in stress("market.yaml --shock=-30% --out job").stderr
    for other in ("market.yaml --shock=-31% --out job", "job --shock=-31%"):
        with pytest.raises(InputError, match="job"):
            stress(other)
    assert read_job(lab.folder / "job") == before
    stress("market.yaml --shock=-31% --out job --overwrite")
    assert {case.shock for case in read_job(lab.folder / "job").cases} == {"-31%"}
    lab.run("daily-cycle", out=lab.folder / "run").close()
    with pytest.raises(InputError, match="holds a run"):
        stress("market.yaml --shock=-30% --out run --overwrite")


def test_answers_are_not_reused_once_a_file_has_changed(stress, lab):
    lab.market("files: {accounts: accounts.csv}")
    lab.write("accounts.csv", "id,margin\n004C000001,1\n")
    stress("market.yaml --shock=-30% --out job")
    lab.write("accounts.csv", "id,margin\n004C000001,2\n")
    with pytest.raises(InputError, match="holds another stress job"):
        stress("market.yaml --shock=-30% --out job")
    with pytest.raises(InputError, match="have changed"):
        stress("job --case 1")


def test_a_damaged_or_later_folder_is_named(stress, lab):
    stress("market.yaml --shock=-30% --out job")
    lab.write("job/cases.jsonl", "{}\n")
    with pytest.raises(InputError, match=r"cases\.jsonl:1: is damaged"):
        stress("job")
    lab.write("job/job.json", '{"format": 3}')
    with pytest.raises(InputError, match="later release"):
        stress("job")


def test_users_text_stays_text(stress, lab):
    name = 'Chứng khoán "Ảo": #1\x1b[2J'
    lab.market(changes=[("name: market", "name: ../null"), ("Beta", json.dumps(name))])
    shown = stress("market.yaml --shock=-30%").stdout
    assert 'Chứng khoán "Ảo": #1\\x1b[2J' in shown
    assert [path.name[:12] for path in (lab.folder / "runs").iterdir()] == ["null-stress-"]
    with lab.run(lab.write("case.yaml", stress("market.yaml --shock=-30% --case 2").stdout)) as run:
        assert run.table("parties", member="002")[0]["name"] == name


def test_a_traded_contract_that_no_shock_can_move_is_pointed_out(stress, lab):
    trade = "contract: VN30F2404, price: 1000, quantity: 1, buyer: 001P000001, seller: 003P000001"
    lab.market(f"events: [{{at: 2024-03-04 09:30, do: trade, {trade}}}]")
    assert "no shock moves VN30F2404" in stress("market.yaml --shock=-30%").stderr


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ("--shock=-30", "--shock: '-30': expected a rate such as 17%"),
        ("--shock=-100%", "must be above -100%"),
        ("--shock=-7,5%", "expected a rate"),
        ("--shock=-7%,-7%", "two moves in one day"),
        ("--shock=VN3OF=-7%", "did you mean 'VN30F'"),
        ("--shock=GB05F=-7%", "no price for 'GB05F'"),
        ("--shock=shares=-7%", "no `securities`"),
        ("--shock=yields=1%", "no `yield_curve`"),
        ("--shock=300% --days 2", "more than tenfold"),
        ("--defaulters 5", "--defaulters: the scenario has only 4 members"),
        ("--cover 4", "--cover: the scenario has only 3 groups"),
        ("--cover 1 --defaulters 1", "not both"),
        ("--draws 5", "needs --volatility"),
        ("--draws 5 --volatility 0%", "must be above 0%"),
        ("--draws 5 --volatility 1% --tails 2", "must be above 2"),
        ("--draws 5 --volatility 1% --correlation nan", "from 0 to 1"),
        ("--worst 3", "needs --history"),
        ("--history nothing.csv", "nothing.csv"),
        ("--rule initial_margin.VN30F=13%", "--rule: initial_margin: unknown key; did you mean"),
        (
            "--compare initial_margin_rate.VN30F=13",
            "--compare: initial_margin_rate.VN30F: expected",
        ),
        ("--compare warning_levels=90%,80%,100%", "must rise"),
        ("--compare clearing_fund=60,000,000,000", "write one as 60_000_000_000"),
        ("--compare clearing_fund=-5", "--compare: clearing_fund: must be from 0"),
        ("--compare bond_haircut=1%,2%,3%,4% --compare replenish_days=1,2,3,4", "16 settings"),
        ("--rule bond_haircut=1% --compare bond_haircut=1%", "must differ from --rule"),
        ("--shock=-7%x21", "up to 20 days"),
        ("--shock=-7%x0", "at least one"),
        ("--shock=:-7%", "a shock's name"),
        ("--shock=A:-7% --shock=A:-8%", "2 shocks are called 'A'"),
        ("--compare 13%", "expected NAME=VALUE"),
        ("--sale-discount 120%", "from 0% to 100%"),
        ("--no-replay --check", "need the replay"),
        ("--shock=-7% --case 7", "the job has 6 cases"),
    ],
)
def test_bad_input_is_explained_and_leaves_nothing(stress, lab, options, message):
    with pytest.raises(InputError) as refused:
        stress("market.yaml", options)
    assert message in str(refused.value)
    assert not (lab.folder / "runs").exists()
