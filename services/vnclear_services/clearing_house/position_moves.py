"""Transfers of positions alone (Art. 29.1.1, App. 11.I)."""

from vnclear_services.clearing_house.books import Account
from vnclear_services.clearing_house.desk import Desk
from vnclear_services.wire.mt import layouts
from vnclear_services.wire.mt.fields import write_lines
from vnclear_services.wire.mt.kinds import write_price


def tell_of_transfer(
    desk: Desk, source: Account, target: Account, contract: str, long: int, short: int, price: int
) -> None:
    for account, layout in ((source, layouts.POSITIONS_OUT), (target, layouts.POSITIONS_IN)):
        values = {
            "account": account.id,
            "instrument": f"/VN/{contract}",
            "sides": write_lines({"LFUT": long, "SFUT": short}, "/"),
            "long_price": write_price(price),
            "short_price": write_price(price),
        }
        desk.tell(account.member, layout, values)


def transfer(
    desk: Desk,
    source: Account,
    target: Account,
    contract: str,
    sides: tuple[int, int],
    price: int,
    to_close: bool,
) -> None:
    """Moves (long, short) contracts at a price. Those meant to close are netted at once."""
    source.position(contract).give_up(*sides, price, source.omnibus)
    target.position(contract).take_up(*sides, price, target.omnibus)
    tell_of_transfer(desk, source, target, contract, *sides, price)
    if to_close and target.omnibus:
        net_closed(desk, target, contract, sum(sides))


def net_closed(desk: Desk, account: Account, contract: str, quantity: int) -> None:
    """Assumed: a close-out or form 03 is also an omnibus account's request to net."""
    position = account.position(contract)
    if quantity := min(quantity, position.long, position.short):
        position.net_off(quantity)
        values = {"account": account.id, "instrument": f"/VN/{contract}", "units": quantity}
        desk.tell(account.member, layouts.NETTED, values | {"related": "NONREF"}, quiet=True)
