"""Starts and stops a sandbox: the one place that wires its parts together."""

import ssl
from collections.abc import Callable, Iterator, Mapping
from contextlib import ExitStack, closing, contextmanager, suppress
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path

import grpc

from vnclear.engine.grpc_transport import GrpcTransport
from vnclear.engine.transport import LocalTransport, Transport, nodes_for
from vnclear.errors import ServiceError, input_error, nearest
from vnclear.gateways import grpc as gateway
from vnclear.gateways.access import Access, load_access
from vnclear.gateways.fix.acceptor import FixAcceptor
from vnclear.gateways.folders.gateway import FolderGateway, clear_gateway
from vnclear.gateways.http import shapes
from vnclear.gateways.http.server import ConsoleServer
from vnclear.gateways.listening import listen
from vnclear.gateways.served import ServedSandbox
from vnclear.remote.listing import Listing
from vnclear.sandbox import saved
from vnclear.sandbox.clock import LiveClock
from vnclear.sandbox.live import LiveMarket
from vnclear.sandbox.records import Records
from vnclear.scenario.plan import Plan
from vnclear.serve.loops import Loops
from vnclear.serve.monitor import Monitor
from vnclear.serve.roster import SandboxRoster
from vnclear.store import SANDBOX_LISTING
from vnclear.store.folder import sole_use
from vnclear.store.store import Store

# Seconds of silence after which a service is restarted. That loses nothing, so it can be soon.
_PATIENCE = 3.0
_EVERYWHERE = {"0.0.0.0": "127.0.0.1", "[::]": "[::1]"}


@dataclass(frozen=True, kw_only=True)
class Settings:
    host: str = "127.0.0.1"
    # None: the port of the last start if it is free, else any.
    port: int | None = None
    console_port: int | None = None
    fix_port: int | None = None
    # The PEM files of a certificate and its key.
    tls: tuple[Path, Path] | None = None
    transport: str = "local"
    services: Mapping[str, str] = field(default_factory=dict)
    service_token: str = field(default="", repr=False)
    db: str | None = field(default=None, repr=False)
    overwrite: bool = False
    rate: int = 1000
    # By holder: tokens to use in place of those that the sandbox has, or would make.
    tokens: Mapping[str, str] = field(default_factory=dict, repr=False)
    # Whether to refuse what a validating FIX engine, or SWIFT's field rules, would.
    strict: bool = False
    # For the console to show, if the sandbox is a certification's case.
    certification: Callable[[], shapes.Certification] | None = None


@dataclass(frozen=True)
class Running:
    address: str
    console_url: str
    fix_address: str
    access: Access
    live: LiveMarket
    folders: FolderGateway
    fix: FixAcceptor
    store: Store
    is_new: bool


def _binder(server: grpc.Server, tls: tuple[Path, Path] | None) -> Callable[[str], int]:
    if not tls:
        return server.add_insecure_port
    try:
        ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER).load_cert_chain(*tls, password="")
        pair = tls[1].read_bytes(), tls[0].read_bytes()
    except OSError:
        cause = f"{tls[0]} and {tls[1]} must be a PEM certificate and its key, with no password"
        raise input_error(cause, key="--tls-cert") from None
    return lambda address: server.add_secure_port(address, grpc.ssl_server_credentials([pair]))


def _transport(plan: Plan, settings: Settings) -> Callable[[], Transport]:
    """Checks the services that are to be joined; returns a function that starts the rest."""
    external = [member.id for member in plan.setup.members if member.external]
    nodes = nodes_for(plan.setup, external, apart=settings.services)
    names = [node.name for node in nodes]
    for name in settings.services:
        if name not in names:
            raise input_error(f"{name}: {nearest(name, names)}", key="--service")
        if settings.transport == "local" or not settings.service_token:
            raise input_error("needs --transport grpc and VNCLEAR_SERVICE_TOKEN", key="--service")
    if settings.transport == "local":
        return partial(LocalTransport, nodes)
    return partial(GrpcTransport, nodes, settings.services, settings.service_token, _PATIENCE)


@contextmanager
def serving(plan: Plan, folder: Path, settings: Settings) -> Iterator[Running]:
    """Starts a sandbox in a folder, or resumes the one there. Leaving the block saves it."""
    with ExitStack() as stack:
        try:
            running = _start(stack, plan, folder, settings)
        except OSError as error:
            raise input_error(
                f"cannot be used: {error.strerror}", error.filename or folder
            ) from None
        yield running


def _ports(given: int | None, last: int) -> list[int]:
    """Returns the ports to try: the one given, or else that of the last start and then any."""
    return [last, 0] if given is None else [given]


def _start(stack: ExitStack, plan: Plan, folder: Path, settings: Settings) -> Running:
    start_services = _transport(plan, settings)
    access = load_access(folder)
    # Those that were added to a sandbox have their tokens already.
    external = [member.id for member in plan.setup.members if member.external]
    access.keep_to(external if settings.overwrite else [*external, *access.members])
    if settings.overwrite:
        access.chosen = []
    access.take(settings.tokens)
    server = gateway.new_server(len(access.tokens))
    bind = _binder(server, settings.tls)
    stack.enter_context(sole_use(folder))
    listed = folder / SANDBOX_LISTING
    listed.unlink(missing_ok=True)
    # A bad address must be found before anything is overwritten.
    host = f"[{settings.host.strip('[]')}]" if ":" in settings.host else settings.host
    access.port = gateway.listen(bind, host, _ports(settings.port, access.port))
    ports = _ports(settings.console_port, access.console_port)
    listener = stack.enter_context(listen(host, ports, "--console-port"))
    access.console_port = listener.getsockname()[1]
    ports = _ports(settings.fix_port, access.fix_port)
    fix = stack.enter_context(closing(FixAcceptor(host, ports, settings.tls)))
    access.fix_port = fix.port

    store, is_new = saved.open_database(folder, settings.db, settings.overwrite)
    stack.enter_context(closing(store))
    records = Records(store)
    if not is_new:
        plan = saved.plan_to_resume(plan, records.states())
    else:
        clear_gateway(folder, everything=settings.overwrite)
    transport = stack.enter_context(closing(start_services()))
    live = LiveMarket(plan, records, transport)
    access.keep_to(live.external)
    live.is_certifying = settings.certification is not None
    live.is_strict = settings.strict
    store.set_status("running")
    stack.callback(_note_stopped, store)

    reach = _EVERYWHERE.get(host, host)
    at = Listing(
        address=f"{reach}:{access.port}",
        console_url=f"{'https' if settings.tls else 'http'}://{reach}:{access.console_port}",
        fix_address=f"{reach}:{fix.port}",
        certificate=str(settings.tls[0].resolve()) if settings.tls else None,
        operator_token="",
        members={},
    )
    clock, loops = LiveClock(live), stack.enter_context(closing(Loops()))
    roster = SandboxRoster(folder, live, access, loops, settings.rate, at)
    roster.supplied = settings.tokens
    roster.open_folders()
    allowances, folders = roster.allowances, roster.folders
    monitor = Monitor(live, transport, folder, (loops.trouble, folders.trouble))
    served = ServedSandbox(live, clock, access, allowances, folders.in_step, roster)
    health = gateway.add_gateway(server, served, monitor.trouble)
    console = ConsoleServer(listener, served, settings.certification, host, settings.tls)
    server.start()
    stack.callback(lambda: server.stop(None).wait())
    stack.callback(live.stop)
    fix.start(folder, is_new, live, access, allowances)
    stack.callback(fix.close)
    loops.start("the clock", clock.keep_time)
    loops.start("the monitor", partial(monitor.watch, health))
    loops.start("the console", console.run)
    loops.start("the FIX socket", fix.accept)
    stack.callback(listed.unlink, missing_ok=True)
    roster.publish()
    addresses = at.address, at.console_url, at.fix_address
    return Running(*addresses, access, live, folders, fix, store, is_new)


def _note_stopped(store: Store) -> None:
    with suppress(ServiceError):
        store.set_status("stopped")
