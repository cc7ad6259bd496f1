"""Our MT parser beside swiftlib's, on the same messages of the types that both know."""

import time
from collections.abc import Callable

from swiftlib.mt.parser import MTParser

import vnclear
from vnclear_services.wire.mt import codec, syntax

TYPES = ("MT103", "MT900", "MT910", "MT940", "MT950")


def rate(read: Callable[[str], object], texts: list[str]) -> float:
    """Returns messages a second of processor time, in the best of five rounds."""
    rounds = []
    for _ in range(5):
        start = time.process_time()
        for text in texts:
            read(text)
        rounds.append(time.process_time() - start)
    return len(texts) / min(rounds)


def main() -> None:
    with vnclear.run(vnclear.load("daily-cycle")) as run:
        messages = run.table("messages")
    theirs = MTParser().parse
    print("Messages a second. Target: parse and read both faster than swiftlib.")
    print(f"{'type':6}{'swiftlib':>10}{'parse':>10}{'ratio':>7}{'read':>10}{'ratio':>7}")
    for label in TYPES:
        texts = [message["text"] for message in messages if message["type"] == label]
        for text in texts:
            ours = [field.tag for field in syntax.parse(text)[0].fields]
            assert ours == [field.tag for field in theirs(text).block4.fields]
        texts *= 2000 // len(texts)
        base, parse, read = (rate(each, texts) for each in (theirs, syntax.parse, codec.read))
        figures = "".join(f"{each:10,.0f}{each / base:7.1f}" for each in (parse, read))
        print(f"{label:6}{base:10,.0f}{figures}")
    print("swiftlib and parse split a message into fields; read also checks it against its layout.")


if __name__ == "__main__":
    main()
