"""Checks a file of messages as the gateway would."""

from vnclear_services.market.parties import BANK, CLEARING_HOUSE
from vnclear_services.wire.mt import codec, syntax
from vnclear_services.wire.mt.errors import MtError


def faults_in(text: str) -> list[MtError]:
    """Returns the first fault of each message that has one."""
    try:
        messages = syntax.parse(text)
    except MtError as fault:
        return [fault]
    faults, seen = [], set()
    echo = False
    for raw in messages:
        # What follows an ACK or NAK is the original that it repeats.
        is_echo, echo = echo, raw.type in ("ACK", "NAK")
        if echo or is_echo:
            continue
        try:
            message = codec.check(raw)
            institutions = (CLEARING_HOUSE, BANK)
            if message.sender not in institutions and message.receiver not in institutions:
                raise MtError("H50", f"the receiver must be {CLEARING_HOUSE}, or {BANK}", raw.line)
            key = message.sender, message.receiver, raw.type, message.values["reference"]
            if key in seen:
                raise MtError("T98", "duplicate reference", raw.line)
            seen.add(key)
        except MtError as fault:
            faults.append(fault)
    return faults
