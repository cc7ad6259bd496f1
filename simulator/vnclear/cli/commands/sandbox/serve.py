"""`vnclear serve`, and for containers `vnclear service` and `vnclear health`."""

import os
import signal
import time
from contextlib import suppress
from pathlib import Path
from typing import Annotated, Literal

import typer

from vnclear import logs
from vnclear.cli import options, sandboxes
from vnclear.cli.health import CERTIFICATE_VARIABLE, check_health
from vnclear.errors import input_error, nearest
from vnclear.store import SANDBOX_LISTING


def _wait_for_interrupt() -> None:
    # A shell starts its background jobs deaf to Ctrl-C's signal.
    signal.signal(signal.SIGINT, signal.default_int_handler)
    with suppress(KeyboardInterrupt):
        while True:
            time.sleep(0.2)


def serve(
    scenario: options.Scenario,
    out: Annotated[Path, typer.Option(metavar="DIR", help="The sandbox's folder.")],
    port: sandboxes.Port = None,
    console_port: sandboxes.Port = None,
    fix_port: sandboxes.Port = None,
    host: sandboxes.Host = "127.0.0.1",
    tls_cert: sandboxes.TlsCertificate = None,
    tls_key: sandboxes.TlsKey = None,
    transport: Annotated[
        Literal["grpc", "local"], typer.Option(help="A process for each service, or one for all.")
    ] = "grpc",
    db: options.Database = None,
    overwrite: Annotated[
        bool, typer.Option("--overwrite", help="Start afresh, and empty the gateway's folders.")
    ] = False,
    rate_limit: Annotated[
        int, typer.Option(min=1, help="Messages a second from each member.")
    ] = 1000,
    strict: Annotated[
        bool,
        typer.Option(
            "--strict", help="Refuse what a validating FIX engine, or SWIFT's field rules, would."
        ),
    ] = False,
    rulebook: Annotated[
        Literal["2022", "2025"] | None, typer.Option(help="In place of the scenario's.")
    ] = None,
    service: options.Services = None,
    log_level: options.LogLevel = "warning",
    log_format: options.LogFormat = "text",
) -> None:
    """Open a sandbox for members' own systems, or resume the one in DIR.

    VNCLEAR_TOKEN_OPERATOR, VNCLEAR_TOKEN_CLOCK and VNCLEAR_TOKEN_001 supply tokens, if set.
    """
    sandboxes.quieten_grpc()
    from vnclear.engine.children import start_launcher

    if transport == "grpc":
        start_launcher()
    from vnclear.gateways.access import supplied_tokens
    from vnclear.scenario.catalogue import find_scenario
    from vnclear.scenario.plan import build_plan
    from vnclear.scenario.schema.rulebook import under_rulebook
    from vnclear.scenario.schema.source import read_source
    from vnclear.serve.server import Settings, serving
    from vnclear.text.terminal import plain
    from vnclear_services.market.clock import stamp

    logs.configure(log_level, log_format == "json")
    settings = Settings(
        host=host,
        port=port,
        console_port=console_port,
        fix_port=fix_port,
        tls=sandboxes.tls(host, tls_cert, tls_key),
        transport=transport,
        services=options.pairs(service, "--service"),
        service_token=os.environ.get("VNCLEAR_SERVICE_TOKEN", ""),
        db=db,
        overwrite=overwrite,
        rate=rate_limit,
        strict=strict,
        tokens=supplied_tokens(os.environ),
    )
    source = read_source(find_scenario(scenario))
    plan = build_plan(under_rulebook(source, rulebook) if rulebook else source)
    with suppress(KeyboardInterrupt), serving(plan, out, settings) as running:
        live, how = running.live, "open" if running.is_new else "resumed"
        print(plain(f"Sandbox {plan.setup.name} {how} at {running.address}."))
        print(f"The clock is frozen at {stamp(live.now)}. Tokens are in {out / SANDBOX_LISTING}.")
        print(f"The console is at {running.console_url}. To sign in: vnclear console {out}")
        print(f"FIX 4.4 is at {running.fix_address}. For settings: vnclear fix-settings {out}")
        for member, bic in live.external.items():
            print(f"Member {member} sends its files to {out / 'gateway' / bic / 'send'}")
        if not live.external:
            print("No member has `external: true`, so all are simulated.")
        if caveat := live.market.rulebook.caveat:
            print(caveat)
        print("Stop with Ctrl-C.", flush=True)
        _wait_for_interrupt()


def service(
    role: Annotated[str, typer.Argument(help="Such as exchange, clearing_house or member.")],
    port: Annotated[int, typer.Option(min=0, max=65535, help="0 picks a free one.")] = 0,
    host: sandboxes.Host = "127.0.0.1",
) -> None:
    """Start one service alone, for `run` or `serve` to join with --service.

    Its token is in VNCLEAR_SERVICE_TOKEN.
    """
    sandboxes.quieten_grpc()
    from vnclear_services.host.roles import ROLES, institution_class
    from vnclear_services.host.server import serve as serve_role

    if role not in ROLES:
        raise input_error(f"no role {role!r}; {nearest(role, ROLES)}")
    if not (token := os.environ.get("VNCLEAR_SERVICE_TOKEN")):
        raise input_error("set VNCLEAR_SERVICE_TOKEN to a secret that the engine also has")
    institution_class(role)
    try:
        server, port = serve_role(role, f"{host}:{port}", token)
    except RuntimeError:
        raise input_error(f"cannot listen on {host}:{port}; is it in use?") from None
    print(f"{role} is listening at {host}:{port}", flush=True)
    _wait_for_interrupt()
    server.stop(None).wait()


def health(
    address: Annotated[str, typer.Argument(metavar="HOST:PORT")],
    certificate: Annotated[
        Path | None,
        typer.Option(metavar="PEM", envvar=CERTIFICATE_VARIABLE, help="Use TLS, trusting this."),
    ] = None,
) -> None:
    """Ask a service or a sandbox whether it can work. The exit status is 0 or 3."""
    check_health(address, certificate)


def register(app: typer.Typer) -> None:
    for command in (serve, service, health):
        app.command()(command)
