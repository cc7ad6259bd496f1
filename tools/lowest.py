"""Tests vnclear with the lowest version of each library that pyproject.toml allows.

The libraries go in an environment of their own, inside the current one. Arguments go to pytest.
"""

import os
import subprocess
import sys
import tomllib
import venv
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
# Enough to reach every library: both databases, both transports, the pages and the sandbox.
SLICE = (
    "tests/commands",
    "tests/store",
    "tests/console/test_api.py",
    "tests/sandbox/test_databases.py",
    "tests/sandbox/test_health.py",
    "tests/scenario/test_scenario_files.py",
    "tests/sandbox/test_grpc_gateway.py",
    "tests/sandbox/test_plugin.py",
    "tests/report/test_command.py",
    "tests/stress/test_command.py",
    "tests/releases/test_releases.py::test_a_stored_run_opens_whole_and_its_scenario_still_passes",
)
FOR_TESTS = (
    "httpx",
    "hypothesis",
    "jsonschema",
    "openapi-spec-validator",
    "psutil",
    "pytest",
    "pytest-xdist",
)


def floors() -> dict[str, str]:
    project = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["project"]
    wanted = project["dependencies"] + project["optional-dependencies"]["postgres"]
    return dict(requirement.split(">=") for requirement in wanted)


def main() -> None:
    folder = Path(sys.prefix) / "lowest"
    python = folder / ("Scripts" if os.name == "nt" else "bin") / "python"
    if not folder.exists():
        venv.create(folder, with_pip=True)
    pins = [f"{name}=={version}" for name, version in floors().items()]
    install = [python, "-m", "pip", "install", "--quiet", *pins, *FOR_TESTS, "--editable", ROOT]
    subprocess.run(install, check=True)
    tests = sys.argv[1:] or ["--numprocesses", "auto", *SLICE]
    sys.exit(subprocess.run([python, "-m", "pytest", "-q", *tests], cwd=ROOT).returncode)


if __name__ == "__main__":
    main()
