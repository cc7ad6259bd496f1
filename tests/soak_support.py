"""Callers that outlast a sandbox's failures, as a member's own system should."""

import time
from contextlib import suppress
from http.client import HTTPException

from console_support import Http
from fix_support import Engine, now
from vnclear import ServiceError

_PATIENCE = 180


def persist(call, *arguments, **keys):
    """Repeats a call that is safe to repeat, until it has an answer."""
    deadline = time.monotonic() + _PATIENCE
    while True:
        try:
            return call(*arguments, **keys)
        except (ServiceError, OSError, HTTPException):
            if time.monotonic() > deadline:
                raise
            time.sleep(0.1)


def over_http(folder, who, path, body, key):
    """Posts under a key, with the token that is listed at the time, until it is answered."""

    def post():
        reply = Http(folder, who).request(f"/api/{path}", body, Idempotency_Key=key)
        if reply.status >= 500:
            raise ServiceError(reply.text)
        assert reply.status == 200, reply.text
        return reply.json

    return persist(post)


class FixSession:
    """One session over any number of connections. It is never reset, so every gap is resent."""

    def __init__(self, folder, member):
        self.folder, self.member = folder, member
        self.engine, self.next_out = None, 1
        # By number: the orders sent, and the execution reports received.
        self.orders, self.reports = {}, {}
        self.numbers = set()

    def order(self, name, text):
        """Returns once the order has a report."""
        number, self.next_out = self.next_out, self.next_out + 1
        self.orders[number] = f"{text}|34={number}", now()
        # Without a connection, the next Logon shows the gap, and the order is asked for.
        with suppress(OSError):
            if self.engine:
                self.engine.send(self.orders[number][0])
        persist(self._read_until, lambda: any(r[11] == name for r in self.reports.values()))

    def catch_up(self, count):
        persist(self._read_until, lambda: len(self.reports) >= count)

    def close(self):
        if self.engine:
            self.engine.close()
        self.engine = None

    def _number(self):
        self.next_out += 1
        return f"|34={self.next_out - 1}"

    def _read_until(self, is_done):
        try:
            if not self.engine:
                self.engine = Engine(self.folder, self.member)
                self._take(self.engine.logon(self._number()))
                if missing := set(range(1, max(self.numbers))) - self.numbers:
                    self.engine.send(f"35=2|7={min(missing)}|16=0{self._number()}")
            while not is_done():
                self._take(self.engine.read())
        except OSError:
            self.close()
            raise

    def _take(self, message):
        if not message or message[35] == "5":
            raise ConnectionError(message)
        assert message[35] not in ("3", "j"), message
        number = int(message[34])
        self.numbers.update(range(number, int(message.get(36, number + 1))))
        if message[35] == "8":
            assert self.reports.setdefault(number, message)[17] == message[17]
        elif message[35] == "1":
            self.engine.send(f"35=0|112={message[112]}{self._number()}")
        elif message[35] == "2":
            for each in range(int(message[7]), self.next_out):
                text, first = self.orders.get(each, (f"35=4|34={each}|123=Y|36={each + 1}", now()))
                self.engine.send(f"{text}|43=Y|122={first}")
