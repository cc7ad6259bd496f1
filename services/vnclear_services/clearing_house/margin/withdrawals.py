"""When collateral may leave an account, be it cash or securities (Art. 11)."""

from dataclasses import dataclass

from vnclear_services.clearing_house.core.books import Account
from vnclear_services.clearing_house.core.deadlines import Deadlines
from vnclear_services.clearing_house.core.standing import BREACH, Act, Standing
from vnclear_services.clearing_house.margin.model import MarginModel
from vnclear_services.market.reasons import Reason, Refusal
from vnclear_services.market.reference import Market


@dataclass
class Withdrawals:
    _market: Market
    _deadlines: Deadlines
    _standing: Standing
    _margin: MarginModel

    def check_open(self, account: Account) -> None:
        """Art. 11.1.c, and the hours of Art. 11.2-3."""
        times = self._market.timetable
        if not self._deadlines.in_time(times.withdrawals_close, times.withdrawals_open):
            raise Refusal(Reason.OUTSIDE_HOURS)
        self._standing.require(account, Act.WITHDRAW)

    def check_left(self, afterwards: Account) -> None:
        """Art. 11.1.a: refuses to leave an account as this trial copy, if that is a breach."""
        figures = self._margin.figures(afterwards)
        if self._margin.level(afterwards, figures) == BREACH:
            detail = (
                f"{afterwards.id} needs {figures.required:,} and would have {figures.eligible:,}"
            )
            raise Refusal(Reason.INSUFFICIENT_MARGIN, detail)
