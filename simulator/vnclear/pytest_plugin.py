"""Gives tests a sandbox. Nothing heavy is imported until a test asks for one."""

from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pytest

if TYPE_CHECKING:
    from vnclear.client import LocalSandbox

_KEYWORDS = ("scenario", "rulebook")


def pytest_addoption(parser: pytest.Parser) -> None:
    for keyword in _KEYWORDS:
        parser.addini(f"vnclear_{keyword}", f"the {keyword} of vnclear_session_sandbox")


def pytest_configure(config: pytest.Config) -> None:
    config.addinivalue_line(
        "markers",
        "vnclear(scenario, rulebook=None): what vnclear_sandbox serves: a file, relative to the "
        "test's own, a bundled scenario's name, or a vnclear.Scenario; and under which rulebook",
    )


def pytest_runtest_setup(item: pytest.Item) -> None:
    """Refuses a marker that a test's longer-lived sandbox would pass over."""
    marker, used = item.get_closest_marker("vnclear"), getattr(item, "fixturenames", ())
    if not marker or "vnclear_sandbox" in used:
        return
    if "vnclear_module_sandbox" in used:
        module = item.getparent(pytest.Module)
        if not module or module.get_closest_marker("vnclear") is not marker:
            raise pytest.UsageError("vnclear_module_sandbox takes its marker from `pytestmark`")
    elif "vnclear_session_sandbox" in used:
        raise pytest.UsageError(
            "vnclear_session_sandbox takes no marker; set vnclear_scenario and vnclear_rulebook "
            "in pytest's configuration"
        )


def _marked(request: pytest.FixtureRequest) -> dict[str, Any]:
    """Returns the arguments of the nearest marker, by keyword."""
    if not (marker := request.node.get_closest_marker("vnclear")):
        return {}
    if unknown := [keyword for keyword in marker.kwargs if keyword not in _KEYWORDS]:
        cause = f"has no keyword {unknown[0]!r}; it takes {' and '.join(_KEYWORDS)}"
        raise pytest.UsageError(f"the marker vnclear {cause}")
    if len(marker.args) + ("scenario" in marker.kwargs) > 1:
        raise pytest.UsageError("the marker vnclear takes one scenario; write rulebook= by name")
    return dict(zip(_KEYWORDS, marker.args, strict=False), **marker.kwargs)


def _served(
    folders: pytest.TempPathFactory, home: Path, scenario: Any = None, rulebook: object = None
) -> Iterator["LocalSandbox"]:
    """Serves a scenario. `home` is where its file is looked for."""
    from vnclear.api.runs import Scenario
    from vnclear.client import connect
    from vnclear.scenario.catalogue import bundled
    from vnclear.scenario.plan import build_plan
    from vnclear.scenario.schema.rulebook import under_rulebook
    from vnclear.scenario.schema.source import read_source
    from vnclear.serve.server import Settings, serving

    if isinstance(scenario, Scenario):
        source = scenario._plan.source
    else:
        beside = home / (scenario or "sandbox")
        is_bundled = scenario is None or (scenario in bundled() and not beside.is_file())
        source = read_source(bundled()[beside.name] if is_bundled else beside)
    if rulebook is not None:
        plan = build_plan(under_rulebook(source, str(rulebook)))
    else:
        plan = scenario._plan if isinstance(scenario, Scenario) else build_plan(source)
    folder = folders.mktemp("vnclear")
    with serving(plan, folder, Settings(port=0)), connect(folder) as sandbox:
        yield sandbox


@pytest.fixture
def vnclear_sandbox(
    request: pytest.FixtureRequest, tmp_path_factory: pytest.TempPathFactory
) -> Iterator["LocalSandbox"]:
    """A new sandbox, with a frozen clock, free ports and a temporary folder."""
    yield from _served(tmp_path_factory, request.path.parent, **_marked(request))


@pytest.fixture(scope="module")
def vnclear_module_sandbox(
    request: pytest.FixtureRequest, tmp_path_factory: pytest.TempPathFactory
) -> Iterator["LocalSandbox"]:
    """One sandbox for a module's tests. The marker in its `pytestmark` says what it serves."""
    yield from _served(tmp_path_factory, request.path.parent, **_marked(request))


@pytest.fixture(scope="session")
def vnclear_session_sandbox(
    pytestconfig: pytest.Config, tmp_path_factory: pytest.TempPathFactory
) -> Iterator["LocalSandbox"]:
    """One sandbox for a test run. vnclear_scenario and vnclear_rulebook say what it serves."""
    given = {keyword: pytestconfig.getini(f"vnclear_{keyword}") or None for keyword in _KEYWORDS}
    yield from _served(tmp_path_factory, pytestconfig.rootpath, **given)
