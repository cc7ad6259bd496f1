"""The other ways, most of them Vietnamese, to write a choice in the publishers' inputs."""

from collections.abc import Callable
from functools import cache

from vnclear_services.market import value_types
from vnclear_services.market.bonds import ACTUAL_365, ACTUAL_ACTUAL

TENOR_NAMES = {
    "ON": ("overnight", "qua đêm", "VNIVNDOND"),
    "SW": ("1W", "1 tuần", "VNIVNDSWD"),
    "2W": ("2 tuần", "VNIVND2WD"),
    "1M": ("1 tháng", "VNIVND1MD"),
    "3M": ("3 tháng", "VNIVND3MD"),
}
_STATUSES = {
    "normal": ("bình thường", "giao dịch bình thường", "đang giao dịch"),
    "warned": ("cảnh báo",),
    "controlled": ("kiểm soát", "kiểm soát đặc biệt"),
    "restricted": ("hạn chế", "hạn chế giao dịch"),
    "halted": ("tạm ngừng", "tạm ngừng giao dịch", "tạm ngưng giao dịch", "tạm dừng giao dịch"),
    "halted_for_action": (
        "tạm ngừng giao dịch do sự kiện doanh nghiệp",
        "tạm ngừng giao dịch do thực hiện sự kiện doanh nghiệp",
    ),
    "suspended": ("đình chỉ", "đình chỉ giao dịch"),
    "changing_exchange": ("chuyển sàn", "chuyển sàn giao dịch"),
    "delisted": ("hủy niêm yết", "hủy niêm yết bắt buộc", "hủy đăng ký giao dịch"),
    "bankrupt": ("phá sản", "giải thể"),
    "defaulted": ("vỡ nợ", "mất khả năng thanh toán"),
}
# Each choice, with the other ways to write it. Only the choices that a key allows are looked at.
_WORDS: dict[str, tuple[str, ...]] = {
    **TENOR_NAMES,
    # Notices say that a share is "bị" (subject to) a status, or in its "diện" (class).
    **{
        status: tuple(f"{lead} {word}" for word in words for lead in ("", "bị", "diện", "đã"))
        for status, words in _STATUSES.items()
    },
    "outright": (
        *("thông thường", "giao dịch thông thường", "mua bán thông thường"),
        *("khớp lệnh", "thỏa thuận", "matched", "negotiated", "put-through"),
        *("buy", "sell", "mua", "bán"),
    ),
    "repo": ("repos", "reverse repo", "mua bán lại", "giao dịch mua bán lại"),
    "sell_buy_back": ("sbb", "bán kết hợp mua lại"),
    "lending": ("vay và cho vay", "vay trái phiếu"),
    "trading": ("giao dịch", "hệ thống giao dịch"),
    "curve": ("đường cong", "đường cong lợi suất", "hệ thống đường cong lợi suất"),
    "reopening": ("phát hành bổ sung", "niêm yết bổ sung", "bổ sung"),
    "swap": ("hoán đổi",),
    "buy_back": ("mua lại",),
    "treasury": ("kho bạc", "kho bạc nhà nước", "KBNN", "chính phủ", "TPCP"),
    "guaranteed": ("bảo lãnh", "chính phủ bảo lãnh", "được chính phủ bảo lãnh"),
    "bill": ("tín phiếu", "tín phiếu kho bạc"),
    "other": ("khác", "doanh nghiệp"),
    "government_bond": ("trái phiếu chính phủ", "TPCP"),
    "listed_bond": ("trái phiếu niêm yết", "trái phiếu doanh nghiệp niêm yết"),
    "unlisted_bond": ("trái phiếu chưa niêm yết", "trái phiếu không niêm yết"),
    "money_market": ("công cụ thị trường tiền tệ", "thị trường tiền tệ", "chứng chỉ tiền gửi"),
    "term_deposit": ("deposit", "tiền gửi có kỳ hạn"),
    "listed_share": ("cổ phiếu niêm yết",),
    "unlisted_share": ("cổ phiếu chưa niêm yết", "cổ phiếu không niêm yết"),
    "stake": ("phần vốn góp", "vốn góp"),
    "future": ("futures", "hợp đồng tương lai", "HĐTL"),
    "long": ("buy", "mua"),
    "short": ("sell", "bán"),
    "1": ("1.0", "annual", "annually", "yearly", "12M", "12 tháng", "1 năm", "hàng năm"),
    "2": ("2.0", "semi-annual", "semi-annually", "half-yearly", "6M", "6 tháng", "nửa năm"),
    "4": ("4.0", "quarterly", "3M", "3 tháng", "hàng quý"),
    "12": ("12.0", "monthly", "1M", "1 tháng", "hàng tháng"),
    ACTUAL_ACTUAL: ("act/act", "thực tế/thực tế"),
    ACTUAL_365: ("act/365", "act/365F", "thực tế/365"),
    "yes": ("1", "y", "x", "có", "đúng"),
    "no": ("0", "n", "không", "sai"),
}


def _spelling(text: str) -> str:
    """Folds a text, but 1.0 is not 10, and "3 tháng/lần" is "3 tháng"."""
    is_number = text.replace(".", "").isdigit()
    return text if is_number else value_types.folded(text.lower().removesuffix("/lần"))


@cache
def _by_spelling(choices: tuple[str, ...]) -> dict[str, str]:
    return {_spelling(each): word for word in choices for each in (word, *_WORDS.get(word, ()))}


def meant(text: str, *choices: str) -> str:
    """Returns the choice that a text stands for, or else the text itself."""
    return _by_spelling(choices).get(_spelling(text), text)


def one_of(*choices: str) -> Callable[[str], str]:
    """Returns a reader of one of the choices, however it is written."""
    check = value_types.choice(*choices)
    return lambda text: check(meant(text, *choices))
