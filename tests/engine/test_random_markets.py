"""The engine checks every invariant at every close, so a run that ends has kept them all."""

import os

import pytest

import vnclear
from random_markets import random_market

SEEDS = [int(os.environ["SEED"])] if "SEED" in os.environ else range(30)


@pytest.mark.parametrize("faults", [False, True], ids=["clean", "faults"])
@pytest.mark.parametrize("seed", SEEDS)
def test_no_invariant_breaks_in_a_random_market(seed, faults):
    print(f"Repeat with: SEED={seed} pytest tests/engine/test_random_markets.py")
    with vnclear.run(vnclear.Scenario.from_dict(random_market(seed, faults))) as run:
        assert run.table("trades") and run.table("prices", method="given")
        assert faults or run.table("breaks") == []
        assert run.table("faults") or not faults
