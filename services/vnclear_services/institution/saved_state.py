"""Saves state as JSON with the number of its format, and reads it back without losing any of it.

Reading goes by that number. A state of an earlier format passes through each later format's
upgrade in turn. A key that today's types do not have is then an error, so that a renamed key
cannot make a close-out or a debt vanish.
"""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import fields, is_dataclass
from typing import Any, TypeVar

import msgspec

# Raise it with any change to the shape of a saved state, and give the institution an upgrade.
FORMAT = 4
# Releases 1.0.0 (format 1) and 1.1.0 (format 3) wrote the number beside their states, not in them.
LAST_UNNUMBERED = 3
# By format: the keys that it added, which take their defaults in a state of the format before. No
# such list was kept before format 3, so an earlier state may lack any key that has a default.
_ADDED = {
    4: """
        ended ended_as changed refused closed
        formula floor buffer stressed_weight fall_limit worst_estimates
        auctions cause causes failed_at failed_on wrong_bonds
        timers subject declared ledgers called parts margin_for_settlement missed_cutoffs told moved
        clients held deposits to_free_cash purchases notices is_suspended reduced_on inputs
        positions own_cash unpaid_for_bonds compensation_from blocked_for set_off lost_since
        feed watch forced unconfirmed short is_backed foreign replace_by
        publish_history make_up_days sides_within serious_error reported_by in_force announced
        margin sold_out subscribers
        kept_files disputes matches_made differing rewritten
    """
}

# By type: the hash of the last state found whole. A stress test goes back to one state many times.
_last_whole: dict[type, int] = {}

State = TypeVar("State")
# A state as plain JSON data, which an upgrade rewrites in place.
Saved = dict[str, Any]


class SavedStateError(Exception):
    """A saved state cannot be read whole. The text names the key at fault."""

    def __repr__(self) -> str:
        return str(self)


class _Numbered(msgspec.Struct):
    format: int = 0
    state: msgspec.Raw = msgspec.Raw()


def write_state(state: object) -> bytes:
    return msgspec.json.encode({"format": FORMAT, "state": state})


def read_state(
    body: bytes,
    kind: type[State],
    upgrades: Mapping[int, Callable[[Saved], None]],
    unnumbered: int = 0,
) -> State:
    """Returns a saved state in today's shape. Raises SavedStateError.

    `upgrades` has, by format, what brings a state of any earlier format up to that one.
    `unnumbered` is the format of a state that does not give its own.
    """
    try:
        head = msgspec.json.decode(body, type=_Numbered)
        number = head.format or unnumbered or LAST_UNNUMBERED
        if number > FORMAT:
            raise SavedStateError(f"it has format {number}, and this release reads up to {FORMAT}")
        text = bytes(head.state) if head.format else body
        if number < FORMAT:
            saved = msgspec.json.decode(text)
            for target in sorted(target for target in upgrades if target > number):
                upgrades[target](saved)
            text = msgspec.json.encode(saved)
        return read_whole(text, kind, number)
    except msgspec.DecodeError as error:
        raise SavedStateError(str(error)) from None
    except KeyError as error:
        raise SavedStateError(f"it lacks the key {error}") from None
    except (TypeError, AttributeError, ValueError) as error:
        raise SavedStateError(f"it has not the shape of its format: {error}") from None


def read_whole(text: bytes, kind: type[State], number: int) -> State:
    """Decodes JSON that was first saved in this format, and refuses any key unknown or missing."""
    state = msgspec.json.decode(text, type=kind)
    # What this release wrote comes back byte for byte, so the search below is rarely needed.
    if number == FORMAT and (
        _last_whole.get(kind) == hash(text) or msgspec.json.encode(state) == text
    ):
        _last_whole[kind] = hash(text)
        return state
    _set_defaults(state)
    given, taken = msgspec.json.decode(text), msgspec.json.decode(msgspec.json.encode(state))
    for key in _keys_beyond(given, taken):
        raise SavedStateError(f"this release does not know its key {key}")
    if number >= LAST_UNNUMBERED:
        newer = {key for later, keys in _ADDED.items() if later > number for key in keys.split()}
        for key in _keys_beyond(taken, given):
            if newer.isdisjoint(key.split(".")):
                raise SavedStateError(f"it lacks the key {key}")
    return state


def _set_defaults(value: Any) -> None:
    """Gives each object its own copy of every default, which msgspec would not save otherwise."""
    if is_dataclass(value):
        for field in fields(value):
            object.__setattr__(value, field.name, inner := getattr(value, field.name))
            _set_defaults(inner)
    elif isinstance(value, dict | list | tuple):
        for inner in value.values() if isinstance(value, dict) else value:
            _set_defaults(inner)


def _keys_beyond(one: Any, other: Any, path: str = "") -> Iterator[str]:
    """Yields the path of each key that the first tree has, and the second has not."""
    if isinstance(one, dict) and isinstance(other, dict):
        for key, value in one.items():
            inner = f"{path}.{key}" if path else key
            if key in other:
                yield from _keys_beyond(value, other[key], inner)
            else:
                yield inner
    elif isinstance(one, list) and isinstance(other, list):
        for place, (item, twin) in enumerate(zip(one, other, strict=False)):
            yield from _keys_beyond(item, twin, f"{path}[{place}]")
