"""The floor: messages a second that Python builds, splits, hashes and stores, with no logic."""

import hashlib
import re
import statistics
import tempfile
import time

import sqlalchemy as sa

MESSAGES, BATCH = 30_000, 1_000
FIELDS = re.compile(r"^:(\d\d[A-Z]?):([^\r]*)", re.MULTILINE)
# The size of an MT518: 44 fields in about 900 characters.
BODY = ":16R:CONFPRTY\r\n:95R::SELL//VSDBETXX\r\n:16S:CONFPRTY\r\n" * 14


def message(number: int) -> str:
    return (
        f"{{1:F01VSDSVN06AXXX0001{number:06d}}}"
        "{2:O5181000250409VSDSVN06AXXX00010000012504091000}{4:\r\n"
        f":20C::SEME//{number:016d}\r\n:90B::DEAL//ACTU/VND{1150 + number % 60},5\r\n{BODY}-}}"
    )


def once() -> float:
    columns = sa.Column("seq", sa.Integer, primary_key=True), sa.Column("text", sa.Text)
    journal = sa.Table("journal", sa.MetaData(), *columns)
    with tempfile.TemporaryDirectory() as folder:
        database = sa.create_engine(f"sqlite:///{folder}/floor.db")
        journal.create(database)
        checksum, started = hashlib.sha256(), time.perf_counter()
        with database.begin() as connection:
            for batch in range(MESSAGES // BATCH):
                rows = []
                for number in range(batch * BATCH, (batch + 1) * BATCH):
                    text = message(number)
                    FIELDS.findall(text)
                    checksum.update(text.encode())
                    rows.append({"seq": number, "text": text})
                connection.execute(journal.insert(), rows)
        seconds = time.perf_counter() - started
        database.dispose()
    return MESSAGES / seconds


def floor() -> float:
    return statistics.median(once() for _ in range(7))


if __name__ == "__main__":
    print(f"floor: {floor():,.0f} messages a second")
