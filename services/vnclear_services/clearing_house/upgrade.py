"""Rewrites the state that release 1.0.0 saved in today's shape."""

from typing import Any

Saved = dict[str, Any]


def upgrade(saved: Saved) -> None:
    books, bank, custody = saved["books"], saved.pop("bank"), saved.pop("custody")
    books["reserves"] = {layer: books.pop(layer) for layer in ("risk_fund", "capital")}
    books["settlement_cash"], books["suspense"] = bank["settlement_balances"], bank["suspense"]
    books["holdings"], books["inflow"] = custody["holdings"], custody["inflow"]
    saved["purchases"], saved["restrictions"] = custody["purchases"], saved.pop("defaults")
    saved["obligations"] = {
        "payments": {reference: _payment(order) for reference, order in bank["orders"].items()},
        "debts": saved["compensation"].pop("debts"),
        "claims": saved.pop("claims"),
        "letters": bank["letters"],
    }
    _split_monitoring(saved)
    for raised in saved["funding"]["raised"]:
        if raised[1] == "guarantee":
            raised[1] = None


def _payment(order: Saved) -> Saved:
    purpose, _, subject = order.pop("narrative").partition("//")
    return order | {"purpose": purpose, "subject": subject}


def _split_monitoring(saved: Saved) -> None:
    monitoring = saved["monitoring"]
    saved["suspensions"] = {k: monitoring.pop(k) for k in ("unconfirmed", "requests", "reopened")}
    breaches, monitoring["breaches"] = monitoring["breaches"], {}
    for key, since in breaches.items():
        account, subject = key.split()
        monitoring["breaches"].setdefault(account, {})[subject] = since
