"""What import-linter cannot see: who changes a balance, and who instructs the bank."""

import ast

from support import ROOT

HOUSE = ROOT / "services/vnclear_services/clearing_house"
BALANCES = {"cash", "leaving", "fund", "reserves", "suspense", "settlement_cash", "inflow"}
BALANCES |= {"securities", "fund_securities", "holdings"}


def modules_with(matches):
    return {
        path.relative_to(HOUSE).as_posix()
        for path in HOUSE.rglob("*.py")
        if any(map(matches, ast.walk(ast.parse(path.read_text(encoding="utf-8")))))
    }


def changes_a_balance(node):
    if isinstance(node, ast.Call) and getattr(node.func, "id", "") == "add":
        return getattr(node.args[0], "attr", "") in BALANCES
    if isinstance(getattr(node, "ctx", None), ast.Store):
        target = node.value if isinstance(node, ast.Subscript) else node
        return getattr(target, "attr", "") in BALANCES
    return False


def test_only_the_books_change_a_balance():
    # The wiring has a procedure called `cash`.
    assert modules_with(changes_a_balance) - {"wiring.py"} == {"core/books.py"}


def test_only_the_record_of_obligations_instructs_the_bank():
    def instructs(node):
        text = ast.unparse(node) if isinstance(node, ast.Call) else ""
        return (
            text.startswith(("PaymentLetter(", "SettlementRelease("))
            or "send(BANK, layouts.PAYMENT," in text
        )

    assert modules_with(instructs) == {"core/obligations.py"}
