"""The example member's FIX session. A real system would use an engine, such as QuickFIX."""

import re
import socket
import threading
import time
from contextlib import suppress
from datetime import UTC, datetime

from member_state import State

EXCHANGE = "HNXXVNVX"
MESSAGE = re.compile("8=FIX.*?\x0110=\\d{3}\x01", re.DOTALL)


class FixSession:
    """Sends orders, logs on again when it is cut off, and fills gaps in both directions."""

    def __init__(self, address, bic, member, token, path):
        host, _, port = address.rpartition(":")
        self.address, self.bic = (host.strip("[]"), int(port)), bic
        # No heartbeats (108), to keep this short.
        self.logon = f"98=0\x01108=0\x01553={member}\x01554={token}\x01"
        # `orders` holds each one's fields and sending time, by its sequence number.
        self.state = State(path, next_in=1, next_out=1, orders={})
        self.lock, self.logged_on = threading.RLock(), threading.Event()
        threading.Thread(target=self.stay_connected, daemon=True).start()

    def order(self, fields):
        """Enters an order, unless that was done just before a restart."""
        self.logged_on.wait()
        with self.lock:
            if all(fields != earlier for earlier, _ in self.state.orders.values()):
                self.state.orders[str(self.state.next_out)] = fields, wall_time()
                self.send("D", fields)

    def send(self, kind, fields):
        with self.lock:
            self.state.next_out += 1
            self.state.save()
            self.write(kind, self.state.next_out - 1, fields)

    def write(self, kind, number, fields):
        header = {35: kind, 49: self.bic, 56: EXCHANGE, 34: number, 52: wall_time()}
        body = "".join(f"{tag}={value}\x01" for tag, value in header.items()) + fields
        text = f"8=FIX.4.4\x019={len(body)}\x01{body}"
        # If it is lost, the exchange will see the gap and ask for it.
        with suppress(OSError):
            self.socket.sendall(f"{text}10={sum(text.encode()) % 256:03d}\x01".encode())

    def stay_connected(self):
        while True:
            with suppress(OSError), socket.create_connection(self.address) as self.socket:
                self.send("A", self.logon)
                unread = ""
                while data := self.socket.recv(65536):
                    unread += data.decode()
                    while found := MESSAGE.match(unread):
                        unread = unread[found.end() :]
                        with self.lock:
                            self.take(dict(re.findall("(\\d+)=(.*?)\x01", found[0])))
            self.logged_on.clear()
            time.sleep(0.2)

    def take(self, tags):
        kind, number = tags["35"], int(tags["34"])
        if kind == "A":
            self.logged_on.set()
        elif kind == "2":
            self.resend(int(tags["7"]))
        if number > self.state.next_in:
            self.ask_for_gap()
        elif number == self.state.next_in:
            if kind == "8":
                print(
                    f"Order {tags['11']} has status {tags['39']}; {tags['14']} filled", flush=True
                )
            elif kind == "1":
                self.send("0", f"112={tags['112']}\x01")
            self.state.next_in = int(tags["36"]) if kind == "4" else number + 1
            self.state.save()

    def ask_for_gap(self):
        self.send("2", f"7={self.state.next_in}\x0116=0\x01")

    def resend(self, first):
        """Sends its orders again, and a gap fill in place of anything else."""
        for number in range(first, self.state.next_out):
            fields, sent = self.state.orders.get(str(number), ("", wall_time()))
            gap_fill = f"123=Y\x0136={number + 1}\x01"
            self.write(
                "D" if fields else "4", number, f"43=Y\x01122={sent}\x01{fields or gap_fill}"
            )


def wall_time():
    return f"{datetime.now(UTC):%Y%m%d-%H:%M:%S}"
