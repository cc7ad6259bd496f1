"""The morning after a gap: who is called, closed or in debt, and what it costs their broker."""

import json

import openpyxl
import pytest

import vnclear

M = 1_000_000
LEVELS = "margin_rate: 20%, terms: {safe: 85%, call: 87%, close: 90%}"
# Long 10 at 2000, where a move of 1% is 2m a contract.
LONG = "{id: 021C000001, margin: 450_000_000, positions: {VN30F2403: 10}}"


@pytest.fixture
def broker(lab):
    def write(*accounts, terms=LEVELS, more="", start="2024-03-04"):
        return lab.write(
            "broker.yaml",
            f"""
            name: broker
            start: {start}
            end: 2024-03-22
            rest_of_market: true
            prices: {{VN30F2403: 2000, VN30F2404: 1000, GB05F2406: 100000}}
            securities: [{{code: FPT, price: 100000, index_member: true}}]
            members:
              - {{id: "021", cash: 90_000_000_000, clearing_fund: 10_000_000_000,
                  accounts: [{", ".join(accounts)}], {terms}}}
            {more}
            """,
        )

    return write


def measured(path, *shocks, **options):
    return vnclear.stress(path, shocks, replay=False, **options)


def clients(test):
    return [(r["account"][-1], r["call"], r["close"], r["debt"]) for r in test.table("clients")]


@pytest.mark.parametrize("rulebook", ["2022", "2025"])
def test_a_client_is_called_and_closed_by_its_brokers_levels(stress, broker, rulebook):
    # At 1860 it needs 372m + 140m. At 1400 it needs 280m + 600m, and has lost 150m too much.
    path = broker(LONG, more=f'rulebook: "{rulebook}"')
    shown = stress(path, "--shock=-7% --shock=+1% --shock=VN30F=-30% --show clients --format csv")
    assert shown.stdout.splitlines() == [
        "shock,account,call,close,debt",
        "'-7%,021C000001,152352942,4,0",
        # At 2020 it needs 404m, which is 89.8%, since its gain adds nothing to its assets.
        "'+1%,021C000001,25294118,0,0",
        "VN30F=-30%,021C000001,585294118,10,150000000",
    ]


def test_an_omnibus_account_needs_margin_on_both_sides(broker):
    # At 1860 its ten contracts need 372m, and lose nothing. Nine would need 83.7% of 400m.
    both = "{id: 021C000001, omnibus: true, margin: 400_000_000, offsetting: {VN30F2403: 5}}"
    other = "{id: 021C000002, margin: 900_000_000, positions: {VN30F2403: 1}}"
    assert clients(measured(broker(both, other), "-7%")) == [("1", 37_647_059, 1, 0)]


def test_a_level_includes_its_own_figure(broker):
    # At 1860 each needs 512m, which is 80% of 640m.
    accounts = [
        f"{{id: 021C00000{n}, margin: {margin}, positions: {{VN30F2403: 10}}}}"
        for n, margin in ((1, 640 * M), (2, 640 * M + 1))
    ]
    terms = "margin_rate: 20%, terms: {safe: 64%, call: 80%, close: 90%}"
    assert clients(measured(broker(*accounts, terms=terms), "-7%")) == [("1", 160 * M, 0, 0)]


@pytest.mark.parametrize(
    "assets",
    [
        "margin: 400_000_000, cash: 50_000_000",
        "margin: 400_000_000, cash: 80_000_000, owes: 30_000_000",
        # 100m of shares count for 70m. Of 1bn, only a quarter of the cash margin counts.
        "margin: 380_000_000, collateral: {FPT: 1000}",
        "margin: 360_000_000, collateral: {FPT: 10000}",
        "margin: 450_000_000, omnibus: true",
    ],
)
@pytest.mark.parametrize("rulebook", ["2022", "2025"])
def test_assets_of_450m_count_alike_however_they_are_made_up(broker, assets, rulebook):
    path = broker(LONG.replace("margin: 450_000_000", assets), more=f'rulebook: "{rulebook}"')
    assert clients(measured(path, "-7%")) == [("1", 152_352_942, 4, 0)]


def test_losses_net_across_contracts_and_margins_do_not(broker):
    # At -10%: losses of 40m, -50m and 100m. Margins of 72m, 90m and, at the clearing house's
    # 2.5%, 22.5m. It needs 274.5m, and is safe at 170m: the nearest month goes whole, freeing
    # 94.5m, and then one contract of 18m.
    held = "{VN30F2403: 2, VN30F2404: -5, GB05F2406: 1}"
    path = broker(f"{{id: 021C000001, margin: 200_000_000, positions: {held}}}")
    assert clients(measured(path, "-10%")) == [("1", 122_941_177, 4, 0)]


def test_a_contract_that_expires_in_the_shock_needs_no_margin_and_is_not_closed(broker):
    # Only its loss of 600m is left.
    test = measured(broker(LONG, start="2024-03-21"), "-30%")
    assert clients(test) == [("1", 255_882_353, 0, 150 * M)]


def test_the_brokers_totals(stress, broker, command, lab):
    path = broker(
        LONG,
        "{id: 021C000002, margin: 200_000_000, cash: 50_000_000, positions: {VN30F2403: 5}}",
        "{id: 021C000003, margin: 300_000_000, positions: {VN30F2403: -4}}",
        "{id: 021C000004, owes: 7_000_000}",
        "{id: 021P000001, positions: {VN30F2403: 1}}",
    )
    shown = stress(path, "--shock=-30% --show morning_after --format json --out job").stdout
    # A contract loses 60m, and the clearing house needs more than 23.8m for it. The first client
    # has under 212m to spare, and the second 50m and under 81m.
    assert json.loads(shown) == [
        {
            "setting": "the scenario's rules",
            "shock": "-30%",
            "member": "021",
            "payment": 12 * 60 * M,
            "advance": (600 - 212) * M + 1 + (300 - 50 - 81) * M + 1,
            "debt": (150 + 50 + 7) * M,
            "debtors": 3,
            "call": 585_294_118 + 267_647_059,
            "called": 2,
            "close": 15,
        }
    ]
    summary = " ".join(stress("job --no-replay").stdout.split())
    sentence = "720m dong by 09:30, must advance 557m for its clients, and stands to lose 207m."
    assert summary.index(sentence) < summary.index("Cover-1")
    command("report job --out tables.xlsx")
    assert openpyxl.load_workbook(lab.folder / "tables.xlsx")["clients"].max_row == 4


@pytest.mark.parametrize("rulebook", ["2022", "2025"])
@pytest.mark.parametrize("move", [-12, -5, 9])
def test_the_payment_and_the_advance_are_those_of_a_run(broker, rulebook, move):
    accounts = [
        f"{{id: 021C00000{n}, margin: {margin * M}, cash: {cash * M}, positions: {held}, {more}}}"
        for n, (margin, cash, held, more) in enumerate(
            [
                (450, 0, "{VN30F2403: 10}", ""),
                (350, 20, "{VN30F2403: 10}", "collateral: {FPT: 10000}"),
                (380, 5, "{VN30F2403: -10}", "collateral: {FPT: 300}"),
                (420, 0, "{VN30F2403: 10, VN30F2404: -4}", ""),
                (420, 0, "{VN30F2403: 10, VN30F2404: -4}", "omnibus: true"),
                (90, 30, "{GB05F2406: 2}", "type: institution"),
                # An individual may hold none, so this one is suspended.
                (90, 30, "{GB05F2406: 2}", ""),
                (900, 0, "{VN30F2404: -20}", ""),
            ]
        )
    ]
    more = f'rulebook: "{rulebook}"'
    (morning,) = measured(broker(*accounts, terms="", more=more), f"{move}%").table("morning_after")
    events = [
        f"{{at: 2024-03-04 14:45, do: {what}: {price * (100 + move) // 100}}}"
        for what, price in (
            ("settlement_price, contract: VN30F2403, price", 2000),
            ("settlement_price, contract: VN30F2404, price", 1000),
            ("settlement_price, contract: GB05F2406, price", 100000),
            ("index_value, index: VN30, value", 2000),
        )
    ]
    path = broker(*accounts, terms="", more=f"{more}\n{'':12}events: [{', '.join(events)}]")
    path.write_text(path.read_text().replace("2024-03-22", "2024-03-05"))
    with vnclear.run(vnclear.load(path)) as run:
        (member,) = run.table("members", date="2024-03-04", member="021")
        owed = sum(row["owed_by_client"] for row in run.table("clients", date="2024-03-05"))
    assert (morning["payment"], morning["advance"]) == (max(0, -member["net_settlement"]), owed)
    assert owed


@pytest.mark.parametrize(
    ("terms", "row", "missing"),
    [
        ("", ("1", 0, 0, 150 * M), ["call", "close"]),
        ("terms: {close: 90%}", ("1", 0, 10, 150 * M), ["call"]),
        # It needs 238m + 600m, which must be under 80% of its assets.
        ("terms: {call: 80%}", ("1", 597_500_001, 0, 150 * M), ["close"]),
    ],
)
def test_a_client_in_debt_is_listed_whatever_levels_are_missing(broker, terms, row, missing):
    test = measured(broker(LONG, terms=terms), "-30%")
    assert clients(test) == [row]
    assert [warning.split("`")[1] for warning in test.warnings] == missing


def test_an_empty_table_says_why(stress, broker, caplog):
    assert "either `terms` or" in stress("market.yaml --shock=-30% --show clients").stderr
    path = broker(LONG.replace("450", "900"))
    assert "no shock brings a client" in stress(path, "--shock=-1% --show clients").stderr
    assert "it needs a shock" in stress(path, "--reverse --show morning_after").stderr
    assert measured(path, "-1%").table("clients") == []
    assert "no shock brings a client" in caplog.text


def test_in_a_whole_market_members_without_terms_are_named(lab):
    terms = "name: Gamma\n    terms: {safe: 80%, call: 90%, close: 95%}"
    test = measured(lab.market(changes=[("name: Gamma", terms)]), "+10%")
    assert [(r["member"], r["payment"]) for r in test.table("morning_after")] == [
        ("003", 30_000 * M)
    ]
    assert test.warnings == ["the morning after leaves out the members that have no `terms`: 001"]


def test_pledged_shares_count_at_their_price_after_the_shock(broker):
    path = broker(LONG.replace("positions", "collateral: {FPT: 10}, positions"))
    test = measured(path, "-30%", "-30%,shares=-40%")
    # It loses 600m, and has 450m of cash. The shares count for 70% of 1m, and then of 0.6m.
    debts = [150 * M - value for value in (700_000, 420_000)]
    assert ([row["debt"] for row in test.table("clients")], test.warnings) == (debts, [])


def test_of_many_draws_the_worst_are_kept(broker):
    test = measured(broker(LONG), "+1%", draws=100, volatility="15%")
    moves = {row["shock"]: float(row["move"][:-1]) for row in test.table("cover")}
    falls = sorted(moves, key=moves.get)[:10]
    assert {row["shock"] for row in test.table("morning_after")} == {"+1%", *falls}
    assert "of the 100 draws and windows" in test.warnings[0]


def test_a_rule_that_changes_only_the_advance_is_a_change(broker):
    # The clearing house needs 316.2m, which must now be under 90% of the margin left.
    test = measured(broker(LONG), "-7%", compare={"warning_levels": ["70%", "80%", "90%"]})
    advances = [row["advance"] for row in test.table("morning_after")]
    assert advances == [(140 - 450) * M + least for least in (316_200_001, 351_333_334)]
    assert len({row["setting"] for row in test.table("clients")}) == 2
    assert test.warnings == []
