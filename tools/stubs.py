"""Generates the Python stubs from the .proto files, or with --check fails if they are stale.

Stubs refuse a runtime older than their generator. So the generator is that of the lowest grpcio
that pyproject.toml allows, fetched on first use into a folder of the current environment.
"""

import os
import subprocess
import sys
import tempfile
from contextlib import suppress
from pathlib import Path

from lowest import floors

ROOT = Path(__file__).resolve().parent.parent / "protos"


def generator() -> Path:
    version = floors()["grpcio"]
    folder = Path(sys.prefix) / f"grpcio-tools-{version}"
    if not folder.exists():
        with tempfile.TemporaryDirectory(dir=sys.prefix) as scratch:
            fetched = Path(scratch, "fetched")
            install = [sys.executable, "-m", "pip", "install", "--quiet", "--no-deps", "--target"]
            subprocess.run([*install, fetched, f"grpcio-tools=={version}"], check=True)
            # Another process may have been quicker.
            with suppress(OSError):
                fetched.rename(folder)
    return folder


def generate(target: Path) -> None:
    protos = sorted(ROOT.rglob("*.proto"))
    services = [path for path in protos if "\nservice " in path.read_text(encoding="utf-8")]
    plugins = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    for files, outputs in ((protos, ("python", "mypy")), (services, ("grpc_python", "mypy_grpc"))):
        flags = [f"--{name}_out={'quiet:' * name.startswith('mypy')}{target}" for name in outputs]
        command = [sys.executable, "-m", "grpc_tools.protoc", f"-I{ROOT}", *flags, *map(str, files)]
        # `-m` looks in the working directory first.
        subprocess.run(command, check=True, cwd=generator(), env={**os.environ, "PATH": plugins})


def stubs(folder: Path) -> dict[Path, bytes]:
    found = (path for path in folder.rglob("*_pb2*") if path.suffix in (".py", ".pyi"))
    return {path.relative_to(folder): path.read_bytes() for path in found}


def main() -> None:
    if "--check" not in sys.argv:
        generate(ROOT)
        return
    with tempfile.TemporaryDirectory() as folder:
        generate(Path(folder))
        fresh, committed = stubs(Path(folder)), stubs(ROOT)
    stale = sorted(
        str(name) for name in fresh | committed if fresh.get(name) != committed.get(name)
    )
    if stale:
        sys.exit(f"Stale stubs, run `make generate`: {', '.join(stale)}")


if __name__ == "__main__":
    main()
