"""Stores what this release makes in tests/releases/<version>, for every later one to open."""

import json
import shutil
import subprocess
import sys
import tarfile
import tempfile
from importlib.metadata import version
from pathlib import Path

from freeze_states import freeze_states

import vnclear
from vnclear.client import connect
from vnclear.scenario.catalogue import bundled
from vnclear.store.schema import TABLES

ROOT = Path(__file__).resolve().parent.parent
COMMAND = (sys.executable, "-m", "vnclear")


def store_everything(folder: Path) -> None:
    for name in ("after-default", "bond-delivery-clean"):
        shutil.copy(bundled()[name], folder)
    with vnclear.run(vnclear.load(folder / "after-default.yaml"), out=folder / "run") as run:
        tables = {name: run.table(name) for name in TABLES}
    (folder / "run.json").write_text(json.dumps(tables))
    serve = [*COMMAND, "serve", "bond-delivery-clean.yaml", "--out", "sandbox", "--port", "0"]
    with subprocess.Popen(serve, cwd=folder) as server:
        try:
            with connect(folder / "sandbox", wait=60) as sandbox:
                sandbox.advance("2024-09-17 16:40")
        finally:
            server.terminate()
    for path in (folder / "sandbox").iterdir():
        if path.is_file() and path.name != "run.db":
            path.unlink()
    stress = [
        "stress",
        "after-default.yaml",
        "--defaulters",
        "1",
        "--shock=-30%",
        "--out",
        "stress",
    ]
    subprocess.run([*COMMAND, *stress], cwd=folder, check=True)


def main() -> None:
    sys.path.insert(0, str(ROOT / "tests"))
    from public_names import public_names

    target = ROOT / "tests/releases" / version("vnclear")
    target.mkdir(parents=True)
    (target / "names.txt").write_text("".join(f"{name}\n" for name in sorted(public_names())))
    buf = Path(sys.executable).with_name("buf")
    image = ["--exclude-source-info", "-o", target / "protos.binpb"]
    subprocess.run([buf, "build", ROOT / "protos", *image], check=True)
    with tempfile.TemporaryDirectory() as name:
        store_everything(Path(name))
        with tarfile.open(target / "stored.tar.xz", "w:xz") as archive:
            archive.add(name, ".")
    freeze_states(target)
    (target / "example").mkdir()
    for path in (ROOT / "examples").glob("member*.py"):
        shutil.copy(path, target / "example")


if __name__ == "__main__":
    main()
