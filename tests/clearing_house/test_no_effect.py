"""An event that can have no effect leaves a row in `rejections`."""

import pytest

from failing_member import event
from support import codes
from two_party_delivery import CONTRACT, SETTLES, E, pair

SELLER, BUYER = (
    {"account": "001P000001", "contract": CONTRACT},
    {"account": "002P000001", "contract": CONTRACT},
)
MORNING = f"{E} 09:00"


@pytest.mark.parametrize(
    ("line", "code"),
    [
        (event(MORNING, "withhold_proof", **SELLER), "NO_EFFECT"),
        (event(MORNING, "prove_funds", **SELLER), "NO_EFFECT"),
        (event(MORNING, "withhold_list", **BUYER), "NO_EFFECT"),
        (event(MORNING, "withhold_bonds", **BUYER), "NO_EFFECT"),
        (event(MORNING, "withhold_confirmation", **SELLER), "NO_EFFECT"),
        (event(MORNING, "withhold_compensation", member='"002"', contract=CONTRACT), "NO_EFFECT"),
        (event(MORNING, "list_bonds", account="001C000009", contract=CONTRACT), "UNKNOWN_ACCOUNT"),
        (
            event(MORNING, "expect_bonds", account="001C000009", bond="TD2429001", units=1),
            "UNKNOWN_ACCOUNT",
        ),
        (
            event(MORNING, "withhold_proof", account="002P000001", contract="VN30F2409"),
            "NOT_IN_DELIVERY",
        ),
        (event(MORNING, "withhold_proof", account="002P000001", contract="GB05F2412"), "NO_EFFECT"),
        (event(f"{SETTLES} 09:00", "withhold_proof", **BUYER), "TOO_LATE"),
        (event(MORNING, "fail_to_pay", member='"002"'), "NO_EFFECT"),
        (event(f"{SETTLES} 08:00", "fail_to_pay", member='"002"', settlement="daily"), "NO_EFFECT"),
        (event(f"{SETTLES} 08:00", "declare_failure", member='"002"'), "NO_EFFECT"),
        (event(MORNING, "withdraw_membership", member='"002"') * 2, "NO_EFFECT"),
        (event(MORNING, "review_collateral"), "NO_EFFECT"),
        (event(MORNING, "resend_messages", reference="X"), "NO_EFFECT"),
        (event("2024-09-14 10:00", "index_value", index="VN30", value=1200), "MARKET_CLOSED"),
    ],
)
def test_it_is_refused_and_the_delivery_goes_ahead(line, code):
    assert codes(pair(line, "- {table: deliveries, outcome: delivered, contracts: 2}")) == [code]
