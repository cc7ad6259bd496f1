import unicodedata

import pytest

from vnclear.text.names import short_names

FIRM = "Công ty Cổ phần Chứng khoán"


@pytest.mark.parametrize(
    ("names", "expected"),
    [
        ([f"{FIRM} Sông Hồng", "Công ty TNHH MTV Chứng khoán Đông Đô"], ["Sông Hồng", "Đông Đô"]),
        (["CTCP CHUNG KHOAN SONG HONG", "CTCP DONG DO"], ["SONG HONG", "DONG DO"]),
        ([unicodedata.normalize("NFD", f"{FIRM} {x}") for x in ("Hà", "Hồ")], ["Hà", "Hồ"]),
        (["Member 001", "Member 002", "Alpha Securities"],) * 2,
        (
            ["The Joint Stock Company of the North", "The Joint Stock Company of the South"],
            ["…North", "…South"],
        ),
        ([f"{FIRM} Sông Hồng", "Công ty TNHH Sông Hồng"],) * 2,
        ([f"{FIRM} Sông Hồng", "Beta"],) * 2,
    ],
)
def test_a_name_keeps_the_part_that_tells_it_apart(names, expected):
    assert list(short_names(dict(enumerate(names))).values()) == expected
