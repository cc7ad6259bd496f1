"""A token speaks for its holder alone, and no other site can use the console."""

import asyncio
import json
import shutil
import socket
import ssl
import subprocess
from contextlib import ExitStack, closing
from http.client import HTTPSConnection

import pytest

from console_support import Http, types_of
from sandbox_support import sandbox_in, until, withdrawal
from vnclear import InputError
from vnclear.gateways.http.app import ENDPOINTS
from vnclear.gateways.http.guard import Guard

# Written out, so that a new call or a changed role has to be looked at here.
CLOCKS = {"clock/advance", "clock/run"}
OPERATORS = CLOCKS | {"clock/end", "events", "snapshots", "snapshots/restore", "snapshots/delete"}
OPERATORS |= {"members", "members/{name}/figures", "members/{name}/away", "tokens/rotate"}
OPERATORS |= {"market", "events/outcomes"}
ANYONES = {"status", "certification", "report-layouts"}
READERS = {"benchmarks/latest", "benchmarks/history", "benchmarks/subscribe"}


def test_every_call_needs_the_right_kind_of_token(sandbox, alpha, operator):
    nobody = Http(sandbox.folder)
    for endpoint in ENDPOINTS:
        call = endpoint.path.replace("{name}", "001"), None, endpoint.method
        for given in ({}, {"Authorization": "Bearer "}, {"Cookie": f"token={alpha.token}"}):
            assert nobody.request(*call, **given).status == 401, endpoint
        assert nobody.request(*call, Authorization=f"Bearer {alpha.token[:-1]}").status == 401
        if (name := endpoint.path.removeprefix("/api/")) not in ANYONES:
            other = alpha if name in OPERATORS else operator
            assert (other.request(*call).status == 403) == (name not in READERS), name
            as_clock = nobody.request(*call, Authorization=f"Bearer {sandbox.clock_token}")
            assert (as_clock.status == 403) == (name not in CLOCKS), name


def test_a_member_sees_nothing_of_another(alpha, gamma, operator):
    trade = {"do": "trade", "contract": "VN30F2403", "price": 1250, "quantity": 3}
    operator("events", trade | {"buyer": "001C000001", "seller": "003C000001"})
    gamma.send("deposit?amount=7654321")
    gamma.send("dispute?differences=a+secret")
    operator("clock/advance", {"to": "17:00"})
    reports = [f"reports/{mail['file']['name']}" for mail in alpha("reports")["reports"]]
    templates = [f"templates/{each['name']}" for each in alpha("templates")["templates"]]
    paths = ["status", "mail", "journal", "figures", "reports", "templates", *reports, *templates]
    seen = json.dumps([alpha(path) for path in paths])
    theirs = json.dumps([gamma("journal"), gamma("figures")])
    for secret in ("VSDGAMXX", "003C000001", "7654321", "a secret"):
        assert secret in theirs and secret not in seen
    assert "002P000001" not in seen and "VSDBETXX" not in seen
    for mail in gamma("reports")["reports"]:
        name = mail["file"]["name"]
        if "003" in name.partition("_")[2]:
            assert alpha.request(f"/api/reports/{name}?sequence={mail['sequence']}").status == 404


def test_a_member_cannot_act_for_another(alpha, gamma):
    before = gamma("figures")
    assert alpha("messages", gamma("templates/withdraw"))["refusal"].startswith("H98")
    for template in ("withdraw", "order", "close_account"):
        assert alpha.send(f"{template}?account=003C000001")["refusal"], template
    assert gamma("figures") == before


def test_a_token_has_sixteen_calls_open_and_gets_them_back(alpha, gamma):
    last = alpha("status")["last_sequence"]
    with ExitStack() as stack:
        for _ in range(16):
            stack.enter_context(closing(alpha.start(f"/api/mail?after={last}&wait=60")))
        assert gamma("status")["member"] == "003"
        until(lambda: alpha.request("/api/status").status == 429, seconds=20)
        assert types_of(gamma.send("deposit")) == ["ACK", "MT910"]
    until(lambda: alpha.request("/api/status").status == 200, seconds=20)


def test_a_member_has_one_rate_over_http_and_grpc(tmp_path, monkeypatch):
    from types import SimpleNamespace

    # No time passes, so the allowance never grows again.
    monkeypatch.setattr("vnclear.gateways.admission.time", SimpleNamespace(monotonic=lambda: 0))
    with sandbox_in(tmp_path / "s", rate=2) as sandbox:
        alpha = Http(sandbox.folder, "001")
        sandbox.member("001").send(withdrawal("W1"))
        alpha("messages", withdrawal("W2"))
        refused = alpha.request("/api/messages", withdrawal("W3"))
        assert (refused.status, refused.headers["Retry-After"]) == (429, "1")
        assert alpha("status")["submitted"] == 2
        assert Http(sandbox.folder, "003").send("deposit")["answers"]


@pytest.mark.parametrize(
    "headers",
    [
        {"Origin": "https://other.example"},
        {"Origin": "null"},
        {"Origin": "http://127.0.0.1:1"},
        {"Sec_Fetch_Site": "cross-site"},
        {"Sec_Fetch_Site": "same-site"},
        {"Host": "other.example"},
        {"Host": "other.example", "Origin": "http://other.example"},
    ],
    ids=str,
)
def test_a_request_from_another_site_is_refused_even_with_a_token(alpha, headers):
    before = alpha("status")
    assert alpha.request("/api/messages", withdrawal("W1"), **headers).status == 403
    preflight = alpha.request("/api/messages", method="OPTIONS", **headers)
    assert preflight.status == 403 and "Access-Control-Allow-Origin" not in preflight.headers
    assert alpha("status", Origin=alpha.url, Sec_Fetch_Site="same-origin") == before


@pytest.mark.parametrize(
    ("listening", "secure", "allowed", "refused"),
    [
        (
            "127.0.0.1",
            False,
            "localhost:9 127.0.0.1 [::1]:9",
            "sandbox 192.0.2.1 localhost.example",
        ),
        ("0.0.0.0", False, "sandbox:9 192.0.2.1:9 localhost", "a.example a.example. x@sandbox"),
        ("uat.example", False, "uat.example:9 UAT.example", "a.uat.example 192.0.2.1.example"),
        ("0.0.0.0", True, "uat.example:9", "a/b"),
    ],
)
def test_the_console_answers_only_to_names_that_no_other_site_can_point_at_it(
    listening, secure, allowed, refused
):
    """The guard alone, with no socket."""
    reached = []

    async def application(scope, receive, send):
        reached.append(dict(scope["headers"])[b"host"].decode())

    async def discard(message):
        pass

    async def ask():
        for name in f"{allowed} {refused}".split():
            scope = {"type": "http", "path": "/", "headers": [(b"host", name.encode())]}
            await Guard(application, listening, secure)(scope, None, discard)

    asyncio.run(ask())
    assert reached == allowed.split()


def test_the_page_holds_no_secret_and_may_load_only_its_own_files(sandbox, alpha):
    nobody = Http(sandbox.folder)
    page = nobody.request("/", Sec_Fetch_Site="cross-site", Sec_Fetch_Dest="document")
    assert page.status == 200 and alpha.token not in page.text and "VSDALPXX" not in page.text
    for reply in (page, nobody.request("/api/status"), alpha.request("/api/templates/deposit")):
        policy = reply.headers["Content-Security-Policy"]
        assert "default-src 'none'" in policy and "frame-ancestors 'none'" in policy
        assert "unsafe" not in policy and reply.headers["X-Content-Type-Options"] == "nosniff"
        assert "Set-Cookie" not in reply.headers
    for path in ("/sandbox.json", "/../app.py", "/report/..%2fpage.py", "/report/run.html"):
        assert nobody.request(path).status == 404


def test_a_port_in_use_is_refused_by_its_option(tmp_path):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        settings = {"console_port": taken.getsockname()[1]}
        with pytest.raises(InputError, match="--console-port"), sandbox_in(tmp_path, **settings):
            pass


@pytest.mark.skipif(not shutil.which("openssl"), reason="openssl makes the certificate")
def test_the_console_has_tls_when_the_gateway_has(tmp_path):
    pair = tmp_path / "cert.pem", tmp_path / "key.pem"
    command = "openssl req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -days 1"
    command += " -subj /CN=sandbox -addext subjectAltName=IP:127.0.0.1"
    files = ["-out", pair[0], "-keyout", pair[1]]
    subprocess.run([*command.split(), *files], check=True, capture_output=True)
    with sandbox_in(tmp_path / "s", tls=pair):
        member, trusting = Http(tmp_path / "s", "001"), ssl.create_default_context(cafile=pair[0])
        assert member.url.startswith("https://127.0.0.1:")
        with pytest.raises(OSError):
            member("status")
        member.connect = lambda: HTTPSConnection(member.address, context=trusting)
        assert member("status", Origin=member.url)["member"] == "001"
