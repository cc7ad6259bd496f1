import pytest

from console_support import Http
from sandbox_support import sandbox_in


@pytest.fixture(scope="module")
def _market(tmp_path_factory):
    with sandbox_in(tmp_path_factory.mktemp("console") / "sandbox") as connected:
        connected.advance("10:00")
        Http(connected.folder, "operator")("snapshots", {"name": "start"})
        yield connected


@pytest.fixture
def sandbox(_market):
    """Three members at 10:00 on the first day. A module shares it, so mail is numbered on."""
    Http(_market.folder, "operator")("snapshots/restore", {"name": "start"})
    return _market


@pytest.fixture
def alpha(sandbox):
    return Http(sandbox.folder, "001")


@pytest.fixture
def gamma(sandbox):
    return Http(sandbox.folder, "003")


@pytest.fixture
def operator(sandbox):
    return Http(sandbox.folder, "operator")
