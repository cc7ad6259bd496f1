"""Files that only their owner may read: tokens, and URLs with a password."""

import getpass
import os
import subprocess
import sys
from pathlib import Path

from vnclear import logs


def make_private(path: Path) -> None:
    """Windows ignores a file's mode, so there its access list is cut down to this user."""
    path.chmod(0o600)
    if sys.platform == "win32":
        icacls = Path(os.environ.get("SYSTEMROOT", r"C:\Windows"), "System32", "icacls.exe")
        try:
            rights = "/inheritance:r", "/grant:r", f"{getpass.getuser()}:F"
            subprocess.run([icacls, path, *rights], check=True, capture_output=True)
        except (OSError, subprocess.CalledProcessError):
            logs.log("warning", "", f"other users may be able to read the files in {path.parent}")


def write_private(path: Path, text: str) -> None:
    """Writes a file that only its owner can read, whole or not at all."""
    partial = path.with_name(f".{path.name}.partial")
    partial.unlink(missing_ok=True)
    partial.touch(0o600, exist_ok=False)
    make_private(partial)
    partial.write_text(text, encoding="utf-8")
    partial.replace(path)
