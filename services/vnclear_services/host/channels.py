"""What both ends of a gRPC connection need. A client imports it without any server."""

import sys

Options = tuple[tuple[str, int], ...]

# The trailing metadata in which a health check says why its server is not serving.
TROUBLE = "vnclear-trouble"
# The metadata that ties an engine's calls to its latest Open, and that numbers them.
OPENING, CALL_NUMBER = "vnclear-opening", "vnclear-call"

# For servers and channels alike. A day's reports travel in one message; a port is never shared;
# and a proxy setting must not capture loopback.
OPTIONS: Options = (
    ("grpc.max_send_message_length", -1),
    ("grpc.max_receive_message_length", -1),
    ("grpc.so_reuseport", 0),
    ("grpc.enable_http_proxy", 0),
)
# Seconds in which a new connection must show what it is.
SECONDS_TO_GREET = 10


def most_connections() -> int:
    """Returns a listener's cap: a quarter of the files that the process may open, up to 2,048."""
    if sys.platform == "win32":
        return 256
    import resource

    files = resource.getrlimit(resource.RLIMIT_NOFILE)[0]
    return 2048 if files == resource.RLIM_INFINITY else min(files // 4, 2048)


def server_options() -> Options:
    return (
        *OPTIONS,
        # By default a server cuts off a client that pings more often than every five minutes.
        ("grpc.http2.max_ping_strikes", 0),
        ("grpc.http2.min_ping_interval_without_data_ms", 100),
        ("grpc.keepalive_permit_without_calls", 1),
        ("grpc.server_handshake_timeout_ms", _milliseconds(SECONDS_TO_GREET)),
        ("grpc.max_allowed_incoming_connections", most_connections()),
    )


def _milliseconds(seconds: float) -> int:
    return int(min(seconds * 1000, 2**30))


def keepalive(every: float, patience: float) -> Options:
    """Pings the other end, and drops the connection if it is silent for `patience` seconds.

    gRPC answers pings outside Python, so a process that is merely busy answers them.
    """
    return (
        ("grpc.keepalive_time_ms", _milliseconds(every)),
        ("grpc.keepalive_timeout_ms", _milliseconds(patience)),
        ("grpc.http2.ping_timeout_ms", _milliseconds(patience)),
        ("grpc.http2.max_pings_without_data", 0),
    )


def channel_options(patience: float) -> Options:
    """A call fails once its server has been silent for `patience` seconds, even while connecting.

    The channel finds a restarted server within a second, whatever other channels have met there.
    """
    return (
        *OPTIONS,
        *keepalive(min(1, patience), patience),
        # Despite its name, this is the time allowed for connecting.
        ("grpc.min_reconnect_backoff_ms", _milliseconds(patience)),
        ("grpc.initial_reconnect_backoff_ms", 100),
        ("grpc.max_reconnect_backoff_ms", 1000),
        ("grpc.use_local_subchannel_pool", 1),
    )


def was_silent(details: str) -> bool:
    """Tells, from an UNAVAILABLE call's details, a server that hangs from one that is gone."""
    return any(words in details.lower() for words in ("timeout", "timed out", "deadline"))


def bearer(token: str) -> tuple[tuple[str, str], ...]:
    return (("authorization", f"Bearer {token}"),)
