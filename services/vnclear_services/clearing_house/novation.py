"""Novating matches (Art. 17, App. 9 A), and netting on request (Art. 18, App. 9 B)."""

from dataclasses import dataclass, field
from datetime import date

from vnclear_services.clearing_house.books import Account
from vnclear_services.clearing_house.close_out import CloseOut
from vnclear_services.clearing_house.desk import Desk
from vnclear_services.clearing_house.monitoring import Monitoring
from vnclear_services.clearing_house.position_moves import net_closed
from vnclear_services.clearing_house.pricing import Pricing
from vnclear_services.institution.ports import Numbers
from vnclear_services.market.clock import day_digits, digits, stamp
from vnclear_services.market.contracts import Contract
from vnclear_services.market.money import hundredths
from vnclear_services.market.parties import CLEARING_HOUSE, EXCHANGE
from vnclear_services.market.reasons import Reason, Refusal
from vnclear_services.wire.fix import layouts as fix
from vnclear_services.wire.fix.codec import Values, read_time
from vnclear_services.wire.mt import layouts
from vnclear_services.wire.mt.codec import Message
from vnclear_services.wire.mt.fields import read_instrument
from vnclear_services.wire.mt.kinds import write_price

# The counterparty of every member is the clearing house: BIC, order and account.
_HOUSE = (CLEARING_HOUSE, "NONREF", CLEARING_HOUSE)


@dataclass
class NovationState:
    trades: int = 0
    matches: Numbers = field(default_factory=Numbers)
    # By member: the lines of today's TRADE report.
    lines: dict[str, list[str]] = field(default_factory=dict)


class Novation:
    def __init__(
        self,
        desk: Desk,
        state: NovationState,
        pricing: Pricing,
        monitoring: Monitoring,
        close_out: CloseOut,
    ) -> None:
        self._desk = desk
        self._state = state
        self._pricing = pricing
        self._monitoring = monitoring
        self._close_out = close_out
        self._settles = (date.min, "")

    def take_match(self, match: Values) -> None:
        desk, name = self._desk, match["match"]
        if name[3:].isdigit():
            self._state.matches.take(int(name[3:]))
        try:
            contract = desk.market.listing.listed(desk.post.today).get(match["contract"])
            if contract is None or desk.has_expired(contract):
                raise Refusal(Reason.CONTRACT_NOT_LISTED, match["contract"])
            links = desk.books.links
            buyer = desk.account(links.get(match["buyer"]) or match["buyer"])
            seller = desk.account(links.get(match["seller"]) or match["seller"])
        except Refusal as refusal:
            desk.post.refuse(CLEARING_HOUSE, name, refusal)
            reply = {"match": name, "contract": match["contract"], "reason": refusal.text}
            desk.fix.send(EXCHANGE, fix.MATCH_REFUSED, name, reply, answers=name)
            return
        self._novate(match, contract, buyer, seller)

    def _novate(self, match: Values, contract: Contract, buyer: Account, seller: Account) -> None:
        desk, code, phase = self._desk, contract.code, match["session"]
        time, price, size = (
            read_time(match["time"]),
            hundredths(match["price"]),
            int(match["quantity"]),
        )
        moved = self._pricing.note_trade(contract, time, price, size, phase)
        buyer.position(code).trade(size, price, buyer.omnibus)
        seller.position(code).trade(-size, price, seller.omnibus)
        self._state.trades += 1
        trade = f"TRD{self._state.trades:09d}"
        terms = code, match["price"], size, buyer.id, seller.id
        desk.post.record("trades", stamp(time), trade, *terms, phase)
        if self._settles[0] != desk.post.today:
            following = desk.market.calendar.shift(desk.post.today, 1)
            self._settles = desk.post.today, day_digits(following)
        common = {
            "trade": trade,
            "match": match["match"],
            "traded": digits(time),
            "settles": self._settles[1],
            "price": write_price(price),
            "units": size,
            "instrument": f"/VN/{code}",
        }
        buying = desk.market.bics[buyer.member], match["buy_order"], buyer.id
        selling = desk.market.bics[seller.member], match["sell_order"], seller.id
        if buyer.member == seller.member:
            bought = sold = self._confirm(common, "CROF", buying, selling, match["match"])
        else:
            bought = self._confirm(common, "BUYI", buying, _HOUSE, match["match"])
            sold = self._confirm(common, "SELL", _HOUSE, selling, None)
        when, what = (
            f"{self._settles[1]},{stamp(time)}",
            f"{code},{code},{size},VND,{match['price']}\r\n",
        )
        lines = self._state.lines
        lines.setdefault(buyer.member, []).append(
            f"{trade},NOVATED,{bought},{when},{buyer.id},B,{what}"
        )
        lines.setdefault(seller.member, []).append(
            f"{trade},NOVATED,{sold},{when},{seller.id},S,{what}"
        )
        for account in (buyer, seller):
            if account.omnibus and account.suspended:
                net_closed(desk, account, code, size)
        closed = self._close_out.after_trade(code, price, size, buyer, seller)
        self._monitoring.after_trade(code, price, size, moved, buyer, seller)
        for account in closed:
            self._monitoring.check(account)
            self._monitoring.check_limits(account)

    def _confirm(
        self,
        values: Values,
        side: str,
        buying: tuple[str, str, str],
        selling: tuple[str, str, str],
        answers: str | None,
    ) -> str:
        values["side"] = side
        values["buyer"], values["buy_order"], values["buy_account"] = buying
        values["seller"], values["sell_order"], values["sell_account"] = selling
        values["receiver"], values["deliverer"] = buying[0], selling[0]
        receiver = selling[0] if side == "SELL" else buying[0]
        return self._desk.mt.send(receiver, layouts.TRADE, values, answers=answers, quiet=True)

    def net(self, request: Message) -> None:
        desk, values = self._desk, request.values
        account = desk.account(values["account"], desk.member_behind(request))
        code, quantity = (
            read_instrument(values["instrument"], desk.market, desk.post.today),
            int(values["units"]),
        )
        if not account.omnibus:
            raise Refusal(Reason.NOT_OMNIBUS, account.id)
        position = account.positions.get(code)
        if not position or quantity > min(position.long, position.short):
            raise Refusal(Reason.INSUFFICIENT_POSITION, account.id)
        if desk.has_expired(desk.market.listing.contract(code)):
            raise Refusal(Reason.CONTRACT_NOT_LISTED, code)
        position.net_off(quantity)
        desk.reply(
            request, layouts.NETTED, {k: values[k] for k in ("account", "instrument", "units")}
        )
        self._monitoring.check(account)
        self._monitoring.check_limits(account)
