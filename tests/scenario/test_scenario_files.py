"""The tables that a scenario names, from the file through the services to the results."""

import json
from datetime import date, datetime, timedelta

import openpyxl
import pytest

import vnclear
from support import SHARED, cli, needs_shared

SCENARIO = """
name: files
start: 2024-03-04
end: 2024-03-05
prices: {VN30F2403: 1250}
securities: [{code: FPT, price: 100_000}]
members:
  - {id: "001", cash: 9_000_000_000, accounts: [{id: 001P000001}]}
  - {id: "002", cash: 9_000_000_000}
"""
CLEAN = {
    "accounts": "id,type,margin\n001C000001,individual,500000000\n002C000001,institution,600000000",
    "trades": "time,contract,price,quantity,buyer,seller\n"
    "2024-03-04 09:15,VN30F2403,1250.5,3,001C000001,002C000001\n"
    "2024-03-05 13:30,VN30F2403,1262,1,002C000001,001C000001\n",
    "prices": "date,close\n2024-03-04,1260.5\n2024-03-05,1255\n",
}
AS_SAVED = {
    "accounts": "Danh sách tài khoản\n\nSỐ TÀI KHOẢN;Loại;Ký quỹ (VND)\n"
    "002c000001;Tổ chức;600.000.000\n;;\n001C000001;Cá nhân;500.000.000\n"
    "001C000001;cá nhân;500000000\n",
    "trades": "Thời gian\tMã hợp đồng\tGiá khớp\tKhối lượng\tBên mua\tBên bán\tThoả thuận\n"
    "05/03/2024 1:30 CH\tVN30F2403\t1.262\t1\t002C000001\t001C000001\tKhông\n"
    "04/03/2024 09:15\tVN30F2403\t1.250,5\t3\t001C000001\t002C000001\t\n",
    "prices": "Ngày;Giá đóng cửa\n06/03/2024;9\n05/03/2024;1.255,00\n04/03/2024;1.260,50\n"
    "04/03/2024;1260,5\n03/03/2024;.\n",
}


@pytest.fixture
def load(tmp_path):
    def loaded(encoding="utf-8", more="", **tables):
        lines = []
        for key, content in tables.items():
            if isinstance(content, str):
                (tmp_path / f"{key}.csv").write_bytes(content.encode(encoding))
            path = f"{key}.csv" if isinstance(content, str) else content
            under = {"prices": "VN30F2403", "index_values": "VN30"}.get(key)
            lines.append(f"  {key}: {{{under}: {path}}}" if under else f"  {key}: {path}")
        text = "\n".join([SCENARIO + more, "files:", *lines])
        (tmp_path / "scenario.yaml").write_text(text, encoding="utf-8")
        return vnclear.load(tmp_path / "scenario.yaml")

    return loaded


def journal(scenario):
    with vnclear.run(scenario) as run:
        # 3 x 10 points, then 3 x -5.5 + 1 x 7 points, at 100,000 dong a point.
        profits = [row["pnl"] for row in run.table("accounts", account="001C000001")]
        assert profits == [3_000_000, -950_000]
        return run.table("messages"), run.table("accounts"), run.table("prices")


def test_files_as_people_save_them_give_the_journal_of_clean_ones(load):
    assert journal(load("utf-16", **AS_SAVED)) == journal(load(**CLEAN))


def test_a_workbook_gives_the_journal_of_a_clean_file(load, tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["Time", "Contract", "Price", "Quantity", "Buyer", "Seller"])
    accounts = ["001C000001", "002C000001"]
    book.active.append([datetime(2024, 3, 4, 9, 15), "VN30F2403", 1250.5, 3, *accounts])
    book.active.append([datetime(2024, 3, 5, 13, 30), "VN30F2403", 1262, 1.0, *accounts[::-1]])
    book.save(tmp_path / "trades.xlsx")
    assert journal(load(**CLEAN | {"trades": tmp_path / "trades.xlsx"})) == journal(load(**CLEAN))


def test_options_stand_beside_the_path(load, tmp_path):
    (tmp_path / "us.csv").write_text("date;close\n03/04/2024;1260.5\n03/05/2024;1255\n")
    with pytest.raises(vnclear.InputError, match="`dates: month-first` beside the file's `path`"):
        load(prices=tmp_path / "us.csv")
    more = "files: {prices: {VN30F2403: {path: us.csv, dates: month-first}}}"
    (tmp_path / "us.yaml").write_text(SCENARIO + more)
    run = vnclear.run(vnclear.load(tmp_path / "us.yaml"))
    assert [row["price"] for row in run.table("prices", method="given")] == ["1260.50", "1255.00"]


def test_share_prices_reach_the_collateral_table(load):
    run = vnclear.run(
        load(share_prices="Mã CK;Ngày;Giá\nfpt;04/03/2024;101.500,0\nHPG;04/03/2024;9")
    )
    assert [float(row["price"]) for row in run.table("collateral", code="FPT")] == [101_500] * 2


def test_a_curve_in_vietnamese_prices_a_bond_at_par_when_it_yields_its_coupon(load):
    bond = "bonds: [{code: TD1, coupon: 3%, maturity: 2029-03-04}]"
    run = vnclear.run(load(more=bond, yield_curve="Ngày;1 năm;10 năm\n04/03/2024;3,00%;3\n"))
    price = run.table("collateral", code="TD1", date="2024-03-04")[0]["price"]
    assert float(price) == pytest.approx(100_000, abs=10)


TRADE = "time,contract,price,quantity,buyer,seller\n%s,VN30F2403,1250,1,001C000001,002C000001"


@pytest.mark.parametrize(
    ("key", "content", "line", "cause"),
    [
        ("accounts", "id,margin\n001C000001,1\n001C000001,2", 3, "also on line 2"),
        ("accounts", "id\n001C000001\n009C000001", 3, "starts with no member's id"),
        ("accounts", "id\n001P000001", 2, "already in the scenario"),
        ("accounts", "id,type\n001C000001,robot", 2, "one of individual"),
        ("accounts", f"id,name\n001C000001,{'Ữ' * 29}", 2, "too long for an MT598"),
        (
            "accounts",
            f"id,margin\n001C000001,{6 * 10**13}\n001C000002,{6 * 10**13}",
            3,
            "MT amount",
        ),
        ("trades", TRADE % "2024-03-06 09:15", 2, "2024-03-06 09:15:00 is outside the run"),
        ("trades", TRADE % "03/04/2024 09:15", 2, "`dates: month-first`"),
        ("trades", TRADE % "2024-03-04", 2, "expected a date and time"),
        ("prices", "date,close\n2024-03-04,1250", 0, "no close of VN30F2403 for 2024-03-05"),
        ("prices", "date,close\n2024-03-04,1250\n2024-03-05,.", 0, "for 2024-03-05"),
        ("prices", "date,close\n2024-03-04,1250\n2024-03-04,1251", 3, "also on line 2"),
        ("prices", "date,close\n2024-03-04,1250\n2024-03-05,1.25", 3, "unit seems to change"),
        ("prices", "date,close\n2024-03-04,1.25\n2024-03-05,1.26", 2, "(in the scenario)"),
        ("share_prices", "date,code,close\n2024-03-04,FPT,101.5", 2, "(in the scenario)"),
        ("share_prices", "date,code,close\n2024-03-04,HPG,27000", 0, "has no price"),
        ("index_values", "time,value\n2024-04-03 14:30,1250", 0, "has no reading"),
        ("index_values", "time,value\n2024-03-04 14:30,1\n4/3/2024 14:30,2", 3, "14:30:00 is also"),
        ("yield_curve", "date,1Y,5Y\n2024-03-04,0.0264,0.0301", 2, "look like fractions"),
        ("yield_curve", "date,yield\n2024-03-04,2.64", 0, "tenor such as 1Y"),
    ],
)
def test_a_bad_table_is_named_with_its_line(load, key, content, line, cause):
    with pytest.raises(vnclear.InputError) as caught:
        load(**{key: content})
    (problem,) = caught.value.problems
    assert (problem.file.endswith(f"{key}.csv"), problem.line) == (True, line)
    assert cause in problem.cause


@needs_shared
def test_a_day_that_the_front_month_file_lacks_is_named():
    prices = SHARED / "data/prices"
    front = (prices / "vn30f1m_daily_2018_2025.csv").read_text()
    traded = [line[:10] for line in (prices / "vn30_index_to_2026.csv").read_text().split("\n")[1:]]
    day = next(day for day in traded if day not in front)
    contract = f"VN30F{date.fromisoformat(day).replace(day=1) + timedelta(32):%y%m}"
    files = {"prices": {contract: "vn30f1m_daily_2018_2025.csv"}}
    keys = {"name": "gap", "start": day, "end": day, "members": [{"id": "001"}], "files": files}
    with pytest.raises(vnclear.InputError, match=f"has no close of {contract} for {day}"):
        vnclear.Scenario.from_dict(keys, prices)


def test_margin_rate_reads_a_saved_file_from_a_pipe_and_names_a_gap():
    days = [day for n in range(140) if (day := date(2024, 5, 6) + timedelta(n)).weekday() < 5]
    days.remove(date(2024, 7, 10))
    # Returns alternate between +25% and -20%, whose mean is 2.5%.
    rows = [f"{day:%d/%m/%Y};{('1.000,0', '1.250')[n % 2]}" for n, day in enumerate(days)]
    old_conflict = ["02/01/2024;1", "02/01/2024;2"]
    content = "\n".join(["Ngày;Giá", *rows[::-1], *old_conflict])
    result = cli("margin-rate", "/dev/stdin", "--format", "json", input=content)
    assert json.loads(result.stdout)[0]["mean"] == pytest.approx(0.025)
    assert "has no close for 2024-07-10;" in result.stderr


def test_margin_under_an_unknown_header_is_not_passed_over_in_silence(load):
    def notes(header):
        with vnclear.run(load(accounts=f"id,{header}\n001C000001,500000\n")) as run:
            return [row["text"] for row in run.table("notes") if "accounts.csv" in row["text"]]

    assert notes("Số dư ký quỹ") == []
    assert notes("deposit") == [
        "accounts.csv: 'deposit' not read; the columns read are 'id'",
        "accounts.csv gives no margin; if it has any, name its column `margin`",
    ]


@pytest.mark.parametrize(("day", "is_stale"), [("2024-02-26", False), ("2024-02-23", True)])
def test_a_curve_more_than_five_business_days_old_is_named(load, day, is_stale):
    with vnclear.run(load(yield_curve=f"date,1Y\n{day},2.5\n")) as run:
        assert any("is stale" in row["text"] for row in run.table("notes")) == is_stale
