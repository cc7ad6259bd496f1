"""Shortens members' names to the part that tells them apart."""

import re
import unicodedata
from collections import Counter
from collections.abc import Mapping

# The words with which a Vietnamese company's name begins, without their accents.
_LEGAL_FORM = re.compile(
    r"(?:(?:tong cong ty|cong ty|cty|ctcp|ctck|co phan|cp|tnhh|trach nhiem huu han|mtv"
    r"|mot thanh vien|chung khoan|ngan hang|thuong mai co phan|tmcp) +)+"
)
# A name of this length fits wherever a page shows one.
_FITS = 24


def _without_legal_form(name: str) -> str:
    name = " ".join(unicodedata.normalize("NFC", name).split())
    bare = "".join(unicodedata.normalize("NFD", letter)[0].lower()[0] for letter in name)
    form = _LEGAL_FORM.match(bare)
    return name[form.end() :] if form else name


def _without_shared_start(name: str, others: list[str]) -> str:
    starts = (name[: space.end()] for space in re.finditer(" ", name) if len(name) > _FITS)
    shared = [start for start in starts if any(other.startswith(start) for other in others)]
    length = max(map(len, shared), default=0)
    return f"…{name[length:]}" if length > _FITS // 2 else name


def short_names(names: Mapping[str, str]) -> dict[str, str]:
    """Returns each name, under the same key, without its legal form or a long shared beginning.

    "Công ty Cổ phần Chứng khoán Sông Hồng" becomes "Sông Hồng", if another name begins alike.
    Different names stay different.
    """
    starts = Counter(name.split(" ")[0].casefold() for name in set(names.values()))
    plain = {
        name: _without_legal_form(name) if starts[name.split(" ")[0].casefold()] > 1 else name
        for name in names.values()
    }
    short = {
        name: _without_shared_start(rest, [other for other in plain.values() if other != rest])
        for name, rest in plain.items()
    }
    uses = Counter(short.values())
    return {key: short[name] if uses[short[name]] == 1 else name for key, name in names.items()}
