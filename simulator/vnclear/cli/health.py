"""The work of `vnclear health`. Containers run it for ever, so it loads gRPC and little else."""

import os
from pathlib import Path

from vnclear.errors import ServiceError, input_error

CERTIFICATE_VARIABLE = "VNCLEAR_CERTIFICATE"


def check_health(address: str, certificate: Path | None) -> None:
    """Prints "serving" if the service or sandbox at an address can work, and raises why if not."""
    if ":" not in address:
        hint = "a sandbox prints its address as it starts, and keeps it in its sandbox.json"
        raise input_error(f"expected HOST:PORT, found {address!r}; {hint}")
    # gRPC's own log lines would only repeat our errors. It reads this as it is imported.
    os.environ.setdefault("GRPC_VERBOSITY", "NONE")
    import grpc

    from vnclear.remote.channel import open_channel, tls_trouble, trouble_at

    with open_channel(address, certificate, patience=5) as channel:
        try:
            trouble = trouble_at(channel, seconds=5)
        except grpc.RpcError:
            parts = f"nothing answers at {address}", tls_trouble(address, certificate)
            raise ServiceError("; ".join(filter(None, parts))) from None
    if trouble:
        raise ServiceError(f"{address} is not serving: {trouble}")
    print("serving")
