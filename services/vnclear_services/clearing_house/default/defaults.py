"""A member's shortfall: drawing on the waterfall, and giving notice of it (Art. 25.2)."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import NamedTuple

from vnclear_api.v1.documents_pb2 import DefaultNotice, ShortfallReport
from vnclear_services.clearing_house.core.books import Books
from vnclear_services.clearing_house.core.obligations import Obligations
from vnclear_services.clearing_house.default.restrictions import Restrictions
from vnclear_services.clearing_house.default.sources import Limits, Sources
from vnclear_services.clearing_house.default.waterfall import Draw
from vnclear_services.institution.clock import Clock
from vnclear_services.institution.outbox import Outbox
from vnclear_services.market.layers import Layer
from vnclear_services.market.parties import is_own
from vnclear_services.market.reference import Market
from vnclear_services.market.tables import DefaultRow


class Gains(NamedTuple):
    """Whose gains a member's receipt is made of."""

    # What repays its default: its own accounts' net gain, and what its named clients owe of theirs.
    for_layers: int
    # By named client: its part of that.
    named: dict[str, int]
    # What it must pass on to its clients that have a ledger.
    for_clients: int

    def set_off(self, receipt: int, withheld: int = 0) -> int:
        """Returns the part of a debtor's receipt that repays its default.

        It is never a client's gain. `withheld` is what another's default cut the receipt by. What
        the receipt cannot give, the member pays in as it collects its clients' losses.
        """
        return max(0, min(receipt - self.for_clients, self.for_layers - withheld))


@dataclass
class Defaults:
    """Meets members' shortfalls from the waterfall, and puts them in default."""

    _market: Market
    _clock: Clock
    _outbox: Outbox
    _books: Books
    _obligations: Obligations
    _restrictions: Restrictions
    _sources: Sources

    def plan(
        self,
        shortfalls: Mapping[str, int],
        registered: Mapping[str, int],
        purchases: Mapping[str, int],
    ) -> list[Draw]:
        """Works out the draws, and changes nothing.

        A named client gives up to its unpaid net losses, plus what it now owes in `purchases`.
        """
        clients = {
            client.id: self._restrictions.owed_by_client(client) + purchases.get(client.id, 0)
            for member in shortfalls
            for client in self._restrictions.named(member)
        }
        return self._sources.plan(shortfalls, self._market.waterfall, Limits(clients, registered))

    def apply(self, draws: list[Draw], cause: str, purchases: Mapping[str, int]) -> None:
        """Takes the cash, notes who has a claim to it, and gives notice (form 07)."""
        notices: dict[str, DefaultNotice] = {}
        for draw in draws:
            defaulter, layer, payer, amount = draw
            self._outbox.record(DefaultRow(self._clock.date, defaulter, layer, payer, amount))
            notice = notices.setdefault(
                defaulter, DefaultNotice(cause=cause, date=self._clock.date)
            )
            line = notice.draws.add(layer=layer, payer=payer, amount=amount)
            if layer is not Layer.UNCOVERED:
                line.bank_account = self._sources.bank_account(draw)
                notice.total += amount
                self._obligations.add_claim(defaulter, layer, payer or "", amount)
            if payer and layer is Layer.CLIENT_MARGIN:
                self._restrictions.note_given(payer, max(0, amount - purchases.get(payer, 0)))
        self._sources.take(draws)
        for member, notice in notices.items():
            self._restrictions.begin_default(member, notice)

    def registered_cash(self, report: ShortfallReport) -> dict[str, int]:
        """Returns by member what the bank says could be debited to its registered account."""
        return {self._market.member_ids[bic]: cash for bic, cash in report.registered.items()}

    def gains_to_set_off(self, member: str, results: Mapping[str, int]) -> Gains:
        """Returns whose gains a member's result is made of, given each account's.

        A named client answers for its own losses only, so this must be asked before the results
        are added to what it owes.
        """
        ledgers, owed_by = self._books.ledgers, self._restrictions.owed_by_client
        own = sum(results.get(account.id, 0) for account in self._books.own_accounts(member))
        named = {}
        for client in self._restrictions.named(member):
            result = results.get(client.id, 0)
            if result > 0:
                named[client.id] = min(result, owed_by(client))
            elif client.id not in ledgers:
                # Nobody collects this loss, so the member's own gain has paid it.
                own += result
        clients = sum(
            gain - named.get(name, 0)
            for name, gain in results.items()
            if name in ledgers and gain > 0 and name.startswith(member) and not is_own(name)
        )
        return Gains(max(0, own + sum(named.values())), named, clients)

    def may_set_off(self, member: str) -> bool:
        return self._market.rules.set_off and self._obligations.owed_by(member) > 0
