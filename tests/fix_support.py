"""A member's end of the FIX socket, written with simplefix so that it shares no code with ours."""

import json
import re
import socket
from datetime import UTC, datetime

import simplefix

BICS = {"004": "VSDDELXX", "001": "VSDALPXX", "003": "VSDGAMXX"}
# Added to the sandbox tests' market: 002 bids 1249.9 and 1249.8, and offers 1250.1 and 1250.2.
QUOTES = """
order_flow: [{among: [002P000001], quotes: 2, largest_order: 5, every: 30m, volatility: 0%}]
"""


def now():
    return datetime.now(UTC).strftime("%Y%m%d-%H:%M:%S")


def order(name, price="1250.1", quantity=1, side=1, account="001C000001"):
    terms = f"55=VN30F2403|54={side}|60=20240304-03:00:00|38={quantity}|40=2|44={price}"
    return f"35=D|11={name}|1={account}|{terms}"


def cancel(name, original, side=1):
    return f"35=F|41={original}|11={name}|55=VN30F2403|54={side}|60=20240304-03:00:00"


def amend(name, original, price, quantity=1, side=1):
    return cancel(name, original, side).replace("F", "G", 1) + f"|38={quantity}|40=2|44={price}"


def framed(body):
    """Puts BeginString, BodyLength and CheckSum around fields that are joined by |."""
    data = f"{body}|".replace("|", "\x01").encode()
    data = b"8=FIX.4.4\x019=%d\x01" % len(data) + data
    return data + b"10=%03d\x01" % (sum(data) % 256)


def with_header(text, member, sequence):
    """Puts the header after MsgType, or in place of {header}. The rest stays as it is written."""
    header = f"49={BICS[member]}|56=HNXXVNVX|34={sequence}|52={now()}"
    if "{header}" not in text:
        text = re.sub(r"^[^|]*", r"\g<0>|{header}", text)
    return framed(text.replace("{header}", header))


def pairs(text):
    return [(int(tag), value) for tag, _, value in (f.partition("=") for f in text.split("|"))]


class Received(dict):
    """A message by tag, with every field in order in `fields`."""

    def __init__(self, fields):
        super().__init__(reversed(fields))
        self.fields = fields

    def only(self, *tags):
        return "|".join(value for tag, value in self.fields if tag in tags)


class Engine:
    def __init__(self, folder, member="001", sequence=1, wrap=lambda plain: plain):
        self.listing = json.loads((folder / "sandbox.json").read_text())
        self.member, self.sequence = member, sequence
        host, port = self.listing["fix_address"].split(":")
        self.socket = wrap(socket.create_connection((host, port), timeout=30))
        self.socket.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        self.parser = simplefix.FixParser()

    def encode(self, text):
        """Fields in the text replace those of the header. Without 34 it takes the next number."""
        given = pairs(text)
        header = {8: "FIX.4.4", 49: BICS[self.member], 56: "HNXXVNVX", 34: self.sequence, 52: now()}
        self.sequence += 34 not in dict(given)
        message = simplefix.FixMessage()
        for tag, value in header.items():
            message.append_pair(tag, dict(given).get(tag, value))
        for tag, value in given:
            if tag not in header:
                message.append_pair(tag, value)
        return message.encode()

    def send(self, *texts):
        self.socket.sendall(b"".join(map(self.encode, texts)))

    def read(self):
        """Returns the next message, or None once the sandbox has closed the connection."""
        while not (message := self.parser.get_message()):
            if not (data := self.socket.recv(65536)):
                return None
            self.parser.append_buffer(data)
        assert message.encode() == message.encode(raw=True), "BodyLength or CheckSum is wrong"
        return Received([(int(tag), value.decode()) for tag, value in message.pairs])

    def ask(self, *texts):
        """Sends messages, and returns all that comes before the answer to a TestRequest."""
        self.send(*texts, "35=1|112=done")
        answers = []
        while (message := self.read()) and message.get(112) != "done":
            answers.append(message)
        return answers

    def logon(self, more=""):
        token = self.listing["members"][self.member]["token"]
        fields = dict(pairs(f"35=A|98=0|108=30|553={self.member}|554={token}{more}"))
        self.send("|".join(f"{tag}={value}" for tag, value in fields.items()))
        return self.read()

    def close(self):
        self.socket.close()


class BySocket:
    """Sends text just as it is written, and returns the answers."""

    def __init__(self, market, member="001"):
        self.engine = market.log_on(member)
        # Reports on what the member sent in other ways come first.
        self.engine.ask()

    def ask(self, *texts):
        engine = self.engine
        for text in texts:
            engine.socket.sendall(with_header(text, engine.member, engine.sequence))
            engine.sequence += 1
        return engine.ask()


class ByGrpc:
    """Does the same through the gRPC gateway."""

    def __init__(self, market, member="001"):
        self.name, self.member = member, market.operator.member(member)

    def text(self, text):
        return with_header(text, self.name, self.member.status().last_fix_sequence + 1).decode()

    def ask(self, *texts):
        answers = [mail for text in texts for mail in self.member.send(self.text(text))]
        return [received(mail.text) for mail in answers if mail.type.startswith("FIX")]


def received(text):
    return Received(pairs(text.rstrip("\x01").replace("\x01", "|")))
