"""A sandbox's saved state: the scenario that it started with, and how far it has come."""

import hashlib
from contextlib import closing
from dataclasses import dataclass, field, replace
from importlib.metadata import version
from pathlib import Path

import msgspec

from vnclear import logs
from vnclear.errors import input_error
from vnclear.sandbox.changes import Changes
from vnclear.sandbox.records import Records
from vnclear.sandbox.undone import Ranges
from vnclear.scenario.plan import Plan
from vnclear.scenario.script import Script
from vnclear.store.folder import DATABASE, create_store, resume_store
from vnclear.store.private import make_private
from vnclear.store.store import Store
from vnclear_api.v1.institution_pb2 import StepRequest
from vnclear_services.institution.saved_state import FORMAT, SavedStateError, State, read_whole
from vnclear_services.market.settings.rulebooks import rulebook_named
from vnclear_services.market.settings.setup import Setup

PROGRESS, CHANGES = "sandbox", "sandbox.changes"


@dataclass
class Progress:
    """How far a sandbox has come, and which release and format its states were saved in."""

    format: int = FORMAT
    release: str = field(default_factory=lambda: version("vnclear"))
    # The commands that this state includes. Later ones are replayed.
    commands: int = 0
    # By member: how much it has sent, and its highest FIX sequence number.
    submitted: dict[str, int] = field(default_factory=dict)
    fix_sequences: dict[str, int] = field(default_factory=dict)
    # The mail and the commands that restoring a snapshot has left out of the market's past.
    undone: Ranges = field(default_factory=dict)


def read_progress(states: dict[str, bytes]) -> Progress:
    head = msgspec.json.decode(states[PROGRESS])
    if (number := head.get("format", FORMAT)) > FORMAT:
        raise input_error(f"this sandbox was saved by vnclear {head['release']}; upgrade to it")
    return _read(states, PROGRESS, Progress, number)


def read_changes(states: dict[str, bytes]) -> Changes:
    return _read(states, CHANGES, Changes, FORMAT) if CHANGES in states else Changes()


def _read(states: dict[str, bytes], name: str, kind: type[State], number: int) -> State:
    try:
        return read_whole(states[name], kind, number)
    except (SavedStateError, msgspec.DecodeError) as error:
        raise input_error(f"{name}: {error}", key="saved state") from None


def _digest(tree: object) -> bytes:
    """It is of what the user wrote, which is the same for every release."""
    return hashlib.sha256(msgspec.json.encode(tree, order="sorted")).digest()


def scenario_states(plan: Plan) -> dict[str, bytes]:
    return {
        "scenario.digest": _digest(plan.source.tree),
        "scenario.setup": msgspec.json.encode(plan.setup),
        "scenario.script": plan.script.request(0, len(plan.script)).SerializeToString(
            deterministic=True
        ),
    }


def _check_same_scenario(plan: Plan, first: Setup, digest: bytes) -> None:
    """The rulebook must be the same one, but it may be named now and not then, or the reverse."""
    tree, then = plan.source.tree, rulebook_named(first.rulebook).name
    bare = {key: value for key, value in tree.items() if key != "rulebook"}
    spellings = [tree, bare, *(bare | {"rulebook": name} for name in (then, "", None))]
    if digest not in map(_digest, spellings):
        cause = (
            "is not the scenario that this sandbox started with; give that one, or add --overwrite "
            "to start afresh. `vnclear member add` and `vnclear clock end` change a running sandbox"
        )
    elif rulebook_named(plan.setup.rulebook).name != then:
        cause = (
            f"this sandbox started under the {then} rulebook; give --rulebook {then}, "
            "or add --overwrite to start afresh"
        )
    else:
        return
    raise input_error(cause, plan.source.name)


def plan_to_resume(plan: Plan, states: dict[str, bytes]) -> Plan:
    """Returns the plan as it was first read, since a replay needs the very same."""
    read_progress(states)
    # It is written once, so it may be of the first format whatever the later states are.
    setup = _read(states, "scenario.setup", Setup, 1)
    _check_same_scenario(plan, setup, states["scenario.digest"])
    plan = replace(plan, setup=replace(plan.setup, rulebook=setup.rulebook))
    given = scenario_states(plan)
    if all(states[name] == given[name] for name in ("scenario.setup", "scenario.script")):
        return plan
    logs.log("warning", "", "the scenario's files or defaults have changed; keeping the first")
    script = Script()
    for event in StepRequest.FromString(states["scenario.script"]).inbox:
        script.add(event.time, event.instruction, event.reference)
    return replace(plan, setup=setup, script=script)


def _has_rows(store: Store) -> bool:
    """A sandbox killed as it first started leaves a database without any."""
    with closing(store):
        return store.holds_run() and store.count("run") > 0


def open_database(folder: Path, url: str | None, overwrite: bool) -> tuple[Store, bool]:
    """Returns the sandbox's store, and whether it is new."""
    if not overwrite and (store := resume_store(folder, url)):
        try:
            if PROGRESS not in Records(store).states():
                raise input_error("holds a run that was no sandbox; add --overwrite", folder)
        except BaseException:
            store.close()
            raise
        return store, False
    store = create_store(folder, url, overwrite or not (url and _has_rows(Store(url))))
    # It holds every member's messages.
    for path in folder.glob(f"{DATABASE}*"):
        make_private(path)
    return store, True
