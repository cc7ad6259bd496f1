"""How the initial margin rate is estimated. A scenario's `rules.value_at_risk` changes it."""

from collections.abc import Iterator
from dataclasses import dataclass
from decimal import Decimal
from typing import Annotated

from vnclear_services.market.value_types import Flag, Form, Quantity, Ratio, Share, choice

MODIFIED_VAR, DECISION_26 = "modified_var", "decision_26"
FORMULAS = (MODIFIED_VAR, DECISION_26)
# Second-hand, like all that is known of Decision 26.
DECISION_26_WINDOW = 250
DECISION_26_DEVIATIONS = Decimal(3)
# The settings that steady the rate. `margin/rate_review.py` says what each does.
TOOLS = ("floor", "buffer", "stressed_weight", "fall_limit")


@dataclass(frozen=True, kw_only=True)
class ValueAtRisk:
    """The estimate of the initial margin rate (Art. 5.1, App. 2), and the tools that steady it."""

    scheduled: Flag = False
    review_days: tuple[Quantity, ...] = (1, 10, 20)
    least_returns: Quantity = 90
    window: Quantity = 90
    critical_value: Ratio = Decimal("2.89")
    liquidation_days: Quantity = 2
    formula: Annotated[str, Form(choice(*FORMULAS))] = MODIFIED_VAR
    # Each tool is off at its default.
    floor: Share = Decimal(0)
    buffer: Share = Decimal(0)
    stressed_weight: Share = Decimal(0)
    fall_limit: Share = Decimal(1)

    @property
    def z(self) -> Decimal:
        """The standard deviations in a tail, under the formula in use."""
        return DECISION_26_DEVIATIONS if self.formula == DECISION_26 else self.critical_value

    @property
    def tools(self) -> dict[str, Decimal]:
        """The tools that are on, with their sizes."""
        sizes = {tool: getattr(self, tool) for tool in TOOLS}
        return {tool: size for tool, size in sizes.items() if size != getattr(ValueAtRisk, tool)}

    def conflicts(self) -> Iterator[tuple[str, str]]:
        """Yields each setting that cannot go with the others, and the cause."""
        if self.window < self.least_returns:
            yield "window", "must not be below least_returns"
        if self.formula == DECISION_26:
            if self.window < DECISION_26_WINDOW:
                yield "window", f"must be {DECISION_26_WINDOW} or more for {DECISION_26}"
            if self.critical_value not in (ValueAtRisk.critical_value, self.z):
                yield "critical_value", f"has no effect on {DECISION_26}, which uses {self.z}"
