import gc
import secrets
from contextlib import closing

import pytest
from hypothesis import settings

import vnclear
from vnclear.engine.grpc_transport import GrpcTransport
from vnclear.engine.runner import run_plan
from vnclear.engine.transport import nodes_for

settings.register_profile("seeded", derandomize=True, database=None, deadline=None, max_examples=60)
settings.load_profile("seeded")
# With every library loaded, frequent searches for cycles would take much of the tests' time.
gc.set_threshold(100_000, 20, 100)


@pytest.fixture(scope="session")
def run_on_grpc():
    """Runs scenarios over gRPC on one set of services, which is far quicker than starting each."""
    token = secrets.token_hex()
    nodes = nodes_for(vnclear.load("daily-cycle")._plan.setup)
    with closing(GrpcTransport(nodes, token=token)) as services:
        yield lambda scenario: vnclear.Run(
            run_plan(scenario._plan, None, "grpc", None, False, None, services.addresses, token)
        )
