"""Lays a scenario's `rules` over the settings of the rulebook that it names."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from vnclear.errors import InputError, input_error
from vnclear.scenario.schema.source import Source
from vnclear_services.market.settings.rulebooks import RULEBOOKS, rulebook_named


def with_rulebook(source: Source) -> Any:
    """Returns the scenario's tree with those settings filled in. Raises InputError."""
    tree = source.tree
    name, given = tree.get("rulebook") or "", tree.get("rules") or {}
    if not isinstance(given, dict) or not isinstance(name, str) or name not in ("", *RULEBOOKS):
        return tree
    rulebook = rulebook_named(name)
    for setting in rulebook.foreign_settings:
        if _has(given, path := setting.split(".")):
            cause = f"means nothing under the {rulebook.name} rulebook; see the key `rulebook`"
            raise InputError(source.problem(("rules", *path), cause))
    return tree | {"rules": _laid_over(rulebook.settings, given)}


def under_rulebook(source: Source, name: str) -> Source:
    """Returns a scenario that names this rulebook, in place of any that it named."""
    if name not in RULEBOOKS:
        raise input_error(f"expected {' or '.join(RULEBOOKS)}, found {name!r}", key="rulebook")
    if not isinstance(source.tree, dict):
        return source
    return replace(source, tree=source.tree | {"rulebook": name})


def _has(tree: Any, path: Sequence[str]) -> bool:
    if not path:
        return tree is not None
    return isinstance(tree, dict) and _has(tree.get(path[0]), path[1:])


def _laid_over(defaults: Any, given: Any) -> Any:
    if isinstance(defaults, dict) and isinstance(given, dict):
        return {key: _laid_over(defaults.get(key), given.get(key)) for key in defaults | given}
    return defaults if given is None else given
