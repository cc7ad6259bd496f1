"""What a stress job is asked, and the numbered cases that this comes to."""

from collections.abc import Iterator
from dataclasses import dataclass
from hashlib import sha256
from importlib.metadata import version
from itertools import combinations
from math import comb
from typing import Any

import msgspec

from vnclear.errors import input_error
from vnclear.scenario.plan import Plan
from vnclear.stress_testing import variation
from vnclear.stress_testing.case_runner import Base, CaseRunner
from vnclear.stress_testing.results import FundMember, Header, ShockLabel
from vnclear.stress_testing.reverse import DIRECTIONS
from vnclear.stress_testing.shocks import Shock, overall_move
from vnclear.stress_testing.variation import Tree
from vnclear_services.market.layers import LAYERS
from vnclear_services.market.reference import Market

MOST_CASES = 2_000_000
_NOTE = "# A case of `vnclear stress`. Each `fail_to_pay` is a chosen default.\n"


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
        self._trees: dict[tuple[str, int], Tree] = {}
        # By setting and the shock's number of days.
        self.bases: dict[tuple[str, int], Base] = {}
        lengths = {len(shock.days) for shock in request.shocks}
        for setting, tree in request.scenarios.items():
            plan = variation.plan_of(tree)
            for days in sorted(lengths | {request.days} if request.reverse else lengths):
                self._add_base(setting, days, plan)
        self._market = Market(next(iter(self.bases.values())).setup)
        self.sets = self._sets()
        self._per_shock = [(size, each) for size in request.sizes for each in self.sets[size]]
        self.header = self._header()

    def _add_base(self, setting: str, days: int, plan: Plan) -> None:
        request, calendar = self.request, Market(plan.setup).calendar
        end = calendar.shift(calendar.roll_forward(plan.setup.start), days)
        tree = variation.ending(request.scenarios[setting], plan, end)
        if request.name_clients:
            tree = variation.with_rules(tree, {"name_losing_clients": "true"}, "scenario")
        self._trees[setting, days] = tree
        plan = plan if tree == request.scenarios[setting] else variation.plan_of(tree)
        self.bases[setting, days] = Base(plan.setup, plan.script, request.sale_discount)

    def _sets(self) -> dict[int, list[tuple[str, ...]]]:
        request = self.request
        units = failing_units(self._market, request.affiliates)
        if request.sizes[-1] > len(units):
            what, option = (
                ("groups of members", "--cover")
                if request.affiliates
                else ("members", "--defaulters")
            )
            raise input_error(f"the scenario has only {len(units)} {what}", key=option)
        each = sum(comb(len(units), size) for size in request.sizes)
        if (count := each * max(1, len(request.shocks)) * len(request.scenarios)) > MOST_CASES:
            raise input_error(
                f"that is {count:,} cases, and a job holds up to {MOST_CASES:,}; "
                "ask for fewer defaulters or shocks"
            )
        return {
            size: [tuple(sorted(sum(chosen, ()))) for chosen in combinations(units, size)]
            for size in request.sizes
        }

    def _header(self) -> Header:
        request, market, setup = self.request, self._market, self._market.setup
        searches = len(request.sizes) * len(DIRECTIONS) * len(LAYERS) * request.reverse
        return Header(
            name=setup.name,
            members=[
                FundMember(m.id, m.name, m.group, m.clearing_fund) for m in market.members.values()
            ],
            risk_fund=setup.clearing_house.risk_fund,
            capital=setup.clearing_house.capital,
            settings=list(request.scenarios),
            shocks=[ShockLabel(s.name, s.kind, overall_move(s, market)) for s in request.shocks],
            sizes=request.sizes,
            affiliates=request.affiliates,
            days=max(days for _, days in self.bases),
            case_count=len(request.scenarios) * len(request.shocks) * len(self._per_shock),
            threshold_count=len(request.scenarios) * searches,
            fingerprint=self._fingerprint(),
        )

    def _fingerprint(self) -> str:
        """Changes with anything that could change an answer, the contents of files included."""
        digest = sha256(msgspec.json.encode([version("vnclear"), self.request]))
        for base in self.bases.values():
            digest.update(msgspec.json.encode(base.setup))
            events = base.script.request(0, len(base.script))
            digest.update(events.SerializeToString(deterministic=True))
        return digest.hexdigest()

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
        outcome, tree = runner.run_afresh(defaulters), self._trees[key]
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


def failing_units(market: Market, affiliates: bool) -> list[tuple[str, ...]]:
    """Returns the members that fail as one: each group, or each member by itself."""
    units: dict[tuple[str, str], tuple[str, ...]] = {}
    for member in market.members.values():
        key = (member.group, "") if affiliates and member.group else ("", member.id)
        units[key] = (*units.get(key, ()), member.id)
    return list(units.values())
