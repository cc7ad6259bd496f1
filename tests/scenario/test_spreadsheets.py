"""Ordinary spreadsheets give the value that a person reads in them, or are refused with why."""

import zipfile
from decimal import Decimal

import openpyxl
import pytest

import vnclear
from vnclear.readers import sheets, workbooks
from vnclear.readers.tables import TableFile
from vnclear.scenario.benchmarks.records import read_bonds, read_fixings
from vnclear.scenario.benchmarks.tables import EVENT_TABLES
from vnclear.scenario.plan import build_plan
from vnclear.scenario.schema import source
from vnclear.scenario.schema.source import source_from_data

A, B, F4, F5 = "001C000001", "002C000001", "VN30F2504", "VN30F2505"
MEMBERS = [{"id": name, "clearing_fund": 10**10} for name in ("001", "002")]
WITH_ACCOUNTS = [m | {"accounts": [{"id": f"{m['id']}C000001", "margin": 10**9}]} for m in MEMBERS]


def book(rows, *merged):
    made = openpyxl.Workbook()
    for row in rows:
        made.active.append(row)
    for cells in merged:
        made.active.merge_cells(cells)
    return made


@pytest.fixture
def plan(tmp_path):
    def planned(key, content, options=(), **keys):
        if isinstance(content, str):
            (tmp_path / "table").write_text(content, encoding="utf-8")
        elif content:
            content.save(tmp_path / "table")
        file = {"path": "table", **dict(options)}
        for part in reversed(key.split(".")):
            file = {part: file}
        tree = {"name": "m", "start": "2025-04-03", "end": "2025-04-03", "files": file}
        tree["members"] = {"members": None, "accounts": MEMBERS}.get(key, WITH_ACCOUNTS)
        tree |= {"prices": {F4: 1300, F5: 1300}} | keys
        return build_plan(source_from_data(tree, tmp_path))

    return planned


@pytest.fixture
def refusal(plan):
    def refused(*arguments, **keys):
        with pytest.raises(vnclear.InputError) as caught:
            plan(*arguments, **keys)
        return str(caught.value)

    return refused


def of_accounts(plan, key):
    return [getattr(each, key) for member in plan.setup.members for each in member.accounts]


def test_affiliates_under_a_merged_group_fail_together(command, tmp_path):
    groups = ["Oak", None, "Elm", None, None]
    rows = [[f"00{n}", group, 10**11, 10**10] for n, group in enumerate(groups, 1)]
    book([["id", "group", "cash", "fund"], *rows], "B2:B3", "B4:B5").save(tmp_path / "m.xlsx")
    longs = "".join(f"00{n}P000001,{30 * 10**9},1000\n" for n in range(1, 5))
    (tmp_path / "a.csv").write_text(f"id,margin,{F4}\n{longs}005P000001,{120 * 10**9},-4000")
    (tmp_path / "s.yaml").write_text(
        f"{{name: g, start: 2025-04-03, end: 2025-04-03, prices: {{{F4}: 1300}},"
        " files: {members: m.xlsx, accounts: a.csv}}"
    )
    asked = ("--cover", 2, "--shock=-30%", "--workers", 1, "--out", tmp_path / "job")
    # Each loses 39bn against an initial margin of 17% x 130bn = 22.1bn, and four fail.
    assert "67.60bn" in command("stress", tmp_path / "s.yaml", *asked)[1]


HELD = [["account", "contract", "quantity"], [A, F4, 30], [None, F5, -2], [B, F4, -30]]
HELD += [[None, F5, 2]]
PAGE = (
    f"<table><tr><th>account<th>contract<th>quantity<tr><td rowspan=2>{A}<td>{F4}<td>30"
    f"<tr><td>{F5}<td>-2<tr><td rowspan=2>{B}<td>{F4}<td>-30<tr><td>{F5}<td>2</table>"
)


@pytest.mark.parametrize("content", [book(HELD, "A2:A3", "A4:A5"), PAGE], ids=["xlsx", "html"])
def test_an_account_merged_over_its_rows_holds_each(plan, content):
    assert of_accounts(plan("positions", content), "positions") == [
        {F4: 30, F5: -2},
        {F4: -30, F5: 2},
    ]


def test_a_row_made_taller_by_merging_is_one_row(plan):
    rows = [["id", "margin", "note"], [A, 10**9, "a"], [None, None, "b"], [B, 10**8], []]
    content = book(rows, "A2:A3", "B2:B3", "A4:A5", "B4:B5")
    assert of_accounts(plan("accounts", content), "margin") == [10**9, 10**8]


@pytest.mark.parametrize(
    ("rows", "merged", "cause"),
    [
        ([["id", "margin"], [A, 10**9], [B]], "B2:B3", ":2: margin: 1000000000 is merged over"),
        ([["id", "margin", "cash"], [A, 10**9]], "B2:C2", "merged across 'margin' and 'cash'"),
        ([["id", F4, F5], [A, 3], [B, -3, 0]], "B2:C2", f"merged across '{F4}' and '{F5}'"),
        ([["id", "margin"], [A, 10**9, 10**8]], "B1:C1", "merged over several columns"),
        ([[None, "(triệu đồng)"], ["id", "name", "margin"], [A, "x", 9]], "B1:C1", "is headed"),
    ],
)
def test_a_merged_cell_that_may_mean_two_things_is_refused(refusal, rows, merged, cause):
    assert cause in refusal("accounts", book(rows, merged))


@pytest.mark.parametrize(
    "unit",
    [
        *("tr.đ", "trđ", "triệu", "tỷ VNĐ", "VNDmn", "VND m", "mVND", "bn", "x1000", "'000"),
        *("1.000đ", "10^6", "1e6", "VND000", "MM", "USD", "US$", "€", "%", "CZK", "nghìn"),
        *("10⁶", "000s"),
    ],
)
def test_a_unit_in_a_header_is_refused(refusal, unit):
    header = f"Ký quỹ ({unit})"
    assert f":1: margin: {header!r}" in refusal("accounts", f"Số TK;{header}\n{A};120000")


def test_naming_a_header_does_not_waive_its_unit(refusal):
    chosen = {"columns": {"margin": "KQ (tr.đ)"}}
    assert "in multiples" in refusal("accounts", f"id,KQ (tr.đ)\n{A},120000", chosen)


@pytest.mark.parametrize("unit", ["VND", "đ", "đồng", "VNĐ", "3", "đầu ngày"])
def test_a_bracket_that_changes_nothing_is_read(plan, unit):
    found = plan("accounts", f"id;margin [{unit}]\n{A};120000000")
    assert (of_accounts(found, "margin"), found.warnings) == ([120_000_000], [])


def test_a_bracket_that_is_not_understood_is_named(plan, refusal):
    (warning,) = plan("accounts", f"id,margin (required)\n{A},120000000").warnings
    assert "whatever (required) means" in warning
    assert "is a value" in refusal("positions", f"account,contract,Vị thế (VND)\n{A},{F4},0")


def test_a_header_gives_the_time_zone_and_the_order_of_dates(plan):
    row = f"04/03/2025,02:15,{F4},1300,1,{A},{B}"
    found = plan("trades", f"date (mm/dd/yyyy),time (UTC),contract,price,qty,buyer,seller\n{row}")
    with vnclear.run(vnclear.Scenario(found)) as run:
        assert run.table("trades")[0]["time"] == "2025-04-03 09:15:00"


def test_a_header_gives_the_unit_of_a_frequency_or_a_bonus(tmp_path):
    file = TableFile(path=str(path := tmp_path / "table"))
    path.write_text(
        f"code,coupon,maturity,listed_amount,frequency (months)\nT,3,2029-03-04,{10**13},12"
    )
    assert read_bonds(file, 0)[0][0].frequency == 1
    path.write_text("ex_date,code,bonus (%)\n2025-04-03,AAA,20")
    (row,) = EVENT_TABLES["corporate_actions"].read(file, tmp_path)
    assert row.fields["bonus_shares"] == "20%"


def test_fixings_may_have_a_row_for_each_tenor(tmp_path):
    (tmp_path / "table").write_text("date,tenor,rate\n2025-04-02,ON,4.1\n2025-04-02,1W,4.25")
    (rates,) = read_fixings(TableFile(path="table"), tmp_path).values()
    assert rates == {"ON": Decimal("0.041"), "SW": Decimal("0.0425")}


def test_a_serial_number_is_not_taken_for_an_id(plan, refusal):
    content = "id,member_code,cash\n1,002,70\n2,001,50"
    assert "may be 'id' or 'member_code', which differ" in refusal("members", content)
    found = plan("members", content, {"columns": {"id": "member_code"}})
    assert [(each.id, each.cash) for each in found.setup.members] == [("001", 50), ("002", 70)]
    assert plan("members", "id,code\n001,OAK").setup.members[0].id == "001"
    assert of_accounts(plan("accounts", f"id,account,margin\n1,{B},9"), "id") == [B]


LOTS = f"account,contract,side,quantity,open price\n{B},{F4},short,10,1300\n"


@pytest.mark.parametrize(("first", "second"), [(5, 5), (3, 7)])
def test_lots_at_different_prices_add_up(plan, first, second):
    found = plan("positions", f"{LOTS}{A},{F4},long,{first},1298.1\n{A},{F4},long,{second},1302.4")
    assert of_accounts(found, "positions") == [{F4: 10}, {F4: -10}]


@pytest.mark.parametrize(
    ("key", "content", "cause"),
    [
        ("positions", LOTS + f"{A},{F4},long,5,1298.1\n" * 2, "may be lots or repeats"),
        ("positions", f"STT,account,contract,qty\n1,{A},{F4},5\n2,{A},{F4},5", "lots or repeats"),
        (
            "positions",
            f"date,account,contract,qty,price\n2025-04-01,{A},{F4},5,1\n2025-04-02,{A},{F4},5,2",
            "balances at different times",
        ),
        ("accounts", f"id,margin\n{A},1\n{A},2", "put all that is meant in one row"),
        ("yield_curve", "date,1Y,5Y\n2025-04-03,2,\n2025-04-03,,3", "in one row"),
        ("yield_curve", "date,1Y,kind\n2025-04-03,2,spot\n2025-04-03,3,par", "differ in 'kind'"),
        (f"prices.{F4}", "date,ticker,close\n2025-04-03,X,1290\n2025-04-03,Y,1291", "in 'ticker'"),
    ],
    ids=range(7),
)
def test_keep_last_is_not_advised_where_it_would_lose_a_row(refusal, key, content, cause):
    message = refusal(key, content)
    assert cause in message and "`keep_last" not in message


def test_opening_and_closing_positions_must_be_chosen_between(plan, refusal):
    rows = [
        ["Số tài khoản", "Mã hợp đồng", "Vị thế đầu ngày", None, "Vị thế cuối ngày"],
        [None, None, "Mua", "Bán", "Mua", "Bán"],
        [A, F4, 20, 0, 30, 0],
        [B, F4, 0, 20, 0, 30],
    ]
    content = book(rows, "A1:A2", "B1:B2", "C1:D1", "E1:F1")
    assert "'Mua (Vị thế đầu ngày)' or 'Mua (Vị thế cuối ngày)'" in refusal("positions", content)
    chosen = {"long": "Mua (Vị thế cuối ngày)", "short": "Bán (Vị thế cuối ngày)"}
    found = plan("positions", content, {"columns": chosen})
    assert of_accounts(found, "positions") == [{F4: 30}, {F4: -30}]


@pytest.mark.parametrize(
    ("header", "first", "second"),
    [
        ("Vị thế,Số lượng", "Long,30", "Short,30"),
        ("Position,Qty", "Mua,30", "Bán,30"),
        ("M/B,KL", "M,30", "B,30"),
        ("side,KL", "B,30", "S,30"),
        ("Vị thế,Loại", "30,futures", "-30,futures"),
    ],
)
def test_a_columns_cells_show_whether_it_is_a_side(plan, header, first, second):
    found = plan("positions", f"Số TK,Mã HĐ,{header}\n{A},{F4},{first}\n{B},{F4},{second}")
    assert of_accounts(found, "positions") == [{F4: 30}, {F4: -30}]


def test_a_client_called_cong_is_no_total(plan):
    content = f"Tên,Số TK,Mã HĐ,KL\nCông,{A},{F4},3\nTòng,{B},{F4},-3\nCộng,,,0"
    assert of_accounts(plan("positions", content), "positions") == [{F4: 3}, {F4: -3}]


def closes(plan, code):
    with vnclear.run(vnclear.Scenario(plan)) as run:
        return [row["price"] for row in run.table("prices", contract=code)]


@pytest.mark.parametrize("own", [F5, "41I1F5000", "HNX:VN30F2505", "VN30F2M"])
def test_only_a_contracts_own_rows_are_its_prices(plan, own):
    content = f"date,ticker,close\n2025-04-03,{own},1275\n2025-04-03,{F4},1290.5"
    assert closes(plan(f"prices.{F5}", content), F5) == ["1275.00"]


@pytest.mark.parametrize(
    ("key", "content"),
    [
        (f"prices.{F5}", f"date,ticker,close\n2025-04-03,{F4},1290.5"),
        (f"prices.{F5}", "Mã HĐ,Ngày,Giá\nVN30F1M,2025-04-03,1290.5"),
        (f"prices.{F5}", f"date,close ({F4})\n2025-04-03,1290.5"),
        ("index_values.VN30", "time,symbol,value\n2025-04-03 14:00,VNINDEX,1290.5"),
        ("price_history.VN30F", "date,symbol,close\n2025-04-02,GB05F2506,105000"),
    ],
    ids=range(5),
)
def test_the_prices_of_something_else_are_refused(refusal, key, content):
    assert f"of {key.partition('.')[2]}" in refusal(key, content)


def test_an_index_may_stand_for_a_contract_with_a_warning(plan):
    found = plan(f"prices.{F4}", "date,symbol,close\n2025-04-03,VN30,1290.5")
    assert closes(found, F4) == ["1290.50"]
    assert f"prices of VN30; they are taken as those of {F4}" in found.warnings[0]


@pytest.mark.parametrize(
    "curve",
    [
        "date,1Y,10Y\n2025-04-02,1.40000000000001,2.59999999999997",
        "date,tenor,yield\n2025-04-02,1Y,1.4\n2025-04-02,10Y,2.6",
        "Ngày;Kỳ hạn (năm);Lợi suất (%)\n02/04/2025;1;1,4\n02/04/2025;10;2,6",
    ],
    ids=range(3),
)
def test_a_curve_may_have_long_decimals_or_a_row_for_each_tenor(plan, curve):
    found = plan("yield_curve", curve).setup.yield_curve
    assert found == {"1Y": Decimal("0.014"), "10Y": Decimal("0.026")}


def test_the_bond_index_is_the_same_from_either_shape_of_curve(command, tmp_path):
    (tmp_path / "b.csv").write_text(f"code,coupon,maturity,listed_amount\nT1,3,2029-03-04,{10**13}")
    (tmp_path / "wide.csv").write_text("date,5Y\n2024-03-04,1.732051\n2024-03-05,1.772454")
    rows = "date,tenor,yield\n2024-03-04,5Y,1.73205080756887\n2024-03-05,5Y,1.77245385090551"
    (tmp_path / "rows.csv").write_text(rows)
    asked = ("benchmark", "bond-index", "--bonds", tmp_path / "b.csv", "--curve")
    wide, by_rows = (command(*asked, tmp_path / name) for name in ("wide.csv", "rows.csv"))
    assert wide[0] == 0 and by_rows == wide


@pytest.mark.parametrize(("header", "formula"), [("cash", "=5+5"), ("group", "=A1")])
def test_a_formula_stored_as_zero_by_a_library_is_refused(refusal, tmp_path, header, formula):
    book([["id", header], ["001", formula]]).save(tmp_path / "plain")
    with (
        zipfile.ZipFile(tmp_path / "plain") as old,
        zipfile.ZipFile(tmp_path / "table", "w") as new,
    ):
        for name in old.namelist():
            content = old.read(name).replace(b"<v />", b"<v></v>").replace(b"<v/>", b"<v></v>")
            new.writestr(name, content.replace(b"<v></v>", b"<v>0</v>"))
    assert f":2: {header}: the formula {formula!r} has not been worked" in refusal("members", None)


@pytest.mark.parametrize("content", ["id\nbad\nbad\nbad", book([["id"], *[["bad"]] * 3])], ids=type)
def test_too_many_rows_are_refused_before_any_is_read(refusal, monkeypatch, content):
    monkeypatch.setattr(sheets, "MOST_ROWS", 3)
    monkeypatch.setattr(workbooks, "MOST_ROWS", 3)
    assert "limit of 3 rows" in refusal("accounts", content)


def test_too_many_values_are_refused_before_any_is_read(tmp_path, monkeypatch):
    monkeypatch.setattr(source, "_MOST_VALUES", 8)
    (tmp_path / "s.yaml").write_text("a: !tag x\nb: [1, 2, 3, 4]")
    with pytest.raises(vnclear.InputError, match="more than the limit"):
        vnclear.load(tmp_path / "s.yaml")


def held_by_a(plan, text, options=()):
    setup = plan("positions", text.replace("@", f"{A},{F4}"), options, rest_of_market=True).setup
    return setup.members[0].accounts[0].positions[F4]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (
            "account,contract,quantity,avg price,as\n@,20,1298,SOD\n@,30,1301,EOD",
            "balances or totals",
        ),
        (
            "account,contract,net,avg price,trade date\n@,20,1298,2025-04-01\n@,30,1301,2025-04-02",
            "balances or totals",
        ),
        ("account,contract,quantity,open price\n@,5,1298\n@,5,1302\n@,10,", "balances or totals"),
        ("Số TK,Mã HĐ,Vị thế đầu ngày,Mua,Bán,Vị thế cuối ngày\n@,20,15,5,30", "cuối ngày"),
        ("account,contract,position,closing position\n@,20,30", "'closing position'"),
        ("account,contract,Vị thế (đầu ngày),Cuối ngày\n@,20,30", "'Cuối ngày'"),
        ("Số TK,Mã HĐ,Trạng thái,Số lượng\n@,Short,5", "'Trạng thái' may give it"),
        ("account,contract,quantity (short)\n@,20", "has one side"),
    ],
)
def test_a_position_that_may_be_another_figure_is_refused(plan, text, cause):
    with pytest.raises(vnclear.InputError, match=cause):
        held_by_a(plan, text)


@pytest.mark.parametrize(
    ("text", "columns", "held"),
    [
        (
            "account,contract,position,closing position\n@,20,30",
            {"quantity": "closing position"},
            30,
        ),
        ("Số TK,Mã HĐ,Trạng thái,Số lượng\n@,Short,5", {"side": "Trạng thái"}, -5),
        ("account,contract,quantity,state\n@,-5,short", {}, -5),
        ("account,contract,Vị thế (M/B)\n@,-5", {}, -5),
        ("account,contract,quantity,lot,note\n@,5,1,first\n@,7,2,second", {}, 12),
    ],
)
def test_such_a_position_is_read_once_it_is_clear(plan, text, columns, held):
    assert held_by_a(plan, text, {"columns": columns}) == held


def test_a_closing_margin_beside_another_is_refused_and_a_cash_margin_is_read(plan):
    with pytest.raises(vnclear.InputError, match="'closing margin', which is not read"):
        plan("accounts", f"account,opening margin,closing margin\n{A},500000000,700000000")
    setup = plan("accounts", f"account,margin (cash)\n{A},500000000").setup
    assert setup.members[0].accounts[0].margin == 500_000_000


@pytest.mark.parametrize(
    "title", ["Số liệu tính bằng triệu đồng", "VND mn", "Figures in thousands"]
)
def test_a_multiple_in_any_title_gets_a_warning(plan, title):
    warnings = plan("accounts", f"{title}\naccount,margin\n{A},1200000").warnings
    assert [text for text in warnings if "read as they stand" in text]


def test_a_serial_number_is_not_taken_for_a_member_beside_any_column_of_codes(plan):
    with pytest.raises(vnclear.InputError, match="may be 'id' or 'Mã thành viên lưu ký'"):
        plan("members", "id,Mã thành viên lưu ký,cash\n1,002,7000000000\n2,001,5000000000")


@pytest.mark.parametrize(
    ("header", "rows", "cause"),
    [
        ("long/short,action,quantity", ["Long,Sell,3"], "'action' may give it"),
        ("long/short,open/close,quantity", ["Long,Close,3"], "'open/close' may give it"),
        (
            "side,filled quantity,order id,status",
            ["buy,3,O1,partially filled", "buy,10,O1,filled"],
            "may be running totals",
        ),
    ],
)
def test_a_fill_whose_side_or_size_is_in_doubt_is_refused(plan, header, rows, cause):
    lines = [f"time,account,contract,price,{header}", *(f"10:00,{A},{F4},1300,{r}" for r in rows)]
    with pytest.raises(vnclear.InputError, match=cause):
        plan("fills", "\n".join(lines), rest_of_market=True)
