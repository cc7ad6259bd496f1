"""Where procedures meet. Each file's comment says who must pay, and its `expect` holds it."""

from pathlib import Path

import pytest

import vnclear

CASES = sorted(Path(__file__).with_name("cases").glob("*.yaml"))


@pytest.mark.parametrize("path", CASES, ids=lambda path: path.stem)
def test_the_right_party_pays_on_both_transports(path, run_on_grpc):
    scenario = vnclear.load(path)
    with vnclear.run(scenario) as local, run_on_grpc(scenario) as remote:
        assert local.table("expectations") and local.failures == []
        for table in ("messages", "ledger", "members", "rejections", "expectations"):
            assert remote.table(table) == local.table(table)
