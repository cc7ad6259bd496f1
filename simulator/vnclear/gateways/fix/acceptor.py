"""Listens, lets members log on, and gives each connection a thread."""

import socket
import ssl
import threading
import time
from collections.abc import Mapping
from contextlib import ExitStack
from functools import partial
from pathlib import Path

from vnclear import logs
from vnclear.errors import VnclearError
from vnclear.gateways.access import Access
from vnclear.gateways.admission import Allowance
from vnclear.gateways.fix.connection import Connection, LogonRefusedError, check_header
from vnclear.gateways.fix.frames import VERSION, Frame, TooLongError
from vnclear.gateways.fix.link import Link
from vnclear.gateways.fix.market_data import Books
from vnclear.gateways.fix.session import Session
from vnclear.gateways.fix.store import SessionStore
from vnclear.gateways.listening import listen
from vnclear.sandbox.live import LiveMarket
from vnclear_services.wire.fix.codec import FixError

# Connections that have not logged on. One more drops the oldest, so idlers lock nobody out.
MOST_WAITING = 64
_SECONDS_TO_LOG_ON = 10
_SECONDS_TO_STOP = 2
_LONGEST_INTERVAL = 3600
# A connection that its member has just closed takes a moment to end.
_SECONDS_TO_HAND_OVER = 1
# TCP's own probes find a dead peer that asked for no heartbeats, or for few.
_PROBES = {"TCP_KEEPIDLE": 30, "TCP_KEEPINTVL": 10, "TCP_KEEPCNT": 3}


class FixAcceptor:
    """Binds the first free port at once, and takes connections while `accept` runs."""

    def __init__(self, host: str, ports: list[int], tls: tuple[Path, Path] | None) -> None:
        self._tls = None
        if tls:
            self._tls = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
            self._tls.load_cert_chain(*tls, password="")
        self._listener = listen(host, ports, "--fix-port")
        self.port: int = self._listener.getsockname()[1]
        self._stop = threading.Event()
        self._lock = threading.Lock()
        self._threads: dict[Link, threading.Thread] = {}
        self._waiting: dict[Link, None] = {}
        self._store: SessionStore | None = None

    def start(
        self,
        folder: Path,
        is_new: bool,
        live: LiveMarket,
        access: Access,
        allowances: Mapping[str, Allowance],
    ) -> None:
        self._access = access
        self._is_strict = live.is_strict
        self._books = Books(live)
        self._store = store = SessionStore(folder, afresh=is_new)

        def new_session(member: str) -> Session:
            return Session(member, live, store, allowances[member])

        self._new_session = new_session
        self._sessions = {member: new_session(member) for member in live.external}

    def is_logged_on(self, member: str) -> bool:
        return self._sessions[member].is_logged_on

    def lose_and_cut(self, member: str, count: int) -> None:
        """Loses the member's next `count` reports on the way, then cuts its connection.

        They are numbered and stored as sent, and no Logout comes. So the member meets a gap when
        it logs on again, and has to send a ResendRequest. Market data does not count.
        """
        self._sessions[member].to_lose = count

    def lacks_a_report(self, member: str) -> bool:
        """Tells whether a report that `lose_and_cut` was to lose has yet to be sent again."""
        session = self._sessions[member]
        return bool(session.to_lose or session.lost)

    def close(self) -> None:
        """Logs every member out. It may be called twice."""
        with self._lock:
            self._stop.set()
            threads, store, self._store = dict(self._threads), self._store, None
        deadline = time.monotonic() + _SECONDS_TO_STOP
        for link, thread in threads.items() if store else ():
            thread.join(max(0, deadline - time.monotonic()))
            link.cut()
        if store:
            store.close()
        self._listener.close()

    def accept(self, stop: threading.Event) -> None:
        """Gives each new connection a thread, until the event is set."""
        while not stop.is_set():
            try:
                self._listener.settimeout(0.05)
                self._begin(self._link(self._listener.accept()[0]))
            except TimeoutError:
                continue
            except OSError:
                # The peer left at once, the process is out of files for now, or this has closed.
                stop.wait(0.05)

    def _begin(self, link: Link) -> None:
        thread = threading.Thread(target=self._serve, args=[link], daemon=True)
        dropped = None
        with self._lock, ExitStack() as unless_served:
            unless_served.callback(link.socket.close)
            if self._stop.is_set():
                return
            if len(self._waiting) == MOST_WAITING:
                oldest = next(iter(self._waiting))
                del self._waiting[oldest]
                oldest.cut()
                dropped = self._threads[oldest]
            thread.start()
            self._threads[link], self._waiting[link] = thread, None
            unless_served.pop_all()
        # Its thread closes its file. Without waiting, a busy machine would accept faster than that.
        if dropped:
            dropped.join(_SECONDS_TO_STOP)

    def _link(self, connected: socket.socket) -> Link:
        connected.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        connected.setsockopt(socket.SOL_SOCKET, socket.SO_KEEPALIVE, 1)
        for name, value in _PROBES.items():
            if hasattr(socket, name):
                connected.setsockopt(socket.IPPROTO_TCP, getattr(socket, name), value)
        if self._tls:
            connected = self._tls.wrap_socket(connected, True, do_handshake_on_connect=False)
        return Link(connected)

    def _serve(self, link: Link) -> None:
        try:
            if logon := self._first_message(link):
                self._converse(link, logon)
        except LogonRefusedError as error:
            logs.log("warning", "", f"FIX: a Logon was refused: {error}")
        except OSError as error:
            logs.log("info", "", f"FIX: a connection ended: {error}")
        except (VnclearError, TooLongError) as error:
            logs.log("warning", "", f"FIX: a connection was dropped: {error}")
        except Exception as error:
            logs.log("error", "", f"FIX: a connection failed: {error!r}")
        finally:
            link.close()
            with self._lock:
                del self._threads[link]
                self._waiting.pop(link, None)

    def _first_message(self, link: Link) -> Frame | None:
        deadline = time.monotonic() + _SECONDS_TO_LOG_ON
        if isinstance(link.socket, ssl.SSLSocket):
            link.socket.settimeout(_SECONDS_TO_LOG_ON)
            link.socket.do_handshake()
        while time.monotonic() < deadline and not self._stop.is_set():
            if isinstance(found := link.read(), Frame):
                return found
            if found:
                logs.log("warning", "", f"FIX: a connection was dropped: {found}")
                break
        return None

    def _converse(self, link: Link, logon: Frame) -> None:
        try:
            session = self._admit(logon)
        except FixError as fault:
            raise LogonRefusedError(str(fault)) from None
        try:
            with self._lock:
                self._waiting.pop(link, None)
            logs.log("info", "", "FIX: logged on", member=session.member)
            has_token = partial(self._has_token, session.member, logon.get(554).lstrip(" "))
            why = Connection(link, session, self._books, self._stop, has_token).run(logon)
            logs.log("info", "", f"FIX: {why}", member=session.member)
        finally:
            session.in_use.release()

    def _has_token(self, member: str, token: str) -> bool:
        return self._access.members[member] == token

    def _admit(self, logon: Frame) -> Session:
        """Returns the member's session, which the caller then holds."""
        if logon.version != VERSION or logon.type != "A":
            raise FixError(f"the first message must be a {VERSION} Logon (35=A)")
        logon.check(self._is_strict)
        member = self._access.holder(f"Bearer {logon.get(554)}")
        if member is None or member not in self._access.members or member != logon.get(553):
            raise FixError("give the member's id as Username (553), its token as Password (554)")
        if member not in self._sessions:
            self._sessions.setdefault(member, self._new_session(member))
        session = self._sessions[member]
        check_header(logon, session.bic)
        logon.code(98)
        if logon.number(108) > _LONGEST_INTERVAL:
            raise FixError(f"must be from 0 to {_LONGEST_INTERVAL} seconds", tag=108)
        if logon.number(34) != 1 and logon.flag(141):
            raise FixError("must be 1 with ResetSeqNumFlag (141) Y", tag=34)
        if not session.in_use.acquire(timeout=_SECONDS_TO_HAND_OVER):
            raise FixError("this member is logged on through another connection")
        return session
