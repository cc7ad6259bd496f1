"""Runs a plan from start to end: the one place that wires store, transport and engine together."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import ExitStack, closing, contextmanager, suppress
from importlib.metadata import version
from pathlib import Path

import msgspec

from vnclear import logs
from vnclear.engine.engine import Engine
from vnclear.engine.journal import Journal
from vnclear.engine.transport import LocalTransport, Transport, nodes_for
from vnclear.errors import ServiceError, input_error
from vnclear.scenario.holidays import calendar_source
from vnclear.scenario.plan import Plan
from vnclear.store.background import BackgroundWriter
from vnclear.store.folder import create_store
from vnclear.store.store import Store
from vnclear_services.market.clock import stamp
from vnclear_services.market.margin.positions import opening_positions
from vnclear_services.market.parties import REST_OF_MARKET
from vnclear_services.market.settings.setup import AccountSetup, Setup
from vnclear_services.market.tables import OpeningPositionRow

TRANSPORTS = ("grpc", "local")


def _json(value: object) -> str:
    return msgspec.json.encode(value).decode()


def describe_end(setup: Setup) -> dict[str, str]:
    """Returns the entries of the table `run` that depend on the last day."""
    calendar = _json({"source": calendar_source(), **vars(setup.calendar)})
    return {"end": str(setup.end), "calendar": calendar}


def describe_run(plan: Plan, engine: Engine, status: str = "running") -> None:
    """Writes what a reader of the tables needs to know of the scenario."""
    setup, now = plan.setup, stamp(engine.state.now)
    span = describe_end(setup)
    about = {
        "name": setup.name,
        "description": setup.description,
        "start": str(setup.start),
        "end": span["end"],
        "seed": str(setup.seed),
        "rules": _json(setup.rules),
        "version": version("vnclear"),
        "status": status,
        "calendar": span["calendar"],
        "opening_prices": _json(setup.prices),
        "waterfall": _json(engine.market.waterfall),
        "rulebook": engine.market.rulebook.name,
    }
    engine.journal.add("run", about.items())
    others = [node for node in nodes_for(setup) if not node.members]
    engine.journal.add(
        "parties", [(n.bics[0], n.role, None, n.role.replace("_", " ")) for n in others]
    )
    roles = {REST_OF_MARKET: "rest_of_market"} if setup.rest_of_market else {}
    members = engine.market.members.values()
    engine.journal.add(
        "parties", [(m.bic, roles.get(m.id, "member"), m.id, m.name or m.id) for m in members]
    )
    accounts = [account for member in setup.members for account in member.accounts]
    engine.journal.add("names", sorted((a.id, a.name) for a in accounts if a.name))
    engine.journal.add("opening_positions", sorted(_opening_positions(accounts)))
    for warning in plan.warnings:
        logs.log("warning", now, warning)
        engine.journal.add("notes", [(now, None, warning)])
    engine.journal.flush()


def _opening_positions(accounts: Iterable[AccountSetup]) -> Iterator[OpeningPositionRow]:
    for account in accounts:
        held = opening_positions(account.positions, account.offsetting, defaultdict(int))
        for code, position in held.items():
            yield OpeningPositionRow(account.id, code, position.long, position.short)


def open_transport(plan: Plan, name: str, addresses: Mapping[str, str], token: str) -> Transport:
    nodes = nodes_for(plan.setup, apart=addresses)
    if name == "local":
        return LocalTransport(nodes)
    from vnclear.engine.grpc_transport import GrpcTransport

    return GrpcTransport(nodes, addresses, token)


class OpenRun:
    """A run whose store is made and whose services are up, with the clock at its first instant.

    However it ends, the store's status says so and no process is left.
    """

    def __init__(
        self,
        plan: Plan,
        folder: Path | None,
        transport_name: str,
        url: str | None,
        overwrite: bool,
        addresses: Mapping[str, str] | None = None,
        token: str = "",
    ) -> None:
        if transport_name not in TRANSPORTS:
            raise input_error(f"expected {' or '.join(TRANSPORTS)}", key="transport")
        self._plan = plan
        self._store = store = create_store(folder, url, overwrite)
        self._running = running = ExitStack()
        with self._abandoned_on_failure():
            store.write_without_waiting()
            # Local services keep the interpreter busy, and to share it with a thread that writes
            # to a file costs more than to wait for that thread.
            waits = transport_name == "local" and store.is_sqlite
            writer = running.enter_context(closing(BackgroundWriter(store, waits)))
            transport = open_transport(plan, transport_name, addresses or {}, token)
            running.enter_context(closing(transport))
            self.engine = Engine(plan.setup, plan.script, transport, writer)
            running.callback(lambda: self.engine.journal.flush())
            describe_run(plan, self.engine)

    def finish(self) -> Store:
        """Runs to the scenario's end and checks its expectations; returns the open store."""
        store, expectations = self._store, self._plan.expectations
        with self._abandoned_on_failure():
            with logs.each_note_once(), self._running:
                self.engine.finish()
            journal = Journal(store, self.engine.state.counts)
            journal.add(
                "expectations", [(e.line, e.subject, e.failure(store)) for e in expectations]
            )
            journal.flush()
        store.finish("complete")
        return store

    def abandon(self, status: str = "interrupted") -> None:
        """Ends the run where it is, and keeps the rows so far."""
        with closing(self._store):
            with suppress(ServiceError):
                self._running.close()
            with suppress(ServiceError):
                self._store.finish(status)

    @contextmanager
    def _abandoned_on_failure(self) -> Iterator[None]:
        try:
            yield
        except BaseException as error:
            self.abandon(f"failed: {error}" if isinstance(error, Exception) else "interrupted")
            raise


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
    """Runs a plan from start to end, and returns the open store."""
    run = OpenRun(plan, folder, transport_name, url, overwrite, addresses, token)
    if on_progress:
        run.engine.on_progress = on_progress
    return run.finish()
