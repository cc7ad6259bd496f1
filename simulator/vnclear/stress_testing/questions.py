"""Turns the options of `vnclear stress` into a request."""

from dataclasses import dataclass, field, replace
from pathlib import Path

from vnclear.errors import input_error
from vnclear.scenario.plan import Plan
from vnclear.scenario.readers.tables import TableFile
from vnclear.stress_testing import samples, variation
from vnclear.stress_testing.shocks import (
    YIELDS,
    Shock,
    check_shock,
    given_shock,
    read_moves,
    read_pair,
)
from vnclear.stress_testing.study import Request, failing_units
from vnclear.stress_testing.variation import Tree
from vnclear_services.market import value_types
from vnclear_services.market.reference import Market

_USUAL_SHOCKS = ["-30%", "-15%", "-7%", "+7%", "+15%", "+30%"]


@dataclass(frozen=True, kw_only=True)
class Questions:
    """Each field is an option, as the user wrote it."""

    defaulters: list[int] = field(default_factory=list)
    cover: list[int] = field(default_factory=list)
    shocks: list[str] = field(default_factory=list)
    history: list[str] = field(default_factory=list)
    # The options for reading every history file.
    reading: TableFile = TableFile(path="")  # noqa: RUF009
    worst: int | None = None
    draws: int = 0
    volatility: str = ""
    tails: float = 4
    correlation: float = 0.8
    seed: int | None = None
    days: int = 1
    reverse: bool = False
    rules: dict[str, str] = field(default_factory=dict)
    compare: dict[str, str] = field(default_factory=dict)
    keep_margins: bool = False
    name_clients: bool | None = None
    sale_discount: str = "0%"


def make_request(plan: Plan, asked: Questions) -> Request:
    """Without any shock it asks for the usual ones, and for reverse stress. Raises InputError."""
    plan = plan.with_seed(asked.seed)
    market = Market(plan.setup)
    _check(asked, plan)
    if not (asked.shocks or asked.history or asked.draws or asked.reverse):
        asked = replace(asked, shocks=_USUAL_SHOCKS, reverse=True)
    shocks = [given_shock(text, asked.days, market) for text in dict.fromkeys(asked.shocks)]
    shocks += _historical(asked, market) + _simulated(asked, market)
    if not (shocks or asked.reverse):
        raise input_error("its closes never move", key="--history")
    for shock in shocks:
        check_shock(shock, market)
    sizes = asked.defaulters or asked.cover or [1, 2][: len(failing_units(market, True))]
    return Request(
        scenarios=_scenarios(plan, asked, market),
        shocks=shocks,
        sizes=sorted(set(sizes)),
        affiliates=not asked.defaulters,
        reverse=asked.reverse,
        days=asked.days,
        name_clients=not asked.defaulters if asked.name_clients is None else asked.name_clients,
        sale_discount=asked.sale_discount,
    )


def unshocked(plan: Plan) -> list[str]:
    """Returns the contracts that are traded, but have no opening price for a shock to move."""
    events = (envelope.instruction for envelope in plan.script.request(0, len(plan.script)).inbox)
    traded = {event.trade.contract or event.order.contract for event in events}
    return sorted(traded - {"", *plan.setup.prices})


def _check(asked: Questions, plan: Plan) -> None:
    if not plan.setup.prices:
        raise input_error("a shock needs opening prices to move", plan.source.name, key="prices")
    try:
        value_types.share(asked.sale_discount)
    except ValueError as error:
        raise input_error(str(error), key="--sale-discount") from None
    for option, is_wrong, cause in (
        ("--cover", asked.cover and asked.defaulters, "give this or --defaulters, not both"),
        ("--worst", asked.worst and not asked.history, "needs --history"),
        ("--draws", asked.draws and not asked.volatility, "needs --volatility, such as 1.5%"),
        ("--volatility", asked.volatility and not asked.draws, "needs --draws"),
        ("--tails", not 2 < asked.tails <= 1000, "must be above 2, and at most 1000"),
        ("--correlation", not 0 <= asked.correlation <= 1, "must be from 0 to 1"),
    ):
        if is_wrong:
            raise input_error(cause, key=option)


def _historical(asked: Questions, market: Market) -> list[Shock]:
    files = {}
    for text in asked.history:
        try:
            # A file's own name may hold an equals sign.
            subject, path = read_pair(f"futures={text}" if Path(text).is_file() else text, market)
            if subject in files or subject == YIELDS:
                raise ValueError(f"takes one file for each subject, and none for {YIELDS}")
        except (ValueError, OSError) as error:
            raise input_error(str(error), key="--history") from None
        files[subject] = replace(asked.reading, path=path)
    return samples.historical_shocks(files, asked.days, asked.worst) if files else []


def _simulated(asked: Questions, market: Market) -> list[Shock]:
    if not asked.draws:
        return []
    try:
        volatilities = read_moves(asked.volatility, market)
        if not all(0 < volatility <= 0.25 for volatility in volatilities.values()):
            raise ValueError("must be above 0%, and at most 25% a day")
    except ValueError as error:
        raise input_error(str(error), key="--volatility") from None
    model = asked.tails, asked.correlation, market.setup.seed
    return list(samples.simulated_shocks(volatilities, asked.draws, asked.days, *model))


def _scenarios(plan: Plan, asked: Questions, market: Market) -> dict[str, Tree]:
    opening = variation.opening_tree(plan)

    def under(rules: dict[str, str], option: str) -> tuple[str, Tree]:
        if not rules:
            return "the scenario's rules", opening
        tree = variation.with_rules(opening, rules, option)
        changed = Market(variation.plan_of(tree, option).setup)
        name = ", ".join(f"{key}={value}" for key, value in rules.items())
        if asked.keep_margins:
            return name, tree
        return name, variation.with_margins_scaled(tree, market, changed)

    first = under(asked.rules, "--rule")
    if not asked.compare:
        return dict([first])
    second = under(asked.rules | asked.compare, "--compare")
    if first[0] == second[0]:
        raise input_error("must differ from --rule", key="--compare")
    return dict([first, second])
