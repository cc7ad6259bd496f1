"""Reads a user's text file."""

from pathlib import Path

from vnclear.errors import input_error


def read_text(path: Path, encoding: str = "") -> str:
    try:
        return path.read_bytes().decode(encoding or "utf-8-sig")
    except OSError as error:
        raise input_error(f"cannot be read: {error.strerror}", path) from None
    except (UnicodeError, LookupError):
        raise input_error(f"is not {encoding or 'UTF-8'} text", path) from None
