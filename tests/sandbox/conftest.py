import pytest

from postgres_support import NOT_INSTALLED, postgres_programs, running_postgres
from sandbox_support import sandbox_in


@pytest.fixture
def sandbox(tmp_path):
    """Three members, at 10:00 on the first day."""
    with sandbox_in(tmp_path / "sandbox") as connected:
        connected.advance("10:00")
        yield connected


@pytest.fixture(scope="session")
def postgres():
    if not postgres_programs():
        pytest.skip(NOT_INSTALLED)
    with running_postgres() as server:
        yield server
