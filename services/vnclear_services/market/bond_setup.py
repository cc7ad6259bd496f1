"""A bond's terms, as a scenario gives them."""

from dataclasses import dataclass, field
from typing import Annotated

from vnclear_services.market import value_types
from vnclear_services.market.bonds import Bond
from vnclear_services.market.value_types import (
    Code,
    ContractCode,
    Count,
    Day,
    Form,
    Ratio,
    Share,
)


@dataclass(frozen=True, kw_only=True)
class BondSetup:
    code: Code
    coupon: Share
    maturity: Day
    issue_date: Day | None = None
    issuer: Annotated[str, Form(value_types.choice("treasury", "guaranteed", "bill", "other"))] = (
        "treasury"
    )
    listed_amount: Count | None = None
    conversion_factors: dict[ContractCode, Ratio] = field(default_factory=dict)

    def bond(self) -> Bond:
        return Bond(self.coupon, self.maturity)
