"""Why an MT message cannot be taken."""

NAK_CODES = {
    "H01": "block 1 is missing or invalid",
    "H25": "block 2 is missing or invalid",
    "H30": "unknown message type",
    "H50": "wrong receiver",
    "H98": "wrong sender",
    "H99": "another fault in the header",
    "T27": "invalid BIC",
    "T31": "a part is missing or invalid",
    "T33": "too long",
    "T34": "too short",
    "T38": "invalid date or time",
    "T40": "invalid amount",
    "T52": "a currency other than VND",
    "T98": "duplicate: a sender uses a type and reference only once",
}


class MtError(Exception):
    """A fault in a peer's message. `line` counts from 1 in the text that was read."""

    def __init__(self, code: str, reason: str, line: int = 1, field: str = "") -> None:
        super().__init__(code, reason, line, field)
        self.code = code
        self.reason = reason
        self.line = line
        self.field = field

    def __str__(self) -> str:
        return f"field {self.field}: {self.reason}" if self.field else self.reason
