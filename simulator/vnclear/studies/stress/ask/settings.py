"""The rule settings of a job: the scenario under `--rule`, and under each value of `--compare`."""

import os
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import product
from math import prod

from vnclear.errors import input_error
from vnclear.scenario.plan import Plan
from vnclear.studies.stress.run import variation
from vnclear.studies.stress.run.study import OWN_RULES
from vnclear.studies.stress.run.variation import Tree
from vnclear_services.market.reference import Market

MOST_COMPARED = 12
_GROUPED_NUMBER = re.compile(r"[0-9]{1,3}(,[0-9]{3})+")
_MARGINS_KEPT = "Accounts post the margin that the scenario gives them, whatever the changed rules."
_MARGINS_SCALED = "Each account's cash margin is scaled to its requirement under the changed rules."
_FUND_SCALED = (
    "The changed fund is shared among the members that are not withdrawing, in proportion to "
    "their contributions in the scenario, or equally if those are nil."
)


@dataclass(frozen=True)
class Variant:
    """The scenario under one rule setting."""

    name: str
    tree: Tree
    warnings: list[str]
    assumptions: list[str]


def _values(key: str, given: str | Sequence[str]) -> list[str]:
    """Returns the values to try. Commas part them, unless one value is itself a list."""
    texts = [given] if isinstance(given, str) else given
    if variation.takes_a_list(key):
        return list(dict.fromkeys(texts))
    for text in filter(_GROUPED_NUMBER.fullmatch, map(str.strip, texts)):
        cause = (
            f"{text} may be one number or several; write one as {text.replace(',', '_')}, or "
            "repeat the option for each"
        )
        raise input_error(cause, "--compare", key=key)
    return list(dict.fromkeys(part.strip() for text in texts for part in text.split(",")))


def variants(
    plan: Plan,
    rules: dict[str, str],
    compare: Mapping[str, str | Sequence[str]],
    keep_margins: bool,
) -> list[Variant]:
    """Returns the first setting, and then one for each combination of the compared values."""
    opening, folder = variation.opening_tree(plan), f"{plan.source.folder.resolve()}{os.sep}"

    def under(rules: dict[str, str], option: str) -> Variant:
        if not rules:
            tree = variation.without_later_indices(opening, Market(plan.setup))
            return Variant(OWN_RULES, tree, plan.warnings, [])
        tree = variation.with_rules(opening, rules, option)
        changed = variation.plan_of(tree, option)
        tree = variation.without_later_indices(tree, Market(changed.setup))
        name = ", ".join(f"{key}={value}" for key, value in rules.items())
        # The scenario's own warnings name its files as it does, and these by their full paths.
        own = {text.replace(f"{plan.source.folder}{os.sep}", ""): text for text in plan.warnings}
        # Every case sets the scenario's auctions aside, which has a warning of its own.
        found = (w.replace(folder, "") for w in changed.warnings if "an `auction` event" not in w)
        warnings = [own.get(text) or f"under {name}, {text}" for text in found]
        assumed = [_FUND_SCALED] * (variation.FUND in rules)
        if keep_margins:
            return Variant(name, tree, warnings, [*assumed, _MARGINS_KEPT])
        scaled = variation.with_margins_scaled(tree, plan, changed)
        return Variant(name, scaled, warnings, assumed + [_MARGINS_SCALED] * (scaled is not tree))

    first = under(rules, "--rule")
    if not compare:
        return [first]
    values = [_values(key, given) for key, given in compare.items()]
    if (count := prod(map(len, values))) > MOST_COMPARED:
        cause = f"that is {count:,} settings, and a job compares up to {MOST_COMPARED}"
        raise input_error(cause, key="--compare")
    changes = [rules | dict(zip(compare, each, strict=True)) for each in product(*values)]
    if not (changes := [change for change in changes if change != rules]):
        raise input_error("must differ from --rule", key="--compare")
    return [first, *(under(change, "--compare") for change in changes)]
