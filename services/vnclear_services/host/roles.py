"""Which class plays each role. A process imports only the one it is asked for."""

from importlib import import_module
from typing import Any

from vnclear_services.institution.base import Institution

_CLASSES = {
    "exchange": "exchange.service:Exchange",
    "clearing_house": "clearing_house.service:ClearingHouse",
    "settlement_bank": "settlement_bank.service:SettlementBank",
    "member": "member.service:Members",
    "vnibor": "benchmarks.vnibor.service:Publisher",
    "bond_index": "benchmarks.bond_index.service:Publisher",
    "vnfin_lead": "benchmarks.vnfin_lead.service:Publisher",
    "valuation": "benchmarks.valuation.service:Publisher",
}
ROLES = tuple(_CLASSES)
PUBLISHERS = tuple(role for role, name in _CLASSES.items() if name.startswith("benchmarks."))


def institution_class(role: str) -> type[Institution[Any]]:
    module, name = _CLASSES[role].split(":")
    found: type[Institution[Any]] = getattr(import_module(f"vnclear_services.{module}"), name)
    return found
