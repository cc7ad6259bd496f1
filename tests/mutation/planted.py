"""Broken rules written out in full: file, function, the right text, and the wrong one."""

PLANTED = {
    "an unnamed client's bonds are sold": (
        "delivery/settlement.py",
        "_hold_for_sale",
        "and not self._standing.may(buyer, Act.BE_PAID)",
        "",
    ),
    "an unnamed client's pledged securities are sold": (
        "default/recovery.py",
        "sell",
        "Place.MARGIN) for account in self._books.own_accounts(member)",
        "Place.MARGIN) for account in self._books.accounts_of(member)",
    ),
    "a guarantee has no cap": (
        "delivery/funding.py",
        "_raise_cash",
        "min(amount, guarantees.get(m, 0))",
        "amount if guarantees.get(m) else 0",
    ),
    "bonds are lodged twice": (
        "delivery/lodging.py",
        "lodge",
        "position.covered + units // size > position.short",
        "units // size > position.short",
    ),
    "a member owes itself compensation": (
        "delivery/settlement.py",
        "_hand_over",
        " and member_of(lot.buyer) != member_of(lot.seller)",
        "",
    ),
    "an invoice is rounded down": ("delivery/expiry.py", "_invoice", "round_half_up(", "int("),
    "fund interest is rounded down": ("default/recovery.py", "_interest", "ceil(", "int("),
}
