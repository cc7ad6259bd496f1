"""What differs between SQLite and PostgreSQL in reaching them, and in searching them."""

import string
from typing import Any

import sqlalchemy as sa
from sqlalchemy.ext.compiler import compiles
from sqlalchemy.sql.compiler import SQLCompiler
from sqlalchemy.sql.functions import FunctionElement

from vnclear.errors import input_error

_SERVER = {
    "connect_timeout": 10,
    "client_encoding": "utf8",
    # A server that has vanished is noticed within half a minute.
    "keepalives_idle": 10,
    "keepalives_interval": 5,
    "keepalives_count": 3,
    "tcp_user_timeout": 25_000,
}
_TO_LOWER = str.maketrans(string.ascii_uppercase, string.ascii_lowercase)


def _stay_while_idle(connection: Any, _: object) -> None:
    """Keeps PostgreSQL 14 and later from ending an idle session, and its writer's lock with it."""
    connection.execute(
        "SELECT set_config(name, '0', false) FROM pg_settings WHERE name = 'idle_session_timeout'"
    )
    connection.commit()


def make_engine(url: str | sa.URL) -> sa.Engine:
    try:
        parsed = sa.make_url(url)
        if parsed.drivername in ("postgres", "postgresql"):
            parsed = parsed.set(drivername="postgresql+psycopg")
        if parsed.get_backend_name() == "postgresql":
            unset = {key: value for key, value in _SERVER.items() if key not in parsed.query}
            # A proxy or a firewall may have ended a connection that waited in the pool.
            engine = sa.create_engine(parsed, connect_args=unset, pool_pre_ping=True)
            sa.event.listen(engine, "connect", _stay_while_idle)
            return engine
        if parsed.get_backend_name() != "sqlite":
            raise ValueError
        pool = sa.StaticPool if parsed.database in (None, "", ":memory:") else None
        return sa.create_engine(parsed, poolclass=pool, connect_args={"check_same_thread": False})
    except (sa.exc.ArgumentError, ValueError):
        cause = "expected a URL such as postgresql://user@host/name"
        raise input_error(cause, key="--db") from None
    except ImportError:
        raise input_error("PostgreSQL needs vnclear's `postgres` extra", key="--db") from None


class _Folded(FunctionElement[str]):
    """A text as LIKE should see it. SQLite's LIKE ignores the case of A to Z by itself."""

    type = sa.Text()
    inherit_cache = True


@compiles(_Folded)
def _fold(element: _Folded, compiler: SQLCompiler, **options: Any) -> str:
    text = compiler.process(element.clauses, **options)
    return text if compiler.dialect.name == "sqlite" else f'lower({text} COLLATE "C")'


def contains(column: sa.ColumnElement[Any], text: str) -> sa.ColumnElement[bool]:
    """Finds a text in either case of the letters A to Z, alike in both databases."""
    return _Folded(column).contains(text.translate(_TO_LOWER), autoescape=True)
