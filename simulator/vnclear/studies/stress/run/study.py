"""What a stress job is asked, and the numbered cases that this comes to."""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from functools import cached_property
from hashlib import sha256
from itertools import chain, combinations
from math import comb
from typing import Any

import msgspec

from vnclear.errors import input_error
from vnclear.studies.stress.answers.results import RELEASE, FundMember, Header, failing_units
from vnclear.studies.stress.measure.gap_scope import gap_warnings
from vnclear.studies.stress.measure.open_interest import OpenInterest
from vnclear.studies.stress.measure.opening import listed_members
from vnclear.studies.stress.measure.ticks import DIRECTIONS
from vnclear.studies.stress.measure.uncounted import uncounted
from vnclear.studies.stress.run import variation
from vnclear.studies.stress.run.case_runner import (
    BaseScenario,
    CaseRunner,
    days_after_shock,
    waterfall_of,
)
from vnclear.studies.stress.run.variation import Tree
from vnclear.studies.stress.shocks import Shock
from vnclear.text.words import listed
from vnclear_services.market.layers import Layer
from vnclear_services.market.reference import Market

MOST_CASES = 2_000_000
OWN_RULES = "the scenario's rules"
_NOTE = "# A case of `vnclear stress`. Each `fail_to_pay` is a chosen default.\n"


@dataclass(frozen=True)
class Remarks:
    """What reading the question showed. No answer depends on it."""

    warnings: list[str] = field(default_factory=list)
    # By setting.
    assumptions: dict[str, list[str]] = field(default_factory=dict)


@dataclass(frozen=True)
class Request:
    """A job's folder keeps this, so a new field needs a default."""

    # By the name of a rule setting: the scenario under it.
    scenarios: dict[str, dict[str, Any]]
    shocks: list[Shock]
    sizes: list[int]
    affiliates: bool
    reverse: bool
    # Of the reverse stress's shocks.
    days: int
    name_clients: bool
    sale_discount: str
    whole_history: bool = False
    remarks: Remarks = field(default_factory=Remarks)


@dataclass(frozen=True)
class Slot:
    """A case that has yet to be run."""

    number: int
    size: int
    defaulters: tuple[str, ...]


class Study:
    """A request with its scenarios checked and their files read. Raises InputError."""

    def __init__(self, request: Request) -> None:
        self.request = request
        self.plans = {name: variation.plan_of(tree) for name, tree in request.scenarios.items()}
        self._markets = {name: Market(plan.setup) for name, plan in self.plans.items()}
        self._market = next(iter(self._markets.values()))
        self._units = failing_units(fund_members(self._market), request.affiliates)
        if request.sizes[-1] > len(self._units):
            what, option = (
                ("groups of members", "--cover")
                if request.affiliates
                else ("members", "--defaulters")
            )
            raise input_error(f"the scenario has only {len(self._units)} {what}", key=option)
        lengths = {len(shock.days) for shock in request.shocks}
        self._lengths = sorted(lengths | {request.days} if request.reverse else lengths)
        self._sets_per_shock = sum(comb(len(self._units), size) for size in request.sizes)
        self.header = self._header()

    def _header(self) -> Header:
        request, setup = self.request, self._market.setup
        plan = next(iter(self.plans.values()))
        held = OpenInterest(plan, self._lengths[-1])
        held.check(request.shocks, request.reverse)
        waterfalls = {name: waterfall_of(market) for name, market in self._markets.items()}
        searches = len(request.sizes) * len(DIRECTIONS) * request.reverse
        reverse_days = request.days * request.reverse
        return Header(
            name=setup.name,
            members=fund_members(self._market),
            risk_fund=setup.clearing_house.risk_fund,
            capital=setup.clearing_house.capital,
            settings=list(request.scenarios),
            shocks=list(map(held.label, request.shocks)),
            sizes=request.sizes,
            affiliates=request.affiliates,
            days=self._lengths[-1],
            case_count=len(request.scenarios) * len(request.shocks) * self._sets_per_shock,
            threshold_count=searches * sum(map(len, waterfalls.values())),
            fingerprint=self._fingerprint(),
            release=RELEASE,
            waterfalls=waterfalls,
            whole_history=request.whole_history,
            rest_of_market=setup.rest_of_market,
            unpriced=held.missed(request.shocks),
            warnings=[
                *request.remarks.warnings,
                *held.warnings(request.shocks, reverse_days),
                *self._uncounted(),
                *gap_warnings(self._market, request.shocks),
            ],
            reverse_days=reverse_days,
            empty_layers={name: _empty_layers(market) for name, market in self._markets.items()},
        )

    def _uncounted(self) -> Iterator[str]:
        """Yields the first setting's warnings, and then those that each other one adds."""
        shocks = self.request.shocks
        found = {n: list(uncounted(p, self._markets[n], shocks)) for n, p in self.plans.items()}
        first = found.pop(next(iter(found)))
        yield from first
        added = {text: [n for n in found if text in found[n]] for text in chain(*found.values())}
        for text, settings in added.items():
            if text not in first:
                is_of_all = len(settings) == len(found) > 1
                yield f"under {'each compared setting' if is_of_all else listed(settings)}, {text}"

    def _fingerprint(self) -> str:
        """Changes with anything that could change an answer, the contents of files included."""
        digest = sha256(msgspec.json.encode([RELEASE, replace(self.request, remarks=Remarks())]))
        for plan in self.plans.values():
            digest.update(msgspec.json.encode(plan.setup))
            events = plan.script.request(0, len(plan.script))
            digest.update(events.SerializeToString(deterministic=True))
        return digest.hexdigest()

    def prepare_replay(self) -> None:
        """Raises InputError for what only the replay minds, before a folder is touched."""
        _ = self.sets, self.bases

    @cached_property
    def sets(self) -> dict[int, list[tuple[str, ...]]]:
        """By size: every set of defaulters."""
        request = self.request
        count = self._sets_per_shock * max(1, len(request.shocks)) * len(request.scenarios)
        if count > MOST_CASES:
            raise input_error(
                f"that is {count:,} cases, and a job holds up to {MOST_CASES:,}; "
                "ask for fewer defaulters or shocks, or add --no-replay"
            )
        return {
            size: [tuple(sorted(sum(chosen, ()))) for chosen in combinations(self._units, size)]
            for size in self.request.sizes
        }

    @cached_property
    def _per_shock(self) -> list[tuple[int, tuple[str, ...]]]:
        return [(size, each) for size in self.request.sizes for each in self.sets[size]]

    @cached_property
    def bases(self) -> dict[tuple[str, int], BaseScenario]:
        """By setting and the shock's number of days."""
        bases = {}
        for setting in self.plans:
            for days in self._lengths:
                plan = variation.plan_of(self._case_tree(setting, days))
                buyer, discount = self._buyer(setting), self.request.sale_discount
                bases[setting, days] = BaseScenario(plan.setup, plan.script, discount, days, buyer)
        return bases

    def _case_tree(self, setting: str, days: int) -> Tree:
        """Returns the scenario of a case, before its prices and defaults are added."""
        plan = self.plans[setting]
        market = self._markets[setting]
        first = market.calendar.roll_forward(plan.setup.start)
        end = market.calendar.shift(first, days + sum(days_after_shock(market.rules)))
        tree = variation.ending(self.request.scenarios[setting], plan, end)
        tree = variation.without_forced_closes(tree)
        if self.request.name_clients:
            tree = variation.with_rules(tree, {"name_losing_clients": "true"}, "scenario")
        buyer = self._buyer(setting)
        return variation.with_buyer(tree, market, buyer) if buyer else tree

    def _buyer(self, setting: str) -> str:
        """Returns an id that no member has, if the rules put a cost on closing out."""
        market = self._markets[setting]
        if not market.rules.close_out_cost:
            return ""
        return max({f"{number:03d}" for number in range(1000)} - market.members.keys())

    def cases(self) -> Iterator[tuple[str, Shock, list[Slot]]]:
        """Yields each setting and shock with its cases, in the order of their numbers."""
        first = 1
        for setting in self.request.scenarios:
            for shock in self.request.shocks:
                yield setting, shock, [Slot(n, *s) for n, s in enumerate(self._per_shock, first)]
                first += len(self._per_shock)

    def scenario_of(self, number: int) -> str:
        """Returns a case as a scenario file, which expects the draws that the case made."""
        if not 1 <= number <= self.header.case_count:
            raise input_error(f"the job has {self.header.case_count:,} cases", key="--case")
        run, place = divmod(number - 1, len(self._per_shock))
        setting = self.header.settings[run // len(self.request.shocks)]
        shock = self.request.shocks[run % len(self.request.shocks)]
        defaulters, key = self._per_shock[place][1], (setting, len(shock.days))
        runner = CaseRunner(self.bases[key])
        runner.strike(shock)
        outcome, tree = runner.run_afresh(defaulters), self._case_tree(*key)
        draws = [
            {
                "table": "defaults",
                "where": {
                    key: str(value)
                    for key, value in draw._asdict().items()
                    if value and key != "date"
                },
                "at_least": "1",
            }
            for draw in outcome.draws
        ]
        about = f"The default of {', '.join(defaulters)} after the shock {shock.name}"
        return _NOTE + variation.as_yaml(
            {"name": None, "description": None}
            | tree
            | {
                "name": f"{self.header.name[:900]} case {number}",
                "description": about[:1000],
                "events": tree["events"] + outcome.events,
                "expect": [{"table": "defaults", "count": str(len(draws))}, *draws],
            }
        )


def _empty_layers(market: Market) -> list[str]:
    house = market.setup.clearing_house
    sizes = {Layer.RISK_FUND: house.risk_fund, Layer.CAPITAL: house.capital - house.junior_capital}
    return [str(layer) for layer, size in sizes.items() if not size]


def fund_members(market: Market) -> list[FundMember]:
    return [FundMember(m.id, m.name, m.group, m.clearing_fund) for m in listed_members(market)]
