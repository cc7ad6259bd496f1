"""Reads from the messages what changed positions: matches, trades, transfers, netting and moves."""

import re
from fractions import Fraction
from typing import NamedTuple

from simulation.judge.names import HOUSE, is_bond, is_own

KRX_PRODUCTS = {"I1": "VN30F", "I2": "VN100F", "B5": "GB05F", "BA": "GB10F"}


class Match(NamedTuple):
    """The exchange's report of a trade (FIX AE)."""

    time: str
    contract: str
    quantity: int
    price: Fraction
    buyer: str
    seller: str
    is_scripted: bool


class Trade(NamedTuple):
    """One side of a match, as the clearing house confirmed it (MT518)."""

    time: str
    match: str
    account: str
    is_purchase: bool


class Transfer(NamedTuple):
    """An MT598 GIVEUP with its TAKEUP."""

    time: str
    source: str
    target: str
    contract: str
    long: int
    short: int
    price: Fraction


class Netting(NamedTuple):
    time: str
    account: str
    contract: str
    quantity: int


class Move(NamedTuple):
    time: str
    source: str
    target: str


def _find(pattern, text):
    return re.search(pattern, text).group(1)


def _plain(code):
    if not code.startswith("41"):
        return code
    return f"{KRX_PRODUCTS[code[2:4]]}{25 + 'FG'.index(code[4])}{int(code[5], 16):02d}"


def _once(messages, *types):
    """Yields each message of these types with its place, however often it was sent."""
    seen = set()
    for place, row in enumerate(messages):
        if row.type in types and (key := (row.sender, row.receiver, row.reference)) not in seen:
            seen.add(key)
            yield place, row


def matches(messages):
    """Returns each match by its name."""
    found = {}
    for _, row in _once(messages, "FIX-AE"):
        pairs = [field.split("=", 1) for field in row.text.split("\x01") if field]
        tags, accounts = dict(pairs), [value for tag, value in pairs if tag == "1"]
        terms = _plain(tags["55"]), int(tags["32"]), Fraction(tags["31"])
        is_scripted = tags["37"] in ("NONREF", "FILL/0")
        found[tags["571"]] = Match(row.time, *terms, *accounts, is_scripted)
    return found


def _trades(row):
    match = _find(r"TRRF//(\w+)", row.text)
    for agent, account in re.findall(r"(DEAG|REAG)//.*?REGI//(\w+)", row.text, re.DOTALL):
        if account != HOUSE:
            yield Trade(row.time, match, account, agent == "REAG")


def _transfer(giveup, takeup):
    accounts = (_find(r"SAFE//(\w+)", row.text) for row in (giveup, takeup))
    contract = _plain(_find(r"/VN/(\w+)", giveup.text))
    sides = (int(_find(rf"{side}/(\d+)", giveup.text)) for side in ("LFUT", "SFUT"))
    price = Fraction(_find(r"LFUT/VND/([\d,]+)", giveup.text).replace(",", "."))
    return Transfer(giveup.time, *accounts, contract, *sides, price)


def _is_a_move(transfer):
    """A close-out has an own account on one side, or one member on both. An allocation is late."""
    if transfer.source[:3] == transfer.target[:3]:
        return False
    is_allocation = is_bond(transfer.contract) and transfer.time[11:] == "17:00:00"
    return not (is_own(transfer.source) or is_own(transfer.target) or is_allocation)


def _position_changes(messages):
    giveup = None
    for place, row in _once(messages, "MT518", "MT598"):
        if row.type == "MT518":
            yield from ((place, trade) for trade in _trades(row))
        elif ":77E:GIVEUP" in row.text:
            giveup = row
        elif ":77E:TAKEUP" in row.text:
            transfer = _transfer(giveup, row)
            yield place, Move(*transfer[:3]) if _is_a_move(transfer) else transfer
        elif ":77E:REDUCE" in row.text and ":12:631" in row.text:
            account, contract = _find(r"SAFE//(\w+)", row.text), _find(r"/VN/(\w+)", row.text)
            quantity = int(_find(r"UNIT/(\d+)", row.text))
            yield place, Netting(row.time, account, _plain(contract), quantity)


def _moves_of_cash(messages, cancelled):
    """Yields a move at the advice of its cash, unless the order for that was called off."""
    stands = {}
    for place, row in _once(messages, "MT103", "MT900"):
        if row.sender == HOUSE and (pair := re.search(r":AT//(\w+)/(\w+)", row.text)):
            if row.type == "MT103":
                stands[pair.groups()] = row.reference not in cancelled
            elif stands.pop(pair.groups(), False):
                yield place, Move(row.time, *pair.groups())


def changes(messages, notices, cancelled):
    """Returns all that changed positions, in order.

    A move shows by its positions, by its notice (`notices`) if it has a ledger, or by its cash.
    """
    found = list(_position_changes(messages))
    found += [(len(messages), move) for move in notices]
    known = {(c.time[:10], *c[1:]) for _, c in found if isinstance(c, Move)}
    found += [
        (place, move)
        for place, move in _moves_of_cash(messages, cancelled)
        if (move.time[:10], *move[1:]) not in known
    ]
    ordered, moves = [], set()
    for _, change in sorted(found, key=lambda each: (each[1].time, each[0])):
        if not isinstance(change, Move):
            ordered.append(change)
        elif change not in moves:
            moves.add(change)
            ordered.append(change)
    return ordered
