"""Opens a channel to a sandbox or a service, and asks how it is."""

from os import PathLike
from pathlib import Path
from typing import Any

import grpc
from grpc_health.v1 import health_pb2, health_pb2_grpc

from vnclear.errors import input_error
from vnclear_services.host.channels import TROUBLE, channel_options

# Opens the trouble of a sandbox that is mending itself. That ends, well or badly, by itself.
RECOVERING = "recovering"


def open_channel(
    address: str, certificate: str | PathLike[str] | None, patience: float
) -> grpc.Channel:
    """Uses TLS if given a PEM file of certificates to trust."""
    if not certificate:
        return grpc.insecure_channel(address, channel_options(patience))
    try:
        trusted = Path(certificate).read_bytes()
    except OSError as error:
        raise input_error(f"cannot be read: {error.strerror}", certificate) from None
    if b"CERTIFICATE-----" not in trusted:
        raise input_error("holds no PEM certificate", certificate)
    credentials = grpc.ssl_channel_credentials(trusted)
    return grpc.secure_channel(address, credentials, channel_options(patience))


def tls_trouble(address: str, certificate: str | PathLike[str] | None) -> str:
    """Says whether TLS is why a channel cannot connect, by trying a handshake and no more."""
    import socket
    import ssl

    host, _, port = address.rpartition(":")
    context, host = ssl.SSLContext(ssl.PROTOCOL_TLS_CLIENT), host.strip("[]")
    context.set_alpn_protocols(["h2"])
    try:
        if certificate:
            context.load_verify_locations(certificate)
        with socket.create_connection((host, int(port)), timeout=1) as plain:
            try:
                context.wrap_socket(plain, server_hostname=host).close()
            except ssl.SSLCertVerificationError as error:
                if certificate:
                    return f"{certificate} does not vouch for it: {error.verify_message}"
                return "it serves TLS, so give the certificate to trust (VNCLEAR_CERTIFICATE)"
            except (ssl.SSLError, ConnectionError):
                return "it does not serve TLS, so give no certificate" if certificate else ""
    except (OSError, ValueError, OverflowError):
        pass
    return ""


def trouble_at(channel: grpc.Channel, seconds: float) -> str:
    """Returns why the server is not serving, if it is not. Raises RpcError without an answer."""
    stub: Any = health_pb2_grpc.HealthStub(channel)
    response, call = stub.Check.with_call(health_pb2.HealthCheckRequest(), timeout=seconds)
    if response.status == health_pb2.HealthCheckResponse.SERVING:
        return ""
    return str(dict(call.trailing_metadata()).get(TROUBLE, "it gives no reason"))
