"""The headers and the words that the publishers' tables may use."""

from collections.abc import Callable, Iterable
from dataclasses import replace
from decimal import Decimal
from typing import Any

from vnclear.readers.tables import Column
from vnclear.scenario.schema.events import kinds
from vnclear.scenario.share_closes import CODE_HEADERS
from vnclear_services.market import value_types
from vnclear_services.market.settings.benchmark_words import meant, one_of
from vnclear_services.market.shares.announcements import SHARE_PAR

ALIASES = {
    "amount": ("volume", "số tiền", "khối lượng"),
    "bank": ("ngân hàng",),
    "bid": ("chào mua", "giá mua", "mua"),
    "board_price": ("giá ban đại diện",),
    "bonus_shares": ("cổ phiếu thưởng", "bonus"),
    "book_value": ("giá trị sổ sách",),
    "borrower": ("bên vay", "bên đi vay"),
    "bought": ("ngày mua",),
    "cap_factor": ("giới hạn tỷ trọng vốn hóa", "hệ số giới hạn tỷ trọng", "capping factor"),
    "cash_dividend": ("cổ tức bằng tiền", "cổ tức tiền mặt"),
    "cause": ("lý do",),
    "code": (*CODE_HEADERS, "mã trái phiếu", "mã TP"),
    "cost": ("giá mua", "giá vốn"),
    "coupon": (
        "lãi suất danh nghĩa",
        "lãi suất coupon",
        "coupon rate",
        "interest rate",
        "lãi suất",
    ),
    "day_count": ("quy ước ngày",),
    "do": ("event", "sự kiện"),
    "ex_date": ("ngày giao dịch không hưởng quyền", "ngày gdkhq"),
    "first_coupon": ("first coupon date", "ngày trả lãi đầu tiên"),
    "first_trading_day": ("ngày giao dịch đầu tiên",),
    "free_float": ("tỷ lệ free float", "tỷ lệ tự do chuyển nhượng"),
    "frequency": (
        "coupon frequency",
        "coupons a year",
        "số lần trả lãi",
        "kỳ trả lãi",
        "kỳ hạn trả lãi",
    ),
    "id": ("mã giao dịch", "số hiệu", "ticket"),
    "issue_date": ("ngày phát hành",),
    "issuer": ("tổ chức phát hành",),
    "kind": ("loại", "loại tài sản"),
    "lender": ("bên cho vay",),
    "liquidation_value": ("giá trị thanh lý",),
    "liquidity_weight": ("trọng số thanh khoản",),
    "listed_amount": ("khối lượng niêm yết", "giá trị niêm yết"),
    "listed_on": ("ngày niêm yết",),
    "margin": ("ký quỹ", "tiền ký quỹ"),
    "maturity": ("ngày đáo hạn", "đáo hạn", "maturity date"),
    "offer": ("ask", "chào bán", "giá bán", "bán"),
    "par": ("mệnh giá", "par value", "face value"),
    "price": ("close", "giá", "giá đóng cửa", "đóng cửa"),
    "provider": ("tổ chức báo giá",),
    "quantity": ("số lượng", "khối lượng"),
    "rate": ("lãi suất",),
    "reported_by": ("reporter", "bên báo cáo", "ngân hàng báo cáo"),
    "rights": ("quyền mua",),
    "rights_price": ("giá phát hành",),
    "settlement": ("value date", "ngày thanh toán"),
    "shares": ("khối lượng lưu hành", "số cổ phiếu lưu hành"),
    "side": ("long/short", "buy/sell", "chiều", "mua/bán", "loại vị thế"),
    "split": ("chia tách",),
    "status": ("trạng thái", "tình trạng"),
    "stock_dividend": ("cổ tức bằng cổ phiếu",),
    "system": ("hệ thống",),
    "tenor": ("kỳ hạn",),
    "trading_value": ("giá trị giao dịch",),
    "type": ("trade type", "loại giao dịch", "loại hình giao dịch", "loại GD"),
    "value": ("giá trị", "giá trị giao dịch"),
    "volume": ("khối lượng",),
    "ytm": ("yield", "lợi suất"),
}
_YES_OR_NO = ("in_vnfin", "profitable", "member", "cancel", "ceases")
_DASHES = ("-", "–", "—")
PERCENTS = ("rate", "share")
NUMBERS = ("amount", "money", "count", "quantity", "days", "price", "worth", "ratio", "proportion")
# By column: what 100% stands for, where a figure may also be written in percent.
_WHOLE = {"cash_dividend": SHARE_PAR} | dict.fromkeys(
    ("stock_dividend", "bonus_shares", "rights", "cap_factor", "liquidity_weight"), Decimal(1)
)


def in_percent(text: str) -> str:
    return text.rstrip("% ") + "%"


def _word_reader(name: str, read: Callable[[str], Any]) -> Callable[[str], Any]:
    """Lets a flag or a frequency be written in words. Any other choice's own reader does that."""
    choices = ("1", "2", "4", "12") if name == "frequency" else ("yes", "no") * (name in _YES_OR_NO)
    return lambda text: read(meant(text if choices else text.lower().replace(" ", "_"), *choices))


def _part_reader(whole: Decimal, form: str, read: Callable[[str], Any]) -> Callable[[str], Any]:
    def part(text: str) -> Any:
        # A proportion keeps its sign, which shows that 200% is no slip for 2%.
        if text.endswith("%") and not (form == "proportion" and text.strip("0.%")):
            text = f"{(value_types.rate(text) * whole).normalize():f}"
        # Exports write a zero for what a row does not have.
        return read(text) if text.strip("0.") else None

    return part


def column(name: str, form: str, read: Callable[[str], Any], optional: bool) -> Column:
    """`read` gets a rate with or without its percent sign."""
    plain = Column(name, "text", read, ALIASES.get(name, ()), optional)
    if name in _WHOLE:
        return replace(
            plain, kind="number", read=_part_reader(_WHOLE[name], form, read), unit="part"
        )
    if form in (*PERCENTS, *NUMBERS):
        return replace(plain, kind="number", unit="percent" if form in PERCENTS else "")
    shapes: dict[str, Any] = {"day": "date", "time": "time", "code": "code", "text": "text"}
    if form in shapes:
        return replace(plain, kind=shapes[form])
    word = _word_reader(name, read)
    if name == "frequency":
        plain = replace(plain, unit="frequency")
    # A dash leaves the usual value. #N/A does not: a lost frequency would change the figures.
    return replace(plain, read=lambda text: None if optional and text in _DASHES else word(text))


def _checked(form: str) -> Callable[[str], str]:
    read = one_of(*form.split("|")) if "|" in form else getattr(value_types, form)

    def check(text: str) -> str:
        if not text:
            raise ValueError("has no value")
        value = read(in_percent(text) if form in PERCENTS else text)
        return str(value) if "|" in form else text

    return check


def event_columns(name: str, without: Iterable[str] = ()) -> list[Column]:
    """Returns a column for each of an event's keys. Each gives its cell as checked text."""
    return [
        column(key.name, key.form, _checked(key.form), not key.required)
        for key in kinds()[name].keys.values()
        if key.shape == "one" and key.name not in without
    ]
