"""What the index knows of each company, and who may be a member (3.2)."""

from dataclasses import dataclass, field, replace
from datetime import date
from decimal import Decimal
from statistics import mean, median

from vnclear_services.market.months import add_months
from vnclear_services.market.reference import Market
from vnclear_services.market.settings.benchmark_setup import CompanySetup

# 7.1. A halt for a corporate action bars a share only once it has lasted `LONGEST_HALT`.
BARRING = (
    "controlled",
    "restricted",
    "halted",
    "suspended",
    "changing_exchange",
    "delisted",
    "bankrupt",
    "defaulted",
)
LONGEST_HALT = 30
_LEAST_FLOAT, _LEAST_FLOAT_VALUE = Decimal("0.1"), 2_500_000_000_000


@dataclass
class Facts:
    """What the index takes up about a company only at a review (9 A.2)."""

    shares: Decimal
    free_float: Decimal
    trading_value: Decimal
    in_vnfin: bool
    profitable: bool


@dataclass
class Company:
    # Zero until it has one.
    price: Decimal
    shares: Decimal
    free_float: Decimal
    in_vnfin: bool
    profitable: bool
    listed_on: date
    status: str
    status_since: date
    given_trading_value: int
    related_group: str = ""
    # By month (YYYY-MM): each session's trading value.
    sessions: dict[str, list[int]] = field(default_factory=dict)
    last_session: date = date.min
    # As of the latest cut-off.
    trading_value: Decimal = Decimal(0)
    # The last day of an earlier warning or bar.
    blemished_until: date = date.min
    # As published for the first basket or the coming review, until that is in force.
    cap_factor: Decimal | None = None
    liquidity_weight: Decimal | None = None
    # The figures above are the latest known. These are the last review's, and the coming one's.
    in_force: Facts | None = None
    announced: Facts | None = None

    def facts(self) -> Facts:
        # A published weight stands in for the trading value of a company that has none.
        traded = self.trading_value or self.liquidity_weight or Decimal(0)
        return Facts(self.shares, self.free_float, traded, self.in_vnfin, self.profitable)

    def as_in_force(self) -> "Company":
        """Returns the company without the news that waits for a review."""
        return replace(self, **vars(self.in_force)) if self.in_force else self

    def every_version(self) -> list["Company | Facts"]:
        """Returns each copy of its facts, all of which a corporate event changes at once."""
        return [each for each in (self, self.in_force, self.announced) if each]

    @property
    def barred(self) -> bool:
        return self.status in BARRING

    @property
    def float_value(self) -> Decimal:
        return self.price * self.shares * self.free_float

    def note_session(self, day: date, value: int) -> None:
        """A later figure for the same day replaces the earlier."""
        month = self.sessions.setdefault(f"{day:%Y-%m}", [])
        if self.last_session == day:
            month.pop()
        month.append(value)
        self.last_session = day

    def cut_off(self, day: date) -> None:
        """Sets the trading value: the mean of the monthly medians of the last twelve months."""
        first = f"{add_months(day, -11):%Y-%m}"
        self.sessions = {month: values for month, values in self.sessions.items() if month >= first}
        medians = [median(map(Decimal, values)) for values in self.sessions.values() if values]
        self.trading_value = mean(medians) if medians else Decimal(self.given_trading_value)

    def set_status(self, status: str, day: date) -> None:
        if self.barred or self.status == "warned":
            self.blemished_until = day
        if status != self.status:
            self.status, self.status_since = status, day

    def why_not_listed(self, day: date) -> str:
        if self.listed_on > day or not self.price:
            return "not trading on HOSE"
        return f"its status is {self.status}" if self.barred else ""

    def why_not_eligible(self, day: date) -> str:
        if why := self.why_not_listed(day):
            return why
        if not self.profitable:
            return "made a loss in its last audited year"
        if not self.free_float:
            return "has no free float"
        if self.in_vnfin:
            return ""
        three_months_ago = add_months(day, -3)
        if self.listed_on > three_months_ago:
            return "outside VNFIN, and on HOSE for under three months"
        if self.status == "warned" or self.blemished_until > three_months_ago:
            return "outside VNFIN, and warned or barred within three months"
        if self.free_float < _LEAST_FLOAT and self.float_value < _LEAST_FLOAT_VALUE:
            return "outside VNFIN, with a free float below 10% and below 2,500 billion"
        return ""


def opening_company(given: CompanySetup, market: Market) -> Company:
    security, history = market.securities.get(given.code), market.setup.trading_history
    elsewhere = security is not None and security.exchange != "HOSE"
    return Company(
        price=security.price if security else Decimal(0),
        shares=Decimal(given.shares),
        free_float=given.free_float,
        in_vnfin=given.in_vnfin,
        profitable=given.profitable,
        listed_on=given.listed_on or (date.max if elsewhere else date.min),
        status=given.status,
        status_since=market.setup.start,
        given_trading_value=given.trading_value,
        related_group=given.related_group,
        cap_factor=given.cap_factor,
        liquidity_weight=given.liquidity_weight,
        sessions={
            month: [value for _, value in sessions]
            for month, sessions in history.get(given.code, {}).items()
        },
    )
