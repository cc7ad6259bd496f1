"""Further gRPC services that a role offers beside the step protocol."""

import grpc

from vnclear_services.host.host import Host


def add_services(role: str, host: Host, server: grpc.Server) -> list[str]:
    """Adds them to the server and returns their full names."""
    return []
