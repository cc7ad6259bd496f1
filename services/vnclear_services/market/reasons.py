"""Why a request is refused. The name is the `code` of a rejection; the text fits one MT line."""

from enum import Enum


class Reason(Enum):
    UNKNOWN_MEMBER = "no such member"
    MEMBER_EXTERNAL = "an outside system plays this member"
    UNKNOWN_ACCOUNT = "no such account"
    ACCOUNT_EXISTS = "account already open"
    NOT_YOUR_ACCOUNT = "account belongs to another member"
    ACCOUNT_NOT_ACTIVE = "account trades from a later day"
    ACCOUNT_SUSPENDED = "account is suspended"
    ACCOUNT_MOVING = "account is being moved"
    ACCOUNT_HAS_POSITIONS = "account has open positions"
    ACCOUNT_HAS_MARGIN = "account still holds margin"
    ACCOUNT_UNSETTLED = "account has unsettled amounts"
    ACCOUNT_MISMATCH = "receiving account does not match"
    ACCOUNT_NOT_SUSPENDED = "account is not suspended"
    ACCOUNT_HAS_SECURITIES = "account still holds securities"
    LOSS_UNPAID = "account's loss is not yet funded"
    MOVE_DECLINED = "receiving member declined"
    MOVE_GIVEN_UP = "move could not be finished"
    OVER_POSITION_LIMIT = "position limit would be reached"
    OWN_ACCOUNT = "not a client account"
    NOT_OMNIBUS = "not an omnibus account"
    OMNIBUS_INDIVIDUAL = "omnibus is not for an individual"
    MEMBER_RESTRICTED = "member is under restrictions"
    MEMBER_NOT_RESTRICTED = "member is in good standing"
    MEMBER_IN_DEBT = "member still owes money"
    NO_SUBSTITUTE = "no member can act as substitute"
    NO_AUCTION = "no such auction or lot"

    OUTSIDE_HOURS = "outside the hours for this request"
    TOO_LATE = "the deadline has passed"
    NO_EFFECT = "nothing for it to act on"
    WRONG_VALUE_DATE = "value date is not the day sent"
    WRONG_BANK_ACCOUNT = "wrong bank account"
    WRONG_NARRATIVE = "narrative not understood"
    INSUFFICIENT_CASH = "not enough cash"
    INSUFFICIENT_MARGIN = "margin would not cover positions"
    BOOKS_DIFFER = "the books differ"
    INSTRUCTION_WITHDRAWN = "instruction withdrawn"

    UNKNOWN_SECURITY = "no such security"
    SECURITY_NOT_ACCEPTED = "security not accepted as margin"
    INSUFFICIENT_SECURITIES = "not enough securities"
    WRONG_MOVEMENT = "movement not open to members"
    TOO_FEW_PRICES = "too few prices for an estimate"

    CONTRACT_NOT_LISTED = "contract is not listed"
    MARKET_CLOSED = "market is closed"
    PRICE_OFF_TICK = "price is not on a tick"
    PRICE_OUTSIDE_BAND = "price is outside the band"
    WRONG_PRICE = "price missing or not allowed"
    ORDER_TOO_LARGE = "quantity is above the largest order"
    WRONG_QUANTITY = "quantity not possible"
    WRONG_ORDER_TYPE = "order type not open in this phase"
    PRODUCT_NOT_ALLOWED = "account may not hold this product"
    UNKNOWN_ORDER = "no such open order"
    DUPLICATE_ORDER = "order id already used today"
    AUCTION_IN_PROGRESS = "no changes during an auction"
    INSUFFICIENT_POSITION = "more than the position held"

    NOT_IN_DELIVERY = "contract is not in delivery"
    BOND_NOT_DELIVERABLE = "bond is not deliverable"
    NOT_WHOLE_CONTRACTS = "not a whole number of contracts"
    GUARANTEE_TOO_SHORT = "guarantee expires too early"

    PUBLISHER_NOT_IN_USE = "no publisher in use takes this"
    UNKNOWN_FUND = "no such fund"
    UNKNOWN_INPUT = "nothing to correct"
    WRONG_TERMS = "terms not possible"

    FIX_INVALID = "FIX message cannot be read"
    FIX_DUPLICATE = "FIX message already received"


class Refusal(Exception):
    """A well-formed request breaks a business rule. It is raised before anything has changed.

    For an MT request, `must` says what is allowed, as in "be VSDALPXX.R", and `field` in which.
    """

    def __init__(self, reason: Reason, detail: str = "", field: str = "", must: str = "") -> None:
        super().__init__(reason, detail, field, must)
        self.reason, self.field, self.must = reason, field, must
        detail = detail or (field and f"field {field} must {must}")
        self.text = f"{reason.value}: {detail}" if detail else reason.value
