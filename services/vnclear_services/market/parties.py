"""Names of institutions and bank accounts. The bank's and the exchange's BICs are assumed."""

from enum import StrEnum

CLEARING_HOUSE = "VSDSVN06"
BANK = "BANKVNVX"
EXCHANGE = "HNXXVNVX"
EXCHANGE_CONTROL = "HNXXCTRL"

HOUSE_SETTLEMENT = f"{CLEARING_HOUSE}.S"
CLEARING_FUND = f"{CLEARING_HOUSE}.F"
RISK_FUND = f"{CLEARING_HOUSE}.K"
CAPITAL = f"{CLEARING_HOUSE}.E"
# The other side of money that enters the market: interest, sale proceeds, new cash.
OUTSIDE = f"{BANK}.X"


def match_id(number: int) -> str:
    return f"HNX{number:010d}"


def member_of(account: str) -> str:
    return account[:3]


def is_own(account: str) -> bool:
    """Tells a member's own account from a client's."""
    return account[3] == "P"


def margin_account(bic: str, account: str) -> str:
    """Returns the bank account that pools this investor account's cash margin."""
    return f"{bic}.P" if is_own(account) else f"{bic}.C"


def settlement_account(bic: str) -> str:
    return f"{bic}.S"


def is_settlement_account(bank_account: str) -> bool:
    return bank_account.endswith(".S")


def registered_account(bic: str) -> str:
    return f"{bic}.R"


def client_account(bic: str, account: str) -> str:
    """Returns the bank account in which a member keeps one investor's free cash."""
    return f"{bic}.T.{account}"


def kind_of(bank_account: str) -> str:
    """Returns the letter after the BIC."""
    return bank_account[9]


def owner(bank_account: str) -> str:
    return bank_account[:8]


def held_by_clearing_house(bank_account: str) -> bool:
    """Margin, settlement and fund accounts stand in the clearing house's name (Art. 3)."""
    return kind_of(bank_account) not in "RTX"


class Purpose(StrEnum):
    """Why money moves. The value is the code that opens field 70 or 72 of its messages."""

    DAILY = "SETL"
    DELIVERY = "DELI"
    # A member brings cash to its settlement account, and the bank passes cash back.
    FUNDING = "CRED"
    PAID_OUT = "PAYMENT"
    MARGIN = "IM"
    MARGIN_USED = "IM2VM"
    MOVE = "AT"
    REFUND = "REFUND"
    INCOME = "INCOME"
    COMPENSATION = "TTDM"
    GUARANTEE = "GUARANTEE"
    FUND_USED = "FUND"
    RISK_FUND_USED = "RISKFUND"
    CAPITAL_USED = "CAPITAL"
    REPAYMENT = "REPAY"
    SALE = "SALE"
    RESTORED = "RESTORE"
    SURPLUS = "SURPLUS"
    # A debtor's gains, and cash that it brought too late, go to repay its default.
    SET_OFF = "SETOFF"
    LATE_PAYMENT = "LATEPAY"
    # An assessment or a replenishment, debited to a registered account.
    CALL = "CALL"
    # Between a member and a client's free cash.
    CLIENT = "CLIENT"
