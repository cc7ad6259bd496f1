"""Generates the Python stubs from the .proto files, or with --check fails if they are stale."""

import os
import subprocess
import sys
import tempfile
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent / "protos"


def generate(target: Path) -> None:
    protos = sorted(ROOT.rglob("*.proto"))
    services = [path for path in protos if "\nservice " in path.read_text(encoding="utf-8")]
    plugins = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    for files, outputs in ((protos, ("python", "mypy")), (services, ("grpc_python", "mypy_grpc"))):
        flags = [f"--{name}_out={'quiet:' * name.startswith('mypy')}{target}" for name in outputs]
        command = [sys.executable, "-m", "grpc_tools.protoc", f"-I{ROOT}", *flags, *map(str, files)]
        subprocess.run(command, check=True, env={**os.environ, "PATH": plugins})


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
