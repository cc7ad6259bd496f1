"""What the four publishers share: taking events, refusing them, and the record of publications."""

import unicodedata
from abc import abstractmethod
from collections.abc import Callable, Container, Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from datetime import date
from decimal import Decimal
from functools import lru_cache
from typing import Any, ClassVar, TypeVar

import msgspec

from vnclear_api.v1.institution_pb2 import Envelope
from vnclear_services.benchmarks.figures import Figure
from vnclear_services.institution.base import Institution, content
from vnclear_services.institution.outbox import Outbox
from vnclear_services.market import value_types
from vnclear_services.market.clock import stamp
from vnclear_services.market.reasons import Reason, Refusal
from vnclear_services.market.reference import Market
from vnclear_services.market.tables import PublicationRow

# Seconds between the values of an index that is published through the day.
TICK = 5
# The name under which an inspection gives the series' patterns.
SERIES = "series"


@dataclass(frozen=True)
class Publication:
    day: date
    time: int
    series: str
    value: str | None
    flag: str
    detail: str | None = None
    # How often the same value followed, one tick apart.
    repeats: int = 0

    def rows(self) -> Iterator[PublicationRow]:
        """Yields its rows of the `publications` table."""
        day = self.day.isoformat()
        for time in range(self.time, self.time + TICK * self.repeats + 1, TICK):
            yield PublicationRow(day, stamp(time), self.series, self.value, self.flag, self.detail)


@dataclass(kw_only=True)
class PublisherState:
    # Only ever added to.
    published: list[Publication] = field(default_factory=list)
    # What has been warned of, so that it is said once.
    warned: dict[str, bool] = field(default_factory=dict)


State = TypeVar("State", bound=PublisherState)
Handlers = Mapping[str, Callable[[Any], None]]


class BasePublisher(Institution[State]):
    role: ClassVar[str]
    # By event. Market data that a publisher has no use for has none.
    handlers: Handlers
    # The market data that it leaves out, with a warning, if it is of a closed day.
    daily_data: ClassVar[tuple[str, ...]] = ("share_price",)
    # Where the event in hand was written.
    reference = ""

    def __init__(self, market: Market, outbox: Outbox, state: State) -> None:
        super().__init__(market, outbox, state)
        # Its own business days.
        self.calendar = market.calendar

    @property
    def bic(self) -> str:
        return self.market.setup.benchmarks.publishers()[self.role]

    def receive(self, envelope: Envelope) -> None:
        if not envelope.HasField("instruction"):
            return
        name, event = content(envelope)
        if name == "benchmark":
            name = event.WhichOneof("action")
            event = getattr(event, name)
        self.reference = envelope.reference
        try:
            if name in self.handlers:
                self.take(name, event)
        except Refusal as refusal:
            self.outbox.refuse(self.bic, envelope.reference, refusal)

    def take(self, name: str, event: Any) -> None:
        """Hands an event to its handler. Raises Refusal."""
        if name in self.daily_data:
            day = self.day_given(getattr(event, "date", ""))
            if not self.calendar.is_open(day):
                self.warn(f"each {name} of {day} is left out, as the market was shut")
                return
        self.handlers[name](event)

    @abstractmethod
    def series_patterns(self) -> list[str]:
        """Returns the codes that it may ever publish, with * for any text."""

    def inspect(self, tables: Container[str]) -> None:
        if SERIES in tables:
            patterns = msgspec.json.encode(self.series_patterns())
            self.outbox.response.rows.add(table=SERIES, json=patterns)

    def warn(self, text: str, subject: str = "") -> None:
        """Warns once of each `subject`, which is by default the text."""
        if (subject or text) not in self.state.warned:
            self.state.warned[subject or text] = True
            self.outbox.note(self.bic, text)

    def warn_of_event(self, *texts: str) -> None:
        for text in texts:
            self.warn(f"{self.reference}: {text}")

    def publish(self, series: str, figure: Figure, day: date | None = None) -> None:
        value = None if figure.value is None else f"{figure.value:f}"
        detail = msgspec.json.encode(figure.detail()).decode()
        self.add(
            Publication(day or self.clock.today, self.clock.now, series, value, figure.flag, detail)
        )

    def add(self, publication: Publication) -> None:
        self.state.published.append(publication)
        self.outbox.record_all(publication.rows())

    def day_given(self, text: str) -> date:
        """Reads an event's optional `date`, which cannot be in the future."""
        day = date.fromisoformat(text) if text else self.clock.today
        if day > self.clock.today:
            raise Refusal(Reason.WRONG_TERMS, f"{day} is still to come")
        return day

    def require_open(self, day: date) -> None:
        if not self.calendar.is_open(day):
            raise Refusal(Reason.MARKET_CLOSED, str(day))


def spelled(name: str, known: Iterable[str]) -> str:
    """Returns the known spelling of a name. Case, spaces and punctuation do not count."""
    return next((each for each in known if _letters(each) == _letters(name)), name)


@lru_cache(maxsize=1024)
def _letters(name: str) -> str:
    return "".join(filter(str.isalnum, unicodedata.normalize("NFKC", name).casefold())) or name


def optional_rate(text: str) -> Decimal | None:
    return value_types.rate(text) if text else None


def curve_points(points: Mapping[str, str]) -> dict[str, Decimal]:
    return {tenor: value_types.rate(points[tenor]) for tenor in sorted(points)}


def require_one(event: Any, *keys: str) -> None:
    if sum(bool(getattr(event, key)) for key in keys) != 1:
        raise Refusal(Reason.WRONG_TERMS, f"give exactly one of {', '.join(keys)}")


def require_any(event: Any, *keys: str) -> None:
    if not any(getattr(event, key) for key in keys):
        raise Refusal(Reason.WRONG_TERMS, f"give at least one of {', '.join(keys)}")
