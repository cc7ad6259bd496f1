"""What orders and scripted trades share: who and what may trade, and reporting a match."""

from collections.abc import Callable
from dataclasses import dataclass, field
from datetime import date

from vnclear_api.v1.documents_pb2 import AccountNotice, LastPrices, RuleNotice, SettlementPrices
from vnclear_services.institution.outbox import Outbox
from vnclear_services.institution.ports import FixPort, FixState
from vnclear_services.market.clock import NEVER, digits
from vnclear_services.market.money import add, hundredths, price_text
from vnclear_services.market.parties import CLEARING_HOUSE, EXCHANGE, match_id
from vnclear_services.market.products import Product, product_of
from vnclear_services.market.reasons import Reason, Refusal
from vnclear_services.market.reference import Market
from vnclear_services.market.sessions import Session, session
from vnclear_services.wire.fix import codec, layouts

_MATCH_SESSION = EXCHANGE + CLEARING_HOUSE
_TYPES_BY_SESSION = {
    Session.OPENING_AUCTION: ("LO", "ATO"),
    Session.CONTINUOUS: ("LO", "MTL", "MOK", "MAK"),
    Session.CLOSING_AUCTION: ("LO", "ATC"),
}


@dataclass(slots=True)
class TradingAccount:
    margin_account: str
    type: str
    active_from: date


@dataclass
class TradingState:
    accounts: dict[str, TradingAccount]
    references: dict[str, int]
    last_prices: dict[str, int] = field(default_factory=dict)
    suspended: dict[str, None] = field(default_factory=dict)
    # By account, contract and side: what a suspended account may still trade, under form 03.
    closing: dict[str, dict[str, dict[str, int]]] = field(default_factory=dict)
    # Position limits announced: first day, product, account type, limit.
    limits: list[tuple[date, str, str, int]] = field(default_factory=list)
    matches: int = 0
    fix: FixState = field(default_factory=FixState)
    # By contract: the size of the day's last trade on the book, and of all of them.
    traded: dict[str, tuple[int, int]] = field(default_factory=dict)


def opening_trading(market: Market) -> TradingState:
    accounts = {
        name: TradingAccount(account.id, account.kind, date.min)
        for member in market.members.values()
        for account in member.accounts
        for name in (account.id, account.trading_account)
        if name
    }
    return TradingState(accounts, {code: hundredths(p) for code, p in market.setup.prices.items()})


class TradingRules:
    def __init__(self, market: Market, outbox: Outbox, state: TradingState) -> None:
        self.market = market
        self.outbox = outbox
        self.clock = outbox.clock
        self.state = state
        self.fix = FixPort(EXCHANGE, state.fix, outbox)
        # The BICs of the members that are not simulated.
        self.external = {member.bic for member in market.members.values() if member.external}
        # What today's matches took from the allowances of form 03, for a rewind.
        self._spent: list[tuple[dict[str, int], str, int]] = []
        self._bands: dict[str, tuple[int, int]] = {}

    def session(self, product: Product) -> Session:
        if not self.market.calendar.is_open(self.clock.today):
            return Session.CLOSED
        return session(self.market.timetable, self.clock.time_of_day, product.is_bond)

    def order_types(self, product: Product, counterparty: str) -> tuple[str, ...]:
        """Returns the types of order that an open market takes now."""
        return ("LO",) if counterparty else _TYPES_BY_SESSION[self.session(product)]

    def band(self, contract: str, product: Product) -> tuple[int, int]:
        """A contract that has never had a price has no band."""
        if contract not in self._bands:
            reference = self.state.references.get(contract)
            self._bands[contract] = product.band(reference) if reference else (product.tick, NEVER)
        return self._bands[contract]

    def check_terms(self, contract: str, product: Product, price: int | None, size: int) -> Session:
        """Returns the phase of trading, if a trade on these terms is possible now."""
        phase = self.session(product)
        if phase is Session.CLOSED:
            raise Refusal(Reason.MARKET_CLOSED)
        if price is not None:
            if price % product.tick:
                raise Refusal(Reason.PRICE_OFF_TICK, price_text(price))
            floor, ceiling = self.band(contract, product)
            if not floor <= price <= ceiling:
                limits = f"{price_text(floor)} to {price_text(ceiling)}"
                raise Refusal(Reason.PRICE_OUTSIDE_BAND, f"{price_text(price)} is not in {limits}")
        if size > product.largest_order:
            raise Refusal(Reason.ORDER_TOO_LARGE, f"{size} is over {product.largest_order}")
        return phase

    def check_account(self, name: str, contract: str, buy: bool, quantity: int) -> None:
        """Checks a known account. `quantity` includes its other open orders on that side."""
        account = self.state.accounts.get(name)
        if account is None:
            return
        if account.active_from > self.clock.today:
            raise Refusal(Reason.ACCOUNT_NOT_ACTIVE, name)
        if account.margin_account in self.state.suspended:
            allowed = self._closing(account.margin_account, contract)
            if quantity > allowed.get(layouts.BUY if buy else layouts.SELL, 0):
                raise Refusal(Reason.ACCOUNT_SUSPENDED, name)
        elif not self._limit(product_of(contract), account.type):
            raise Refusal(Reason.PRODUCT_NOT_ALLOWED, name)

    def _closing(self, margin_account: str, contract: str) -> dict[str, int]:
        return self.state.closing.get(margin_account, {}).get(contract, {})

    def _limit(self, product: str, account_type: str) -> int:
        for first, *subject, limit in reversed(self.state.limits):
            if first <= self.clock.today and subject == [product, account_type]:
                return limit
        return self.market.products[product].position_limits[account_type]

    def take_limit(self, notice: RuleNotice) -> None:
        first, (product, kind) = date.fromisoformat(notice.effective_date), notice.subject.split()
        self.state.limits.append((first, product, kind, int(notice.value)))

    def last_price(self, contract: str) -> int | None:
        """Returns the price of the day's last trade on the book, or else the reference price."""
        return self.state.last_prices.get(contract) or self.state.references.get(contract)

    def last_prices(self) -> LastPrices:
        prices = self.state.references | self.state.last_prices
        return LastPrices(prices={code: price_text(price) for code, price in prices.items()})

    def close_market(self) -> None:
        """Form 03 serves for one trading day."""
        self.state.closing.clear()
        self._spent.clear()

    def report_match(
        self,
        contract: str,
        price: int,
        quantity: int,
        phase: Session,
        buyer: str,
        seller: str,
        buy_order: str = "NONREF",
        sell_order: str = "NONREF",
    ) -> None:
        state, now = self.state, self.clock.now
        state.matches += 1
        # The clearing house will refuse a match of an unknown account, so it sets no price.
        if phase is not Session.NEGOTIATED and buyer in state.accounts and seller in state.accounts:
            state.last_prices[contract] = price
            state.traded[contract] = quantity, state.traded.get(contract, (0, 0))[1] + quantity
        if state.closing:
            for name, side in ((buyer, layouts.BUY), (seller, layouts.SELL)):
                account = state.accounts.get(name)
                allowance = self._closing(account.margin_account if account else name, contract)
                if used := min(quantity, allowance.get(side, 0)):
                    add(allowance, side, -used)
                    self._spent.append((allowance, side, used))
        match = match_id(state.matches)
        values = {
            "match": match,
            "contract": self.market.wire_code(contract),
            "quantity": quantity,
            "price": price_text(price),
            "date": digits(now)[:8],
            "time": codec.write_time(now),
            "session": phase,
            "buy_order": buy_order,
            "buyer": buyer,
            "sell_order": sell_order,
            "seller": seller,
            "sell_session": phase,
        }
        self.fix.send(CLEARING_HOUSE, layouts.MATCH, match, values, opens=match)

    def checkpoint(self) -> Callable[[], None]:
        """Saves what `report_match` changes. A suspension taken since then is not undone."""
        state, spent = self.state, len(self._spent)
        saved = state.matches, state.last_prices.copy(), state.fix.sent.get(_MATCH_SESSION, 0)
        traded = state.traded.copy()

        def undo() -> None:
            state.matches, state.last_prices, state.fix.sent[_MATCH_SESSION] = saved
            state.traded = traded
            while len(self._spent) > spent:
                add(*self._spent.pop())

        return undo

    def take_account(self, notice: AccountNotice) -> None:
        if notice.active_from:
            first = date.fromisoformat(notice.active_from)
            account = TradingAccount(notice.margin_account, notice.type, first)
            self.state.accounts[notice.account] = account
        else:
            self.state.accounts.pop(notice.account, None)
            self.state.suspended.pop(notice.account, None)

    def take_prices(self, prices: SettlementPrices) -> None:
        self.state.references = {line.contract: hundredths(line.price) for line in prices.lines}
        self.state.last_prices.clear()
        self.state.traded.clear()
        self._bands.clear()

    def take_suspension(self, values: codec.Values) -> None:
        state, account = self.state, values["account"]
        if values["contract"] and values["side"] and values["quantity"]:
            allowance = state.closing.setdefault(account, {}).setdefault(values["contract"], {})
            allowance[values["side"]] = int(values["quantity"])
        else:
            state.closing.pop(account, None)
            if values["action"] == layouts.SUSPEND:
                state.suspended[account] = None
            else:
                state.suspended.pop(account, None)
        done = {name: values[name] for name in ("id", "action", "account")}
        self.fix.send(CLEARING_HOUSE, layouts.SUSPENSION_DONE, values["id"], done)
