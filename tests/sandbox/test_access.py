"""One member cannot read or act for another, with or without a token."""

import json
import shutil
import subprocess
from contextlib import closing
from types import SimpleNamespace

import grpc
import pytest

from console_support import Http
from fix_support import Engine
from sandbox_support import OPEN_ACCOUNT, WITHDRAW, Served, command, sandbox_in, types
from vnclear import InputError, ServiceError
from vnclear.client import Member, Sandbox, connect
from vnclear.remote.compose import payment
from vnclear_api.v1 import documents_pb2 as documents
from vnclear_api.v1 import gateway_pb2, institution_pb2
from vnclear_api.v1.documents_pb2 import Document
from vnclear_api.v1.gateway_pb2_grpc import GatewayServiceStub
from vnclear_services.host.channels import OPTIONS, bearer


def statuses(address, service, metadata):
    """Calls every method of a service with an empty request."""
    found = set()
    with grpc.insecure_channel(address, OPTIONS) as channel:
        for method in service.methods:
            call = channel.unary_stream(f"/{service.full_name}/{method.name}")
            with pytest.raises(grpc.RpcError) as caught:
                list(call(b"", metadata=metadata, timeout=30))
            found.add(caught.value.code().name)
    return found


def test_every_call_needs_the_right_kind_of_token(sandbox):
    members, operator = (
        gateway_pb2.DESCRIPTOR.services_by_name[name]
        for name in ("GatewayService", "OperatorService")
    )
    own = sandbox.member("001").token
    for service in (members, operator):
        for metadata in ((), bearer(""), bearer("guess"), bearer(own[:-1])):
            assert statuses(sandbox.address, service, metadata) == {"UNAUTHENTICATED"}
    assert statuses(sandbox.address, operator, bearer(own)) == {"PERMISSION_DENIED"}
    for token in (sandbox.token, sandbox.clock_token):
        assert statuses(sandbox.address, members, bearer(token)) == {"PERMISSION_DENIED"}
    anyones = gateway_pb2.DESCRIPTOR.services_by_name["SandboxService"]
    assert statuses(sandbox.address, anyones, bearer(own[:-1])) == {"UNAUTHENTICATED"}


def test_the_clocks_token_moves_the_clock_and_does_nothing_else(sandbox):
    service = gateway_pb2.DESCRIPTOR.services_by_name["OperatorService"]
    others = [m for m in service.methods if m.name not in ("GetClock", "AdvanceClock", "RunClock")]
    rest, token = SimpleNamespace(full_name=service.full_name, methods=others), sandbox.clock_token
    assert statuses(sandbox.address, rest, bearer(token)) == {"PERMISSION_DENIED"}
    with Sandbox(sandbox.address, token) as clock:
        assert clock.advance("10:01").now == clock.run(0).now == "2024-03-04 10:01:00"
    for name in ("clock", "001"):
        with closing(Engine(sandbox.folder)) as engine:
            assert engine.logon(f"|553={name}|554={token}") is None


def test_a_member_cannot_move_what_is_anothers(sandbox):
    intruder, now = sandbox.member("003"), 1_709_546_400
    sandbox.member("001").order("001C000001", "VN30F2403", "buy", 1, 1250, id="A")
    victims_mail = sandbox.member("001").status().last_sequence

    def as_itself(text):
        return text.replace("F01VSDALPXX", "F01VSDGAMXX")

    pays_in = payment("VSDALPXX", 1, now, "001C000001", 5)
    for text in (WITHDRAW, OPEN_ACCOUNT, pays_in):
        (nak,) = intruder.send(text)
        assert "{405:H98" in nak.text
        assert types(intruder.send(as_itself(text))) in (["ACK", "MT598"], ["ACK", "MT198"])
    intruder.send(
        WITHDRAW.replace("F01VSDALPXX", "F01VSDSVN06").replace("I103VSDSVN06", "I103BANKVNVX")
    )
    intruder.order("001C000001", "VN30F2403", "sell", 1, 1250)
    intruder.cancel("A", "VN30F2403", "buy")
    move = documents.TransferRequest(account="001C000001", to="003C000001")
    proof = documents.ProofRequest(account="001C000001", contract="GB05F2403", amount=1)
    intruder.send(Document(transfer_request=move))
    intruder.send(Document(proof_request=proof))

    not_yours = "NOT_YOUR_ACCOUNT"
    assert [row["code"] for row in sandbox.table("rejections")] == [
        *("H98", not_yours, "H98", not_yours, "H98", "WRONG_BANK_ACCOUNT", "H98"),
        *(not_yours, "UNKNOWN_ORDER", not_yours, not_yours),
    ]
    assert sandbox.table("ledger") == sandbox.table("trades") == []
    assert sandbox.member("001").status().last_sequence == victims_mail


def test_a_folder_speaks_only_for_its_member(sandbox):
    (sandbox.folder / "gateway/VSDGAMXX/send/a.fin").write_text(WITHDRAW)
    sandbox.advance("10:01")
    assert "H98" in (sandbox.folder / "gateway/VSDGAMXX/error/a.fin.txt").read_text()
    assert sandbox.table("ledger") == []


def test_a_member_cannot_send_an_institutions_document(sandbox):
    for field in Document.DESCRIPTOR.fields:
        if (
            field.number >= 20 and field.name not in ("books", "auction_bid")
        ) or field.name == "balance_reply":
            with pytest.raises(InputError, match="only these forms"):
                sandbox.member("003").send(Document(**{field.name: {}}))


def test_a_member_reads_nothing_of_another(sandbox):
    terms = {"contract": "VN30F2403", "price": 1250, "quantity": 1}
    sandbox.inject("trade", buyer="001C000001", seller="003C000001", **terms)
    sandbox.member("001").send(WITHDRAW)
    sandbox.advance("2024-03-05 17:00")
    reader = sandbox.member("003")
    seen = [str(mail) for mail in reader.receive()]
    seen += [reader.download(mail.file.name) for mail in reader.reports()]
    seen += [p.read_text() for p in (sandbox.folder / "gateway/VSDGAMXX/receive").iterdir()]
    assert any("MT518" in text for text in seen)
    assert not any("001C000001" in text or "VSDALPXX" in text for text in seen)
    theirs = sandbox.member("001").reports()[-1]
    for name, sequence in ((theirs.file.name, 0), (theirs.file.name, theirs.sequence), ("%", 0)):
        with pytest.raises(InputError, match="member 003 has no report"):
            reader.download(name, sequence)


def test_tokens_stay_private_and_the_services_take_only_their_own(tmp_path):
    folder = tmp_path / "s"
    with Served("sandbox", folder) as served, connect(folder) as sandbox:
        tokens = sandbox.token, sandbox.member().token
        sandbox.member().send(WITHDRAW)
        services = served.logged("service started")
        steps = institution_pb2.DESCRIPTOR.services_by_name["InstitutionService"]
        assert len(services) == 4
        for address in (sandbox.address, *(entry["address"] for entry in services)):
            assert address.startswith("127.0.0.1:")
        for entry in services:
            for metadata in ((), *map(bearer, tokens)):
                assert statuses(entry["address"], steps, metadata) == {"UNAUTHENTICATED"}
        files = [path for path in tmp_path.rglob("*") if path.is_file()]
        holding = {p.name for p in files for token in tokens if token.encode() in p.read_bytes()}
        assert holding == {"sandbox.json", "tokens.json"}
        for name in (*holding, "run.db", "gateway/VSDALPXX"):
            assert (folder / name).stat().st_mode & 0o077 == 0
    assert served.process.returncode == 0 and not (folder / "sandbox.json").exists()


@pytest.mark.skipif(not shutil.which("openssl"), reason="openssl makes the certificate")
def test_with_tls_only_a_client_that_trusts_the_certificate_gets_in(tmp_path):
    def make(name):
        pair = tmp_path / f"{name}.pem", tmp_path / f"{name}.key"
        words = "openssl req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -days 1"
        subject = ["-subj", f"/CN={name}", "-addext", "subjectAltName=IP:127.0.0.1"]
        files = ["-out", pair[0], "-keyout", pair[1]]
        subprocess.run([*words.split(), *subject, *files], check=True, capture_output=True)
        return pair

    ours, other = make("ours"), make("other")
    with sandbox_in(tmp_path / "s", tls=ours) as sandbox:
        assert sandbox.member("001").status().bic == "VSDALPXX"
        listing = json.loads((tmp_path / "s/sandbox.json").read_text())
        assert command("health", listing["address"], "--certificate", ours[0]).stdout == "serving\n"
        with pytest.raises(ServiceError, match="it serves TLS"):
            command("health", listing["address"])
        with pytest.raises(InputError, match="holds no PEM certificate"):
            command("health", listing["address"], "--certificate", ours[1])
        variables = {"VNCLEAR_TOKEN": sandbox.token, "VNCLEAR_CERTIFICATE": str(ours[0])}
        link = command("console", sandbox.address, **variables).stdout
        assert link == f"{sandbox.console_url}/#token={sandbox.token}\n"
        for trusted, cause in ((None, "it serves TLS"), (other[0], "does not vouch for it")):
            member = Member(
                sandbox.address, sandbox.member("001").token, certificate=trusted, wait=0
            )
            with member, pytest.raises(ServiceError, match=f"no sandbox answers.*{cause}"):
                member.status()
    mismatched = sandbox_in(tmp_path / "t", tls=(ours[0], other[1]))
    with pytest.raises(InputError, match="a PEM certificate and its key"), mismatched:
        pass


@pytest.mark.parametrize("scheme", ["bearer", "BEARER", "bEaReR"])
def test_the_word_bearer_has_no_case_and_the_token_has(sandbox, scheme):
    token, http = sandbox.member("001").token, Http(sandbox.folder)
    header = f"{scheme} {token}"
    with grpc.insecure_channel(sandbox.address, OPTIONS) as channel:
        call = GatewayServiceStub(channel).GetStatus
        status = call(gateway_pb2.GetStatusRequest(), metadata=[("authorization", header)])
    assert status.bic == "VSDALPXX"
    for given, wanted in (
        (header, 200),
        (f"{scheme} {token.swapcase()}", 401),
        (f"Basic {token}", 401),
        (scheme, 401),
    ):
        assert http.request("/api/mail", Authorization=given).status == wanted
