"""Opens a channel to a sandbox or a service."""

from os import PathLike
from pathlib import Path

import grpc

from vnclear.errors import input_error
from vnclear_services.host.channels import CHANNEL_OPTIONS


def open_channel(address: str, certificate: str | PathLike[str] | None) -> grpc.Channel:
    """Uses TLS if given a PEM file of certificates to trust."""
    if not certificate:
        return grpc.insecure_channel(address, CHANNEL_OPTIONS)
    try:
        trusted = grpc.ssl_channel_credentials(Path(certificate).read_bytes())
    except OSError as error:
        raise input_error(f"cannot be read: {error.strerror}", certificate) from None
    return grpc.secure_channel(address, trusted, CHANNEL_OPTIONS)
