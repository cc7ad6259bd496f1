"""The names under which a quote provider may be written."""

import re
import unicodedata
from collections.abc import Sequence

from vnclear_services.benchmarks.publisher import spelled

# The handbook's providers: trade names, tickers, and the distinctive part of each legal name.
_OTHER_NAMES = {
    "VND": ("vndirect", "vnds"),
    "VCBS": ("vietcombank", "nganhangngoaithuong", "nganhangngoaithuongvietnam"),
    "SSI": ("saigon",),
    "BVSC": ("baoviet", "bvs"),
    "HSC": ("hcm", "thanhphohochiminh", "tphcm", "tphochiminh", "hochiminhcity"),
    "ACBS": ("acb",),
    "SBS": ("saigonthuongtin", "sacombank"),
    "VPBS": ("nganhangvietnamthinhvuong",),
    "VDSC": ("rongviet", "vietdragon", "vds"),
}
_LEGAL_FORMS = re.compile(
    r"\b(cong ty|co phan|chung khoan|ctcp|ctck|tnhh|tmcp|securities|corporation|company|jsc)\b"
)


def _short_name(name: str) -> str:
    plain = unicodedata.normalize("NFKD", name.casefold().replace("đ", "d"))
    words = _LEGAL_FORMS.sub("", "".join(c for c in plain if not unicodedata.combining(c)))
    core = "".join(filter(str.isalnum, words)) or name
    return next((code.lower() for code, names in _OTHER_NAMES.items() if core in names), core)


def provider_named(name: str, providers: Sequence[str]) -> str:
    """Returns the listed provider that a name stands for, or else the name."""
    if (found := spelled(name, providers)) in providers:
        return found
    return next((each for each in providers if _short_name(each) == _short_name(name)), name)
