from decimal import Decimal

import pytest
from openpyxl import load_workbook
from openpyxl.utils.escape import unescape

from vnclear.errors import InputError
from vnclear.store import workbook
from vnclear.store.workbook import write_workbook


def cells(path):
    return {s.title: [[cell.value for cell in row] for row in s] for s in load_workbook(path)}


def test_text_stays_text(tmp_path):
    texts = ["=1+1", "#N/A", "001", "1e5", " Việt ", "8=FIX\x01", "a\r\nb", "_x0041_"]
    assert write_workbook(tmp_path / "a.xlsx", {"t": (["=a"], [[t] for t in texts])}) == []
    column = load_workbook(tmp_path / "a.xlsx")["t"]["A"]
    assert {cell.data_type for cell in column} == {"s"}
    assert [unescape(cell.value) for cell in column] == ["=a", *texts]


def test_numbers_are_exact_or_become_text_aloud(tmp_path):
    row = {"a": -(10**15 - 1), "b": Decimal("1250.10"), "c": 0.1 + 0.2, "d": 10**15 + 1}
    row |= {"e": 10**17, "f": float("nan"), "g": None}
    said = write_workbook(tmp_path / "a.xlsx", {"t": (list(row), [row])})
    found = cells(tmp_path / "a.xlsx")
    assert found["t"][1] == [1 - 10**15, 1250.1, 0.1 + 0.2, "1000000000000001", 10**17, None, None]
    assert said == ["t.d: 1 cell written as text, since Excel keeps only 15 digits of a number"]
    assert found["limits met"] == [["note"], said]


def test_rows_go_on_to_another_sheet_and_a_long_cell_is_cut_aloud(tmp_path, monkeypatch):
    monkeypatch.setattr(workbook, "MOST_ROWS", 2)
    sheets = {"t": (["n"], ([n] for n in range(4))), "long": (["text"], [["x" * 40_000]])}
    said = write_workbook(tmp_path / "a.xlsx", sheets | {"T/": (["n"], []), "t:": (["n"], [])})
    found = cells(tmp_path / "a.xlsx")
    assert list(found) == ["t", "t 2", "long", "T_", "t_ 2", "limits met"]
    assert (found["t"], found["t 2"]) == ([["n"], [0], [1]], [["n"], [2], [3]])
    assert found["long"][1] == ["x" * 32_767]
    assert "the rest are on 't 2'" in said[0] and said[1].startswith("long.text: 1 cell cut")


def test_a_failure_leaves_the_earlier_file(tmp_path):
    def rows():
        yield [1]
        raise KeyboardInterrupt

    write_workbook(tmp_path / "a.xlsx", {"earlier": (["n"], [])})
    with pytest.raises(KeyboardInterrupt):
        write_workbook(tmp_path / "a.xlsx", {"t": (["n"], rows())})
    with pytest.raises(InputError, match="cannot be written"):
        write_workbook(tmp_path / "a.xlsx" / "b.xlsx", {"t": (["n"], [])})
    assert [cells(path) for path in tmp_path.iterdir()] == [{"earlier": [["n"]]}]


def test_a_users_own_workbook_is_never_replaced(tmp_path):
    write_workbook(tmp_path / "a.xlsx", {"t": (["n"], [])})
    edited = load_workbook(tmp_path / "a.xlsx")
    edited.properties.lastModifiedBy = "analyst"
    edited.save(tmp_path / "a.xlsx")
    (tmp_path / "b.xlsx").write_text("account,margin")
    for name in ("a.xlsx", "b.xlsx"):
        with pytest.raises(InputError, match="not as vnclear wrote it"):
            write_workbook(tmp_path / name, {"t": (["n"], [])})


@pytest.mark.parametrize("edit", [lambda b: b.create_sheet("mine"), lambda b: b["t"].append([1])])
def test_what_a_program_added_to_our_workbook_is_not_lost(tmp_path, edit):
    for _ in range(2):
        write_workbook(tmp_path / "a.xlsx", {"t": (["n"], [])})
    edit(edited := load_workbook(tmp_path / "a.xlsx"))
    edited.save(tmp_path / "a.xlsx")
    with pytest.raises(InputError, match="not as vnclear wrote it"):
        write_workbook(tmp_path / "a.xlsx", {"t": (["n"], [])})
