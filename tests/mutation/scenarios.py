"""For the mutation runner: the scenario files that the suite plays on gRPC, played in-process.

A mutant lives in one process's memory, so services in other processes would not have it.
"""

import pytest

import vnclear
from support import ROOT
from vnclear.scenario.catalogue import bundled

PATHS = [*bundled().values(), *sorted((ROOT / "tests/clearing_house/cases").glob("*.yaml"))]


@pytest.mark.parametrize("path", PATHS, ids=lambda path: path.stem)
def test_expectations(path):
    assert vnclear.run(vnclear.load(path)).failures == []
