"""Having another member close an account's positions (Art. 13.3.b, 25.4.c, 28.3.b).

The substitute trades on its own account, and each fill is transferred across. Assumed: what the
market has not taken by the close, the substitute takes over at the settlement price.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

from vnclear_api.v1.documents_pb2 import CloseOutRequest
from vnclear_api.v1.instructions_pb2 import CloseOut as CloseOutEvent
from vnclear_services.clearing_house.core.books import Account, Books
from vnclear_services.clearing_house.core.deadlines import Deadlines
from vnclear_services.clearing_house.core.messaging import Messaging
from vnclear_services.clearing_house.core.position_transfers import PositionTransfers
from vnclear_services.clearing_house.core.standing import Act, Standing
from vnclear_services.clearing_house.core.suspensions import Suspensions
from vnclear_services.clearing_house.default.substitutes import Mandate, Substitutes
from vnclear_services.clearing_house.margin.monitoring import MARGIN, Monitoring
from vnclear_services.clearing_house.margin.watch import Watch
from vnclear_services.clearing_house.pricing.prices import Pricing
from vnclear_services.institution.clock import Clock
from vnclear_services.institution.outbox import Outbox
from vnclear_services.market.clock import NEVER
from vnclear_services.market.close_out_cost import price_after_cost
from vnclear_services.market.money import add, hundredths, price_text
from vnclear_services.market.parties import CLEARING_HOUSE, member_of
from vnclear_services.market.products import product_of
from vnclear_services.market.reasons import Reason, Refusal
from vnclear_services.market.reference import Market


@dataclass
class CloseOut:
    _mandates: list[Mandate]
    _market: Market
    _clock: Clock
    _outbox: Outbox
    _books: Books
    _deadlines: Deadlines
    _messaging: Messaging
    _standing: Standing
    _suspensions: Suspensions
    _positions: PositionTransfers
    _monitoring: Monitoring
    _watch: Watch
    _pricing: Pricing
    _substitutes: Substitutes

    def open_day(self) -> None:
        self._mandates[:] = [mandate for mandate in self._mandates if mandate.ordered]
        self._drop_finished()
        for mandate in self._mandates:
            mandate.overnight = True

    def act_on_old_breaches(self) -> None:
        """Cuts a position breach to just under the limit. Blocked accounts wait for an order."""
        for account, subject in self._monitoring.overdue():
            has_one = [mandate for mandate in self._mandates if mandate.account == account.id]
            if account.blocked or (
                self._monitoring.is_cured(account) if subject == MARGIN else has_one
            ):
                continue
            product = "" if subject == MARGIN else subject
            keep = self._monitoring.most_below_breach(account, product) if product else 0
            try:
                if wanted := self._mandates_for(account, product, keep):
                    self._give(
                        wanted, self._substitutes.choose(wanted, self._others(wanted), "", {})
                    )
                    self._ask(wanted)
            except Refusal as refusal:
                self._outbox.refuse(CLEARING_HOUSE, "close_out", refusal, account.id)

    def order(self, event: CloseOutEvent) -> None:
        """With a whole member, an account that cannot be closed is refused by itself."""
        if event.member and not self._books.members[event.member].restricted:
            raise Refusal(Reason.MEMBER_NOT_RESTRICTED, event.member)
        accounts = (
            self._books.accounts_of(event.member)
            if event.member
            else [self._books.account(event.account)]
        )
        if event.account and self._may_keep(accounts[0]):
            raise Refusal(Reason.ACCOUNT_NOT_SUSPENDED, event.account)
        if not self._deadlines.in_time(self._watch.last_close_out) or self._pricing.is_published:
            raise Refusal(Reason.OUTSIDE_HOURS)
        orders = [wanted for account in accounts if (wanted := self._ordered(account, event))]
        if not orders:
            raise Refusal(
                Reason.INSUFFICIENT_POSITION, "nothing to close in a contract that still trades"
            )
        if event.price and len({mandate.contract for wanted in orders for mandate in wanted}) > 1:
            raise Refusal(Reason.WRONG_PRICE, "one price cannot serve several contracts; name one")
        for wanted in orders:
            try:
                self._carry_out(wanted, event)
            except Refusal as refusal:
                if event.account:
                    raise
                self._outbox.refuse(CLEARING_HOUSE, "close_out", refusal, wanted[0].account)

    def _ordered(self, account: Account, event: CloseOutEvent) -> list[Mandate]:
        wanted = [m for m in self._mandates_for(account) if event.contract in ("", m.contract)]
        if wanted and event.quantity > max(mandate.quantity for mandate in wanted):
            raise Refusal(Reason.INSUFFICIENT_POSITION, account.id)
        for mandate in wanted:
            mandate.ordered, mandate.quantity = (
                True,
                min(mandate.quantity, event.quantity or mandate.quantity),
            )
        return wanted

    def _carry_out(self, wanted: list[Mandate], event: CloseOutEvent) -> None:
        """An order adds to those that stand. One with a price is done at once."""
        account = self._books.accounts[wanted[0].account]
        prices = {wanted[0].contract: hundredths(event.price)} if event.price else {}
        for mandate in () if prices else wanted:
            same = (m for m in self._mandates if m.ordered and m.subject == mandate.subject)
            mandate.quantity += sum(map(self._closable, same))
            mandate.quantity = self._left(mandate)
        others, insist = self._others(wanted), bool(event.substitute)
        substitute = self._substitutes.choose(wanted, others, event.substitute, prices, insist)
        if self._books.members[account.member].restricted:
            account.closed_out = True
            self._suspensions.update(account)
        if not prices:
            self._give(wanted, substitute)
            self._ask(wanted)
        for code, price in prices.items():
            self._warn_outside_band(account, code, price)
            for mandate in wanted:
                mandate.substitute = substitute.id
                self._take_over(mandate, price)

    def _warn_outside_band(self, account: Account, code: str, price: int) -> None:
        band = self._pricing.band(self._market.listing.contract(code))
        if band and not band[0] <= price <= band[1]:
            limits = " to ".join(map(price_text, band))
            self._outbox.note(
                CLEARING_HOUSE,
                f"{account.id} is closed out at {price_text(price)}, "
                f"outside {code}'s band of {limits}",
            )

    def _mandates_for(self, account: Account, product: str = "", keep: int = 0) -> list[Mandate]:
        """Returns what would close all that still trades, or all but `keep` of a product."""
        wanted = []
        for code, position in sorted(account.positions.items()):
            if product in ("", product_of(code)) and not self._has_expired(code):
                kept = min(keep, max(position.long, position.short))
                keep -= kept
                for buy, held in ((False, position.long), (True, position.short)):
                    if held > kept:
                        wanted.append(
                            Mandate(account.id, "", code, buy, held - kept, self._clock.now)
                        )
        return wanted

    def _has_expired(self, contract: str) -> bool:
        return self._deadlines.has_expired(self._market.listing.contract(contract))

    def _others(self, wanted: Sequence[Mandate]) -> list[Mandate]:
        """Returns the mandates that stand, less those that these would replace."""
        replaced = {(mandate.account, mandate.contract) for mandate in wanted}
        return [
            m
            for m in self._mandates
            if (m.account, m.contract) not in replaced and self._closable(m)
        ]

    def _give(self, wanted: list[Mandate], substitute: Account) -> None:
        for mandate in wanted:
            mandate.substitute = substitute.id
        replaced = {(mandate.account, mandate.contract) for mandate in wanted}
        self._mandates[:] = [
            m for m in self._mandates if (m.account, m.contract) not in replaced
        ] + wanted

    def _ask(self, mandates: list[Mandate]) -> None:
        for mandate in mandates:
            mandate.given_at = self._clock.now
            request = CloseOutRequest(
                account=mandate.substitute,
                contract=mandate.contract,
                side="buy" if mandate.buy else "sell",
                quantity=mandate.quantity,
            )
            self._messaging.write_to(member_of(mandate.substitute), request)

    def ask_again(self) -> None:
        """As each phase of trading opens, an order that no take-over ends goes to the market."""
        takes_rest = self._market.rules.substitute_takes_rest
        for wanted in self._by_account():
            first = wanted[0]
            if (
                first.given_at < self._clock.now
                and (not takes_rest or first.overnight)
                and self._keep_substitute(wanted, {})
            ):
                self._ask(wanted)

    def _by_account(self) -> list[list[Mandate]]:
        self._drop_finished()
        groups: dict[str, list[Mandate]] = {}
        for mandate in self._mandates:
            groups.setdefault(mandate.account, []).append(mandate)
        return list(groups.values())

    def _keep_substitute(self, wanted: list[Mandate], prices: Mapping[str, int]) -> bool:
        """Replaces a substitute that is no longer able; returns whether there is one."""
        try:
            chosen = self._substitutes.choose(wanted, [], member_of(wanted[0].substitute), prices)
        except Refusal as refusal:
            self._outbox.refuse(CLEARING_HOUSE, "close_out", refusal, wanted[0].account)
            return False
        for mandate in wanted:
            mandate.substitute = chosen.id
        return True

    def _drop_finished(self) -> None:
        for mandate in self._mandates:
            if mandate.ordered and mandate.quantity and (cause := self._why_dropped(mandate)):
                order = f"the close-out of {mandate.account} in {mandate.contract}"
                self._outbox.note(CLEARING_HOUSE, f"{order} is dropped: {cause}")
            mandate.quantity = self._closable(mandate)
        self._mandates[:] = [mandate for mandate in self._mandates if mandate.quantity]

    def _why_dropped(self, mandate: Mandate) -> str:
        """Returns nothing for an order that stands, or that is done."""
        if self._closable(mandate):
            return ""
        if mandate.account in self._books.accounts and self._left(mandate):
            expired = self._has_expired(mandate.contract)
            return "its contract has expired" if expired else "it is restored"
        _, moved_at = self._books.moved.get(mandate.account, ("", 0))
        return "its client has moved" if moved_at >= mandate.given_at else ""

    def _left(self, mandate: Mandate) -> int:
        position = self._books.accounts[mandate.account].positions.get(mandate.contract)
        return (
            min(mandate.quantity, position.short if mandate.buy else position.long)
            if position
            else 0
        )

    def _may_keep(self, account: Account) -> bool:
        if self._monitoring.is_cured(account):
            account = replace(account, margin_level=0)
        return self._standing.may(account, Act.KEEP_POSITIONS)

    def _closable(self, mandate: Mandate, matched: int = NEVER) -> int:
        """A mandate lapses once its account is restored, but not between the fills of one order."""
        account = self._books.accounts.get(mandate.account)
        if not account or self._has_expired(mandate.contract):
            return 0
        if mandate.given_at not in (self._clock.now, matched) and self._may_keep(account):
            return 0
        return self._left(mandate)

    def after_trade(
        self, contract: str, time: int, price: int, size: int, buyer: Account, seller: Account
    ) -> list[Account]:
        """Transfers a substitute's fill; returns the accounts that it closed positions of."""
        closed = []
        if self._mandates:
            for substitute, buy in ((buyer, True), (seller, False)):
                left = size
                for mandate in self._mandates:
                    wanted = (mandate.substitute, mandate.contract, mandate.buy)
                    if wanted == (substitute.id, contract, buy) and (
                        n := min(left, self._closable(mandate, time))
                    ):
                        account = self._books.accounts[mandate.account]
                        sides = (n, 0) if buy else (0, n)
                        self._positions.transfer(
                            substitute, account, contract, sides, price, to_close=True
                        )
                        self._suspensions.revoke_closing(account)
                        mandate.quantity -= n
                        mandate.given_at = time
                        left -= n
                        closed.append(account)
        return closed

    def take_rest(self) -> None:
        """The cost of closing, if the rules give one, is that of each side of a product in all."""
        if not self._market.rules.substitute_takes_rest:
            return
        if self._market.rules.close_out_cost:
            self._net_both_sides()
        groups, totals = self._by_account(), dict[tuple[str, bool], int]()
        for mandate in self._mandates:
            add(totals, (product_of(mandate.contract), mandate.buy), mandate.quantity)
        for wanted in groups:
            prices = [self._price(m, totals[product_of(m.contract), m.buy]) for m in wanted]
            if self._keep_substitute(
                wanted, {m.contract: p for m, p in zip(wanted, prices, strict=True)}
            ):
                for mandate, price in zip(wanted, prices, strict=True):
                    self._take_over(mandate, price)

    def _net_both_sides(self) -> None:
        """What an omnibus account holds on both sides costs nothing to close."""
        sides = {mandate.subject: mandate for mandate in self._mandates}
        for (name, contract, buy), mandate in sides.items():
            other = sides.get((name, contract, False)) if buy else None
            if other and (both := min(self._closable(mandate), self._closable(other))):
                self._positions.net_closed(self._books.accounts[name], contract, both)
                mandate.quantity -= both
                other.quantity -= both

    def _price(self, mandate: Mandate, contracts: int) -> int:
        cost, price = self._market.rules.close_out_cost, self._books.marks[mandate.contract].price
        return price_after_cost(cost, product_of(mandate.contract), price, contracts, mandate.buy)

    def _take_over(self, mandate: Mandate, price: int) -> None:
        pair = self._books.accounts[mandate.account], self._books.accounts[mandate.substitute]
        self._positions.transfer(*pair, mandate.contract, mandate.sides, price, to_close=False)
        self._suspensions.revoke_closing(pair[0])
        mandate.quantity = 0
        for account in pair:
            self._watch.check_positions(account)
