"""Margin use and position limits, watched through the day (Art. 13, 26, 28, App. 6)."""

from dataclasses import dataclass, field
from datetime import date

from vnclear_api.v1.documents_pb2 import ClosingOrders
from vnclear_services.clearing_house.books import Account
from vnclear_services.clearing_house.desk import Desk
from vnclear_services.clearing_house.triggers import Triggers
from vnclear_services.market.forms import ACCOUNT_TYPES
from vnclear_services.market.money import RATE_SCALE, add, scaled
from vnclear_services.market.parties import EXCHANGE
from vnclear_services.market.positions import held_for_limit, warning_level
from vnclear_services.market.reasons import Reason, Refusal
from vnclear_services.wire.fix import layouts as fix
from vnclear_services.wire.mt import layouts
from vnclear_services.wire.mt.layout import Layout

BREACH = 3
# The EXPO code of each level.
_EXPOSURE = "Y12X"


@dataclass
class MonitoringState:
    # By "account margin" or "account product": the day on which its present breach began.
    breaches: dict[str, date] = field(default_factory=dict)
    # Accounts whose margin warnings pause while they move (Art. 29.3.2.c).
    paused: dict[str, None] = field(default_factory=dict)
    # By id: suspensions and reinstatements that the exchange has not confirmed.
    unconfirmed: dict[str, str] = field(default_factory=dict)
    requests: int = 0
    # Suspended accounts that form 03 has reopened.
    reopened: dict[str, None] = field(default_factory=dict)


class Monitoring:
    def __init__(self, desk: Desk, state: MonitoringState) -> None:
        self._desk = desk
        self._books = desk.books
        self.state = state
        self._thresholds = tuple(scaled(level) for level in desk.rules.warning_levels)
        # None while no triggers are kept: the next price move then looks at every account.
        self._triggers: Triggers | None = None

    def check_all(self, watch: bool = False) -> None:
        """Looks at every account, after a change that may touch them all."""
        self._triggers = Triggers(self._books.marks) if watch else None
        accounts = self._books.accounts
        for name in sorted(accounts):
            account = accounts[name]
            if account.positions or account.margin_level or account.settled_today:
                self.check(account)

    def check_all_limits(self) -> None:
        """Passes over an account whose every position together is below any limit's first level."""
        accounts, limits = self._books.accounts, self._books.position_limits
        traded = [limits[product] for product in {code[:-4] for code in self._books.marks}]
        lowest = {kind: min((each[kind] for each in traded), default=0) for kind in ACCOUNT_TYPES}
        for name in sorted(accounts):
            account, gross = accounts[name], 0
            for position in account.positions.values():
                gross += position.long + position.short
            near = gross and gross * RATE_SCALE >= lowest[account.type] * self._thresholds[0]
            if near or account.position_levels:
                self.check_limits(account)

    def after_trade(
        self, contract: str, price: int, size: int, moved: bool, buyer: Account, seller: Account
    ) -> None:
        """Warnings go out in account order, exactly as if every account had been looked at."""
        triggers = self._triggers
        found = triggers.passed(contract, price) if triggers and moved else []
        if found is None or (moved and not triggers):
            self.check_all(watch=True)
            triggers, found = self._triggers, []
        traders = []
        for account in (buyer, seller):
            if not (triggers and triggers.spend(account.id, contract, price, size)):
                traders.append(account)
                found.append(account.id)
        if not found:
            return
        slacks, accounts = {}, self._books.accounts
        for name in sorted(set(found)):
            if name in accounts:
                slacks[name] = self.check(accounts[name])
        for account in traders:
            room = self._check_limit(account, contract[:-4])
            if triggers and not account.margin_level:
                triggers.allow(account.id, account.positions, contract, slacks[account.id], room)

    def check(self, account: Account) -> int:
        """Looks at one account's margin use; returns how far it may change at the same level."""
        if account.id in self.state.paused:
            return 0
        initial, delivery, variation, eligible = self._desk.figures(account)
        required, thresholds = initial + delivery + variation, self._thresholds
        level = warning_level(required, eligible, thresholds)
        # Delivery margin must be in cash (Art. 5.2.2).
        if delivery and delivery > account.free_cash:
            level = BREACH
        slack = 0
        if self._triggers:
            slack = (
                (eligible * thresholds[level] - 1) // RATE_SCALE - required
                if level < BREACH
                else required
            )
            if level:
                slack = min(slack, required - 1 - eligible * thresholds[level - 1] // RATE_SCALE)
            self._triggers.watch(account.id, account.positions, slack)
        if level != account.margin_level:
            account.margin_level = level
            total = account.free_cash + account.securities_value
            values: dict[str, object] = {"required": required, "total": total, "eligible": eligible}
            self._warn(
                account, "margin", level, (required, eligible), layouts.MARGIN_WARNING, values
            )
        return slack

    def check_limits(self, account: Account) -> None:
        products = {code[:-4] for code in account.positions}
        for product in sorted(products.union(account.position_levels)):
            self._check_limit(account, product)

    def _check_limit(self, account: Account, product: str) -> int:
        """Returns how many more contracts the account can hold without any warning."""
        held = held_for_limit(account.positions, product)
        limit = self._books.position_limits[product][account.type]
        room = (limit * self._thresholds[0] - 1) // RATE_SCALE - held
        if room >= 0 and not account.position_levels:
            return room
        level = warning_level(held, limit, self._thresholds)
        before = account.position_levels.get(product, 0)
        if level != before:
            add(account.position_levels, product, level - before)
            values = {"instrument": f"/VN/{product}", "held": held, "limit": limit}
            self._warn(account, product, level, (held, limit), layouts.POSITION_WARNING, values)
        return 0

    def most_below_breach(self, account: Account, product: str) -> int:
        limit = self._books.position_limits[product][account.type]
        return max(0, (limit * self._thresholds[-1] - 1) // RATE_SCALE)

    def _warn(
        self,
        account: Account,
        subject: str,
        level: int,
        figures: tuple[int, int],
        layout: Layout,
        values: dict[str, object],
    ) -> None:
        post = self._desk.post
        if level == BREACH:
            self.state.breaches[f"{account.id} {subject}"] = post.today
        else:
            self.state.breaches.pop(f"{account.id} {subject}", None)
        post.record("warnings", post.stamp, account.id, subject, level, *figures)
        values |= {"level": _EXPOSURE[level], "account": account.id}
        passive = self._desk.market.members[account.member].on_margin_call == "ignore"
        self._desk.tell(account.member, layout, values, quiet=passive or level < BREACH)
        self._update_suspension(account)

    def block(self, account: Account, blocked: bool) -> None:
        """Stops or restores an account's trading, for its member's failure (Art. 25.3)."""
        if account.blocked != blocked:
            account.blocked = blocked
            values = {"level": "X" if blocked else "Y", "account": account.id}
            self._desk.tell(account.member, layouts.ACCOUNT_BLOCKED, values)
            self._update_suspension(account)

    def _update_suspension(self, account: Account) -> None:
        breached = account.margin_level == BREACH or BREACH in account.position_levels.values()
        if account.suspended != (breached or account.blocked):
            account.suspended = not account.suspended
            self._ask_exchange(
                account, {"action": fix.SUSPEND if account.suspended else fix.REINSTATE}
            )

    def _ask_exchange(self, account: Account, values: dict[str, object]) -> None:
        self.state.requests += 1
        reference = f"VSDHNX{self.state.requests:09d}"
        self.state.unconfirmed[reference] = account.id
        if "contract" in values:
            self.state.reopened[account.id] = None
        else:
            self.state.reopened.pop(account.id, None)
        values |= {"id": reference, "account": account.id}
        post = self._desk.post
        quiet = post.last_use.get(account.id, 0) <= post.now
        self._desk.fix.send(EXCHANGE, fix.SUSPENSION, reference, values, quiet=quiet)

    def allow_closing(self, member: str, form: ClosingOrders) -> None:
        """Form 03 reopens an account. Assumed: for the listed closing orders only."""
        for line in form.lines:
            account = self._desk.account(line.account, member)
            if not account.suspended:
                raise Refusal(Reason.ACCOUNT_NOT_SUSPENDED, account.id)
            position = account.positions.get(line.contract)
            sides = {"buy": position.short, "sell": position.long} if position else {}
            if not 0 < line.quantity <= sides.get(line.side, 0):
                raise Refusal(Reason.INSUFFICIENT_POSITION, account.id)
        for line in form.lines:
            side = fix.BUY if line.side == "buy" else fix.SELL
            order = {"contract": line.contract, "side": side, "quantity": line.quantity}
            self._ask_exchange(
                self._books.accounts[line.account], {"action": fix.REINSTATE, **order}
            )
            self._desk.tell(
                member, layouts.ACCOUNT_BLOCKED, {"level": "Y", "account": line.account}
            )

    def revoke_closing(self, account: Account) -> None:
        """Once a transfer has closed the positions, the orders of form 03 would open new ones."""
        if account.id in self.state.reopened:
            self._ask_exchange(account, {"action": fix.SUSPEND})

    def check_withdrawal_open(self, account: Account) -> None:
        """Art. 11.1.c, and the hours of Art. 11.2-3."""
        times = self._desk.times
        if not self._desk.in_time(times.withdrawals_close, times.withdrawals_open):
            raise Refusal(Reason.OUTSIDE_HOURS)
        if account.suspended:
            raise Refusal(Reason.ACCOUNT_SUSPENDED, account.id)
        if account.moving_to:
            raise Refusal(Reason.ACCOUNT_MOVING, account.id)

    def check_left(self, account: Account, cash: int, securities_value: int) -> None:
        """Refuses a withdrawal that would leave only this, if that is a breach (Art. 11.1.a)."""
        initial, delivery, variation, _ = self._desk.figures(account)
        required, eligible = (
            initial + delivery + variation,
            self._desk.eligible(cash, securities_value),
        )
        if delivery > cash or warning_level(required, eligible, self._thresholds) == BREACH:
            detail = f"{account.id} needs {required:,} and would have {eligible:,}"
            raise Refusal(Reason.INSUFFICIENT_MARGIN, detail)
