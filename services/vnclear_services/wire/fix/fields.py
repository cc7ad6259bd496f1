"""The name, type and codes of each FIX field in use, for Rejects and the data dictionary."""

from typing import NamedTuple

from vnclear_services.wire.wording import either


class Field(NamedTuple):
    name: str
    type: str
    # By code: its meaning. Empty if any value of the type will do.
    codes: dict[str, str]


_NAMES = {
    "STRING": """
        1 Account 8 BeginString 10 CheckSum 11 ClOrdID 17 ExecID 35 MsgType 37 OrderID
        41 OrigClOrdID 49 SenderCompID 50 SenderSubID 55 Symbol 56 TargetCompID 57 TargetSubID
        58 Text 112 TestReqID 148 Headline 262 MDReqID 337 ContraTrader 372 RefMsgType
        379 BusinessRejectRefID 448 PartyID 553 Username 554 Password 571 TradeReportID
        625 TradingSessionSubID 2328 PartyActionRequestID
    """,
    "CHAR": """
        39 OrdStatus 40 OrdType 54 Side 59 TimeInForce 150 ExecType 263 SubscriptionRequestType
        269 MDEntryType 279 MDUpdateAction 281 MDReqRejReason 434 CxlRejResponseTo
        447 PartyIDSource
    """,
    "INT": """
        98 EncryptMethod 108 HeartBtInt 264 MarketDepth 265 MDUpdateType 346 NumberOfOrders
        371 RefTagID 373 SessionRejectReason 380 BusinessRejectReason 452 PartyRole
        939 TrdRptStatus 2329 PartyActionType 2332 PartyActionResponse
    """,
    "SEQNUM": "7 BeginSeqNo 16 EndSeqNo 34 MsgSeqNum 36 NewSeqNo 45 RefSeqNum",
    "NUMINGROUP": """
        33 LinesOfText 146 NoRelatedSym 267 NoMDEntryTypes 268 NoMDEntries 453 NoPartyIDs
        552 NoSides
    """,
    "BOOLEAN": """
        43 PossDupFlag 97 PossResend 123 GapFillFlag 141 ResetSeqNumFlag 266 AggregatedBook
        570 PreviouslyReported
    """,
    "PRICE": "6 AvgPx 31 LastPx 44 Price 99 StopPx 270 MDEntryPx",
    "QTY": "14 CumQty 32 LastQty 38 OrderQty 110 MinQty 111 MaxFloor 151 LeavesQty 271 MDEntrySize",
    "UTCTIMESTAMP": "52 SendingTime 60 TransactTime 122 OrigSendingTime",
    "LOCALMKTDATE": "75 TradeDate",
    "LENGTH": "9 BodyLength",
}
_CODES = {
    39: "0 new, 1 partly filled, 2 filled, 4 cancelled, 8 rejected, C expired",
    40: "1 market, 2 limit, K market to limit",
    54: "1 buy, 2 sell",
    59: "0 day, 2 at the opening, 3 immediate or cancel, 4 fill or kill, 7 at the close",
    98: "0 none",
    150: "0 new, 4 cancelled, 5 replaced, 8 rejected, C expired, F trade",
    263: "0 snapshot, 1 subscribe, 2 unsubscribe",
    265: "0 full refresh, 1 incremental refresh",
    269: "0 bid, 1 offer, 2 last trade, 6 settlement price, B volume",
    279: "0 new, 1 change, 2 delete",
    434: "1 cancel, 2 amend",
    2329: "0 suspend, 2 reinstate",
}


def _codes(number: int) -> dict[str, str]:
    return {code[0]: code[2:] for code in _CODES.get(number, "").split(", ") if code}


FIELDS = {
    int(number): Field(name, type_, _codes(int(number)))
    for type_, names in _NAMES.items()
    for number, name in zip(names.split()[::2], names.split()[1::2], strict=True)
}


def named(number: int) -> str:
    """Returns a tag as a Reject names it: tag 38 (OrderQty)."""
    return f"tag {number} ({FIELDS[number].name})" if number in FIELDS else f"tag {number}"


def meanings(number: int, codes: list[str] | None = None) -> str:
    """Returns some of a field's codes, or all, in words: 1 (buy) or 2 (sell)."""
    known = FIELDS[number].codes
    return either([f"{code} ({known[code]})" for code in codes or known])
