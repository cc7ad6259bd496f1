"""A stress job's answers. Amounts are whole dong.

A job's folder keeps them, so a new field needs a default: folders of earlier releases must load.
"""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from importlib.metadata import version
from string import ascii_uppercase
from typing import Literal, NamedTuple

from vnclear.studies.stress.answers.morning import Morning
from vnclear_services.market.layers import LAYER_NAMED, LAYERS, Layer, Owner

FORMAT = 2
RELEASE = version("vnclear")

# Every case has these, and a CSV file has them in this order. Later layers appear only if in use.
FIRST_LAYERS = (
    "house_margin",
    "client_margin",
    "own_fund",
    "other_funds",
    "risk_fund",
    "capital",
    "uncovered",
)
FUND_LAYERS = (Layer.OWN_FUND, Layer.OTHER_FUNDS)
# Stands in place of a layer, in reverse stress on the standard measure.
STANDARD_MEASURE = "standard_measure"

REST_OF_MARKET = (
    "The rest of the market always pays, and gives nothing to the fund. So the fund here is only "
    "what this scenario's members give, and a verdict on it says nothing of the whole market's."
)


def is_margin(layer: str) -> bool:
    return LAYER_NAMED[layer].owner is Owner.DEFAULTERS_MARGIN


def beyond_margins(layers: Mapping[str, int]) -> int:
    return sum(amount for layer, amount in layers.items() if amount and not is_margin(layer))


def behind_fund(order: Sequence[str]) -> list[str]:
    """Returns the layers, other than margin, that are drawn on once the whole fund is spent."""
    last = max(map(order.index, FUND_LAYERS))
    return [layer for layer in order[last + 1 :] if not is_margin(layer)]


@dataclass(frozen=True)
class FundMember:
    id: str
    name: str
    # Empty without affiliates.
    group: str
    clearing_fund: int


@dataclass(frozen=True)
class ShockLabel:
    name: str
    kind: Literal["given", "historical", "simulated"]
    # The largest move that a held contract makes over all the shock's days. -0.3 is -30%.
    move: float
    # Whether a held contract expires before the shock's last move.
    cut_short: bool = False
    # As the user wrote it, if its name says more.
    typed: str = ""

    @property
    def is_named_by_move(self) -> bool:
        return self.name.lstrip("+") == f"{self.move * 100:g}%"


@dataclass(frozen=True)
class Header:
    name: str
    members: list[FundMember]
    risk_fund: int
    capital: int
    # The names of the rule settings. Each later one is compared with the first.
    settings: list[str]
    shocks: list[ShockLabel]
    # How many fail together, in ascending order: groups if `affiliates`, otherwise members.
    sizes: list[int]
    affiliates: bool
    # Days of losses before close-out ends.
    days: int
    # What a complete job holds.
    case_count: int
    threshold_count: int = 0
    # Of all that the answers depend on. A job resumes only if it is the same.
    fingerprint: str = ""
    format: int = FORMAT
    release: str = "1.0.0"
    # By setting: the layers, in the order in which they are drawn on.
    waterfalls: dict[str, list[str]] = field(default_factory=dict)
    # Whether the historical shocks are every window of the history, and so a fair sample of it.
    whole_history: bool = False
    # What a reader must know before trusting the verdict.
    warnings: list[str] = field(default_factory=list)
    # Traded contracts that a shock was meant to move, but which have no opening price.
    unpriced: list[str] = field(default_factory=list)
    # Whether a sound party, which is not among `members`, holds the other side of their book.
    rest_of_market: bool = False
    # The days on which reverse stress repeats its move; 0 without it, and before release 1.2.0.
    reverse_days: int = 0
    # By setting: the clearing house's own layers that hold nothing, and so are never drawn on.
    empty_layers: dict[str, list[str]] = field(default_factory=dict)

    @property
    def is_earlier(self) -> bool:
        """Tells whether another release made the job, under rules that may since have changed."""
        return (self.format, self.release) != (FORMAT, RELEASE)

    def hides_its_move(self, shock: ShockLabel) -> bool:
        """Tells whether a reader needs the move beside a shock's name."""
        is_spelt_out = shock.kind == "given" and self.days == 1 and "%" in shock.name
        return shock.cut_short or not (is_spelt_out or shock.is_named_by_move)

    def label(self, setting: str) -> str:
        """Returns a short heading for a later setting, whose name can be very long."""
        place = self.settings.index(setting)
        return "After" if len(self.settings) == 2 else ascii_uppercase[place - 1]

    def change(self, setting: str) -> str:
        """Returns what a setting adds to the first."""
        return setting.removeprefix(f"{self.settings[0]}, ")

    def waterfall(self, setting: str) -> Sequence[str]:
        return self.waterfalls.get(setting, FIRST_LAYERS)

    def layers(self) -> list[str]:
        """Returns the layers of every setting, in the rulebook's own order."""
        used = {layer for setting in self.settings for layer in self.waterfall(setting)}
        return [str(layer) for layer in LAYERS if layer in used]


def failing_units(members: Iterable[FundMember], affiliates: bool) -> list[tuple[str, ...]]:
    """Returns the members that fail as one: each group, or each member by itself."""
    units: dict[tuple[str, str], tuple[str, ...]] = {}
    for member in members:
        key = (member.group, "") if affiliates and member.group else ("", member.id)
        units[key] = (*units.get(key, ()), member.id)
    return list(units.values())


@dataclass(frozen=True)
class OpenContract:
    contract: str
    price: str
    margin_rate: str
    open_interest: int


@dataclass(frozen=True)
class Cause:
    """An account's part in its member's loss over margin."""

    shock: str
    account: str
    # With the cost of closing it out, which `close_out_cost` has apart.
    loss: int
    margin: int
    close_out_cost: int = 0


@dataclass(frozen=True)
class MemberBook:
    """One member at the opening, under one rule setting."""

    contribution: int
    withdrawing: bool
    # What is required of its own accounts, and of its clients'.
    own_margin: int
    client_margin: int
    # Its long and short contracts together.
    open_interest: int
    # For its largest side of any product. None if a product that it holds has no daily volume.
    days_to_close: int | None

    @property
    def margin(self) -> int:
        return self.own_margin + self.client_margin


@dataclass(frozen=True)
class Threshold:
    """Reverse stress: the smallest move that draws on a layer, or on one behind it.

    For `STANDARD_MEASURE` it is the smallest move at which that measure is above the fund.
    """

    setting: str
    size: int
    direction: Literal["down", "up"]
    layer: str
    # As `--shock` takes it, such as "-21.68%". None if no move in the searched range gets there.
    move: str | None = None
    # By contract: the settlement price after that move.
    prices: dict[str, str] = field(default_factory=dict)
    defaulters: tuple[str, ...] = ()
    fund_needed: int = 0

    @property
    def distance(self) -> float:
        """The size of the move in percent; infinite if there is none."""
        return abs(float((self.move or "inf").rstrip("%")))


@dataclass(frozen=True)
class Standard:
    """The opening book under one rule setting, and each member's loss over margin."""

    setting: str
    date: str
    contracts: list[OpenContract]
    accounts: int
    # Over all accounts: the requirement, the eligible collateral, and the lesser of the two.
    required_margin: int
    posted_margin: int
    counted_margin: int
    # The cash contributions of the members that are not withdrawing.
    fund: int
    clearing_house: int
    # By member: the least contribution that the rules allow.
    minimums: dict[str, int]
    # By shock and member, in the header's order.
    amounts: list[list[int]]
    causes: list[Cause]
    assumptions: list[str]
    rulebook: str
    # Empty unless the rulebook's source is second-hand.
    caveat: str
    # By shock and member, for those that it covers. Releases before 1.2.0 have none.
    mornings: list[Morning] = field(default_factory=list)
    payment_cutoff: str = ""
    # By member. Releases before 1.2.0 have neither this nor reverse stress on the measure.
    books: dict[str, MemberBook] = field(default_factory=dict)
    thresholds: list[Threshold] = field(default_factory=list)

    @property
    def is_measured(self) -> bool:
        """Positions that come only from trades are beyond the measure, which sees the opening."""
        return bool(self.amounts) and any(each.open_interest for each in self.contracts)


class Liquidity(NamedTuple):
    """The tightest morning of a case."""

    # What the defaulters did not pay.
    missed: int
    # The cash that the waterfall could reach, and what earlier mornings left of the credit lines.
    cash: int
    credit: int

    @property
    def short(self) -> int:
        return max(0, self.missed - self.cash - self.credit)

    @property
    def tightness(self) -> tuple[int, int, int]:
        """Orders mornings by what cannot be found, then by what is missed, then by lack of cash."""
        return self.short, self.missed, -self.cash


@dataclass(frozen=True)
class Case:
    """One run of the engine. Cases are numbered from 1 by setting, shock, size and defaulters."""

    number: int
    setting: str
    shock: str
    size: int
    defaulters: tuple[str, ...]
    # What each layer gave before any recovery, in the order in which they are drawn on.
    layers: dict[str, int]
    # By member: what others' defaults cost it, after recoveries. Non-zero amounts only.
    losses: dict[str, int] = field(default_factory=dict)
    # Every member that defaulted without being chosen to.
    contagion: tuple[str, ...] = ()
    # What sales and set-off gave back to the layers.
    recovered: int = 0
    # Release 1.0.0 did not work out the rest.
    # Of `contagion`, those that would have failed even if every other member had paid.
    failed_by_shock: tuple[str, ...] | None = None
    # The most that had to be found on one morning, from any layer.
    cash_needed: int | None = None
    # What stays lost beyond margins, after recoveries.
    final_loss: int | None = None
    # By member that defaulted, chosen or not: all that it failed to pay.
    shortfalls: dict[str, int] = field(default_factory=dict)
    # Defaulters' accounts too large for any substitute, which so bore no cost of closing out.
    left_open: tuple[str, ...] = ()
    # Releases before 1.2.0 did not work out the rest.
    liquidity: Liquidity | None = None
    # By layer: what stays lost after recoveries. Non-zero amounts only.
    lost: dict[str, int] | None = None
    # As `losses`, but of the chosen defaulters, whose unused contributions pay for each other.
    co_defaulter_losses: dict[str, int] = field(default_factory=dict)

    @property
    def lost_outside(self) -> int:
        """What the rest of the market, or the outside buyer of positions, was not paid."""
        members = sum(self.losses.values()) + sum(self.co_defaulter_losses.values())
        return 0 if self.lost is None else self.lost_by(Owner.OTHER_MEMBERS) - members

    def lost_by(self, owner: Owner) -> int:
        """Returns what stays lost in the layers of one kind of owner."""
        lost = (self.lost or {}).items()
        return sum(amount for layer, amount in lost if LAYER_NAMED[layer].owner is owner)

    @property
    def failed_by_default(self) -> tuple[str, ...] | None:
        """Of `contagion`, those that another member's default brought down."""
        if self.failed_by_shock is None:
            return None
        return tuple(member for member in self.contagion if member not in self.failed_by_shock)

    @property
    def total(self) -> int:
        return sum(self.layers.values())

    @property
    def fund_needed(self) -> int:
        """The loss beyond margins: a clearing fund of this size would have held."""
        return beyond_margins(self.layers)

    @property
    def fund_holds(self) -> bool:
        drawn = self.fund_needed and behind_fund(list(self.layers))
        return not drawn or not any(self.layers[layer] for layer in drawn)

    @property
    def deepest(self) -> str | None:
        """The last layer that was drawn on."""
        return next((layer for layer in reversed(self.layers) if self.layers[layer]), None)


def severity(case: Case) -> tuple[bool, int, int, int]:
    """Orders cases from the mildest to the worst. Of equals, the more direct is the worse."""
    return not case.fund_holds, case.fund_needed, case.total, -len(case.contagion)


@dataclass(frozen=True)
class Job:
    header: Header
    # By number.
    cases: list[Case]
    # By setting, size, direction and layer.
    thresholds: list[Threshold]
    # By setting. Empty in a job of release 1.0.0.
    standards: dict[str, Standard]

    @property
    def answers(self) -> int:
        return len(self.cases) + len(self.thresholds)

    @property
    def complete(self) -> bool:
        expected = self.header.case_count, self.header.threshold_count
        return (len(self.cases), len(self.thresholds)) == expected

    def members(self, setting: str) -> list[FundMember]:
        """Returns the members, with the contributions that they make under a setting."""
        members, standard = self.header.members, self.standards.get(setting)
        if not (standard and standard.books):
            return members
        return [replace(m, clearing_fund=standard.books[m.id].contribution) for m in members]

    def contributed(self, setting: str) -> int:
        """Returns the cash in the clearing fund at the opening."""
        return sum(member.clearing_fund for member in self.members(setting))

    def fund(self, setting: str) -> int:
        """Returns the fund that can be shared: without the members that are withdrawing."""
        standard = self.standards.get(setting)
        return standard.fund if standard else self.contributed(setting)

    def reverse(self) -> list[Threshold]:
        """Returns the answers of reverse stress: the replay's, and then the standard measure's."""
        return [*self.thresholds, *(t for each in self.standards.values() for t in each.thresholds)]

    def select(self, setting: str | None = None, size: int | None = None) -> list[Case]:
        """Returns the cases of one setting (the first) and one size (the largest)."""
        wanted = setting or self.header.settings[0], size or self.header.sizes[-1]
        return [case for case in self.cases if (case.setting, case.size) == wanted]
