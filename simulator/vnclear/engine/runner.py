"""Runs a plan from start to end: the one place that wires store, transport and engine together."""

from collections.abc import Callable, Mapping
from contextlib import closing, suppress
from importlib.metadata import version
from pathlib import Path

import msgspec

from vnclear import logs
from vnclear.engine.engine import Engine
from vnclear.engine.journal import Journal
from vnclear.engine.transport import LocalTransport, Transport, nodes_for
from vnclear.errors import ServiceError, VnclearError, input_error
from vnclear.scenario.holidays import calendar_source
from vnclear.scenario.plan import Plan
from vnclear.store.background import BackgroundWriter
from vnclear.store.folder import create_store
from vnclear.store.store import Store
from vnclear_services.market.clock import stamp

TRANSPORTS = ("grpc", "local")


def _json(value: object) -> str:
    return msgspec.json.encode(value).decode()


def describe_run(plan: Plan, engine: Engine, status: str = "running") -> None:
    """Writes what a reader of the tables needs to know of the scenario."""
    setup, now = plan.setup, stamp(engine.state.now)
    about = {
        "name": setup.name,
        "description": setup.description,
        "start": str(setup.start),
        "end": str(setup.end),
        "seed": str(setup.seed),
        "rules": _json(setup.rules),
        "version": version("vnclear"),
        "status": status,
        "calendar": _json({"source": calendar_source(), **vars(setup.calendar)}),
        "opening_prices": _json(setup.prices),
        "waterfall": _json(engine.market.waterfall),
        "rulebook": engine.market.rulebook.name,
    }
    engine.journal.add("run", about.items())
    others = [node for node in nodes_for(setup) if not node.members]
    engine.journal.add(
        "parties", [(n.bics[0], n.role, None, n.role.replace("_", " ")) for n in others]
    )
    engine.journal.add(
        "parties", [(m.bic, "member", m.id, m.name or m.id) for m in engine.market.members.values()]
    )
    for warning in plan.warnings:
        logs.log("warning", now, warning)
        engine.journal.add("notes", [(now, None, warning)])
    engine.journal.flush()


def open_transport(plan: Plan, name: str, addresses: Mapping[str, str], token: str) -> Transport:
    nodes = nodes_for(plan.setup, apart=addresses)
    if name == "local":
        return LocalTransport(nodes)
    from vnclear.engine.grpc_transport import GrpcTransport

    return GrpcTransport(nodes, addresses, token)


def run_plan(
    plan: Plan,
    folder: Path | None,
    transport_name: str,
    url: str | None,
    overwrite: bool,
    on_progress: Callable[[int], None] | None = None,
    addresses: Mapping[str, str] | None = None,
    token: str = "",
) -> Store:
    """Returns the open store. However the run ends, its status says so and no process is left."""
    if transport_name not in TRANSPORTS:
        raise input_error(f"expected {' or '.join(TRANSPORTS)}", key="transport")
    store = create_store(folder, url, overwrite)
    try:
        store.write_without_waiting()
        with (
            logs.each_note_once(),
            closing(BackgroundWriter(store)) as writer,
            closing(open_transport(plan, transport_name, addresses or {}, token)) as transport,
        ):
            engine = Engine(plan.setup, plan.script, transport, writer)
            engine.on_progress = on_progress or engine.on_progress
            describe_run(plan, engine)
            try:
                engine.finish()
            finally:
                engine.journal.flush()
        results = [(each.line, each.subject, each.failure(store)) for each in plan.expectations]
        journal = Journal(store, engine.state.counts)
        journal.add("expectations", results)
        journal.flush()
    except BaseException as error:
        with suppress(ServiceError):
            store.finish(f"failed: {error}" if isinstance(error, VnclearError) else "interrupted")
        store.close()
        raise
    store.finish("complete")
    return store
