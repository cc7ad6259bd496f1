"""Writes the exchange's answers to orders, as FIX 4.4's order state change matrices have them.

OrdStatus (39) is always that of the order which the id names. So a refusal of a second order with
the same id, or of a change, never makes a live or filled order look rejected.
"""

from vnclear_services.exchange.book import Order
from vnclear_services.exchange.conditions import StaleChangeError
from vnclear_services.exchange.register import OrdersState
from vnclear_services.exchange.trading_rules import TradingRules
from vnclear_services.market.money import price_text
from vnclear_services.market.reasons import Reason, Refusal
from vnclear_services.wire.fix import layouts
from vnclear_services.wire.fix.codec import Values, write_time
from vnclear_services.wire.fix.fields import named
from vnclear_services.wire.wording import either

# ExecType (150). The last three are also the OrdStatus of the order that they end.
NEW, TRADE, REPLACED, CANCELLED, EXPIRED, REJECTED = "0F54C8"
# OrdRejReason (103). Any other refusal is 0, the exchange's option.
_ORDER_CODES = {
    Reason.CONTRACT_NOT_LISTED: 1,
    Reason.MARKET_CLOSED: 2,
    Reason.ORDER_TOO_LARGE: 3,
    Reason.DUPLICATE_ORDER: 6,
    **dict.fromkeys((Reason.WRONG_ORDER_TYPE, Reason.WRONG_TERMS), 11),
    **dict.fromkeys((Reason.UNKNOWN_ACCOUNT, Reason.NOT_YOUR_ACCOUNT), 15),
}
# CxlRejReason (102).
_TOO_LATE, _UNKNOWN, _EXCHANGES_OPTION, _STALE, _DUPLICATE = 0, 1, 2, 5, 6
# By reason: the field at fault, and what it must be.
_FIELDS = {
    **dict.fromkeys(
        (Reason.UNKNOWN_ACCOUNT, Reason.NOT_YOUR_ACCOUNT, Reason.ACCOUNT_NOT_ACTIVE),
        (1, "one of the member's accounts that is open for trading"),
    ),
    Reason.PRODUCT_NOT_ALLOWED: (1, "an account of a type that may hold it"),
    Reason.DUPLICATE_ORDER: (11, "an id that the member has not used today"),
    Reason.ORDER_TOO_LARGE: (38, "no more than that"),
    Reason.WRONG_QUANTITY: (38, "more than that, since it includes what is filled"),
    Reason.UNKNOWN_ORDER: (41, "the latest ClOrdID of an open order"),
    Reason.PRICE_OUTSIDE_BAND: (44, "in that range"),
    Reason.WRONG_PRICE: (44, "given with OrdType (40) 2, and with no other"),
}


class Reports:
    """Sends execution reports and cancel rejects."""

    def __init__(self, trading: TradingRules, state: OrdersState) -> None:
        self._trading = trading
        self._market = trading.market
        self._clock = trading.clock
        self._state = state

    def execution(self, order: Order, event: str, details: Values | None = None) -> None:
        """Reports an event of an order. `details` are further fields, or take others' places."""
        self._state.reports += 1
        market = self._market
        # What names no listed contract is echoed as it came.
        is_known = event != REJECTED or order.contract in market.listing.listed(self._clock.today)
        values: Values = {
            "order": order.number,
            "id": order.id,
            "execution": self._state.reports,
            "event": event,
            "status": order.status,
            "account": order.account,
            "contract": market.wire_code(order.contract) if is_known else order.contract,
            "side": layouts.BUY if order.buy else layouts.SELL,
            "quantity": order.quantity,
            "open": 0 if order.ended_as else order.quantity - order.filled,
            "filled": order.filled,
            "average_price": price_text(order.filled_value // (order.filled or 1)),
            "time": write_time(self._clock.now),
        }
        if details:
            values |= details
        if order.price is not None:
            values["price"] = price_text(order.price)
        self._trading.fix.send(order.member, layouts.EXECUTION, values["id"], values)

    def refuse_order(self, order: Order, refusal: Refusal, namesake: Order | None) -> None:
        """Rejects a new order. If `namesake` already has its id, the report describes that one."""
        order.ended_as = REJECTED
        why = self._why(order.member, refusal, order, _ORDER_CODES.get(refusal.reason, 0))
        self.execution(namesake or order, REJECTED, {"id": order.id, **why})

    def refuse_change(
        self, member: str, request: Values, is_amendment: bool, order: Order | None, why: Refusal
    ) -> None:
        if order is None:
            code = _UNKNOWN
        elif order.has_ended:
            code = _TOO_LATE
        elif why.reason is Reason.DUPLICATE_ORDER:
            code = _DUPLICATE
        else:
            code = _STALE if isinstance(why, StaleChangeError) else _EXCHANGES_OPTION
        # FIX has the last accepted id here, which tells the member what to send instead.
        is_open = order and not order.has_ended and member in self._trading.external
        reply = {
            "order": order.number if order else "NONE",
            "id": request["id"],
            "original_id": order.id if order and is_open else request["original_id"],
            "status": order.status if order else REJECTED,
            "refused": 2 if is_amendment else 1,
            **self._why(member, why, order, code),
        }
        self._trading.fix.send(member, layouts.CHANGE_REFUSED, request["id"], reply)

    def _why(self, member: str, refusal: Refusal, order: Order | None, code: int) -> Values:
        """Returns a refusal's text and code, and for an external member the field at fault."""
        text = refusal.text
        if member not in self._trading.external:
            # The matrices ask for a code only where an id is at fault.
            is_coded = refusal.reason in (Reason.DUPLICATE_ORDER, Reason.UNKNOWN_ORDER)
            return {"reason": text, "refusal_code": code} if is_coded else {"reason": text}
        if fault := _FIELDS.get(refusal.reason) or (order and self._field(refusal.reason, order)):
            text += f"; {named(fault[0])} must be {fault[1]}"
        return {"refusal_code": code, "reason": text[: layouts.LONGEST_TEXT]}

    def _field(self, reason: Reason, order: Order) -> tuple[int, str] | None:
        """Returns the field at fault and what it must be, where that depends on the market."""
        listed = self._market.listing.listed(self._clock.today)
        if reason is Reason.CONTRACT_NOT_LISTED:
            alike = [code for code in listed if code[:4] == order.contract[:4]] or list(listed)
            codes = either([self._market.wire_code(code) for code in alike[:4]])
            return 55, f"a listed contract, such as {codes}"
        if reason is Reason.PRICE_OFF_TICK:
            return 44, f"a multiple of {price_text(listed[order.contract].product.tick)}"
        if reason is Reason.WRONG_ORDER_TYPE and order.ended_as == REJECTED:
            types = self._trading.order_types(listed[order.contract].product, order.counterparty)
            pairs = [f"{' and '.join(layouts.ORDER_TYPES[name])} ({name})" for name in types]
            return 40, f"paired with TimeInForce (59) as {either(pairs)}"
        return None
