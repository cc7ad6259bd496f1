"""Names of institutions and bank accounts. The bank's and the exchange's BICs are assumed."""

from enum import StrEnum

CLEARING_HOUSE = "VSDSVN06"
BANK = "BANKVNVX"
EXCHANGE = "HNXXVNVX"
EXCHANGE_CONTROL = "HNXXCTRL"
# The carrier of all messages, which can be asked for those that it lost. The engine plays it.
NETWORK = "NETWORK"
# Under `rest_of_market`: the member that takes the other side of the book, and its one account.
REST_OF_MARKET = "MKT"
REST_ACCOUNT = "MKTP000001"
# The reference of an event that a sandbox's operator gives.
INJECTED = "operator"


class AccountKind(StrEnum):
    """What a bank account is for. The value is the letter after the BIC in its name."""

    CLIENTS_MARGIN = "C"
    OWN_MARGIN = "P"
    SETTLEMENT = "S"
    # A member's own cash.
    REGISTERED = "R"
    # One investor's free cash at its member.
    FREE_CASH = "T"
    CLEARING_FUND = "F"
    RISK_FUND = "K"
    CAPITAL = "E"
    # The other side of money that enters the market: interest, sale proceeds, new cash.
    OUTSIDE = "X"

    def account_of(self, bic: str) -> str:
        """Returns the name of a party's account of this kind."""
        return f"{bic}.{self}"


_KINDS = {kind.value: kind for kind in AccountKind}
_FREE_CASH = f".{AccountKind.FREE_CASH}."
MARGIN_POOLS = (AccountKind.CLIENTS_MARGIN, AccountKind.OWN_MARGIN)
# The accounts that the clearing house holds for each member.
HELD_FOR_MEMBERS = (*MARGIN_POOLS, AccountKind.SETTLEMENT)
_HELD_BY_OTHERS = (AccountKind.REGISTERED, AccountKind.FREE_CASH, AccountKind.OUTSIDE)

HOUSE_SETTLEMENT = AccountKind.SETTLEMENT.account_of(CLEARING_HOUSE)
CLEARING_FUND = AccountKind.CLEARING_FUND.account_of(CLEARING_HOUSE)
RISK_FUND = AccountKind.RISK_FUND.account_of(CLEARING_HOUSE)
CAPITAL = AccountKind.CAPITAL.account_of(CLEARING_HOUSE)
OUTSIDE = AccountKind.OUTSIDE.account_of(BANK)

# From so many payments to or from clients at once, they go as one batch and not an MT103 each.
LEAST_IN_A_BATCH = 100


def match_id(number: int) -> str:
    return f"HNX{number:010d}"


def member_of(account: str) -> str:
    return account[:3]


def is_own(account: str) -> bool:
    """Tells a member's own account from a client's."""
    return account[3] == "P"


def margin_account(bic: str, account: str) -> str:
    """Returns the bank account that pools this investor account's cash margin."""
    return (AccountKind.OWN_MARGIN if is_own(account) else AccountKind.CLIENTS_MARGIN).account_of(
        bic
    )


def settlement_account(bic: str) -> str:
    return AccountKind.SETTLEMENT.account_of(bic)


def is_settlement_account(bank_account: str) -> bool:
    return kind_of(bank_account) is AccountKind.SETTLEMENT


def registered_account(bic: str) -> str:
    return AccountKind.REGISTERED.account_of(bic)


def client_account(bic: str, account: str) -> str:
    """Returns the bank account in which a member keeps one investor's free cash."""
    return f"{bic}{_FREE_CASH}{account}"


def kind_of(bank_account: str) -> AccountKind | None:
    """Returns the kind that an account's name gives. A damaged message may name none."""
    return _KINDS.get(bank_account[9:10])


def owner(bank_account: str) -> str:
    return bank_account[:8]


def held_by_clearing_house(bank_account: str) -> bool:
    """Margin, settlement and fund accounts stand in the clearing house's name (Art. 3)."""
    return kind_of(bank_account) not in _HELD_BY_OTHERS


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
    # Between a member and a client's free cash; or clients' cash that a settlement did not need.
    CLIENT = "CLIENT"
    # Money that enters the market or leaves it: a member's or a client's own, fees, and tax.
    CASH = "CASH"
    EXCHANGE_FEES = "HNXFEE"
    HOUSE_FEES = "VSDFEE"
    TAX = "TAX"
