"""What orders and scripted trades share: who and what may trade, and reporting a match."""

from collections.abc import Callable
from dataclasses import dataclass, field
from datetime import date

from vnclear_api.v1.documents_pb2 import AccountNotice, LastPrices, RuleNotice, SettlementPrices
from vnclear_services.institution.ports import FixPort, FixState
from vnclear_services.institution.post import Post
from vnclear_services.market.clock import NEVER, digits
from vnclear_services.market.contracts import Product
from vnclear_services.market.money import add, hundredths, price_text
from vnclear_services.market.parties import CLEARING_HOUSE, EXCHANGE, match_id
from vnclear_services.market.reasons import Reason, Refusal
from vnclear_services.market.reference import Market
from vnclear_services.market.sessions import Session, session
from vnclear_services.wire.fix import codec, layouts

_MATCH_SESSION = EXCHANGE + CLEARING_HOUSE


@dataclass(slots=True)
class TradingAccount:
    margin_account: str
    type: str
    active_from: date


@dataclass
class FloorState:
    accounts: dict[str, TradingAccount]
    references: dict[str, int]
    last_prices: dict[str, int] = field(default_factory=dict)
    suspended: dict[str, None] = field(default_factory=dict)
    # By "account contract side": what a suspended account may still trade, under form 03.
    closing: dict[str, int] = field(default_factory=dict)
    # Position limits announced: first day, "product type", limit.
    limits: list[tuple[date, str, int]] = field(default_factory=list)
    matches: int = 0
    fix: FixState = field(default_factory=FixState)


def opening_floor(market: Market) -> FloorState:
    accounts = {
        name: TradingAccount(account.id, account.kind, date.min)
        for member in market.members.values()
        for account in member.accounts
        for name in (account.id, account.trading_account)
        if name
    }
    return FloorState(accounts, {code: hundredths(p) for code, p in market.setup.prices.items()})


def _closing_key(margin_account: str, contract: str, buy: bool) -> str:
    return f"{margin_account} {contract} {layouts.BUY if buy else layouts.SELL}"


class Floor:
    def __init__(self, market: Market, post: Post, state: FloorState) -> None:
        self.market = market
        self.post = post
        self.state = state
        self.fix = FixPort(EXCHANGE, state.fix, post)
        # What today's matches took from the allowances of form 03, for a rewind.
        self._spent: list[tuple[str, int]] = []
        self._bands: dict[str, tuple[int, int]] = {}

    def session(self, product: Product) -> Session:
        if not self.market.calendar.is_open(self.post.today):
            return Session.CLOSED
        return session(self.market.timetable, self.post.time_of_day, product.is_bond)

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
        if account.active_from > self.post.today:
            raise Refusal(Reason.ACCOUNT_NOT_ACTIVE, name)
        if account.margin_account in self.state.suspended:
            if quantity > self.state.closing.get(
                _closing_key(account.margin_account, contract, buy), 0
            ):
                raise Refusal(Reason.ACCOUNT_SUSPENDED, name)
        elif not self._limit(contract[:-4], account.type):
            raise Refusal(Reason.PRODUCT_NOT_ALLOWED, name)

    def _limit(self, product: str, account_type: str) -> int:
        for first, subject, limit in reversed(self.state.limits):
            if first <= self.post.today and subject == f"{product} {account_type}":
                return limit
        return self.market.products[product].position_limits[account_type]

    def take_limit(self, notice: RuleNotice) -> None:
        self.state.limits.append(
            (date.fromisoformat(notice.effective_date), notice.subject, int(notice.value))
        )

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
        state, now = self.state, self.post.now
        state.matches += 1
        if phase is not Session.NEGOTIATED:
            state.last_prices[contract] = price
        if state.closing:
            for name, buy in ((buyer, True), (seller, False)):
                account = state.accounts.get(name)
                key = _closing_key(account.margin_account if account else name, contract, buy)
                if allowed := min(quantity, state.closing.get(key, 0)):
                    add(state.closing, key, -allowed)
                    self._spent.append((key, allowed))
        match = match_id(state.matches)
        values = {
            "match": match,
            "contract": contract,
            "quantity": quantity,
            "price": price_text(price),
            "date": digits(now)[:8],
            "time": codec.write_time(now),
            "session": phase,
            "buy_order": buy_order,
            "buyer": buyer,
            "sell_order": sell_order,
            "seller": seller,
        }
        self.fix.send(CLEARING_HOUSE, layouts.MATCH, match, values, opens=match)

    def checkpoint(self) -> Callable[[], None]:
        """Saves what `report_match` changes. A suspension taken since then is not undone."""
        state, spent = self.state, len(self._spent)
        saved = state.matches, state.last_prices.copy(), state.fix.sent.get(_MATCH_SESSION, 0)

        def undo() -> None:
            state.matches, state.last_prices, state.fix.sent[_MATCH_SESSION] = saved
            while len(self._spent) > spent:
                add(state.closing, *self._spent.pop())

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
        self._bands.clear()

    def take_suspension(self, values: codec.Values) -> None:
        state, account = self.state, values["account"]
        if values["contract"] and values["side"] and values["quantity"]:
            key = _closing_key(account, values["contract"], values["side"] == layouts.BUY)
            state.closing[key] = int(values["quantity"])
        else:
            state.closing = {k: n for k, n in state.closing.items() if not k.startswith(account)}
            if values["action"] == layouts.SUSPEND:
                state.suspended[account] = None
            else:
                state.suspended.pop(account, None)
        done = {name: values[name] for name in ("id", "action", "account")}
        self.fix.send(CLEARING_HOUSE, layouts.SUSPENSION_DONE, values["id"], done)
