"""A member's shortfall: drawing on the waterfall, and giving notice of it (Art. 25.2)."""

from dataclasses import dataclass

from vnclear_api.v1.documents_pb2 import DefaultNotice
from vnclear_services.clearing_house.core.messaging import Messaging
from vnclear_services.clearing_house.core.obligations import Obligations
from vnclear_services.clearing_house.default.restrictions import Restrictions
from vnclear_services.clearing_house.default.sources import Sources
from vnclear_services.clearing_house.default.waterfall import Draw
from vnclear_services.institution.clock import Clock
from vnclear_services.institution.outbox import Outbox
from vnclear_services.market.layers import Layer
from vnclear_services.market.tables import DefaultRow


@dataclass
class Defaults:
    _clock: Clock
    _outbox: Outbox
    _messaging: Messaging
    _obligations: Obligations
    _restrictions: Restrictions
    _sources: Sources

    def plan(self, shortfalls: dict[str, int], payable: dict[str, int]) -> list[Draw]:
        """Works out the draws, given what each client owes, and changes nothing."""
        named = (a for member in shortfalls for a in self._restrictions.named(member))
        clients = {a.id: payable.get(a.id, 0) for a in named if not a.moving_to}
        return self._sources.plan(shortfalls, clients)

    def apply(self, draws: list[Draw], cause: str) -> None:
        """Takes the cash, notes who has a claim to it, and gives notice (form 07)."""
        notices: dict[str, DefaultNotice] = {}
        for defaulter, layer, payer, amount in draws:
            self._outbox.record(DefaultRow(self._clock.date, defaulter, layer, payer, amount))
            notice = notices.setdefault(defaulter, DefaultNotice(cause=cause))
            notice.draws.add(layer=layer, payer=payer, amount=amount)
            if layer is not Layer.UNCOVERED:
                self._obligations.add_claim(defaulter, layer, payer or "", amount)
        self._sources.take(draws)
        for member, notice in notices.items():
            self._messaging.write_to(member, notice)
            self._restrictions.restrict(member)
