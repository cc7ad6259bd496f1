"""Whatever is published and restored, a subscriber that obeys the notices holds what stands."""

import random
from contextlib import nullcontext

import pytest

from vnclear_api.v1.benchmark_pb2 import GetHistoryRequest
from vnclear_services.host import feed
from vnclear_services.market.tables import PublicationRow


class Rows:
    def __init__(self):
        self.rows, self.restores = [], ()

    def restore(self, rows):
        pairs = zip(self.rows, rows, strict=False)
        kept = next((n for n, (a, b) in enumerate(pairs) if a != b), min(len(rows), len(self.rows)))
        numbering = feed.Numbering(len(self.rows), self.restores)
        self.rows, self.restores = list(rows), numbering.after_restoring("s", "2024-03-04", kept)

    def series_patterns(self):
        return ["A", "B"]

    def version(self):
        return len(self.rows), self.restores

    def at_one_moment(self):
        def read(after, wanted):
            return enumerate(self.rows[after:], after + 1)

        return nullcontext((feed.Numbering(len(self.rows), self.restores), read))


@pytest.mark.parametrize("seed", range(10))
def test_a_slow_subscriber_loses_and_doubles_nothing(seed, monkeypatch):
    monkeypatch.setattr(feed, "_PAGE_BYTES", 100)
    draw, source, snapshots = random.Random(seed), Rows(), [[]]
    reader, held, after = feed.Feed(source), [], 0
    for step in range(300):
        action = draw.choice(["publish"] * 4 + ["save", "restore", "read", "read"])
        if action == "publish":
            day, series = f"2024-03-0{draw.randint(4, 6)}", draw.choice("AB")
            source.rows.append(PublicationRow(day, "", series, str(step), "close", None))
        elif action == "save":
            snapshots.append(list(source.rows))
        elif action == "restore":
            source.restore(draw.choice(snapshots))
        else:
            page = next(reader.follow(["A"], False, after, lambda: True))
            for each in page.publications:
                assert each.sequence > after
                after = each.sequence
                if each.HasField("restored"):
                    held = [old for old in held if old.sequence <= each.restored.undone_after]
                else:
                    held.append(each)
            after, standing = page.reached, [row for row in source.rows if row.series == "A"]
            if page.is_last:
                assert [each.value for each in held] == [row.value for row in standing]
            if page.is_last and standing:
                assert reader.latest(["A"], False) == [max(held[::-1], key=lambda each: each.date)]
                first = reader.history(GetHistoryRequest(series=["A"])).publications
                assert list(first) == held[: len(first)]
