"""Turns the options of `vnclear stress` into a request."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from pathlib import Path

from vnclear.errors import input_error
from vnclear.readers.notices import collected_warnings
from vnclear.readers.tables import TableFile
from vnclear.scenario.plan import Plan
from vnclear.studies.stress.answers.results import failing_units
from vnclear.studies.stress.ask import samples
from vnclear.studies.stress.ask.library import library_shocks
from vnclear.studies.stress.ask.settings import variants
from vnclear.studies.stress.ask.vsd_shocks import vsd_shocks
from vnclear.studies.stress.run.study import Remarks, Request, fund_members
from vnclear.studies.stress.run.variation import set_aside
from vnclear.studies.stress.shocks import (
    MOST_DAYS,
    YIELDS,
    Shock,
    check_shock,
    given_shock,
    has_own_length,
    read_moves,
    read_pair,
)
from vnclear.text.words import listed
from vnclear_services.market import value_types
from vnclear_services.market.reference import Market

MOST_DRAWS = 200_000
_DRAWS_FOR_A_TAIL = 100
_USUAL_SHOCKS = ["-30%", "-15%", "-7%", "+7%", "+15%", "+30%"]


@dataclass(frozen=True, kw_only=True)
class Questions:
    """Each field is an option, as the user wrote it."""

    defaulters: list[int] = field(default_factory=list)
    cover: list[int] = field(default_factory=list)
    shocks: list[str] = field(default_factory=list)
    library: list[str] = field(default_factory=list)
    vsd_shocks: list[str] = field(default_factory=list)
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
    # A list has the values of an option that is repeated.
    compare: dict[str, str | list[str]] = field(default_factory=dict)
    keep_margins: bool = False
    name_clients: bool | None = None
    sale_discount: str = "0%"


def make_request(plan: Plan, asked: Questions) -> Request:
    """Without any shock it asks for the usual ones, and for reverse stress. Raises InputError."""
    plan = plan.with_seed(asked.seed)
    market = Market(plan.setup)
    _check(asked, plan)
    has_files = asked.library or asked.vsd_shocks or asked.history
    if not (asked.shocks or has_files or asked.draws or asked.reverse):
        asked = replace(asked, shocks=_USUAL_SHOCKS, reverse=True)
    shocks = [given_shock(text, asked.days, market) for text in dict.fromkeys(asked.shocks)]
    assumed = list(_about_shocks(asked, market))
    with collected_warnings() as warnings:
        for path in dict.fromkeys(asked.library):
            shocks += library_shocks(path, asked.reading, market)
        if asked.vsd_shocks:
            largest, source = vsd_shocks(asked.vsd_shocks, asked.reading, market)
            shocks, assumed = shocks + largest, [*assumed, source]
        shocks += _historical(asked, market) + _simulated(asked, market)
    for name, count in Counter(shock.name for shock in shocks).most_common(1):
        if count > 1:
            raise input_error(f"{count} shocks are called {name!r}; give each a name of its own")
    if not (shocks or asked.reverse):
        raise input_error(
            "its closes never move", key="--history" if asked.history else "--vsd-shocks"
        )
    for shock in shocks:
        check_shock(shock, market)
    groups = len(failing_units(fund_members(market), True))
    sizes = asked.defaulters or asked.cover or [1, 2][:groups]
    most = len(failing_units(fund_members(market), not asked.defaulters))
    if plan.setup.rest_of_market and max(sizes) > most:
        warnings.append(
            f"the rest of the market never defaults, so Cover-{max(sizes)} is the same as "
            f"Cover-{most}, which is shown"
        )
        sizes = [min(size, most) for size in sizes]
    settings = variants(plan, asked.rules, asked.compare, asked.keep_margins)
    if 0 < asked.draws < _DRAWS_FOR_A_TAIL:
        warnings.append(
            f"{asked.draws} draws say little of the tail: the 95th percentile needs 20, and the "
            f"99th {_DRAWS_FOR_A_TAIL}"
        )
    warnings += _without_effect(asked)
    if keys := [f"`{key}`" for key in set_aside(plan)]:
        warnings.append(
            f"each case has its own prices and default, in place of the scenario's {listed(keys)}"
        )
    warnings += [warning for variant in settings for warning in variant.warnings]
    return Request(
        scenarios={variant.name: variant.tree for variant in settings},
        shocks=shocks,
        sizes=sorted(set(sizes)),
        affiliates=not asked.defaulters,
        reverse=asked.reverse,
        days=asked.days,
        name_clients=not asked.defaulters if asked.name_clients is None else asked.name_clients,
        sale_discount=asked.sale_discount,
        whole_history=bool(asked.history and not asked.worst),
        remarks=Remarks(
            list(dict.fromkeys(warnings)),
            {each.name: [*assumed, *each.assumptions] for each in settings},
        ),
    )


def _without_effect(asked: Questions) -> Iterator[str]:
    usual, has_files = Questions(), asked.history or asked.library or asked.vsd_shocks
    takes_days = asked.history or asked.draws or asked.reverse
    if asked.days > 1 and not takes_days and all(map(has_own_length, asked.shocks)):
        yield "--days has no effect, since each shock has its own length"
    if value_types.share(asked.sale_discount):
        yield "--sale-discount counts only in the replay; the standard measure takes the haircuts"
    for option, is_given, needed, has_it in (
        ("--tails", asked.tails != usual.tails, "--draws", asked.draws),
        ("--correlation", asked.correlation != usual.correlation, "--draws", asked.draws),
        ("--keep-margins", asked.keep_margins, "--rule or --compare", asked.rules or asked.compare),
        ("an option for reading files", asked.reading != usual.reading, "--history", has_files),
    ):
        if is_given and not has_it:
            yield f"{option} has no effect without {needed}"


def _about_shocks(asked: Questions, market: Market) -> Iterator[str]:
    if asked.shocks or asked.library:
        yield "The given shocks were picked by hand, and have no probability."
    if asked.history:
        which = f"the {asked.worst} worst falls and rises" if asked.worst else "all the windows"
        files = ", ".join(Path(text).name for text in asked.history)
        yield f"The historical shocks are {which} of {files}."
    if asked.draws:
        yield (
            f"The {asked.draws:,} draws follow Student's t, fitted to no market: a daily "
            f"volatility of {asked.volatility}, {asked.tails:g} degrees of freedom, a correlation "
            f"of {asked.correlation:g}, and the seed {market.setup.seed}."
        )


def _check(asked: Questions, plan: Plan) -> None:
    if not plan.setup.prices:
        raise input_error("a shock needs opening prices to move", plan.source.name, key="prices")
    try:
        value_types.share(asked.sale_discount)
    except ValueError as error:
        raise input_error(str(error), key="--sale-discount") from None
    for option, is_wrong, cause in (
        ("--cover", asked.cover and asked.defaulters, "give this or --defaulters, not both"),
        ("--cover", min(asked.cover, default=1) < 1, "must be at least 1"),
        ("--defaulters", min(asked.defaulters, default=1) < 1, "must be at least 1"),
        ("--days", not 1 <= asked.days <= MOST_DAYS, f"must be from 1 to {MOST_DAYS}"),
        ("--draws", not 0 <= asked.draws <= MOST_DRAWS, f"must be at most {MOST_DRAWS:,}"),
        ("--worst", asked.worst is not None and asked.worst < 1, "must be at least 1"),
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
